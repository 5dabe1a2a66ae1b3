"""Files as people really save them."""

import math
import os
import unicodedata

import pytest

DECAY = 'title = "Décharge"\n[states]\n"état" = 1\n[flow]\n"état" = "-2 * état"\n[run]\nstop = 1\nmethod = "dop853"\n'
RECORDED = '[states]\nx = 0\n[inputs]\nu = { file = "u.csv", between = "linear" }\n[flow]\nx = "u"\n[run]\nstop = 2'
TABLE = "t,u\n0,0.5\n1,1.5\n2,-0.25\n"


@pytest.mark.parametrize(
    "content",
    [
        *(DECAY.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        DECAY.replace("\n", "\r\n").replace(" = ", "\t=\t").rstrip(),
        DECAY.replace("-2 * état", "−2\u00a0×\u00a0" + unicodedata.normalize("NFD", "état") + "·π/pi"),
        DECAY.replace("dop853", "DOP853"),
    ],
)
def test_a_scenario_reads_the_same_however_it_was_saved(command, content):
    summary = command.summary(command.write(content, "à b.toml"), env=os.environ | {"LC_ALL": "de_DE.UTF-8"})
    assert summary["values"] == {"état": pytest.approx(math.exp(-2))}


@pytest.mark.parametrize(
    "text, fix",
    [
        ("[flow]\nx = -2 * x", 'x = "-2 * x"'),
        ("[states]\nx = .5", "x = 0.5"),
        ("[states]\nx = 5.", "x = 5.0"),
        ("[states]\nx = 0,5", "x = 0.5"),
        ("[flow]\nx = “v”", "curly quotes"),
        ("[states]\nθ = 1", '"θ"'),
        ("[states]\nx é = 1", '"x é"'),
        ("[.states]", "not valid TOML"),
        ('[transitions]\nwhen = "t > 1"', "[[transitions]]"),
        ('[[transitions]]\nreset = {\n  x = "1"\n}', "one line"),
    ],
)
def test_a_slip_gets_its_fix(command, text, fix):
    assert fix in command("run", command.write(text), status=2).stderr.splitlines()[0]


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode("utf-16"),
        TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        TABLE.replace(",", "\t"),
        '"t","u"\n"0","0.5"\n"1","1.5"\n"2","-0.25"',
        "Capture 3, probe µ\n\n T , U \ns,V\n0,0.5\n,\n\n1,1.5\n2,-0.25\n".encode("cp1252"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(command, content):
    command.write(content, "u.csv")
    assert command.summary(command.write(RECORDED))["values"]["x"] == pytest.approx(1.625)


@pytest.mark.parametrize(
    "content, says",
    [
        ("t,u\n0,1\n1,\n", "row 3 has an empty cell"),
        ("t,u\n0,1\n2,1\n1,1\n", "backward in row 4"),
        ("t,u\n0,0,5\n", "decimal commas"),
        ("t;u\n0;1.234\n", "thousands"),
        ("t,v\n0,1\n", "no column 'u'"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_row(command, content, says):
    command.write(content, "u.csv")
    assert says in command("run", command.write(RECORDED), status=2).stderr
