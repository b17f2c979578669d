"""From lead fields and a source to the ECG's moments, and what follows from those."""
