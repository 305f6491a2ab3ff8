"""What a run is given: the job to do, and the rig to do it on."""

from dataclasses import dataclass

from vitl.bus.link import Link
from vitl.bus.wiring import Wiring
from vitl.model.plan import Plan
from vitl.model.pose import Pose
from vitl.model.profile import Profile
from vitl.model.run import RunOptions
from vitl.rig.clock import Clock
from vitl.rig.fixes import Source
from vitl.rig.operator import Operator


@dataclass(frozen=True)
class Job:
    """What is to be driven. `start` is where the car was measured to stand, if that is known."""

    plan: Plan
    profile: Profile
    options: RunOptions
    start: Pose | None = None
    simulated: bool = False
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Rig:
    """What the loop is connected to."""

    wiring: Wiring
    link: Link
    clock: Clock
    receiver: Source | None
    operator: Operator
