"""Large scenarios load, and those past a limit are refused, under caps that catch any growth beyond linear."""

import math
import os
import resource

import pytest

pytestmark = pytest.mark.skipif("SALTUS_SANITIZED" in os.environ, reason="the sanitizers need a vast address space")


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (1500 << 20,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (30,) * 2)


def decay(flow, more=""):
    return f'[run]\nstop = 1\n[states]\nx = 1\n[flow]\nx = "{flow}"\n{more}'


def definitions(size, formula):
    return '[define]\nd0 = "x"\n' + "\n".join(f'd{k + 1} = "{formula.format(k)}"' for k in range(size))


LARGE = {
    "states": lambda: decay("-x", "".join(f'y{k} = "-y{k}"\n' for k in range(10_000))).replace(
        "x = 1\n", "x = 1\n" + "".join(f"y{k} = 1\n" for k in range(10_000))
    ),
    "terms": lambda: decay("-(" + " + ".join(["x"] * 100_000) + ") / 1e5"),
    "chain": lambda: decay("10000 - d10000", definitions(10_000, "d{} + 1")),
    "doubling": lambda: decay("-d10000", definitions(10_000, "(d{0} + d{0}) / 2")),
    "corners": lambda: decay("-x + " + " + ".join(f"abs(t - {k / 101}) - abs({k / 101} - t)" for k in range(100))),
}

TOO_LARGE = {
    "16 MiB": lambda: "# " + "x" * (17 << 20),
    "nested at most 200": lambda: decay("(" * 100_000 + "x" + ")" * 100_000),
    "keys may be nested": lambda: "a." * 100_000 + "a = 1",
    "nest": lambda: "a = " + "[" * 100_000,
    "at most 1000000": lambda: decay("+".join(["x"] * 600_000)),
    "limit is 200000": lambda: "[states]\n" + "".join(f"y{k} = 1\n" for k in range(200_001)),
}


@pytest.mark.parametrize("name", LARGE)
def test_a_large_scenario_runs(command, name):
    assert command.summary(command.write(LARGE[name]()), preexec_fn=capped)["values"]["x"] == pytest.approx(1 / math.e)


@pytest.mark.parametrize("says", TOO_LARGE)
def test_past_a_limit_comes_a_refusal(command, says):
    assert says in command("run", command.write(TOO_LARGE[says]()), status=2, preexec_fn=capped).stderr


def test_an_endless_file_is_refused(command):
    assert "limit" in command("run", "/dev/zero", status=2, preexec_fn=capped).stderr
