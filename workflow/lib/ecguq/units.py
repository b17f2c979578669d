"""The size of each unit that a file may state, in the units used inside: cm, ms and mV."""

CM_PER = {"um": 1e-4, "mm": 0.1, "cm": 1.0, "m": 100.0}
MS_PER = {"us": 1e-3, "ms": 1.0, "s": 1e3}
MV_PER = {"uV": 1e-3, "mV": 1.0, "V": 1e3}
