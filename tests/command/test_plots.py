import json
import re
import subprocess
from xml.etree import ElementTree

import pytest

SVG = "{http://www.w3.org/2000/svg}"

# Points at the first chart, drags across it, and reports what the page then shows.
PROBE = """<script>
const frame = document.querySelector(".frame"), box = frame.getBoundingClientRect();
const send = (type, part) => frame.dispatchEvent(new MouseEvent(type,
  { bubbles: true, clientX: box.left + part * box.width, clientY: box.top + 20 }));
const ticks = () => [...document.querySelectorAll(".ticks text")].map((text) => text.textContent);
const seen = { first: ticks() };
send("mousemove", 0.2); seen.tip = tip.textContent;
send("mousedown", 0.2); send("mouseup", 0.4); seen.zoomed = ticks();
send("dblclick", 0.3); seen.back = ticks();
seen.paper = getComputedStyle(document.querySelector(".paper")).fill;
document.title = JSON.stringify(seen);
</script>"""


def probe(command, page, *flags):
    assert not re.search(r"\b(src|href)=|url\(", command.read(page))
    command.write(command.read(page) + PROBE, "probe.html")
    browser = ["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    browser += [
        f"--user-data-dir={command.folder / 'profile'}",
        *flags,
        "--dump-dom",
        (command.folder / "probe.html").as_uri(),
    ]
    dom = subprocess.run(browser, capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(re.search("<title>(.*?)</title>", dom)[1])


def series_of(svg, name):
    """The points of a series, in the chart's own units."""
    for chart in ElementTree.fromstring(svg).iterfind(f"{SVG}g"):
        x0, x1, y0, y1 = map(float, chart.get("data-range").split())
        view = chart.find(f"{SVG}svg")
        width, height = float(view.get("width")), float(view.get("height"))
        if (path := view.find(f"{SVG}path[@data-name='{name}']")) is not None and path.get("d"):
            points = re.findall(r"[ML]([-\d.e+]+) ([-\d.e+]+)", path.get("d"))
            return [(x0 + float(x) / width * (x1 - x0), y1 - float(y) / height * (y1 - y0)) for x, y in points]
    return []


def test_a_page_has_hover_values_and_zoom(command):
    command("run", "bouncing_ball", "--stop", 5, "--plot", "ball.html")
    seen = probe(command, "ball.html")
    values = {name: float(value) for name, value in re.findall(r"(\w+) = (\S+)", seen["tip"])}
    assert values["t"] == pytest.approx(1, abs=0.05)
    assert (values["h"], values["v"]) == pytest.approx((10 - 4.905 * values["t"] ** 2, -9.81 * values["t"]), abs=1e-3)
    assert "1.4" in seen["zoomed"] and "1.4" not in seen["first"] and seen["back"] == seen["first"]
    assert seen["paper"] == "rgb(255, 255, 255)"


def test_a_report_works_offline_and_in_the_dark(command):
    command("compare", "impact_pendulum", "--methods", "rk4", "--report", "report.html")
    seen = probe(command, "report.html", "--blink-settings=preferredColorScheme=0")
    assert "flow evaluations = " in seen["tip"] and seen["paper"] == "rgb(22, 24, 29)"
    assert "alpha: slope 4" in command.read("report.html") and "The first &#39;strike&#39;" in command.read(
        "report.html"
    )


def test_a_jump_is_drawn_as_one(command):
    command("run", "bouncing_ball", "--stop", 2, "--plot", "ball.svg")
    (t0, before), (t1, after) = series_of(command.read("ball.svg"), "jump")
    assert t0 == t1 and (t0, before, after) == pytest.approx((1.428, -14.01, 11.21), abs=0.03)


def test_ten_million_points_give_a_small_file_with_the_one_spike(command):
    file = command.write(
        'states = { x = 0, v = 1 }\nflow = { x = "v", v = "-x" }\nrun = { stop = 17000, step = 0.01, method = "rk4" }\n'
        'transitions = [{ at = 777.005, reset = { x = "x + 9" } }, { at = 777.006, reset = { x = "x - 9" } }]'
    )
    command("run", file, "--plot", "long.svg", timeout=600)
    assert len(command.read("long.svg")) < 600_000
    t, peak = max(series_of(command.read("long.svg"), "x"), key=lambda point: point[1])
    assert t == pytest.approx(777, abs=5) and peak > 8


def test_a_heat_map_has_a_tile_for_each_point_of_an_uneven_grid(command):
    command("sweep", "bouncing_ball", "--vary", "h=10,11,50", "--vary", "g=0.1,1,10", "--stop", 1, "--plot", "map.svg")
    first = ElementTree.fromstring(command.read("map.svg")).find(f"{SVG}g/{SVG}svg")
    assert sum(path.get("d").count("z") for path in first) == 9
    assert ">5<" in command.read("map.svg") and ">49.95<" in command.read("map.svg")


def test_the_stability_region_of_euler_is_a_disc(command):
    command("stability", "euler", "--plot", "euler.svg")
    corners = series_of(command.read("euler.svg"), "stable")
    assert len(corners) > 50 and all(abs(complex(x + 1, y)) == pytest.approx(1, abs=0.03) for x, y in corners)
