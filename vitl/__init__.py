"""Plan, drive and evaluate vehicle-in-the-loop parking tests."""

__version__ = "0.1.0"
