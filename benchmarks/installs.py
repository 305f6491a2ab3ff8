"""Install vitl outside the checkout in each way that it is offered, and run the demo there.

python -m benchmarks.installs [wheel] [sdist] [git] [oldest]

Each gets a new environment, whose folder is read-only while the demo runs. `git` installs what is committed.
`oldest` holds every dependency at its declared lower bound, and runs the tests too. Exits 1 on a failure.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from tests.support import ROOT
from vitl.cli import terminal

WAYS = ("wheel", "sdist", "git", "oldest")


def lower_bounds() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    bounded = project["dependencies"] + extras["cluster"] + extras["ros"]
    return [re.sub(r">=([\d.]+).*", r"==\1", requirement) for requirement in bounded]


def requirements(way: str, folder: Path) -> list[str]:
    if way == "git":
        return [f"git+{ROOT.as_uri()}"]
    kind = "sdist" if way == "sdist" else "wheel"
    build = [sys.executable, "-m", "hatchling", "build", "-t", kind, "-d", folder / "dist"]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    package = str(next((folder / "dist").iterdir()))
    return [f"{package}[test]", *lower_bounds()] if way == "oldest" else [package]


def read_only(environment: Path) -> list[str]:
    """The words to put before a command. Root ignores permissions, so it gets a read-only mount."""
    if os.geteuid() != 0:
        subprocess.run(["chmod", "-R", "a-w", environment], check=True)
        return []
    script = 'mount --bind -o ro "$0" "$0" && exec "$@"'
    return ["unshare", "--mount", "sh", "-c", script, str(environment)]


def attempt(way: str, folder: Path) -> list[object]:
    environment, work = folder / "environment", folder / "work"
    python = environment / "bin/python"
    subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    subprocess.run([python, "-m", "pip", "install", "-q", *requirements(way, folder)], check=True)
    work.mkdir()
    command = [*read_only(environment), environment / "bin/vitl", "demo"]
    cache = {**os.environ, "XDG_CACHE_HOME": str(folder / "cache")}
    first, second = (
        subprocess.run(command, cwd=work, env=cache, capture_output=True, text=True) for _ in "12"
    )
    terminal.note(first.stderr)
    checks = [
        first.returncode == second.returncode == 0,
        "Compiling" in first.stderr,
        "Compiling" not in second.stderr,
    ]
    if way == "oldest":
        tests = [python, "-m", "pytest", "-q", "-n", "auto", "-m", "not realtime"]
        checks.append(subprocess.run(tests, cwd=ROOT, stdout=sys.stderr).returncode == 0)
    return [way, *("yes" if check else "NO" for check in checks)]


def main() -> None:
    if not set(sys.argv[1:]) <= set(WAYS):
        sys.exit(__doc__)
    rows = []
    for way in sys.argv[1:] or WAYS:
        with tempfile.TemporaryDirectory() as folder:
            rows.append(attempt(way, Path(folder)))
    terminal.table(
        ["Installed from", "Demo runs", "Says that it compiles", "Compiles once", "Tests pass"], rows
    )
    sys.exit(any("NO" in row for row in rows))


if __name__ == "__main__":
    main()
