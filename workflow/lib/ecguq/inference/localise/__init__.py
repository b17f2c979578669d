"""Finding a pacing site from ECGs whose electrodes were displaced."""
