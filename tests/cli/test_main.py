import os
import subprocess
import sys

import pytest

from tests.support import plan_of_arcs, vitl
from vitl import __version__
from vitl.model.plan_file import save_plan

POSIX_ONLY = ("fcntl", "grp", "pty", "pwd", "resource", "termios", "tty")


def imported_by(*arguments, cwd):
    result = vitl(*arguments, cwd=cwd, env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    assert result.returncode == 0, result.stderr[-2000:]
    return {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}


def test_the_version_is_printed(tmp_path):
    assert vitl("--version", cwd=tmp_path).stdout == f"vitl {__version__}\n"


@pytest.mark.parametrize(
    "words", ["check URL", "evaluate URL", "drive a URL", "check --gnss=URL", "--ntrip URL"]
)
def test_a_password_in_the_wrong_place_is_never_repeated(tmp_path, words):
    result = vitl(*words.replace("URL", "ntrip://me:s3cret@127.0.0.1:1/M").split(), cwd=tmp_path)
    assert result.returncode == 2 and "s3cret" not in result.stdout + result.stderr


def test_help_imports_nothing_heavy(tmp_path):
    modules = imported_by("--help", cwd=tmp_path)
    assert "typer" in modules and not modules & {"numba", "matplotlib", "numpy", "pydantic", "can"}


def test_driving_imports_neither_numba_nor_matplotlib(tmp_path):
    save_plan(plan_of_arcs([(0.5, 0)]), tmp_path / "plan.json")
    modules = imported_by("drive", "--dry-run", cwd=tmp_path)
    assert "cantools" in modules and not modules & {"numba", "matplotlib"}


def test_every_command_starts_without_the_modules_that_windows_lacks():
    code = f"""
import sys
sys.modules.update(dict.fromkeys({POSIX_ONLY}))
from vitl.cli.main import COMMANDS, app
for name in COMMANDS:
    app([name, "--help"], standalone_mode=False)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).count("Usage:") == 12


def test_the_shell_completes_commands(tmp_path):
    asked = {"_VITL_COMPLETE": "complete_bash", "COMP_WORDS": "vitl e", "COMP_CWORD": "1"}
    assert vitl(cwd=tmp_path, env={**os.environ, **asked}).stdout.split() == ["evaluate", "export"]


@pytest.mark.parametrize(("no_color", "red"), [("", True), ("1", False)])
def test_an_error_is_red_on_a_terminal_unless_no_color_is_set(tmp_path, no_color, red):
    ours, theirs = pytest.importorskip("pty").openpty()
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": no_color}
    if not no_color:
        del environment["NO_COLOR"]
    subprocess.run([sys.executable, "-m", "vitl", "drive"], cwd=tmp_path, stderr=theirs, env=environment)
    shown = os.read(ours, 4096)
    os.close(ours), os.close(theirs)
    assert b"Error:" in shown and (b"\x1b[31m" in shown) == red
