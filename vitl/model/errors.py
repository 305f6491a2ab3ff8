"""The errors that users meet. The command line turns them into messages and exit codes."""

from collections.abc import Sequence


class VitlWarning(UserWarning):
    """Something that the user should know, which stops nothing."""


class VitlError(Exception):
    """The answer is no. The message says why, and what to do about it."""

    exit_code = 1


class BadInput(VitlError):
    """A file or an option is wrong. The message names the file, the place and the fix."""

    exit_code = 2


class LinkError(VitlError):
    """A bus, a receiver or a caster cannot be opened, read or written."""


class NoPath(VitlError):
    """The planner found no way, with what a picture needs to show why.

    `culprits` holds the labels of the obstacles in the way, `blocked` the poses (x, y, heading) that
    do not fit, and `from_start` and `from_goal` the points (x, y) that the search reached.
    """

    def __init__(
        self,
        message: str,
        *,
        culprits: Sequence[str] = (),
        blocked: Sequence[tuple[float, float, float]] = (),
        from_start: Sequence[Sequence[float]] = (),
        from_goal: Sequence[Sequence[float]] = (),
    ) -> None:
        super().__init__(message)
        self.culprits = culprits
        self.blocked = blocked
        self.from_start = from_start
        self.from_goal = from_goal
