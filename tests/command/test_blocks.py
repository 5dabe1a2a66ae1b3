"""`saltus blocks`, against the files that it is built from. tests/cases/blocks has the blocks' known answers."""

import re
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
FILES = sorted((ROOT / "blocks").glob("*.toml"))

# These names are a contract: add to them, and never take one away.
PUBLIC = {
    "backlash": "width u y",
    "friction": "coulomb static viscous u load y",
    "limited_integrator": "k y_max y_min u y",
    "pid": "kp ki kd tf wp wd y_max y_min kb setpoint measurement feedforward integral filtered y",
    "pwm": "period offset dead_time align u y complement",
    "quantizer": "interval u y",
    "rate_limiter": "rising falling u y",
    "relay": "u_on u_off y_on y_off u y",
    "sample_and_hold": "period offset u y",
    "state_space": "A B C D u x y",
    "transfer_function": "num den u x y",
}


@pytest.fixture
def listing(command):
    """For each block, its title and its rows of kind, name with default, and text."""
    blocks = {}
    for section in command("blocks", "--quiet").stdout.split("\n\n"):
        head, *rows = section.splitlines()
        name, title = head.removeprefix("blocks.").split(": ", 1)
        blocks[name] = title, [re.split(r"  +", row.strip()) for row in rows]
    return blocks


def test_the_list_has_the_public_names_and_no_others(listing):
    assert {name: " ".join(row[1].split()[0] for row in rows) for name, (_, rows) in listing.items()} == PUBLIC


def test_the_list_gives_kinds_and_defaults(listing):
    def rows(name):
        return {(kind, entry) for kind, entry, _ in listing[name][1]}

    assert rows("pid") >= {("parameter", "y_min = -y_max"), ("input", "setpoint = 0"), ("state", "integral = 0")}
    assert rows("state_space") >= {("parameter", "A = [[-1]]"), ("parameter", "D = 0"), ("output", "y")}
    assert ("output", "y = 0") in rows("backlash")


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_a_block_is_listed_printed_and_in_the_manual(command, listing, file):
    source = file.read_text(encoding="utf-8")
    title, rows = listing[file.stem]
    assert title == tomllib.loads(source)["title"]
    assert command("blocks", f"blocks.{file.stem}").stdout == source
    (line,) = re.findall(rf"^\| `{file.stem}` \|(.*?)\|", (ROOT / "docs/blocks.md").read_text(encoding="utf-8"), re.M)
    assert set(re.findall(r"\w+", line)) == {entry.split()[0] for kind, entry, _ in rows if kind == "parameter"}


def test_a_printed_block_works_as_a_file_of_ones_own(command):
    command.write(command("blocks", "rate_limiter").stdout, "mine.toml")
    scenario = command.write('parts.a = { component = "mine.toml", rising = 2, u = 9 }\nrun.stop = 3')
    assert command.summary(scenario)["values"]["a.y"] == pytest.approx(6)


def test_a_misspelt_block_gets_a_suggestion(command):
    assert "blocks.quantizer" in command("blocks", "quantiser", status=2).stderr
