"""What the built packages hold. `python -m benchmarks.installs` installs and runs them."""

import os
import subprocess
import sys
import tarfile
import zipfile

from tests.support import ROOT


def build(kind, source, output):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", kind, "-d", output], cwd=source, check=True
    )
    return next(output.iterdir())


def test_a_wheel_built_from_the_sdist_finds_its_examples_dbc_and_template(tmp_path):
    with tarfile.open(build("sdist", ROOT, tmp_path / "sdist")) as sdist:
        sdist.extractall(tmp_path / "source", filter="data")
    with zipfile.ZipFile(build("wheel", next((tmp_path / "source").iterdir()), tmp_path / "wheel")) as wheel:
        wheel.extractall(tmp_path / "site")
        names = set(wheel.namelist())
    data = [path for folder in ("dbc", "examples") for path in (ROOT / folder).rglob("*.*")]
    assert {f"vitl/_data/{path.relative_to(ROOT).as_posix()}" for path in data} <= names
    sources = [path for path in (ROOT / "vitl").rglob("*.*") if "__pycache__" not in path.parts]
    assert {path.relative_to(ROOT).as_posix() for path in sources} <= names
    code = "from vitl.model.scene_file import example_path; print(example_path('angled'))"
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    found = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True)
    assert found.startswith(str(tmp_path / "site"))
