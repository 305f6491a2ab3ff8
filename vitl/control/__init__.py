"""Path and car state in, demand out. Pure: no clock, bus or simulator."""

from vitl.control.controller import Controller, make_controller
from vitl.control.odometry import Odometry

__all__ = ["Controller", "Odometry", "make_controller"]
