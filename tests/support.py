"""What tests of every part share."""

import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from vitl.model.plan import Plan, PlanOptions, Timing, Track
from vitl.model.pose import Pose
from vitl.model.profile_file import load_profile
from vitl.model.scene import Area, Scene

ROOT = Path(__file__).parents[1]
ORIGIN = Pose(0, 0, 0)


def shared(name):
    """A path in the outside material beside the checkout. The test skips where that is missing."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"needs ../shared/{name}")
    return path


def vitl(*arguments, cwd, **options):
    """Run the command as a user would."""
    options = {"timeout": 600, **({} if "input" in options else {"stdin": subprocess.DEVNULL}), **options}
    command = [sys.executable, "-m", "vitl", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, **options)


@contextmanager
def on_a_thread(work):
    """Runs `work(done)` beside the block, then sets that event and waits for the work to end."""
    done = threading.Event()
    thread = threading.Thread(target=work, args=[done], daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def plan_of_arcs(arcs, profile="suv", start=ORIGIN, **scene_keys):
    """A plan along (length, curvature) arcs, made without the planner."""
    path = Track.from_arcs(start, arcs)
    profile = load_profile(profile) if isinstance(profile, str) else profile
    goal = None if "slot" in scene_keys else path.pose(-1)
    area = Area.around(list(zip(path.x.tolist(), path.y.tolist(), strict=True)))
    scene = Scene(
        **{"name": "arcs", "profile": profile, "start": start, "area": area, "goal": goal, **scene_keys}
    )
    return Plan(scene, PlanOptions(), path, None, Timing(first_path=0, total=0))
