"""Meshes of the body, built in or the user's own, and their tissues."""
