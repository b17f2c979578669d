"""Simplex meshes and the questions asked of them."""
