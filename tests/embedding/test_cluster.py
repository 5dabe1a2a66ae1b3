import gc
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import saltus
from dask.distributed import Client, LocalCluster, get_task_stream
from saltus import _core, _studies


def cluster_of(workers, threads):
    return LocalCluster(n_workers=workers, threads_per_worker=threads, host="127.0.0.1", dashboard_address=None)


def start_counting(failing=False):
    """Runs on a worker, and counts there the scenarios that arrive and the sweeps that are compiled."""
    counts = _core.counts = {"received": [], "compiled": []}
    document, sweep = _core.Document, _core.Sweep

    class Document:
        @staticmethod
        def from_parts(*parts):
            counts["received"].append(1)
            return document.from_parts(*parts)

    def compiled(*arguments):
        counts["compiled"].append(1)
        if failing:
            raise MemoryError("a worker's fault")
        time.sleep(0.2)  # The worker's other threads come by meanwhile.
        return sweep(*arguments)

    _core.Document, _core.Sweep = Document, compiled


def counted():
    return {name: len(calls) for name, calls in _core.counts.items()}


def leftovers(dask_worker):
    gc.collect()
    kinds = saltus.Scenario, _studies._SharedSweep
    return len(dask_worker.data) + sum(type(thing) in kinds for thing in gc.get_objects())


def assert_nothing_is_left(client):
    deadline = time.monotonic() + 30
    while any((left := client.run(leftovers)).values()):
        assert time.monotonic() < deadline, left
        time.sleep(0.05)


@pytest.fixture
def recorded(command):
    """A scenario with a recording of 4 MB."""
    command.write("t,u\n" + "".join(f"{k / 1000:.3f},{1 + k * 1e-6:.9f}\n" for k in range(210_000)), "u.csv")
    assert (command.folder / "u.csv").stat().st_size > 4e6
    text = '[parameters]\nk = 1\n[inputs]\nu = { file = "u.csv" }\n[states]\nx = 0\n[flow]\nx = "u - k * x"\n'
    return saltus.loads(text + "[run]\nstop = 0.1", command.folder)


@pytest.mark.parametrize("batches", [4, 60])
def test_each_worker_gets_and_compiles_the_scenario_once(recorded, batches):
    vary = {"k": f"1:2:{2 * batches}"}
    with cluster_of(2, 2) as cluster, Client(cluster) as client:
        client.run(start_counting)
        with get_task_stream(client) as stream:
            table = saltus.sweep(recorded, vary, client=client, batch_size=2)
        assert list(client.run(counted).values()) == [{"received": 1, "compiled": 1}] * 2
        assert sum("sweep_batch" in task["key"] for task in stream.data) == batches
        assert_nothing_is_left(client)
    assert table == saltus.sweep(recorded, vary)


def test_a_sweep_that_fails_leaves_nothing_on_the_workers(recorded):
    with cluster_of(2, 1) as cluster, Client(cluster) as client:
        client.run(start_counting, failing=True)
        # The traceback lives on, as it does in a notebook.
        with pytest.raises(MemoryError) as failure:
            saltus.sweep(recorded, {"k": "1:2:40"}, client=client, batch_size=2)
        assert_nothing_is_left(client)
        assert failure.match("a worker's fault")


@pytest.mark.parametrize("batch_size", [None, 375])
def test_a_sweep_survives_the_death_of_all_who_had_the_scenario(command, batch_size):
    scenario = saltus.load(command.root / "tools/workloads/impact_oscillator.toml")
    arguments = {"vary": {"w": "uniform(1.8, 2.2)"}, "runs": 750, "stop": 2000}
    with cluster_of(1, 1) as cluster, Client(cluster) as client, ThreadPoolExecutor() as pool:
        ((victim, pid),) = client.run(os.getpid).items()
        table = pool.submit(saltus.sweep, scenario, client=client, batch_size=batch_size, **arguments)
        while not client.has_what()[victim] and not table.done():
            time.sleep(0.005)
        assert not table.done()
        os.kill(pid, signal.SIGKILL)
        assert table.result(timeout=200) == saltus.sweep(scenario, **arguments)
        assert_nothing_is_left(client)


def test_a_sweep_survives_the_death_of_a_worker(command):
    command.write("t,u\n0,1\n50,1.1\n", "u.csv")
    text = (command.root / "tools/workloads/impact_oscillator.toml").read_text().replace("cos(w", "u * cos(w")
    scenario = saltus.loads(text + '[inputs]\nu = { file = "u.csv" }', command.folder)
    # The workers can have the data from the scenario alone.
    (command.folder / "u.csv").unlink()
    arguments = {"vary": {"w": "uniform(1.8, 2.2)"}, "runs": 1500, "stop": 2000}
    with cluster_of(2, 1) as cluster, Client(cluster) as client, ThreadPoolExecutor() as pool:
        victim, pid = next(iter(client.run(os.getpid).items()))
        table = pool.submit(saltus.sweep, scenario, client=client, **arguments)
        while not any("sweep_batch" in key for key in client.has_what()[victim]) and not table.done():
            time.sleep(0.005)
        assert not table.done()
        os.kill(pid, signal.SIGKILL)
        assert table.result(timeout=200) == saltus.sweep(scenario, **arguments)
