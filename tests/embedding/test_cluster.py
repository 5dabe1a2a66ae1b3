import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import saltus
from dask.distributed import Client, LocalCluster


def test_a_sweep_survives_the_death_of_a_worker(command):
    command.write("t,u\n0,1\n50,1.1\n", "u.csv")
    text = (command.root / "tools/workloads/impact_oscillator.toml").read_text().replace("cos(w", "u * cos(w")
    scenario = saltus.loads(text + '[inputs]\nu = { file = "u.csv" }', command.folder)
    # The workers can have the data from the scenario alone.
    (command.folder / "u.csv").unlink()
    arguments = {"vary": {"w": "uniform(1.8, 2.2)"}, "runs": 1500, "stop": 2000}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client, ThreadPoolExecutor() as pool:
        victim, pid = next(iter(client.run(os.getpid).items()))
        table = pool.submit(saltus.sweep, scenario, client=client, **arguments)
        while not client.has_what()[victim] and not table.done():
            time.sleep(0.005)
        assert not table.done()
        os.kill(pid, signal.SIGKILL)
        assert table.result(timeout=200) == saltus.sweep(scenario, **arguments)
