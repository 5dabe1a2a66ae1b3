"""The manual's examples run, and print what it shows."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCES = [path.read_text() for path in [*ROOT.glob("examples/*.*"), *ROOT.glob("scenarios/*.toml")]]


def assert_shows(shown, printed):
    """Each line that is shown starts one that is printed, in order."""
    lines = iter(" ".join(line.split()) for line in printed.splitlines())
    for wanted in (" ".join(line.split()) for line in shown.splitlines() if line != "..."):
        assert any(line.startswith(wanted) for line in lines), f"{wanted!r} is not in\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(command, page):
    for folder in ("scenarios", "examples"):
        (command.folder / folder).symlink_to(ROOT / folder)
    environment = os.environ | {"PATH": f"{command.build}:{os.environ['PATH']}"}

    def run(*words):
        return subprocess.check_output(words, cwd=command.folder, env=environment, text=True)

    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.M | re.S):
        if language == "console":
            for line, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:[^$].*\n)*)", block, re.M):
                assert_shows(shown, run("bash", "-o", "pipefail", "-c", line))
        elif language == "sh" or any(block in source for source in SOURCES):
            continue
        elif language == "python":
            run(sys.executable, "-c", block)
        else:
            assert language == "toml", "C and C++ must be quoted from examples/"
            command.write(block, block.split()[1])
    for link in re.findall(r"(?<!=)\]\(([^)#, ]+)[)#]", page.read_text()):
        assert (page.parent / link).exists(), link


def test_the_papers_page_has_todays_tables():
    assert (
        subprocess.check_output([sys.executable, ROOT / "tools/papers.py"], text=True).strip()
        in (ROOT / "docs/papers.md").read_text()
    )
