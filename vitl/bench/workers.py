"""Where jobs run: in this process, in several, or on a Dask cluster. A result does not depend on which."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from itertools import islice

from vitl.bench.cluster import cluster
from vitl.bench.experiments import code_digest
from vitl.bench.peer import end_peers
from vitl.bench.trial import Contender, Job, Trial, run_job
from vitl.model.errors import BadInput, VitlError

MAX_BATCH = 20  # jobs sent at once: enough to hide the sending, and little to lose in an interruption
BATCHES_AHEAD = 4  # for each worker

Batch = list[list[Trial]]


def run_jobs(
    jobs: list[Job],
    contenders: tuple[Contender, ...],
    processes: int = 1,
    scheduler: str | None = None,
    on_compile: Callable[[], None] | None = None,
) -> Generator[Batch]:
    """The trials of each job, in batches as they finish. Raises VitlError if the workers fail."""
    if not jobs:
        return
    work = partial(_run_batch, contenders, code_digest())
    if scheduler:
        with cluster(scheduler) as (executor, workers):
            yield from _spread(executor, workers, work, jobs)
        return
    for contender in contenders:  # Compiled here, the kernels are only loaded by the workers.
        contender.warm_up(on_compile)
    if processes == 1:
        yield from ([run_job(job, contenders)] for job in jobs)
        return
    with _pool(processes) as executor:
        yield from _spread(executor, processes, work, jobs)


def _spread(
    executor: Executor, workers: int, work: Callable[[list[Job]], Batch], jobs: list[Job]
) -> Iterator[Batch]:
    ahead = workers * BATCHES_AHEAD
    size = min(len(jobs) // (4 * ahead) + 1, MAX_BATCH)
    batches = (jobs[first : first + size] for first in range(0, len(jobs), size))
    running: set[Future[Batch]] = set()
    while running := running | {
        executor.submit(work, batch) for batch in islice(batches, ahead - len(running))
    }:
        finished, running = wait(running, return_when=FIRST_COMPLETED)
        yield from (future.result() for future in finished)


def _run_batch(contenders: tuple[Contender, ...], code: str, jobs: list[Job]) -> Batch:
    if code != code_digest():
        raise BadInput("A worker runs another version of vitl. Install the same one on all machines.")
    for contender in contenders:
        contender.warm_up()
    return [run_job(job, contenders) for job in jobs]


@contextmanager
def _pool(processes: int) -> Iterator[Executor]:
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        yield pool
    except BrokenExecutor:
        raise VitlError("A worker process died. Run the same command to resume, with fewer --jobs.") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Ctrl-C ends a worker at once and in silence, and so does the death of the process that it works for."""
    parent = multiprocessing.parent_process()
    assert parent

    def end(*_: object) -> None:
        end_peers()
        os._exit(1)

    def watch() -> None:
        parent.join()
        end()

    signal.signal(signal.SIGINT, end)
    threading.Thread(target=watch, daemon=True).start()
