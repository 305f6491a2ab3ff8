"""The person in the car, as the loop meets them: they can stop it, and are told what it needs."""

from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

from vitl.model.car import Gear
from vitl.model.run import ControlRow


class Status(NamedTuple):
    """What a panel shows."""

    row: ControlRow
    segments: int
    off_path: float  # m, by the supervisor's odometry
    link: str
    receiver: str
    warnings: tuple[str, ...]
    stop: str | None  # the reason, once one is latched
    select: Gear | None  # the gear that the driver is to select by hand
    unheld: bool  # a stop is latched, but the brake demand does not get through or is not obeyed
    take_over: bool  # Park cannot be confirmed, and the brake is held until the driver has the car


class Operator:
    """Shows nothing. The loop only reads and sets its attributes, so no terminal can hold up a tick.

    Any thread or signal handler may call `request_stop` and `release`.
    """

    def __init__(self) -> None:
        self.status: Status | None = None
        self.stop_request: str | None = None
        self.released = False

    def request_stop(self, reason: str) -> None:
        self.stop_request = self.stop_request or reason

    def release(self) -> None:
        """The driver's word that they have the car. It counts only once they have been asked for it."""
        if self.status and self.status.take_over:
            self.released = True

    def note(self, text: str) -> None:
        """Progress before a run."""

    def attending(self) -> AbstractContextManager[None]:
        """Held for as long as a run lasts."""
        return nullcontext()
