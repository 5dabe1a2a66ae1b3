"""The FMU's binaries, in a C importer. tools/check-wine brings in Wine, and tools/platforms the old Linux too."""

import math
import os
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from hosts import Fmu, Linux, OldLinux, Wine, needed_glibc, needed_libraries, output_of
from scipy.integrate import solve_ivp

VERSIONS = pytest.mark.parametrize("version", [2, 3])
GLIBC = {"libc.so.6", "libm.so.6", "libpthread.so.0", "libdl.so.2", "librt.so.1", "ld-linux-x86-64.so.2"}


@pytest.fixture(scope="module")
def linux(tmp_path_factory):
    return Linux(tmp_path_factory.mktemp("linux"))


@pytest.fixture(scope="module")
def old_linux(tmp_path_factory):
    if "SALTUS_OLD_LINUX" not in os.environ:
        pytest.skip("tools/platforms runs this")
    return OldLinux(tmp_path_factory.mktemp("old"), Path(os.environ["SALTUS_OLD_LINUX"]))


@pytest.fixture(scope="module")
def wine(tmp_path_factory):
    if "SALTUS_WINE" not in os.environ:
        pytest.skip("tools/check-wine runs this")
    host = Wine(tmp_path_factory.mktemp("wine"))
    yield host
    host.close()


@pytest.fixture(params=["linux", "old_linux", "wine"])
def simulate(request, command, linux):
    """Simulates in one host, and holds that to the same as on this Linux."""
    host = request.getfixturevalue(request.param)
    # With machine code the method `auto` may choose otherwise, and Windows has none.
    alike = ["--no-jit"] if request.param == "wine" else []

    def run(scenario, version, *words, **values):
        rows = host.simulate(Fmu(command, scenario, version), *words, **values)
        here = linux.simulate(Fmu(command, scenario, version, *alike), *words, **values)
        assert rows == pytest.approx(here, rel=1e-12, abs=1e-12)
        return rows

    return run


@VERSIONS
def test_the_ball(simulate, version):
    rows = simulate("bouncing_ball", version, 0.5, 30, ["h", "v"], e=0.5)
    fall = math.sqrt(20 / 9.81)
    since = 3 - 2 * fall
    assert rows[5] == pytest.approx([9.81 * since * (fall / 4 - since / 2), 9.81 * (fall / 4 - since)], abs=1e-9)
    assert rows[-1] == pytest.approx([0, 0], abs=1e-12)


@VERSIONS
def test_the_plant(command, simulate, version):
    def flow(_, x):
        torque = 400 * (x[0] - x[2] - np.clip(x[0] - x[2], -0.02, 0.02))
        return x[1], 20 - 10 * x[1] - torque, x[3], torque - 8 * x[3]

    expected = solve_ivp(flow, (0, 2), [0] * 4, "DOP853", np.arange(1, 9) / 4, rtol=1e-13, atol=1e-13).y.T
    names = ["motor", "motor_speed", "load", "load_speed"]
    rows = simulate(command.root / "examples/plant.toml", version, 0.25, 8, names, u=3)
    assert rows == pytest.approx(expected, abs=1e-8)


@VERSIONS
def test_a_model_of_blocks(command, simulate, version):
    rows = simulate(command.root / "tests/cases/blocks/pid_windup.toml", version, 1, 12, ["a", "b"])
    assert rows[-1] == pytest.approx([5.0058630886, 5.3433584508], abs=1e-8)


def test_functions_are_right_to_the_last_digits(command, simulate):
    """At arguments where the x87's instructions, and formulas that cancel, are not."""
    known = {
        "sin(p)": math.sin(math.pi),
        "cos(p / 2)": math.cos(math.pi / 2),
        "tan(p)": math.tan(math.pi),
        "sin(big) * cos(big)": math.sin(1e15) * math.cos(1e15),
        "(1 + small) ^ n": (1 + 1e-9) ** 2e9,
        "exp(200 * p)": math.exp(200 * math.pi),
        "log(1 + small)": math.log(1 + 1e-9),
        "asinh(small)": math.asinh(1e-9),
        "atanh(small)": math.atanh(1e-9),
    }
    names = [f"y{k}" for k in range(len(known))]
    text = "inputs = { p = 1, big = 1, small = 0, n = 1 }\nstates.x = 0\nflow.x = 1\nrun.stop = 1\n"
    text += "".join(f'define.{name} = "{formula}"\n' for name, formula in zip(names, known, strict=True))
    rows = simulate(command.write(text), 3, 1, 1, names, p=math.pi, big=1e15, small=1e-9, n=2e9)
    assert rows[0] == pytest.approx(list(known.values()), rel=1e-15, abs=0)


def test_a_deep_formula_fits_the_stack(command, simulate):
    links = "".join(f'define.d{k + 1} = "(d{k} + x) / 2"\n' for k in range(5000))
    text = f'states.x = 1\nflow.x = "-d5000"\ndefine.d0 = "x * x"\n{links}run.stop = 1'
    assert simulate(command.write(text), 3, 1, 1, ["x"])[0] == pytest.approx([math.exp(-1)], abs=1e-9)


def test_the_linux_binary_needs_only_an_old_glibc_and_offers_only_fmi(command, linux):
    binary = linux.binary(Fmu(command, "bouncing_ball"))
    assert needed_libraries(binary) <= GLIBC
    assert needed_glibc(binary) <= (2, 28)
    offered = output_of("nm", "--dynamic", "--defined-only", "--format=just-symbols", binary).split()
    assert "fmi3DoStep" in offered and all(re.match("fmi[23][A-Z]", name) for name in offered)
    assert all("GLIBC" in line for line in output_of("nm", "-Du", binary).splitlines() if " U " in line)


def test_unloading_the_linux_binary_frees_its_memory(command, linux):
    script = """if True:
        import ctypes, sys, _ctypes
        class Heap(ctypes.Structure):
            _fields_ = [("before", ctypes.c_int * 7), ("used", ctypes.c_int), ("after", ctypes.c_int * 2)]
        heap = ctypes.CDLL(None).mallinfo
        heap.restype = Heap
        used = heap().used
        for _ in range(200):
            _ctypes.dlclose(_ctypes.dlopen(sys.argv[1]))
        print((heap().used - used) // 200)"""
    assert int(output_of(sys.executable, "-c", script, linux.binary(Fmu(command, "bouncing_ball")))) < 1000


def test_the_windows_binary_needs_only_the_system_and_offers_only_fmi(command, linux, wine):
    fmu = Fmu(command, "bouncing_ball")
    assert needed_libraries(wine.binary(fmu)) == {"KERNEL32.dll", "msvcrt.dll", "api-ms-win-crt-math-l1-1-0.dll"}
    table = output_of("objdump", "-p", wine.binary(fmu)).split("[Ordinal/Name Pointer] Table")[1].split("\n\n")[0]
    on_linux = output_of("nm", "--dynamic", "--defined-only", "--format=just-symbols", linux.binary(fmu))
    assert set(re.findall(r"(\S+)$", table, re.M)) == set(on_linux.split())


@VERSIONS
def test_the_export_names_the_platforms_that_it_packed(command, version):
    fmu = Fmu(command, "bouncing_ball", version)
    wrote, platforms = fmu.report.splitlines()
    assert wrote == f"Wrote model.fmu: FMI {version}.0, Co-Simulation and Model Exchange."
    assert platforms == "Platforms: " + ", ".join(sorted(each.name for each in fmu.folder.glob("binaries/*")))


def test_an_fmu_has_the_notices_of_what_it_links(command):
    fmu = Fmu(command, "bouncing_ball")
    notices = (fmu.folder / "documentation/licenses/license.txt").read_text()
    linked = (fmu.folder / "documentation/staticLinking.txt").read_text()
    for words in "Boost Software License", "Mozilla Public License Version 2.0", "GCC RUNTIME LIBRARY EXCEPTION":
        assert words in notices
    assert all(name in linked for name in ("Boost", "Eigen", "libstdc++"))
    has_asmjit = b"asmjit" in next(fmu.folder.glob("binaries/*/*.so")).read_bytes().lower()
    assert ("AsmJit" in linked) == ("Petr Kobalicek" in notices) == has_asmjit
    has_windows = (fmu.folder / "binaries/x86_64-windows").exists()
    assert ("MinGW" in linked) == ("winpthreads/src" in notices) == has_windows
