"""Plots of arrays, parts and loops, and the flags that choose what is drawn."""

import math
import re
from xml.etree import ElementTree

import pytest
from test_plots import SVG, probe, series_of

# Entry i rises at the rate i / n and falls back to 0 at 1, so it fires at each multiple of n / i.
RAMPS = """
parameters = { n = 100 }
states = { "v[1:n]" = 0 }
flow = { "v[i in 1:n]" = "i / n" }
transitions = [{ for = "i in 1:n", name = "spike", when = "v[i] >= 1", reset = { "v[i]" = 0 } }]
about.v = { unit = "mV", text = "Potential" }
run.stop = 2.5
"""
# Lamp i goes off at t = i / n.
LAMPS = """
[components.lamp]
parameters = { life = 1 }
states = { age = 0 }
flow = { age = "1" }
define = { wear = "abs(age - life / 2)" }
modes = { on = {}, off = {} }
transitions = [{ name = "fails", from = "on", to = "off", when = "age >= life" }]
[parameters]
n = 200
[parts]
porch = { component = "lamp", life = 0.3 }
"street[i in 1:n]" = { component = "lamp", life = "i / n" }
[run]
stop = 1.25
"""
DRAWN = """
parameters = { k = "uniform(1, 2)", gain = 1 }
states = { x = 0 }
flow = { x = "gain * k" }
about.x.unit = "m"
about.gain.unit = "m/s"
run.stop = 1
"""
MEASURES = 'about.peak.unit = "m"\nmeasures = { peak = { max = "x" }, late = { first = "x >= 1.5" } }'


def plot(command, scenario, *flags, verb="run"):
    command(verb, command.write(scenario), "--plot", "a.svg", *flags)
    return command.read("a.svg")


def texts(svg):
    return [text.text for text in ElementTree.fromstring(svg).iter(f"{SVG}text")]


def charts(svg):
    return ElementTree.fromstring(svg).findall(f"{SVG}g")


def times(svg):
    return tuple(map(float, charts(svg)[0].get("data-range").split()[:2]))


def names_by_panel(svg):
    names = [[path.get("data-name") for path in chart.iterfind(f"{SVG}svg/{SVG}path")][::-1] for chart in charts(svg)]
    return [kept for panel in names if (kept := [name for name in panel if name and name != "jump"])]


def cell(chart, row, t):
    """What a raster shows in a row, counted from 0, at a time."""
    view = chart.find(f"{SVG}svg")
    group = view.find(f"{SVG}g")
    scale, _, _, _, left, _ = map(float, group.get("transform")[len("matrix(") : -1].split())
    low, high = map(float, chart.get("data-range").split()[:2])
    column = ((t - low) / (high - low) * float(view.get("width")) - left) / scale
    for path in group.iterfind(f"{SVG}path"):
        at = end = 0
        for move, across, up, length in re.findall(r"([Mm])(\d+) (\d+)h(\d+)", path.get("d")):
            at, begin = (int(up), int(across)) if move == "M" else (at, end + int(across))
            end = begin + int(length)
            if at == row and begin <= column <= end:
                return path.get("data-name")
    return None


def rasters(svg):
    return [chart for chart in charts(svg) if chart.find(f"{SVG}svg/{SVG}g") is not None]


def marks(svg, number=0):
    """The times and indices of a raster of events."""
    chart = [chart for chart in charts(svg) if "index" in chart.get("data-kind")][number]
    points = series_of(f"<svg>{ElementTree.tostring(chart, encoding='unicode')}</svg>", "")
    return sorted({(t, round(index)) for t, index in points})


def test_a_short_array_is_one_panel_with_a_line_for_each_entry(command):
    svg = plot(command, RAMPS, "--set", "n=3")
    assert names_by_panel(svg)[0] == ["v[1]", "v[2]", "v[3]"]
    assert series_of(svg, "v[1]")[-1] == pytest.approx((2.5, 2.5 / 3), abs=2e-3)
    assert {"v (mV)", "Potential", "spike[2]", "spike[3]"} <= set(texts(svg))


def test_a_long_array_is_a_heat_map_and_its_events_a_raster(command):
    svg = plot(command, RAMPS)
    (heat,) = rasters(svg)
    for i, t in [(1, 2), (30, 2), (100, 0.7), (100, 1.2)]:
        assert float(cell(heat, i - 1, t).removesuffix(" mV")) == pytest.approx(i * t / 100 % 1, abs=0.02)
    fired = marks(svg)
    assert len(fired) == command.summary("scenario.toml")["stats"]["events"] > 80
    assert all(t * i / 100 == pytest.approx(round(t * i / 100), abs=1e-3) for t, i in fired)
    assert "v (mV)" in texts(svg) and "omission" not in svg


def test_a_large_model_gives_a_small_file_that_says_what_it_left_out(command):
    scenario = RAMPS + 'define.total = "sum(v)"'
    svg = plot(command, scenario, "--set", "n=20000", "--stop", 20.5)
    assert len(svg) < 2_000_000 and times(svg) == (0, 20.5)
    assert "One in 80 of the 20000 entries of v is drawn." in texts(svg) and "Where events crowd" in svg
    t, total = series_of(svg, "total")[-1]
    assert (t, total) == pytest.approx((20.5, sum(i * 20.5 / 20000 % 1 for i in range(1, 20001))), rel=2e-3)
    # The 80 fastest fire once in each unit of time, and the slowest never.
    assert cell(rasters(svg)[1], 249, 1.001) == "80" and cell(rasters(svg)[1], 0, 10) is None


def test_one_entry_of_a_large_model_keeps_every_jump(command):
    svg = plot(command, RAMPS, "--set", "n=5000", "--stop", 10.5, "--plot-columns", "v[2500]")
    assert [round(t, 2) for t, _ in series_of(svg, "jump")[::2]] == [2, 4, 6, 8, 10]
    assert "Not drawn: the rest of v." in svg and "crowd" not in svg


def test_events_that_accumulate_in_a_small_model_are_all_drawn(command):
    command("run", "two_tanks", "--plot", "a.svg", status=3)
    assert "The run could not go on" in command.read("a.svg") and "omission" not in command.read("a.svg")


def test_many_automata_make_one_raster(command):
    svg = plot(command, LAMPS)
    assert float(ElementTree.fromstring(svg).get("height")) < 2000
    modes = rasters(svg)[-1]
    assert [cell(modes, 99, 0.49), cell(modes, 99, 0.51), cell(modes, 199, 0.99)] == ["on", "off", "on"]
    assert {"porch.mode", "porch.fails", "street.fails", "switch: street: abs(age - life / 2)"} <= set(texts(svg))
    assert [index for _, index in marks(svg, 1)] == list(range(1, 201))


def test_switches_and_pairs_from_loops_are_grouped(command):
    svg = plot(
        command,
        'states = { x = 0 }\nflow = { x = "1 + 0.001 * sum(abs(t - i) for i in 1:5)" }\nrun.stop = 7\n'
        'transitions = [{ for = "i in 1:5, j in i+1:5", name = "hit", at = "i + j / 10" }]',
    )
    assert {"switch: abs(t - i)", "hit", "first index"} <= set(texts(svg))
    assert [(round(t), i) for t, i in marks(svg)] == [(i, i) for i in range(1, 6)]
    assert [i for _, i in marks(svg, 1)] == [1, 1, 1, 1, 2, 2, 2, 3, 3, 4]


def test_columns_choose_and_overlay(command):
    scenario = 'states = { A = [[1, 2], [3, 4]], r = 5, u = 6 }\nflow.r = "0"\nabout.r.unit = "m"\nrun.stop = 1'
    svg = plot(command, scenario, "--plot-columns", "A[1, 2], r;A[:,1]")
    assert names_by_panel(svg) == [["A[1,2]", "r"], ["A[1,1]", "A[2,1]"]]
    assert series_of(svg, "A[2,1]")[0][1] == pytest.approx(3, abs=0.01)
    assert "r (m)" in texts(svg) and "Not drawn: A[2,2], u." in svg


@pytest.mark.parametrize(
    "flags, says",
    [
        (["--plot-columns", "vv"], "did you mean 'v'"),
        (["--plot-columns", "v[101]"], "go from v[1] to v[100]"),
        (["--plot-columns", "v[1:x]"], "go from v[1] to v[100]"),
        (["--plot-columns", "v[1:"], "cannot plot"),
        (["--plot-columns", "v;;v"], "a name is missing"),
        (["--plot-window", "1"], "must be FROM:TO"),
        (["--plot-window", "1:2s"], "must be FROM:TO"),
        (["--plot-window", "nan:2"], "must be FROM:TO"),
        (["--plot-window", "2:1"], "must end after it begins"),
        (["--plot-window", "3:"], "outside the run, which goes from 0 to 2.5"),
    ],
)
def test_a_wrong_choice_touches_no_file(command, flags, says):
    file, picture = command.write(RAMPS), command.write("precious", "a.svg")
    assert says in command("run", file, "--plot", picture, "-o", "rows.csv", *flags, status=2).stderr
    assert f"{flags[0]} goes with --plot" in command("run", file, "-o", "rows.csv", *flags, status=2).stderr
    assert command.read(picture) == "precious" and not (command.folder / "rows.csv").exists()


def test_a_window_inside_one_step_is_drawn_in_full(command):
    scenario = 'states.x = 0\nflow.x = "1"\ndefine.y = "sin(1e4 * x)"\nmodes = { a = {}, b = {} }\nrun.stop = 100\n'
    scenario += 'transitions = [{ at = 1, to = "b" }]'
    svg = plot(command, scenario, "--plot-window", "50:50.005", "--plot-columns", "y")
    points = series_of(svg, "y")
    assert times(svg) == (50, 50.005) == pytest.approx((points[0][0], points[-1][0]), abs=1e-9)
    assert len(points) > 500 and all(y == pytest.approx(math.sin(1e4 * t), abs=0.01) for t, y in points)
    assert "b" in texts(svg) and "a" not in texts(svg) and "events" not in texts(svg)
    assert re.search(r"d='M0 [\d.]+H772V", svg)


@pytest.mark.parametrize("window, shown", [("2:", (2, 2.5)), (":1", (0, 1)), ("-5:inf", (0, 2.5)), ("1:2", (1, 2))])
def test_a_window_may_be_open(command, window, shown):
    svg = plot(command, RAMPS, f"--plot-window={window}", "--plot-columns", "v[30]")
    points = series_of(svg, "v[30]")
    assert times(svg) == shown
    assert [*points[0], *points[-1]] == pytest.approx([shown[0], 0.3 * shown[0], shown[1], 0.3 * shown[1]], abs=1e-3)


@pytest.mark.parametrize("window, shown", [(":", (0, 3000)), ("20:10", (10, 20)), ("10:20", (10, 20)), ("9:", (0, 9))])
def test_a_backward_run_is_drawn_with_time_rising(command, window, shown):
    scenario = 'states = { x = "sin(3000)", v = "cos(3000)", "a[i in 1:20]" = "3000 * i" }\n'
    scenario += 'flow = { x = "v", v = "-x", "a[i in 1:20]" = "i" }\nrun = { start = 3000, stop = 0 }'
    svg = plot(command, scenario, "--plot-window", window)
    points = series_of(svg, "x")
    assert times(svg) == shown == pytest.approx((points[-1][0], points[0][0]))
    assert 100 < len(points) <= 6000 and points[-1][1] == pytest.approx(math.sin(shown[0]), abs=0.01)
    t = 0.8 * shown[0] + 0.2 * shown[1]
    assert float(cell(rasters(svg)[0], 19, t)) == pytest.approx(20 * t, abs=0.4 * shown[1])


def test_a_run_with_no_end_is_drawn_to_where_it_stopped(command):
    scenario = RAMPS.replace("} }]", "} }, { at = 1.7, stop = true }]").replace("2.5", "inf")
    svg = plot(command, scenario)
    assert times(svg) == (0, 1.7) and float(cell(rasters(svg)[0], 49, 1.69)[:-3]) == pytest.approx(0.845, abs=0.02)
    assert "The run ended before the window." in texts(plot(command, scenario, "--plot-window", "5:"))


def test_a_page_tells_cells_and_entries(command):
    file = command.write(RAMPS)
    command("run", file, "--plot", "a.html")
    seen = probe(command, "a.html", "--blink-settings=preferredColorScheme=0")
    t, i, value = map(float, re.fullmatch(r"t = (\S+)\nv\[(\d+)\] ≈ (\S+) mV", seen["tip"]).groups())
    assert i > 85 and value == pytest.approx(i * t / 100, abs=0.02) and t == pytest.approx(0.5, abs=0.01)
    assert "0.7" in seen["zoomed"] and "100" in seen["zoomed"] and seen["back"] == seen["first"]
    command("run", file, "--plot", "a.html", "--plot-columns", "v[50],v[100]")
    values = re.fullmatch(r"t = (\S+)\nv\[50\] = (\S+) mV\nv\[100\] = (\S+) mV", probe(command, "a.html")["tip"])
    assert (2 * float(values[2]), float(values[3])) == pytest.approx((float(values[1]),) * 2, abs=1e-3)


@pytest.mark.parametrize("size", [2, 100])
def test_units_and_texts_stay_text(command, size):
    unit, text = "<b>'&", "</svg><script>x</script>"
    scenario = RAMPS.replace("mV", unit).replace("Potential", text)
    assert {f"v ({unit})", text} <= set(texts(plot(command, scenario, "--set", f"n={size}")))
    command("run", "scenario.toml", "--set", f"n={size}", "--plot", "a.html")
    assert len(re.findall("<script|<b>", command.read("a.html"))) == 1


def test_a_sweep_of_draws_alone_is_a_histogram(command):
    svg = plot(command, DRAWN, "--runs", 400, verb="sweep")
    (chart,) = charts(svg)
    view, top = chart.find(f"{SVG}svg"), float(chart.get("data-range").split()[3])
    heights = [1 - float(y) / float(view.get("height")) for y in re.findall(r"V([\d.]+)", view[0].get("d"))]
    assert top * sum(heights) == pytest.approx(400, abs=1) and len(heights) == 32
    assert all(1 <= x <= 2 for x, _ in series_of(svg, "final x")) and {"x (m)", "runs"} <= set(texts(svg))


def test_a_sweep_draws_its_measures_with_units(command):
    svg = plot(command, DRAWN + MEASURES, "--set", "k=1", "--vary", "gain=1,2,3", verb="sweep")
    assert names_by_panel(svg) == [["peak"], ["late"]]
    assert [t for _, t in series_of(svg, "late")] == pytest.approx([0.75, 0.5], abs=1e-3)
    assert {"gain (m/s)", "peak (m)", "Rows with no value of late: 1.", "Not drawn: x."} <= set(texts(svg))


def test_check_lists_like_automata_once(command):
    lines = [" ".join(line.split()) for line in command("check", command.write(LAMPS)).stdout.splitlines()]
    assert len(lines) < 10 and "porch.on order 201 initial" in lines
    assert "(street[1] ... street[200]).on order 201 initial in 200 of 200" in lines
