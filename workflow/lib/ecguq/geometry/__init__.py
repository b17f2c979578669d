"""Simplex meshes and the questions asked of them. Nothing here knows about hearts."""
