"""The body as a volume conductor: the matrices K and K_i, and their solvers."""
