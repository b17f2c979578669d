"""The study file: reading it, checking it, and what each stage takes from it."""
