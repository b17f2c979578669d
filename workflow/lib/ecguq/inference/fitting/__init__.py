"""Sampling the beats that fit a recording. `calibrate` and `localise` both do so."""
