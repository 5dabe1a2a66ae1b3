import math
import subprocess

import pytest


def test_an_instant_has_a_row_before_and_after(command):
    command("run", "bouncing_ball", "--stop", 2, "--sample", 0.3, "-o", "rows.csv", "--events", "events.csv")
    rows, (event,) = command.rows("rows.csv"), command.rows("events.csv")
    assert list(rows[0]) == ["t", "h", "v"]
    assert list(event.items())[1:] == [("kind", "transition"), ("name", "bounce"), ("from", ""), ("to", "")]
    before, after = (float(row["v"]) for row in rows if row["t"] == event["t"])
    assert (before, after) == pytest.approx((-math.sqrt(196.2), 0.8 * math.sqrt(196.2)))
    assert [float(row["t"]) for row in rows if row["t"] != event["t"]] == [0.3 * k for k in range(7)] + [2]


@pytest.mark.parametrize("scenario", ["buck_converter", "belt_friction", "rimless_wheel", "diode_rectifier"])
@pytest.mark.parametrize("flags", [[], ["--method", "rk4", "--step", 1e-3]])
def test_output_never_changes_the_result(command, scenario, flags):
    if flags and scenario == "diode_rectifier":
        flags = ["--method", "bdf"]
    plain = command.summary(scenario, *flags)
    for outputs in (["-o", "a.csv"], ["-o", "a.csv", "--sample", 0.013], ["--plot", "a.svg"]):
        other = command.summary(scenario, *flags, *outputs)
        assert (other["values"], other["stats"]["steps"]) == (plain["values"], plain["stats"]["steps"])


def test_check_gives_orders_and_the_stiffness_ratio(command):
    robot = command("check", "jumping_robot").stdout.split()
    assert robot[robot.index("stance") + 2] == "2" and robot[robot.index("flight") + 2] == "4"
    assert "Stiffness ratio at the start: 100\n" in command("check", "papers/yaacob_lim_2").stdout


def test_graphviz_draws_several_automata(command):
    dot = command("graph", command.root / "tests/cases/events/two_automata.toml").stdout
    assert subprocess.check_output(["dot", "-Tsvg"], input=dot, text=True).count('class="cluster"') == 2


def test_stiffness_moves_auto_and_warns_a_chosen_method_once(command):
    relay = command.root / "tools/workloads/stiff_relay.toml", "--stop", 0.05
    assert "stiff, so auto moves from taylor to bdf" in command("run", *relay, "-v").stderr
    assert command("run", *relay, "--method", "dopri5").stderr.count("Try --method bdf") == 1


def test_auto_notices_stiffness_that_accuracy_hides(command):
    assert "stiff, so auto moves" in command("run", "diode_rectifier", "-v").stderr


def test_a_stiff_chain_of_two_thousand_states_with_a_relay(command):
    size = 2000
    states = "\n".join(f"x{i} = 0" for i in range(size))
    ends = {-1: "u", size: f"x{size - 1}"}
    flows = "\n".join(
        f'x{i} = "4e6 * ({ends.get(i - 1, f"x{i - 1}")} - 2 * x{i} + {ends.get(i + 1, f"x{i + 1}")})"'
        for i in range(size)
    )
    relay = f'transitions = [{{ when = "x{size - 1} >= 0.5 and u > 0", reset = {{ u = 0 }} }}]'
    file = command.write(f"{relay}\n[states]\nu = 1\n{states}\n[flow]\n{flows}\n[run]\nstop = 0.4\nrtol = 1e-6")
    command("run", file, "--method", "bdf", "--events", "events.csv", timeout=300)
    # The heat equation's series puts the far end at one half when t = 0.37875.
    assert float(command.rows("events.csv")[0]["t"]) == pytest.approx(0.37875, abs=3e-4)


@pytest.mark.parametrize(
    "flags, says",
    [
        (["--methd", "rk4"], "--method"),
        (["--method", "rk5"], "did you mean"),
        (["--set", "f=1"], "'f' is not a parameter"),
        (["--step", "-1"], "positive"),
        (["--plot", "a.png"], ".svg or .html"),
    ],
)
def test_a_wrong_flag_is_named_and_overwrites_nothing(command, flags, says):
    command.write("precious", "rows.csv")
    assert says in command("run", "bouncing_ball", "-o", "rows.csv", *flags, status=2).stderr
    assert command.read("rows.csv") == "precious"


def test_a_wrong_scenario_gets_its_place_and_a_caret(command):
    file = command.write('[states]\nspeed = 1\n[flow]\nspeed = "1 - sped"\n[run]\nstop = 1')
    first, line, caret = command("check", file, status=2).stderr.splitlines()[:3]
    assert first.startswith("scenario.toml:4:14: error:") and "'speed'" in first
    assert caret.index("^") == line.index("sped")
