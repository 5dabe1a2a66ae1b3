import random
import statistics

import pytest

DRAWS = "impact_pendulum", "--vary", "e=uniform(0.5,0.9)", "--vary", "release=normal(1.5,0.2)", "--runs", 300
SECTION = "buck_converter", "--stop", 0.004, "--vary", "supply=20:35:40", "--at-event", "clock", "--after", 0.003


def test_a_grid_has_its_rows_in_order_and_a_failure_is_one_of_them(command):
    command("sweep", "two_tanks", "--vary", "a=1,2", "--vary", "hose=1.5:2.5:2", "-o", "a.csv")
    rows = command.rows("a.csv")
    assert list(rows[0]) == ["run", "a", "hose", "status", "t", "events", "final.a", "b", "reason"]
    assert [list(row.values())[:4] for row in rows] == [
        ["0", "1", "1.5", "zeno"],
        ["1", "1", "2.5", "finished"],
        ["2", "2", "1.5", "zeno"],
        ["3", "2", "2.5", "finished"],
    ]
    assert float(rows[2]["t"]) == pytest.approx(6) and "accumulate" in rows[2]["reason"]


@pytest.mark.parametrize("flags", [[], ["--no-jit"], ["--method", "rk4", "--step", 5e-3], ["--method", "dopri5"]])
@pytest.mark.parametrize(
    "scenario, name, values",
    [
        ("impact_pendulum", "e", "0.5:0.95:11"),
        ("belt_friction", "belt", "0.1:0.4:9"),
        ("vibrating_table", "w", "9:13:9"),
        ("delayed_thermostat", "lag", "0.5,2"),
        ("sampled_controller", "period", "0.03,0.2"),
    ],
)
def test_rows_agree_with_single_runs(command, scenario, name, values, flags):
    command("sweep", scenario, "--vary", f"{name}={values}", *flags, "-o", "a.csv")
    for row in command.rows("a.csv"):
        alone = command.summary(scenario, "--set", f"{name}={row[name]}", *flags)
        assert (row["status"], int(row["events"])) == (alone["status"], alone["stats"]["events"])
        assert {key: float(row[key]) for key in alone["values"]} == pytest.approx(alone["values"], abs=1e-7)


@pytest.mark.parametrize(
    "flags",
    [
        [],
        ["--method", "dopri5"],
        ["--method", "rkf45", "--controller", "fehlberg"],
        ["--method", "rk4", "--step", 3e-5],
    ],
)
@pytest.mark.parametrize("sweep", [SECTION, ("bouncing_ball", "--stop", 3, "--vary", "e=0:0.9:11")])
def test_lanes_change_no_byte_where_no_library_function_is_called(command, sweep, flags):
    assert command("sweep", *sweep, *flags).stdout == command("sweep", *sweep, *flags, "--no-simd").stdout


@pytest.mark.parametrize("sweep", [DRAWS, SECTION])
def test_threads_and_shards_change_no_byte(command, sweep):
    whole = command("sweep", *sweep, "--threads", 1).stdout
    assert command("sweep", *sweep, "--threads", 5).stdout == whole
    shards = [command("sweep", *sweep, "--shard", f"{k}/7").stdout.partition("\n")[2] for k in range(7)]
    assert "".join(shards) == whole.partition("\n")[2]


def test_draws_have_their_distribution_and_depend_on_seed_and_run_alone(command):
    command("sweep", *DRAWS[:-1], 20_000, "--stop", 0, "-o", "a.csv")
    e, release = ([float(row[name]) for row in command.rows("a.csv")] for name in ("e", "release"))
    assert min(e) > 0.5 and max(e) < 0.9 and statistics.mean(e) == pytest.approx(0.7, abs=0.003)
    assert (statistics.mean(release), statistics.stdev(release)) == pytest.approx((1.5, 0.2), abs=0.005)
    assert abs(statistics.correlation(e, release)) < 0.03
    assert command.read("a.csv").startswith(command("sweep", *DRAWS, "--stop", 0).stdout)
    assert not command.read("a.csv").startswith(command("sweep", *DRAWS, "--stop", 0, "--seed", 1).stdout)


def test_a_table_from_a_spreadsheet_is_a_list(command):
    table = command.write("Trials\r\n\r\nE ;G\r\n0,5;9,81\r\n0,75;9,81\r\n".encode("utf-16"), "table.csv")
    assert (
        command("sweep", "bouncing_ball", "--table", table).stdout
        == command("sweep", "bouncing_ball", "--vary", "e=0.5,0.75", "--vary", "g=9.81").stdout
    )


@pytest.mark.parametrize("sweep", [DRAWS, SECTION])
def test_resume_finishes_a_file_that_was_cut_anywhere(command, sweep):
    command("sweep", *sweep, "-o", "a.csv", "--plot", "a.svg")
    whole, picture = command.read("a.csv"), command.read("a.svg")
    for k, cut in enumerate([0, 5, whole.index("\n") + 1, len(whole), *random.Random(1).sample(range(len(whole)), 10)]):
        name = command.write(whole[:cut], "a.csv" if k % 2 else f"copy{k}.csv")
        command("sweep", *sweep, "-o", name, "--resume", "--plot", "b.svg")
        assert (command.read(name), command.read("b.svg")) == (whole, picture)


@pytest.mark.parametrize("change", [["--seed", 2], ["--stop", 11], ["--set", "speed=0.1"], ["--shard", "1/2"]])
@pytest.mark.parametrize("name", ["a.csv", "copy.csv"])
def test_resume_refuses_another_sweep(command, change, name):
    command("sweep", *DRAWS, "-o", "a.csv")
    part = command.read("a.csv")[:5000]
    done = command("sweep", *DRAWS, *change, "-o", command.write(part, name), "--resume", status=2)
    assert "different scenario or sweep" in done.stderr and command.read(name) == part


def test_resume_warns_of_a_copy_that_agrees_only_to_the_tolerance(command):
    part = command("sweep", *SECTION, "--method", "dopri5", "--rtol", 1e-12).stdout[:2000]
    done = command("sweep", *SECTION, "-o", command.write(part, "copy.csv"), "--resume")
    assert "only to its tolerance" in done.stderr and command.read("copy.csv").startswith(part[:1500])


def test_at_event_shows_the_period_doubling(command):
    command("sweep", "buck_converter", "--vary", "supply=22,27", "--at-event", "clock", "--after", 0.19, "-o", "a.csv")
    orbits = [{round(float(row["v"]), 5) for row in command.rows("a.csv") if row["run"] == run} for run in "01"]
    assert list(map(len, orbits)) == [1, 2]


def test_verbose_says_why_there_are_no_lanes(command):
    assert "no vector lanes" in command("sweep", "delayed_thermostat", "--vary", "lag=1,2", "-v").stderr


@pytest.mark.parametrize(
    "vary, says",
    [("e", "NAME=FROM:TO:COUNT"), ("e=1:2", "count"), ("f=1", "'f'"), ("e=normal(0,1)", "--runs"), ("e=0.5,x", "'x'")],
)
def test_a_wrong_sweep_is_refused(command, vary, says):
    assert says in command("sweep", "bouncing_ball", "--vary", vary, status=2).stderr
