"""Arrays, functions, tables and parts through the command: their messages, their limits, and their names outside."""

import math
import statistics

import pytest

FAULTS = {
    "index": (
        'parameters.n = 3\nstates."x[1:n]" = 1\nfunctions."f(a, k)" = "a[k + 1]"\nflow."x[i in 1:n]" = "f(x, i)"',
        ["scenario.toml:3:26", "the index 4 is outside 'a'", "in the call f(x, i) on line 4, for i = 3"],
    ),
    "two loop names": (
        'states.x = [1, 2]\ntransitions = [{ for = "i in 1:2, j in 1:2", when = "x[i + j] > 0" }]',
        ["scenario.toml:2:56", "(for i = 1, j = 2)"],
    ),
    "part": (
        'components.c = { parameters.m = 2, states."y[1:m]" = 0, define.z = "y[3]" }\n'
        'parts."p[i in 1:2]" = { component = "c", m = "4 - i" }',
        ["scenario.toml:1:71", "in the part 'p[2]' of line 2"],
    ),
    "outer name": (
        'parameters.g = 1\ncomponents.c.define.z = "g"\nparts.p.component = "c"',
        ["a component sees only its own names"],
    ),
    "key of a part": (
        'components.c.parameters.gain = 1\nparts.p = { component = "c", gian = 2 }',
        ["scenario.toml:2:30", "did you mean 'gain'?"],
    ),
    "sizes": ('define.z = "[1, 2, 3] + [1, 2]"', ["a vector of 3 and a vector of 2"]),
    "product": ('define.z = "[[1, 2], [3, 4]] * [1, 2, 3]"', ["a 2 by 2 matrix and a vector of 3"]),
    "gap": ('states = { "x[1]" = 0, "x[3]" = 0 }', ["no key gives 'x[2]'"]),
    "cycle": ('define = { a = "[b[2], 1]", b = "[2, a[1]]" }', ["a[1] -> b[2] -> a[1]"]),
    "fraction": ('parameters.n = 2.5\nstates."x[1:n]" = 0', ["whole number", "2.5"]),
    "moving index": ('states.x = [1, 2]\ndefine.z = "x[t]"', ["parameters and loop names"]),
    "empty min": ('define.z = "min(i for i in 1:0)"', ["min of nothing"]),
    "breakpoints": ("tables.f = { x = [0, 2, 1], values = [0, 0, 0] }", ["scenario.toml:1:25", "1 follows 2"]),
    "measure in a flow": ('states.x = 0\nflow.x = "m"\nmeasures.m.max = "x"', ["only a requirement can read it"]),
    "window": ('measures.m = { max = "t", from = 0.7, to = 0.2 }', ["ends before it begins"]),
    "block": ('parts.p.component = "pid"', ["did you mean 'blocks.pid'?"]),
    "limit": ("parameters.k = 3\nabout.k.max = 2", ["scenario.toml:1:16", "'k' is 3, which is over its max of 2"]),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_names_its_place_and_cause(command, name):
    text, says = FAULTS[name]
    message = command("check", command.write(text + "\nrun.stop = 1"), status=2).stderr
    assert [words for words in says if words not in message] == [], message


def test_a_fault_in_a_components_file_is_placed_there(command):
    command.write('states.y = 0\nflow.y = "-z"', "lag.toml")
    message = command("run", command.write('parts.a.component = "lag.toml"\nrun.stop = 1'), status=2).stderr
    assert message.startswith("lag.toml:2:12") and "in the part 'a' of line 1" in message


@pytest.mark.parametrize("text", ["transitions = [{ every = 1 }]", 'states.x = 1\nflow.x = "delay(x, 1)"'])
def test_clocks_and_delays_cannot_go_backward(command, text):
    assert "backward" in command("run", command.write(text + "\nrun.stop = -1"), status=2).stderr


def test_a_run_that_nothing_stops_says_so(command):
    scenario = command.write('states.x = 1\nflow.x = "-x"\nrun.stop = inf')
    assert "no transition has stopped" in command("run", scenario, status=3).stderr


GRIDS = {
    "title and semicolons": "Engine map\nrpm;0;0,5\n0;1;2\n10;3;6,5\n",
    "empty corner": ",0,0.5\r\n0,1,2\r\n10,3,6.5\r\n",
    "tabs": "# made on the bench\nx\t0\t0.5\n0\t1\t2\n\n10\t3\t6.5",
}


@pytest.mark.parametrize("name", GRIDS)
def test_a_map_is_read_as_spreadsheets_write_it(command, name):
    command.write(GRIDS[name], "map.csv")
    scenario = command.write('tables.f.file = "map.csv"\ndefine.z = "f(5, 0.25)"\nrun.stop = 1')
    assert command.summary(scenario)["values"]["z"] == pytest.approx(3.125)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("x,a,b\n0,1,2\n1,3,4\n", "map.csv:1: 'a' is not a number"),
        ("x,y\n0,1\n2,3\n1,4\n", "map.csv:4: breakpoints must rise"),
        ("x,0,,2\n0,1,2,3\n1,3,4,5\n2,3,4,5\n", "map.csv:1: '' is not a number"),
        ("x,y\n0,1\n1,\n", "row 3 has an empty cell"),
    ],
)
def test_a_wrong_table_is_refused_with_its_row(command, text, says):
    command.write(text, "map.csv")
    assert says in command("run", command.write('tables.f.file = "map.csv"\nrun.stop = 1'), status=2).stderr


SPIN = """
parameters = { A = [[0, 1], [-1, 0]], n = 2 }
states."x[i in 1:n]" = "i - 1"
flow.x = "A * x"
define.outer = "x * transpose(x)"
measures.top.max = "x[1]"
require.small = "top < 1.5"
run.stop = 2
"""


def test_an_arrays_csv_can_be_played_back(command):
    command("run", command.write(SPIN), "-o", "x.csv", "--sample", 0.001)
    assert float(command.rows("x.csv")[-1]["outer[1,2]"]) == pytest.approx(math.sin(2) * math.cos(2))
    played = 'inputs."x[1:2]" = { file = "x.csv", between = "linear" }\nmeasures.area.integral = "x"\nrun.stop = 2'
    areas = command.summary(command.write(played, "played.toml"))["measures"]
    assert areas == pytest.approx({"area[1]": 1 - math.cos(2), "area[2]": math.sin(2)}, abs=1e-6)


def test_a_sweep_varies_an_entry_and_lists_measures(command):
    command("sweep", command.write(SPIN), "--vary", "A[1, 2]=1,4", "-o", "runs.csv")
    rows = command.rows("runs.csv")
    assert [float(row["top"]) for row in rows] == pytest.approx([1, 2])
    assert [(row["A[1,2]"], row["violated.small"]) for row in rows] == [("1", ""), ("4", "2")]
    assert "'n' cannot be varied" in command("sweep", "scenario.toml", "--vary", "n=1,2", status=2).stderr


def test_a_tables_values_and_an_ifs_parameter_can_be_varied(command):
    text = 'parameters = { k = 1, cut = 1 }\ntables.f = { x = [0, 1], values = [0, "k"] }\nstates."y[1:2]" = 0\n'
    command.write(text + 'flow."y[i in 1:2]" = "if(i < cut, f(t), 0)"\nrun.stop = 1')
    command("sweep", "scenario.toml", "--vary", "k=2,6", "--vary", "cut=0,2", "-o", "runs.csv")
    assert [float(row["y[1]"]) for row in command.rows("runs.csv")] == pytest.approx([0, 1, 0, 3])


WALK = """
parameters = { n = 2, "a[i in 1:n]" = "uniform(0, 1)" }
states."x[1:n]" = 0
define = { b = "a", apart = "x[1] - x[2]" }
transitions = [{ every = 1, reset.x = "x + normal(0, 1)" }]
run.stop = 3
"""


def test_a_draw_depends_on_its_seed_place_and_run_alone(command):
    first = command.summary(command.write(WALK))["values"]
    assert first["b[2]"] == command.summary("scenario.toml", "--set", "n=5")["values"]["b[2]"] != first["b[1]"]
    assert command.summary("scenario.toml", "--seed", 1)["values"]["x[1]"] != first["x[1]"]
    for threads in (1, 2):
        command("sweep", "scenario.toml", "--runs", 4000, "--threads", threads, "-o", f"{threads}.csv")
    rows = command.rows("1.csv")
    assert rows == command.rows("2.csv") and float(rows[0]["x[1]"]) == first["x[1]"]
    # Eight independent draws, to five standard errors.
    assert statistics.variance(float(row["apart"]) for row in rows) == pytest.approx(8, abs=0.9)


def test_the_summary_shortens_an_array_and_gives_units(command):
    text = 'states."h[i in 1:500]" = "i"\nabout.h = { unit = "m" }\nrun.stop = 1'
    lines = [" ".join(line.split()) for line in command("run", command.write(text)).stdout.splitlines()]
    assert {"h[1] = 1 m", "... 496 more", "h[500] = 500 m"} <= set(lines) and len(lines) < 15


def test_graph_hides_what_serves_becomes(command):
    dot = command("graph", command.write('transitions = [{ name = "late", becomes = "t > 1" }]\nrun.stop = 2')).stdout
    assert dot.count("late") == 1 and "becomes t > 1" in dot


def test_compare_takes_a_backward_runs_exact_answer(command):
    text = 'states.x = [0, 1]\nflow.x = "[x[2], -x[1]]"\nexact.values.x = "[sin(t), cos(t)]"\nrun.stop = -3'
    done = command("compare", command.write(text), "--methods", "rk4", "--locators", "alpha", "--steps", "0.01")
    assert "disagrees" not in done.stdout and "Cheapest" in done.stdout
