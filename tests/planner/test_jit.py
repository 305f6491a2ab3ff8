import importlib
import sys

import numpy as np
import pytest

import vitl.planner
from vitl.planner import jit
from vitl.planner.route import Stopwatch

HEAD = "from vitl.planner.jit import kernel\n"
CALLEE = HEAD + "@kernel\ndef scaled(x, by):\n    return x * by * {}\n"
CALLER = (
    HEAD + "from vitl.planner.callee import scaled\n@kernel\ndef f(a):\n"
    "    return scaled(a[0], 1) + scaled(a[0], 2)\n"
)


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Call a kernel of two files as a new process would. Returns its result and the messages' count."""
    monkeypatch.setattr(jit, "_PACKAGE", tmp_path)
    monkeypatch.setattr(vitl.planner, "__path__", [*vitl.planner.__path__, str(tmp_path)])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))

    def call():
        jit.source_stamp.cache_clear()
        for name in ("caller", "callee"):
            monkeypatch.delitem(sys.modules, f"vitl.planner.{name}", raising=False)
        caller, told = importlib.import_module("vitl.planner.caller"), []
        with jit.watch_loading(lambda: told.append(1)) as call.loading:
            call.watch = Stopwatch(call.loading)
            result = caller.f(np.ones(1))
        call.callee = caller.scaled.callee
        return result, len(told)

    return call


def test_a_kernel_is_compiled_once_and_again_only_when_a_callee_changes(call, tmp_path):
    assert call() == (3, 1)
    assert len(call.callee.signatures) == 1
    assert call() == (3, 0)
    (tmp_path / "callee.py").write_text(CALLEE.format(10))
    assert call() == (30, 1)


def test_the_stopwatch_stands_still_while_compiling(call):
    call()
    assert call.watch.timing().total < call.loading.cpu / 10


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_rebuilt(call, tmp_path, pattern):
    call()
    for file in tmp_path.rglob(pattern):
        file.write_bytes(file.read_bytes()[:40])
    assert [call(), call()] == [(3, 1), (3, 0)]


@pytest.mark.skipif(sys.platform != "linux", reason="sets XDG_CACHE_HOME")
@pytest.mark.parametrize(("home", "compiled_again"), [("home", 0), ("__pycache__/home", 1)])
def test_an_install_folder_that_cannot_be_written_does_no_harm(
    call, tmp_path, monkeypatch, home, compiled_again
):
    (tmp_path / "__pycache__").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / home))
    assert [call(), call()] == [(3, 1), (3, compiled_again)]
