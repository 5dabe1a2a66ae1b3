"""What tools/package has built. tools/platforms runs these."""

import os
import shutil
import zipfile
from pathlib import Path

import pytest
from hosts import old_loader, output_of

pytestmark = pytest.mark.skipif("SALTUS_PACKAGES" not in os.environ, reason="tools/platforms runs this")
FIRST_BOUNCE = "1.427843123"
IN_PYTHON = """
import sys, threading, saltus
assert "sysroot/lib64/libc" in open("/proc/self/maps").read()
def run():
    try:
        saltus.load("missing.toml")
    except saltus.Error:
        print(round(saltus.load(sys.argv[1]).run().events[0].t, 9))
threading.Thread(target=run).start()
"""


def package(pattern):
    (path,) = Path(os.environ["SALTUS_PACKAGES"]).glob(pattern)
    return path


def windows_binary(saltus, command):
    output_of(saltus, "export-fmu", command.root / "examples/plant.toml", "-o", command.folder / "plant.fmu")
    with zipfile.ZipFile(command.folder / "plant.fmu") as archive:
        return archive.read("binaries/x86_64-windows/plant.dll")


@pytest.fixture
def wheel_command(command):
    shutil.unpack_archive(package("*-manylinux_2_28_x86_64.whl"), command.folder, "zip")
    (saltus,) = command.folder.glob("*.data/scripts/saltus")
    saltus.chmod(0o755)
    return saltus


def test_both_pack_the_windows_binary_that_wine_tests(command, wheel_command):
    output_of("dpkg-deb", "-x", package("*.deb"), command.folder / "root")
    tested = windows_binary(command.build / "saltus", command)
    assert windows_binary(command.folder / "root/usr/bin/saltus", command) == tested
    assert windows_binary(wheel_command, command) == tested


def test_the_wheels_command_runs_under_the_old_glibc(command, wheel_command):
    line = *old_loader(Path(os.environ["SALTUS_OLD_LINUX"])), wheel_command
    ball = command.root / "scenarios/bouncing_ball.toml"
    assert FIRST_BOUNCE in output_of(*line, "run", ball)
    # A sweep has threads, and waits with a deadline. Its file, and the FMU's, are looked at before they are replaced.
    sweep = "--vary", "e=0.1:0.9:200", "--threads", 2
    output_of(*line, "sweep", ball, *sweep, "-o", command.folder / "old.csv")
    command("sweep", ball, *sweep, "-o", "new.csv")
    assert len(command.rows("old.csv")) == 200 and command.rows("old.csv") == command.rows("new.csv")
    assert "Wrote" in output_of(*line, "export-fmu", ball, "-o", command.folder / "ball.fmu")


def test_the_wheels_extension_runs_under_the_old_glibc(command, wheel_command):
    python = *old_loader(Path(os.environ["SALTUS_OLD_LINUX"])), os.environ["SALTUS_OLD_PYTHON"]
    ball = command.root / "scenarios/bouncing_ball.toml"
    assert FIRST_BOUNCE in output_of(*python, "-c", IN_PYTHON, ball, cwd=command.folder)


def test_the_windows_binary_follows_a_change_of_its_sources(command):
    copy = command.folder / "copy"
    shutil.copytree(command.root, copy, ignore=shutil.ignore_patterns("build", "build-*", "dist", ".*"))
    output_of("cmake", "--preset", "release", "-DSALTUS_WINDOWS_RUNTIME=ON", cwd=copy)
    source = copy / "engine/fmi/interface.cpp"
    for is_changed in False, True:
        if is_changed:
            source.write_text(source.read_text().replace('"saltus-"', '"a new prefix"'))
        output_of("cmake", "--build", copy / "build", "--target", "saltus_command", timeout=1800)
        assert (b"a new prefix" in windows_binary(copy / "build/saltus", command)) == is_changed
