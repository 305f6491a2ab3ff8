import csv
import json
import os
import shlex
import sys
from pathlib import Path

import pytest

from vitl.bench.lots import simple_lot
from vitl.cli.main import main
from vitl.model.scene_file import save_scene


@pytest.fixture
def bench(tmp_path, monkeypatch, capsys):
    """Run the command in this process, which has the kernels loaded. Returns its code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gc.freeze", lambda: None)  # or pytest's own exit would be changed

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["vitl", "bench", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


def test_the_simple_scenarios_stand_beside_the_published_table_and_resume(bench):
    code, out, _ = bench("--runs", "1")
    assert code == 0
    assert all(figure in out for figure in ("41.01", "56.76", "1.49", "168"))
    (folder,) = Path("bench").iterdir()
    assert (folder / "results.png").read_bytes().startswith(b"\x89PNG")
    _, out, err = bench("simple", "--runs", "2", "--json", "--no-plot")
    assert "10 of 20 runs are taken from" in err
    assert [(row["group"], row["runs"]) for row in json.loads(out)["summary"]] == [
        (str(n), 2) for n in range(1, 11)
    ]
    assert json.loads(out)["summary"] == json.loads((folder / "results.json").read_text())["summary"]


def test_the_ablation_has_five_variants_on_eight_scenes(bench):
    code, out, _ = bench("ablation", "--runs", "1", "-o", "out")
    assert code == 0
    assert all(
        text in out for text in ("OSP-WK", "heuristic", "goal zone", "optimization", "21.0", "79.5", "74.0")
    )
    trials = list(csv.DictReader(Path("out/trials.csv").read_text().splitlines()))
    assert len({(trial["scene"], trial["planner"]) for trial in trials if trial["status"] == "solved"}) == 40


def test_a_folder_is_compared_with_a_peer_and_names_stay_text(bench):
    for name in ("lot10.toml", "lot2.toml", "=1+1 [bold] $x^$.toml"):
        save_scene(simple_lot(2, 0, to_pose=True), Path("scenes", name))
    Path("scenes/notes.csv").write_text("case,length\n")
    answer = json.dumps({"solved": True, "first_path": 1, "total": 2, "length": 40, "direction_changes": 1})
    peer = shlex.join([sys.executable, "-S", "-c", f"print({answer!r})"])
    code, out, err = bench("scenes", "--runs", "1", "--planner", "paper", "--peer", peer, "-o", "out")
    assert code == 0
    assert "=1+1 [bold] $x^$.toml" in out
    assert "notes.csv" in err
    rows = list(csv.DictReader(Path("out/summary.csv").read_text().splitlines()))
    assert [row["group"] for row in rows[::2]] == ["'=1+1 [bold] $x^$.toml", "lot2.toml", "lot10.toml", "all"]
    assert float(rows[0]["total_ratio"]) == float(rows[0]["total_median"]) / 2


def test_a_broken_peer_exits_1_with_what_it_said(bench):
    peer = shlex.join([sys.executable, "-S", "-c", "raise SystemExit('no licence')"])
    code, _, err = bench("--runs", "1", "--obstacles", "1", "--peer", peer)
    assert code == 1
    assert "no licence" in err


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["simpel"], "simple or ablation"),
        (["."], "holds no scene"),
        (["--runs", "0"], "--runs"),
        (["--margin", "-1"], "--margin"),
        (["--peer", "./missing"], "no such program"),
        (["--peer", "'open"], "Close every quote"),
        (["--peer-timeout", "nan"], "positive number"),
        (["ablation", "--planner", "best"], "paper's planner alone"),
        (["ablation", "--obstacles", "3"], "simple scenarios alone"),
        (["--scheduler", "somewhere", "--jobs", "2"], "no --jobs"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(bench, arguments, advice):
    code, out, err = bench(*arguments)
    assert (code, out, list(Path().iterdir())) == (2, "", [])
    assert advice in err


def test_a_fresh_start_that_measures_nothing_loses_nothing(bench):
    small = "--runs", "1", "--obstacles", "1", "--no-plot"
    assert bench(*small)[0] == 0
    assert bench(*small, "--fresh", "--scheduler", "no address")[0] == 2
    assert "1 of 1 runs are taken from" in bench(*small)[2]


def test_an_interrupted_fresh_start_says_how_to_resume(bench, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("vitl.bench.benchmark.run_jobs", interrupt)
    code, _, err = bench("--runs", "1", "--fresh")
    assert (code, "without --fresh resumes" in err) == (1, True)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_scene_whose_file_name_is_in_a_code_page_is_measured(bench):
    save_scene(simple_lot(1, 0), Path("lots", os.fsdecode(b"M\xfcller.toml")))
    code, out, _ = bench("lots", "--planner", "paper", "--runs", "1", "--no-plot")
    assert (code, "ller.toml" in out) == (0, True)
