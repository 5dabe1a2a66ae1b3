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
    "shared sum": lambda: decay(
        "-sum(d)", '[define]\n"y[1:10000]" = "x"\n"d[i in 1:10000]" = "(2 * y[i] - sum(y) / 1e4) / 1e4"'
    ),
    "entries in a chain": lambda: decay(
        "49999 - d[1]", '[define]\n"d[i in 1:50000]" = "if(i < 50000, d[i + 1] + 1, x)"'
    ),
    "chain in reverse": lambda: decay(
        "30000 - d0", "[define]\n" + "".join(f'd{k} = "d{k + 1} + 1"\n' for k in range(30_000)) + 'd30000 = "x"'
    ),
    "table": lambda: decay(
        "f(x)", '[tables]\nf = { x = "[i / 5000 for i in 0:9999]", values = "[-i / 5000 for i in 0:9999]" }'
    ),
}

TOO_LARGE = {
    "16 MiB": lambda: "# " + "x" * (17 << 20),
    "nested at most 200": lambda: decay("(" * 100_000 + "x" + ")" * 100_000),
    "keys may be nested": lambda: "a." * 100_000 + "a = 1",
    "nest": lambda: "a = " + "[" * 100_000,
    "at most 1000000": lambda: decay("+".join(["x"] * 600_000)),
    "limit is 200000": lambda: "[states]\n" + "".join(f"y{k} = 1\n" for k in range(200_001)),
    "limit is 1000000": lambda: 'parameters.n = 1e9\nstates."x[1:n]" = 0',
    "more entries than the limit": lambda: decay("sum(i * j for i in 1:1e6, j in 1:1e6)"),
    "limit of 6000000": lambda: decay("sum(1 for i in 1:1e6, j in 1:1e6, k in 1:0)"),
    "written out, the function": lambda: decay(
        "f60(x)",
        '[functions]\n"f0(a)" = "a"\n' + "".join(f'"f{k + 1}(a)" = "f{k}(a) + f{k}(a + 1)"\n' for k in range(60)),
    ),
    "too many parts": lambda: (
        "components.c0.parameters.k = 1\n"
        + "".join(f'components.c{k + 1}.parts."p[1:2]".component = "c{k}"\n' for k in range(60))
        + 'parts.p.component = "c60"'
    ),
    "too many transitions": lambda: 'transitions = [{ for = "i in 1:1e5, j in 1:1e5", at = "i" }]',
    "uses itself": lambda: 'parts.p.component = "./scenario.toml"',
}


@pytest.mark.parametrize("name", LARGE)
def test_a_large_scenario_runs(command, name):
    assert command.summary(command.write(LARGE[name]()), preexec_fn=capped)["values"]["x"] == pytest.approx(1 / math.e)


@pytest.mark.parametrize("says", TOO_LARGE)
def test_past_a_limit_comes_a_refusal(command, says):
    assert says in command("run", command.write(TOO_LARGE[says]()), status=2, preexec_fn=capped).stderr


def test_an_endless_file_is_refused(command):
    assert "limit" in command("run", "/dev/zero", status=2, preexec_fn=capped).stderr
