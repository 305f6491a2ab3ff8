"""Reading the plans of many runs, most of which share one."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vitl.model.clearance import Clearance
from vitl.model.errors import BadInput
from vitl.model.plan import Plan
from vitl.model.plan_file import load_plan
from vitl.model.run import PLAN

PLANS_KEPT = 16  # so that memory stays flat however many plans there are


@dataclass(frozen=True, eq=False)
class KnownPlan:
    """`fingerprint` is the same for the same path, car and scene, whenever they were planned."""

    plan: Plan
    fingerprint: str
    clearance: Clearance

    @classmethod
    def of(cls, plan: Plan) -> "KnownPlan":
        scene = plan.scene
        shape = (
            scene.name,
            scene.profile.vehicle.model_dump(),
            repr((scene.slot, scene.obstacles, bool(scene.site))),
        )
        digest = hashlib.sha256(json.dumps(shape).encode())
        digest.update(np.round(plan.path.poses * 1e4).astype("<i8").tobytes())
        return cls(plan, digest.hexdigest()[:8], Clearance(scene))


class Plans:
    """Parses each plan once, however many runs hold a copy."""

    def __init__(self) -> None:
        self._known: dict[bytes, KnownPlan] = {}

    def of_run(self, folder: Path) -> KnownPlan:
        """Raises BadInput."""
        try:
            with (folder / PLAN).open("rb") as file:
                key = hashlib.file_digest(file, "sha256").digest()
        except OSError as error:
            raise BadInput(
                f"{folder / PLAN}: cannot be read ({error.strerror}). Copy in the plan that was driven."
            ) from None
        if key not in self._known:
            self._known[key] = KnownPlan.of(load_plan(folder / PLAN))
        if len(self._known) > PLANS_KEPT:
            del self._known[next(iter(self._known))]
        return self._known[key]
