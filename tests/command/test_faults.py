import re
import resource
import signal
import subprocess
import time
import zipfile
from xml.etree import ElementTree

import pytest

ENDLESS = "buck_converter", "--stop", 1e4


def assert_whole_rows(text):
    assert text.endswith("\n") and text.count("\n") > 10
    assert len({line.count(",") for line in text.splitlines()}) == 1


@pytest.mark.parametrize(
    "verb, flags", [("run", []), ("compare", []), ("export-fmu", []), ("sweep", ["--vary", "e=0.5"])]
)
def test_a_full_disk_or_a_missing_folder_is_status_1(command, verb, flags):
    assert "No space left" in command(verb, "bouncing_ball", *flags, "-o", "/dev/full", status=1).stderr
    assert "folder does not exist" in command(verb, "bouncing_ball", *flags, "-o", "no/a", status=1).stderr


def test_a_quota_leaves_whole_rows(command):
    command(
        "run",
        *ENDLESS,
        "-o",
        "a.csv",
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**5,) * 2),
    )
    assert_whole_rows(command.read("a.csv"))


def test_a_closed_pipe_is_status_1(command):
    with subprocess.Popen(
        command.line("run", *ENDLESS, "-o", "-"), stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as run:
        run.stdout.readline()
        run.stdout.close()
        assert run.wait(30) == 1 and b"Broken pipe" in run.stderr.read()


@pytest.mark.parametrize("words", [("run", *ENDLESS), ("sweep", "buck_converter", "--vary", "supply=20:30:1e6")])
def test_ctrl_c_leaves_whole_rows(command, words):
    file = command.folder / "a.csv"
    with subprocess.Popen(command.line(*words, "-o", file), stdout=subprocess.DEVNULL) as run:
        while run.poll() is None and (not file.exists() or file.stat().st_size < 2000):
            time.sleep(0.01)
        run.send_signal(signal.SIGINT)
        assert run.wait(30) == 130
    assert_whole_rows(command.read("a.csv"))


def test_an_output_may_not_overwrite_an_input(command):
    command.write("t,u\n0,1\n", "u.csv")
    file = command.write('inputs = { u = { file = "u.csv" } }\nrun = { stop = 1 }')
    for victim in (file, "./u.csv"):
        before = command.read(victim)
        assert "would overwrite" in command("run", file, "-o", victim, status=2).stderr
        assert command.read(victim) == before


def test_users_text_stays_text(command):
    nasty = "=1+<b>&amp;\"'</svg><script>"
    quoted = f"'''{nasty}'''"
    key = '"' + nasty.replace('"', '\\"') + '"'
    file = command.write(
        f"title = {quoted}\ndescription = {quoted}\nstates = {{ x = 0 }}\nflow = {{ x = 1 }}\n"
        f"modes = {{ {key} = {{}} }}\n"
        f"transitions = [{{ name = {quoted}, rises = 'x - 0.55' }}]\nrun = {{ stop = 1 }}"
    )
    command("run", file, "--plot", "a.svg", "-o", "a.csv", "--events", "e.csv")
    assert command.rows("e.csv")[0]["name"] == command.rows("a.csv")[0]["mode"] == "'" + nasty
    assert list(ElementTree.fromstring(command.read("a.svg")).itertext()).count(nasty) == 3
    drawn = subprocess.check_output(["dot", "-Tsvg"], input=command("graph", file).stdout, text=True)
    assert nasty in ElementTree.fromstring(drawn).itertext()
    command("run", file, "--plot", "a.html")
    command("compare", file, "--report", "b.html")
    for page in ("a.html", "b.html"):
        assert len(re.findall("<script|<b>&amp", command.read(page))) == 1
    command("export-fmu", file, "-o", "a.fmu")
    description = zipfile.ZipFile(command.folder / "a.fmu").read("modelDescription.xml")
    assert ElementTree.fromstring(description).get("modelName") == nasty
