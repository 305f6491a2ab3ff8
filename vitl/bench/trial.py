"""One planner's try at one scene, and the job that holds all the tries at it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

from vitl.model.scene import Scene
from vitl.model.schema import Table


class Outcome(Table):
    """An `error` is a fault of the planner or the peer, and says nothing of the scene.

    Times are in seconds. `history` holds (iteration, length) wherever the best path changed.
    """

    status: Literal["solved", "no path", "error"]
    first_path: float | None = None
    total: float | None = None
    length: float | None = None
    direction_changes: int | None = None
    history: tuple[tuple[int, float], ...] = ()
    reason: str = ""


class Trial(Outcome):
    """`group` is the row of the table that it counts toward, and `number` its place there."""

    group: str
    number: int
    scene: str
    seed: int
    planner: str


@dataclass(frozen=True)
class Job:
    """A scene, or the call that makes it, and the seed to plan it with. `file` is where it was read."""

    group: str
    number: int
    seed: int
    scene: Scene | Callable[[], Scene]
    file: Path | None = None


class Contender(Protocol):
    """A planner of ours or a peer. It is sent to other processes, so it can be pickled."""

    @property
    def name(self) -> str: ...

    def warm_up(self, on_compile: Callable[[], None] | None = None) -> None:
        """Do what only the first run in a process would have to. A second call costs nothing."""

    def run(self, scene: Scene, seed: int, file: Path | None) -> Outcome: ...


def run_job(job: Job, contenders: tuple[Contender, ...]) -> list[Trial]:
    """All contenders in turn, so that the times that are compared meet the same load."""
    scene = job.scene if isinstance(job.scene, Scene) else job.scene()
    name = job.group if job.file else scene.name
    return [
        Trial(
            **contender.run(scene, job.seed, job.file).model_dump(),
            group=job.group,
            number=job.number,
            scene=name,
            seed=job.seed,
            planner=contender.name,
        )
        for contender in contenders
    ]
