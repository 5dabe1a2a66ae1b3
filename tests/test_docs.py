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


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)


def anchors(page):
    """Those that GitHub gives the headings."""
    headings = re.findall(r"^#+ (.*)", re.sub(r"\]\([^)]*\)", "", prose(page)), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(command, page):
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_its_heading(page):
    for link in re.findall(r"\]\(([^)]+)\)", re.sub(r"`[^`]*`", "", prose(page))):
        if "://" in link:
            continue
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\((docs/.*?)\)", PAGES[0].read_text(), re.M)
    assert sorted(ROOT / page for page in listed) == PAGES[1:]


def test_the_gallery_draws_every_scenario():
    pictures = []
    drawn = []
    for entry in (ROOT / "docs/gallery.md").read_text().split("\n### ")[1:]:
        scenario = re.search(r"^\$ saltus \w+ (\S+)", entry, re.M)[1]
        picture = f"images/gallery/{Path(scenario).stem}.svg"
        assert f"](../{scenario})" in entry
        assert f"--plot {Path(picture).name}" in entry
        assert f"]({picture})" in entry
        drawn.append(ROOT / scenario)
        pictures.append(ROOT / "docs" / picture)
    assert sorted(drawn) == sorted(ROOT.glob("scenarios/**/*.toml"))
    assert sorted(pictures) == sorted(ROOT.glob("docs/images/gallery/*"))
    assert sum(picture.stat().st_size for picture in pictures) < 3e6


def test_the_papers_page_has_todays_tables():
    assert (
        subprocess.check_output([sys.executable, ROOT / "tools/papers.py"], text=True).strip()
        in (ROOT / "docs/papers.md").read_text()
    )
