"""Error bands on simulated ECGs under uncertain electrode positions."""
