"""Files in and out. Meshes, electrodes and measured ECGs keep their files' own units."""
