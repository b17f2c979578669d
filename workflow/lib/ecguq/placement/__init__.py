"""Where the electrodes may be: their densities, and the loads that those make."""
