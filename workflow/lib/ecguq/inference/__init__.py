"""From a measured ECG back to what caused it."""
