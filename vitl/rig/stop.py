"""Why a run is stopped."""

from enum import StrEnum


class Cause(StrEnum):
    REPORTS = "reports"
    OVERRIDE = "override"
    KIT = "kit"
    STEERING = "steering"
    GEAR = "gear"
    DIRECTION = "direction"
    OVERSPEED = "overspeed"
    PATH = "path"
    OBSTACLE = "obstacle"
    PROGRESS = "progress"
    CONTROLLER = "controller"
    LINK = "link"
    LATE = "late"
    DISK = "disk"
    ERROR = "error"
    OPERATOR = "operator"


class Stop(Exception):
    """Raised by any check within a tick. The first one is latched, and its text is the run's reason."""

    def __init__(self, cause: Cause, reason: str) -> None:
        super().__init__(reason)
        self.cause = cause
