"""What lies around a heart that comes alone."""
