"""SALTUS_BUILD names the build folder to test."""

import csv
import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("SALTUS_BUILD", ROOT / "build")).resolve()


class Command:
    """Runs saltus in a folder of its own. A scenario of scenarios/ can be given by its name."""

    root = ROOT
    build = BUILD

    def __init__(self, folder):
        self.folder = folder

    def line(self, verb, scenario, *flags):
        example = ROOT / "scenarios" / f"{scenario}.toml"
        return list(map(str, [BUILD / "saltus", verb, example if example.exists() else scenario, *flags]))

    def __call__(self, *words, status=0, timeout=60, **more):
        more.setdefault("stdout", subprocess.PIPE)
        done = subprocess.run(
            self.line(*words), cwd=self.folder, stderr=subprocess.PIPE, encoding="utf-8", timeout=timeout, **more
        )
        assert done.returncode == status, done.stderr
        return done

    def write(self, content, name="scenario.toml"):
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def read(self, name):
        return (self.folder / name).read_text(encoding="utf-8")

    def rows(self, name):
        with (self.folder / name).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def summary(self, *words, **more):
        return json.loads(self("run", *words, "--json", **more).stdout)


@pytest.fixture
def command(tmp_path):
    return Command(tmp_path)
