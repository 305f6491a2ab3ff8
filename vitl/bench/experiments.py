"""The three experiments, each as a list of jobs and the contenders that run them."""

import hashlib
import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal

from vitl.bench.contenders import OutOfSlot, Planner
from vitl.bench.lots import MAX_CARS, simple_lot
from vitl.bench.peer import Peer
from vitl.bench.streets import street_scenes
from vitl.bench.trial import Contender, Job
from vitl.model.errors import BadInput
from vitl.model.plan import PlanOptions
from vitl.model.scene_file import load_scene, scene_table
from vitl.model.text import printable

# As the paper and the peers plan.
BARE = PlanOptions(margin=0, steer_reserve=0, smooth=False)
BASELINE, COMPLETE = "OSP-WK", "OSP-All"
_ENHANCEMENTS = {"heuristic": "heuristic", "goal_zone": "goal zone", "optimize": "optimization"}


@dataclass(frozen=True)
class Experiment:
    """`settings` hold all that a job's result depends on. How many jobs there are is not among them."""

    kind: Literal["simple", "ablation", "scenes"]
    name: str
    jobs: list[Job]
    contenders: tuple[Contender, ...]
    settings: dict[str, Any]

    @property
    def fingerprint(self) -> str:
        return _digest(json.dumps(self.settings, sort_keys=True).encode())


def simple(
    runs: int = 100,
    cars: Sequence[int] = range(1, MAX_CARS + 1),
    planners: Sequence[str] = ("paper",),
    options: PlanOptions = BARE,
    peer: Peer | None = None,
    to_pose: bool = False,
) -> Experiment:
    """`runs` of the paper's simple scenarios for each number of cars. With a peer, the goal is a pose."""
    to_pose = to_pose or peer is not None
    jobs = [
        Job(
            str(count),
            number,
            _seed(options, number),
            partial(simple_lot, count, number, options.seed, to_pose),
        )
        for count in sorted(set(cars))
        for number in range(runs)
    ]
    settings = {**_settings("simple", planners, options, peer), "goal_pose": to_pose}
    return Experiment("simple", "simple", jobs, _contenders(planners, options, peer), settings)


def ablation(runs: int = 30, options: PlanOptions = BARE) -> Experiment:
    """The paper's planner with no enhancement, each alone and all, `runs` times on each street scene."""
    switched_on = {
        BASELINE: [],
        **{name: [key] for key, name in _ENHANCEMENTS.items()},
        COMPLETE: [*_ENHANCEMENTS],
    }
    contenders = tuple(
        OutOfSlot(
            name, options.model_copy(update={"planner": "paper", **{key: key in on for key in _ENHANCEMENTS}})
        )
        for name, on in switched_on.items()
    )
    jobs = [Job(scene.name, n, _seed(options, n), scene) for scene in street_scenes() for n in range(runs)]
    return Experiment("ablation", "ablation", jobs, contenders, _settings("ablation", ["paper"], options))


def scenes(
    folder: Path,
    runs: int = 3,
    planners: Sequence[str] = ("best",),
    options: PlanOptions = BARE,
    peer: Peer | None = None,
    on_skip: Callable[[BadInput], None] = lambda error: None,
) -> Experiment:
    """Each .toml and .csv scene in a folder, with `runs` seeds. Raises BadInput if there is none."""
    loaded = {}
    for file in _scene_files(folder):
        try:
            loaded[file] = load_scene(file)
        except BadInput as error:
            on_skip(error)
    if not loaded:
        raise BadInput(f"{folder}: holds no scene. Name a folder of .toml scenes or TPCAP .csv files.")
    jobs = [
        Job(printable(file.name), number, _seed(options, number), scene, file.absolute())
        for file, scene in loaded.items()
        for number in range(runs)
    ]
    content = [
        (file.name, scene_table(scene), scene.profile.model_dump_json()) for file, scene in loaded.items()
    ]
    settings = {**_settings("scenes", planners, options, peer), "scenes": _digest(repr(content).encode())}
    return Experiment(
        "scenes", printable(folder.resolve().name), jobs, _contenders(planners, options, peer), settings
    )


@cache
def code_digest() -> str:
    """Of the code that plans, so that no result of another version is taken for one of this."""
    package = Path(__file__).parents[1]
    files = sorted(
        file.as_posix() for part in ("planner", "bench") for file in (package / part).rglob("*.py")
    )
    return _digest("".join(Path(file).read_text(encoding="utf-8") for file in files).encode())


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def _seed(options: PlanOptions, number: int) -> int:
    return (options.seed + number) % 2**63


def _scene_files(folder: Path) -> list[Path]:
    """In the order that people count in: Case2 before Case10."""
    try:
        files = [
            file for file in folder.iterdir() if file.suffix.lower() in (".toml", ".csv") and file.is_file()
        ]
    except OSError as error:
        raise BadInput(
            f"{folder}: cannot be listed ({error.strerror}). Name a folder of scenes, simple or ablation."
        ) from None
    return sorted(
        files, key=lambda file: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), file.name), file.name)
    )


def _contenders(planners: Sequence[str], options: PlanOptions, peer: Peer | None) -> tuple[Contender, ...]:
    ours = [
        Planner(name, PlanOptions.model_validate({**options.model_dump(), "planner": name}))
        for name in planners
    ]
    return (*ours, peer) if peer else tuple(ours)


def _settings(
    kind: str, planners: Sequence[str], options: PlanOptions, peer: Peer | None = None
) -> dict[str, Any]:
    return {
        "experiment": kind,
        "planners": list(planners),
        **options.model_dump(exclude={"planner"}),
        "peer": list(peer.words) if peer else None,
        "peer_timeout": peer.timeout if peer else None,
        "code": code_digest(),
    }
