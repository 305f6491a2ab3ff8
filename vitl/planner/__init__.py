"""Scene -> plan."""
