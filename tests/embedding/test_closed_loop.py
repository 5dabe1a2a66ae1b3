import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import solve_ivp


def by_scipy():
    def flow(t, y, u):
        twist = y[0] - y[2]
        torque = 400 * (twist - max(-0.02, min(0.02, twist)))
        return [y[1], 20 * u - 10 * y[1] - torque, y[3], torque - 8 * y[3]]

    y, total, last = np.zeros(4), 0, 1
    for _ in range(2000):
        error = 1 - y[2]
        total += error
        u, last = np.clip(3 * error + 1e-3 * total + 100 * (error - last), -1, 1), error
        y = solve_ivp(flow, (0, 1e-3), y, args=(u,), rtol=1e-12, atol=1e-13).y[:, -1]
    return y[2]


def test_four_hosts_and_scipy_agree(command):
    examples, plant = command.root / "examples", command.root / "examples/plant.toml"
    command("export-fmu", plant, "-o", "plant.fmu")
    programs = [
        [command.build / "closed_loop_cpp", plant],
        [command.build / "closed_loop_c", plant],
        [sys.executable, examples / "closed_loop.py", plant],
        [sys.executable, examples / "closed_loop_fmpy.py", command.folder / "plant.fmu"],
    ]
    results = [float(subprocess.check_output(program)) for program in programs]
    assert results == pytest.approx([results[0]] * 4, abs=2e-12)
    assert results[0] == pytest.approx(by_scipy(), abs=1e-8)


def test_the_runtime_and_the_library_need_only_the_systems_own(command):
    glibc = {"libc", "libm", "libdl", "librt", "libpthread"}
    for library, allowed in (
        ("engine/runtime/saltus_fmu.so", glibc),
        ("libsaltus.so", glibc | {"libstdc++", "libgcc_s"}),
    ):
        lines = subprocess.check_output(["readelf", "-d", command.build / library], text=True).splitlines()
        needed = {line.split("[")[1].split(".")[0] for line in lines if "NEEDED" in line}
        assert {name for name in needed if not name.startswith("ld-")} <= allowed
