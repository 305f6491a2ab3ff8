"""Running an experiment into a folder, and the files that it leaves there."""

import csv
import io
import json
import platform
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vitl import __version__
from vitl.bench.experiments import Experiment
from vitl.bench.journal import Journal
from vitl.bench.summary import Row, ablation_summary, scenes_summary, simple_summary
from vitl.bench.trial import Trial
from vitl.bench.workers import run_jobs
from vitl.model.storage import write_text
from vitl.model.text import slug, spreadsheet_cell

RESULTS_FORMAT = 1
_SUMMARIES = {"simple": simple_summary, "ablation": ablation_summary, "scenes": scenes_summary}


@dataclass(frozen=True)
class Results:
    """`trials` are in the order of the experiment's jobs, however the work was split."""

    experiment: Experiment
    trials: list[Trial]
    summary: list[Row]

    def table(self) -> dict[str, Any]:
        """What results.json holds."""
        return {
            "format": RESULTS_FORMAT,
            "version": __version__,
            "platform": platform.platform(),
            "settings": self.experiment.settings,
            "summary": self.summary,
        }


class Benchmark:
    """An experiment and its folder. It goes on from what the folder holds, unless `fresh`. Raises BadInput.

    The default folder is named after the settings, so the same command finds it again and no other does.
    """

    def __init__(self, experiment: Experiment, folder: Path | None = None, fresh: bool = False) -> None:
        self.experiment = experiment
        self.folder = folder or Path("bench", f"{slug(experiment.name)}-{experiment.fingerprint[:6]}")
        self._journal = Journal(self.folder, experiment.settings, fresh)
        self.waiting = [job for job in experiment.jobs if (job.group, job.number) not in self._journal.done]

    def run(
        self,
        processes: int = 1,
        scheduler: str | None = None,
        on_job: Callable[[], None] = lambda: None,
        on_compile: Callable[[], None] | None = None,
    ) -> Results:
        """Run the jobs that are `waiting`. Each is on disk as soon as it is done. Raises VitlError."""
        experiment, journal = self.experiment, self._journal
        with closing(
            run_jobs(self.waiting, experiment.contenders, processes, scheduler, on_compile)
        ) as batches:
            for batch in batches:
                journal.add(batch)
                for _ in batch:
                    on_job()
        self.waiting = []
        trials = [trial for job in experiment.jobs for trial in journal.done[job.group, job.number]]
        return Results(experiment, trials, _SUMMARIES[experiment.kind](trials))


def save_results(results: Results, folder: Path, plot: bool = True) -> list[Path]:
    """Write the JSON, the two CSV files and the picture. Raises BadInput."""
    first = ["group", "scene", "number", "seed", "planner"]
    trial_keys = first + [key for key in Trial.model_fields if key not in (*first, "history")]
    texts = {
        "results.json": json.dumps(results.table(), indent=2, allow_nan=False) + "\n",
        "summary.csv": _csv(list({key: None for row in results.summary for key in row}), results.summary),
        "trials.csv": _csv(trial_keys, map(vars, results.trials)),
    }
    files = [folder / name for name in texts]
    for file in files:
        write_text(file, texts[file.name])
    if plot:
        from vitl.bench.plots import bench_figure
        from vitl.pictures.figure import save_figure

        files.append(folder / "results.png")
        save_figure(bench_figure(results.experiment.kind, results.summary, results.trials), files[-1])
    return files


def _csv(keys: list[str], rows: Iterable[Row]) -> str:
    writer = csv.writer(text := io.StringIO())
    writer.writerow(keys)
    for row in rows:
        values = map(row.get, keys)
        writer.writerow(spreadsheet_cell(value) if isinstance(value, str) else value for value in values)
    return text.getvalue()
