"""A study beside its variations."""
