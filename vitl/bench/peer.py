"""Another planner, run as the command that the user names."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from pydantic import BaseModel, Field, ValidationError

from vitl.bench.trial import Outcome
from vitl.model.errors import BadInput
from vitl.model.scene import Scene
from vitl.model.scene_file import save_scene

PEER = "peer"
DEFAULT_TIMEOUT = 60.0  # s
MAX_ANSWER_BYTES = 1_000_000

Amount = Annotated[float, Field(ge=0, le=1e9)]

_running: set[subprocess.Popen[bytes]] = set()


class _Answer(BaseModel):
    """What a peer prints. Other keys are ignored."""

    solved: bool
    first_path: Amount | None = None
    total: Amount | None = None
    length: Amount | None = None
    direction_changes: Annotated[int, Field(ge=0, le=10**9)] | None = None


@dataclass(frozen=True)
class Peer:
    """`words` are a program and its arguments, in which {scene} and {seed} are filled in. No shell runs."""

    words: tuple[str, ...]
    timeout: float = DEFAULT_TIMEOUT
    name: str = PEER

    @classmethod
    def parse(cls, command: str, timeout: float = DEFAULT_TIMEOUT) -> "Peer":
        """A command without {scene} gets the scene as its last argument. Raises BadInput."""
        try:
            words = shlex.split(command.replace(os.sep, "/"))
        except ValueError as error:
            raise BadInput(f"--peer: {error}. Close every quote.") from None
        program = shutil.which(os.path.expanduser(words[0])) if words else None
        if not program:
            raise BadInput(f"--peer {command}: no such program. Name one that can be run, with its path.")
        scene = () if any("{scene}" in word for word in words) else ("{scene}",)
        return cls((os.path.abspath(program), *words[1:], *scene), timeout)

    def warm_up(self, on_compile: Callable[[], None] | None = None) -> None:
        """Nothing: each run is a process of its own."""

    def run(self, scene: Scene, seed: int, file: Path | None) -> Outcome:
        with TemporaryDirectory(prefix="vitl-peer-") as scratch:
            out, err = Path(scratch, "stdout"), Path(scratch, "stderr")
            if file is None:
                save_scene(scene, file := Path(scratch, "scene.toml"))
            words = [word.replace("{seed}", str(seed)).replace("{scene}", str(file)) for word in self.words]
            try:
                code = _call(words, out, err, self.timeout)
            except subprocess.TimeoutExpired:
                return Outcome(status="no path", reason=f"No answer in {self.timeout:g} s.")
            except OSError as error:
                return Outcome(status="error", reason=f"It cannot be run ({error.strerror}).")
            return _outcome(_end_of(out), _end_of(err), code)


def _call(words: list[str], out: Path, err: Path, timeout: float) -> int:
    """Run a command, and leave none of its processes behind to load the machine."""
    with out.open("wb") as stdout, err.open("wb") as stderr:
        process = subprocess.Popen(
            words, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, start_new_session=True
        )
    _running.add(process)
    try:
        return process.wait(timeout)
    finally:
        _running.discard(process)
        _kill(process)
        process.wait()


def end_peers() -> None:
    """Before an abrupt exit. A peer has its own session, which Ctrl-C does not reach."""
    for process in list(_running):
        _kill(process)


def _kill(process: subprocess.Popen[bytes]) -> None:
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()


def _end_of(file: Path) -> str:
    with file.open("rb") as stream:
        stream.seek(max(file.stat().st_size - MAX_ANSWER_BYTES, 0))
        return stream.read().decode(errors="replace").strip()


def _outcome(out: str, err: str, code: int) -> Outcome:
    """The answer is all that the peer printed, or its last line."""
    for text in (out, out.rpartition("\n")[2]):
        with suppress(ValidationError):
            answer = _Answer.model_validate_json(text)
            if not answer.solved:
                return Outcome(status="no path")
            return Outcome(status="solved", **answer.model_dump(exclude={"solved"}))
    said = (err or out).rpartition("\n")[2][-200:]
    keys = ", ".join(_Answer.model_fields)
    return Outcome(
        status="error", reason=f"It ended with exit code {code} and no JSON of {keys}. {said}".strip()
    )
