"""The planner of Vlasak, Sojka and Hanzálek (2025). docs/paper-planner.md maps the paper to these files."""

from vitl.planner.paper.planner import search

__all__ = ["search"]
