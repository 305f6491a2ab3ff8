"""Frozen types, and the files that hold them. Units are metres, seconds and radians."""
