import math
import pickle
import signal
import threading

import numpy as np
import pytest
import saltus


@pytest.fixture
def example(command):
    return lambda name: saltus.load(command.root / "scenarios" / f"{name}.toml")


def test_a_result_has_what_the_command_writes(command, example):
    result = example("thermostat").run(set={"tau": 5}, method="rk4", step=0.1)
    command(
        "run",
        "thermostat",
        "--set",
        "tau=5",
        "--method",
        "rk4",
        "--step",
        0.1,
        "-o",
        "a.csv",
        "--events",
        "e.csv",
        "--plot",
        "a.svg",
    )
    assert result.status == "finished" and result.stats.events == len(result.events)
    assert result["T"].tolist() == [float(row["T"]) for row in command.rows("a.csv")]
    assert result.to_pandas()["mode"].tolist() == [row["mode"] for row in command.rows("a.csv")]
    assert result.events == [row | {"t": float(row["t"])} for row in command.rows("e.csv")]
    assert result.events[0].t == pytest.approx(5 * math.log(15 / 8)) and result.t[-1] == 30
    assert result.plot().svg == command.read("a.svg")


def test_errors_have_the_commands_messages(example):
    with pytest.raises(saltus.Error, match=r"<text>:1:2: error: .*'states'"):
        saltus.loads("[stats]")
    with pytest.raises(saltus.Error, match="did you mean 'rtol'"):
        example("thermostat").run(rtoll=1)
    with pytest.warns(RuntimeWarning, match="accumulate"):
        assert example("two_tanks").run().status == "zeno"
    with pytest.raises(saltus.RunError, match="accumulate"):
        example("two_tanks").start().advance_to(5)


def test_a_pickled_scenario_takes_its_data_along(command):
    command.write("t,u\n0,3\n", "u.csv")
    scenario = saltus.loads(
        'states = { x = 0 }\ninputs = { u = { file = "u.csv" } }\nflow = { x = "u" }', command.folder
    )
    (command.folder / "u.csv").unlink()
    assert pickle.loads(pickle.dumps(scenario)).run(stop=2)["x"][-1] == pytest.approx(6)


def test_a_host_steps_listens_and_rolls_back(example):
    simulation, heights = example("bouncing_ball").start(), []
    simulation.on_event(lambda event: heights.append((event.name, simulation["v"])))
    saved = simulation.save()
    assert simulation.advance_to_event() == "running" and simulation.t == pytest.approx(math.sqrt(20 / 9.81))
    assert heights == [("bounce", pytest.approx(-math.sqrt(196.2)))]
    simulation.restore(saved)
    simulation.set("h", 20)
    simulation.advance_to(1)
    assert simulation["h"] == pytest.approx(20 - 4.905)


@pytest.mark.parametrize("kind", ["run", "start", "sweep", "compare"])
def test_long_work_lets_other_threads_run_and_answers_ctrl_c(example, kind):
    # Hours of work, but not so much that the run is given up as endless.
    wheel, long = example("rimless_wheel"), {"stop": 1e7, "sample": 1e7, "max_step": 1e-4}
    work = {
        "run": lambda: wheel.run(**long),
        "start": lambda: wheel.start(**long).advance_to(1e7),
        "sweep": lambda: saltus.sweep(wheel, {"slope": [0.08]}, **long),
        "compare": lambda: saltus.compare(wheel, **long),
    }
    # A background job starts with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer's thread can send the signal only if the lock is free.
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        work[kind]()


def test_compare_writes_its_report(example, tmp_path):
    saltus.compare(example("impact_pendulum"), methods=["rk4"], locators=["halving"], report=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "<svg" in page and "halving" in page


def test_compare_and_sweep_give_tables(example):
    table = saltus.compare(example("impact_pendulum"), methods=["rk4"], locators=["alpha", "step-end"])
    assert table[0].order == pytest.approx(4, abs=0.2) and table.cheapest.locator == "alpha"
    heights = np.linspace(6, 9, 4)
    table = saltus.sweep(example("bouncing_ball"), vary={"h": heights}, stop=1)
    assert table["final.h"] == pytest.approx(heights - 4.905) and table["run"].tolist() == [0, 1, 2, 3]
