"""What outside scripts can depend on: commands, flags, JSON keys and public Python names.

`python -m tests.released.surface` adds what is new to surface.txt. It never takes a line away.
"""

import inspect
import json
import pkgutil
import re
import shutil
import tempfile
from pathlib import Path

import typer
from pydantic import BaseModel

from tests.support import ROOT, vitl
from vitl.cli.main import app

PINNED = Path(__file__).with_name("surface.txt")
FORMAT_1 = Path(__file__).with_name("format-1")
JSON_COMMANDS = (
    "plan scene.toml -o new.json --no-plot",
    "drive --dry-run --runs new",
    "evaluate run --no-plot --max-error 1",
    "export run",
    "check run --gnss run/gnss.nmea",
    "calibrate run -o calibrated.toml --no-plot",
    "rehearse --cars 1 --jobs 1 --no-plot",
    "bench simple --obstacles 1 --runs 1 --planner best --no-plot",
)


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            for flag in (*parameter.opts, *parameter.secondary_opts):
                yield f"flag {name} {flag}"


def python_names():
    """Each name that the manual's table lists, with its arguments and the place of each positional one."""
    for name in re.findall(r"`(vitl\.[\w.]+)`", (ROOT / "docs/formats.md").read_text(encoding="utf-8")):
        found = pkgutil.resolve_name(name)
        yield f"python {name}"
        if inspect.isclass(found) and issubclass(found, Exception):
            continue
        if inspect.isclass(found) and issubclass(found, BaseModel):
            found.model_rebuild()  # a table has its signature only once it is built
        for place, argument in enumerate(inspect.signature(found).parameters.values()):
            keyword = argument.kind is argument.KEYWORD_ONLY
            yield f"python {name} {argument.name}" + ("" if keyword else f" {place}")


def keys(value, above):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{above}.{key}"
            yield from keys(inner, f"{above}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from keys(item, f"{above}[]")


def json_keys(folder):
    shutil.copytree(FORMAT_1, folder, dirs_exist_ok=True)
    for command in JSON_COMMANDS:
        result = vitl(*command.split(), "--json", cwd=folder)
        assert result.returncode == 0, f"{command}: {result.stderr}"
        yield from keys(json.loads(result.stdout), f"json {command.split()[0]} ")
    (run,) = (folder / "new").iterdir()
    for name in ("plan.json", "run.json"):
        yield from keys(json.loads((run / name).read_text()), f"json {name} ")


def pinned(kind=""):
    return {line for line in PINNED.read_text().splitlines() if line.startswith(kind)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        lines = {*pinned(), *flags(), *python_names(), *json_keys(Path(scratch))}
    PINNED.write_text("".join(f"{line}\n" for line in sorted(lines)))
