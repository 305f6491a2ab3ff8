"""Ground truth: receivers and their NMEA, NTRIP corrections, geodesy, and poses from fixes."""
