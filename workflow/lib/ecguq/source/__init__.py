"""The transmembrane voltage Vm, and how it drives the conductor."""
