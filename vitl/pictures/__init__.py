"""Pictures, built from small drawing functions that each take an `Axes`."""
