"""The commands and the code that the manual shows, run as typed."""

import json
import re
import shlex
import subprocess
import sys
from contextlib import contextmanager

import pytest
import typer

from tests.rig.live import unless_the_machine_stalls
from tests.support import ROOT, vitl
from vitl.cli.main import app
from vitl.model.scene_file import load_scene

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
AT_THE_DESK, _, IN_THE_CAR = TUTORIAL.partition("## 5.")


def blocks(text, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", text)


def commands(text):
    lines = "".join(blocks(text, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("vitl ")]


def run(command, folder):
    result = vitl(*command, cwd=folder)
    assert result.returncode == 0, f"{command}\n{result.stdout}\n{result.stderr}"
    return result.stdout


def parse(arguments):
    """Raises unless the command has these flags and takes these values."""
    name, *rest = arguments
    if not name.startswith("-"):
        typer.main.get_command(app).commands[name].make_context(name, rest)


@contextmanager
def simulated_devices(folder):
    """What stands for each device that the tutorial names."""
    command = [sys.executable, "-m", "vitl", "sim", "--json"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as sim:
        try:
            ready = json.loads("".join(iter(sim.stdout.readline, "}\n")) + "}")
            yield {
                "socketcan": ready["interface"],
                "can0": ready["channel"],
                "/dev/ttyACM0:115200": ready["gnss"],
            }
        finally:
            sim.terminate()


def test_the_readmes_commands_work_in_an_empty_folder(tmp_path):
    shown = commands((ROOT / "README.md").read_text(encoding="utf-8"))
    output = [run(command, tmp_path) for command in shown]
    assert ["evaluate", "runs/*"] in shown and "simulated" in output[-1]


def test_the_demo_plans_drives_three_times_and_evaluates(tmp_path):
    assert "3 of 3 simulated runs measured" in run(["demo"], tmp_path)
    written = {path.name for path in (tmp_path / "vitl-demo").iterdir()}
    assert written == {"plan.json", "plan.png", "runs", "evaluation.png", "report.html"}


def test_the_tutorial_works_at_the_desk(tmp_path):
    for command in commands(AT_THE_DESK):
        run(command, tmp_path)
    named = set(re.findall(r"`(\w+\.(?:toml|json|png|gif))`", AT_THE_DESK))
    assert named <= {path.name for path in tmp_path.iterdir()}


@pytest.mark.realtime
@unless_the_machine_stalls
def test_the_tutorial_works_in_the_simulated_car(tmp_path):
    run(["init"], tmp_path)
    run(["plan"], tmp_path)
    with simulated_devices(tmp_path) as devices:
        for command in commands(IN_THE_CAR):
            if command[0] != "survey":  # which needs someone to carry the antenna
                run(
                    [devices.get(word, word) for word in command] + ["--yes"] * (command[0] == "drive"),
                    tmp_path,
                )
    assert (tmp_path / "report.html").exists()
    assert json.loads((tmp_path / "plan.json").read_text())["profile_file"] == "calibrated.toml"


def test_the_python_example_prints_a_final_error(tmp_path):
    (code,) = blocks((ROOT / "docs/formats.md").read_text(encoding="utf-8"), "python")
    assert "longitudinal=" in subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)


def test_the_scene_that_the_manual_shows_loads(tmp_path):
    (tmp_path / "s.toml").write_text(blocks((ROOT / "docs/scenes.md").read_text(encoding="utf-8"), "toml")[0])
    assert load_scene(tmp_path / "s.toml").name == "Bay 12"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere_and_its_flags_exist(page):
    text = page.read_text(encoding="utf-8")
    for command in commands(text):
        parse(command)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", typer.main.get_command(app).commands)
def test_each_commands_help_has_an_example_that_it_accepts(name):
    examples = re.findall(r"Example: vitl (.*)", typer.main.get_command(app).commands[name].help)
    assert examples and all(example.startswith(name) for example in examples)
    for example in examples:
        parse(shlex.split(example))
