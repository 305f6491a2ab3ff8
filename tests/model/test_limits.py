"""Past a limit, the refusal comes under a cap on memory and on processor time."""

import json
import os

import pytest

from tests.model.helpers import SCENE, written
from tests.support import plan_of_arcs, vitl
from vitl.model import limits
from vitl.model.plan_file import save_plan

resource = pytest.importorskip("resource")

MEMORY_CAP = 1_000_000_000  # bytes of address space, libraries included
CPU_CAP = 20  # s
TOO_MANY = limits.MAX_VERTICES + 1

PAST_A_LIMIT = {
    "size.toml": lambda: SCENE + "#" * limits.MAX_FILE_BYTES,
    "brackets.toml": lambda: "a = " + "[" * 1_000_000,
    "keys.toml": lambda: "a." * 1_000_000 + "a = 1",
    "vertices.toml": lambda: SCENE + "[[obstacle]]\nline = [" + "[1,2]," * TOO_MANY + "]",
    "values.toml": lambda: "a = [" + "[]," * 5_000_000 + "]",
    "vertices.csv": lambda: f"0,0,0,9,0,0,1,{TOO_MANY}" + ",1,2" * TOO_MANY,
    "values.csv": lambda: "1," * 7_000_000,
    "area.toml": lambda: SCENE + "[area]\nx = [-1e9, 1e9]",
    "brackets.json": lambda: "[" * 1_000_000,
    "values.json": lambda: '{"a": [' + "[]," * 20_000_000 + "1]}",
}


def capped(*arguments, cwd):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
        resource.setrlimit(resource.RLIMIT_CPU, (CPU_CAP, CPU_CAP))

    return vitl(*arguments, cwd=cwd, preexec_fn=cap, env={**os.environ, "OPENBLAS_NUM_THREADS": "1"})


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_a_file_past_a_limit_is_refused_by_name(tmp_path, name):
    written(tmp_path, name, PAST_A_LIMIT[name]())
    command = ("drive", name, "--dry-run") if name.endswith(".json") else ("plan", name, "--no-plot")
    result = capped(*command, cwd=tmp_path)
    assert result.returncode == 2, result.stderr[-500:]
    assert name in result.stderr and "limit of" in result.stderr


def test_an_endless_file_is_refused(tmp_path):
    result = capped("plan", "/dev/zero", "--no-plot", cwd=tmp_path)
    assert (result.returncode, "limit of" in result.stderr) == (2, True)


def test_a_path_past_the_limit_is_refused(tmp_path):
    save_plan(plan_of_arcs([(1, 0)]), tmp_path / "plan.json")
    table = json.loads((tmp_path / "plan.json").read_text())
    table["path"]["s"][-1] = limits.MAX_PATH_LENGTH + 1
    written(tmp_path, "plan.json", json.dumps(table))
    result = capped("drive", "--dry-run", cwd=tmp_path)
    assert (result.returncode, "longer than the limit" in result.stderr) == (2, True)
