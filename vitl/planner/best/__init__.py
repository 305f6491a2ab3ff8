"""The default planner: the fewest direction changes, then the shortest path, with continuous curvature."""

from vitl.planner.best.planner import search

__all__ = ["search"]
