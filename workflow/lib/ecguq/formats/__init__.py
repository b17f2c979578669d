"""Files in and out. Past this edge, units are cm, ms, mV and mS/cm."""
