"""What the loop asks of a controller."""

from collections.abc import Callable, Sequence
from typing import Protocol

from vitl.control.paper import PaperController
from vitl.control.predictive import PredictiveController
from vitl.model.car import CarState, Command, Sighting
from vitl.model.errors import BadInput
from vitl.model.plan import Track
from vitl.model.pose import Pose
from vitl.model.profile import Profile
from vitl.model.schema import suggestion


class Controller(Protocol):
    """Drives one path once, from rest to rest."""

    @property
    def segment_count(self) -> int:
        """How many times the car sets off and stops."""

    def step(self, now: float, state: CarState, sightings: Sequence[Sighting] = ()) -> Command:
        """One tick. `sightings` are the fixes that arrived since the last one.

        Raises VitlError where the car cannot follow the path. The caller must then stop it.
        """


def make_controller(name: str, path: Track, profile: Profile, start: Pose | None = None) -> Controller:
    """`start` is where the car was measured to stand, if that is known. Raises BadInput."""
    controllers: dict[str, Callable[[Track, Profile, Pose], Controller]] = {
        "predictive": PredictiveController,
        "paper": PaperController,
    }
    if name not in controllers:
        raise BadInput(f"There is no controller {name!r}. {suggestion(name, list(controllers))}")
    return controllers[name](path, profile, path.pose(0) if start is None else start)
