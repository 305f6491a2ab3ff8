"""Scene -> plan."""

from vitl.planner.front import plan

__all__ = ["plan"]
