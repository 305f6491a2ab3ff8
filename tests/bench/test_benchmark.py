import shlex
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest

from vitl.bench import cluster, experiments
from vitl.bench.benchmark import Benchmark
from vitl.bench.journal import JOURNAL
from vitl.bench.lots import simple_lot
from vitl.bench.peer import Peer
from vitl.model.errors import BadInput, LinkError


def lots(runs=6, **keys):
    return experiments.simple(runs, cars=[4, 10], **keys)


def untimed(results):
    return [trial.model_dump(exclude={"first_path", "total"}) for trial in results.trials]


def python_peer(code, timeout=60):
    return Peer.parse(shlex.join([sys.executable, "-S", "-c", code]), timeout)


@pytest.fixture(scope="module")
def in_one_process(tmp_path_factory):
    results = untimed(Benchmark(lots(), tmp_path_factory.mktemp("bench")).run())
    assert len({trial["length"] for trial in results}) > 3
    return results


def test_two_processes_give_the_same_results(in_one_process, tmp_path):
    assert untimed(Benchmark(lots(), tmp_path).run(processes=2)) == in_one_process


def test_a_dask_cluster_gives_the_same_results(in_one_process, tmp_path):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    options = {"n_workers": 0, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False}}
    with ExitStack() as stack:
        local = stack.enter_context(distributed.LocalCluster(**loopback, **options))
        for _ in range(2):
            flags = ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
            command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address, *flags]
            command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(tmp_path / "dask")]
            stack.callback(stack.enter_context(subprocess.Popen(command)).kill)
        client = stack.enter_context(distributed.Client(local, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        results = Benchmark(lots(), tmp_path / "out").run(scheduler=local.scheduler_address)
        worked = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert untimed(results) == in_one_process
    assert all(worked.values())


def test_a_scheduler_that_does_not_answer_is_reported(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT", 0.3)
    with socket.socket() as deaf, pytest.raises(LinkError, match="No Dask scheduler answers"):
        deaf.bind(("127.0.0.1", 0))
        Benchmark(lots(), tmp_path).run(scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


@pytest.mark.parametrize("address", ["foo://x", "tcp://127.0.0.1:port", "127.0.0.1:99999"])
def test_a_malformed_address_is_bad_input(address, tmp_path):
    pytest.importorskip("distributed")
    with pytest.raises(BadInput, match="tcp://HOST:PORT"):
        Benchmark(lots(), tmp_path).run(scheduler=address)


def test_an_interrupted_benchmark_resumes_even_after_a_cut_line(in_one_process, tmp_path):
    left = iter(range(4))
    with pytest.raises(StopIteration):
        Benchmark(lots(), tmp_path).run(on_job=lambda: next(left))
    journal = tmp_path / JOURNAL
    journal.write_bytes(journal.read_bytes()[:-20])
    resumed = Benchmark(lots(), tmp_path)
    assert len(resumed.waiting) == 8
    results = resumed.run()
    assert untimed(results) == in_one_process
    assert Benchmark(lots(), tmp_path).run().trials == results.trials
    assert len(Benchmark(lots(runs=7), tmp_path).waiting) == 2
    assert len(Benchmark(lots(), tmp_path, fresh=True).waiting) == 12


def test_results_of_other_settings_are_neither_mixed_in_nor_overwritten(tmp_path):
    Benchmark(lots(1), tmp_path).run()
    before = (tmp_path / JOURNAL).read_bytes()
    with pytest.raises(BadInput, match="differs in margin"):
        Benchmark(lots(1, options=experiments.BARE.model_copy(update={"margin": 0.1})), tmp_path)
    assert (tmp_path / JOURNAL).read_bytes() == before
    (tmp_path / JOURNAL).rename(tmp_path / "results.json")
    with pytest.raises(BadInput, match="holds files, but no benchmark"):
        Benchmark(lots(1), tmp_path, fresh=True)


def test_a_peer_gets_the_scene_and_the_seed():
    code = """import json, sys
print("chatter")
print(json.dumps(dict(solved=True, length=open(sys.argv[1]).read().count("[[obstacle]]"), total={seed})))"""
    outcome = python_peer(code).run(simple_lot(3, 0), 7, None)
    assert (outcome.status, outcome.length, outcome.total, outcome.first_path) == ("solved", 7, 7, None)


@pytest.mark.parametrize(
    ("code", "timeout", "status", "reason"),
    [
        ("""print('{"solved": false, "total": 2}'); raise SystemExit(1)""", 60, "no path", ""),
        ("import time; time.sleep(60)", 0.2, "no path", "No answer in 0.2 s"),
        ("raise SystemExit('broken')", 60, "error", "broken"),
        ("""print('{"solved": true, "total": NaN}')""", 60, "error", "no JSON"),
    ],
)
def test_a_peer_that_fails_is_told_from_one_that_finds_nothing(code, timeout, status, reason):
    outcome = python_peer(code, timeout).run(simple_lot(1, 0), 1, None)
    assert (outcome.status, outcome.total) == (status, None)
    assert reason in outcome.reason


def test_a_job_that_ended_in_an_error_is_tried_again(tmp_path):
    experiment = lots(1, peer=python_peer("pass"))
    assert [trial.status for trial in Benchmark(experiment, tmp_path).run().trials] == ["solved", "error"] * 2
    assert len(Benchmark(experiment, tmp_path).waiting) == 2
