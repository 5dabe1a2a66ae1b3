"""What CMake says on a machine that lacks packages. CMake is kept from seeing them, and nothing is built."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
HEADERS = {
    "libboost-dev": "boost",
    "libeigen3-dev": "eigen3",
    "libtomlplusplus-dev": "toml++",
    "libcli11-dev": "CLI",
    "libfmt-dev": "fmt",
    "libspdlog-dev": "spdlog",
    "nlohmann-json3-dev": "nlohmann",
    "libutf8proc-dev": "utf8proc.h",
    "libminizip-dev": "minizip",
    "zlib1g-dev": "zlib.h",
    "libasmjit-dev": "asmjit",
}
pytestmark = pytest.mark.skipif(os.uname().machine != "x86_64", reason="asmjit is asked for on x86-64 only")


def configure(folder, hidden, *options, **more):
    """Returns the packages that the message asks for, and the message."""
    headers = folder / "root/usr/include"
    headers.mkdir(parents=True, exist_ok=True)
    for package, name in HEADERS.items():
        if package not in hidden and not (headers / name).exists():
            (headers / name).symlink_to(f"/usr/include/{name}")
    line = [shutil.which("cmake"), "-S", ROOT, "-B", folder / "build", *options]
    line += [f"-DCMAKE_FIND_ROOT_PATH={folder / 'root'}", "-DCMAKE_FIND_ROOT_PATH_MODE_INCLUDE=ONLY"]
    line += [f"-DCMAKE_FIND_ROOT_PATH_MODE_PACKAGE={'ONLY' if 'libeigen3-dev' in hidden else 'BOTH'}"]
    line += ["-DBoost_NO_BOOST_CMAKE=ON"]
    done = subprocess.run(line, capture_output=True, text=True, timeout=300, **more)
    commands = re.findall(r"^ *sudo apt install (.*)$", done.stderr, re.MULTILINE)
    assert len(commands) == done.stderr.count("CMake Error") == (done.returncode != 0), done.stderr
    return set(" ".join(commands).split()), done.stderr


def test_one_message_names_just_what_is_missing_until_it_is_installed(tmp_path):
    some = {"libboost-dev", "libcli11-dev", "libminizip-dev"}
    assert configure(tmp_path, set(HEADERS))[0] == set(HEADERS)
    assert configure(tmp_path, some)[0] == some
    assert configure(tmp_path, set())[0] == set()


@pytest.mark.parametrize("variables", [{}, {"CC": "x86_64-linux-gnu-gcc", "CXX": "x86_64-linux-gnu-g++"}])
def test_the_message_names_the_compiler_and_pythons_headers_too(tmp_path, variables):
    """pip sets those variables."""
    (tmp_path / "bin").mkdir()
    for program in "make", "uname":
        (tmp_path / "bin" / program).symlink_to(shutil.which(program))
    options = ["-DSALTUS_PYTHON=ON", f"-DPython_EXECUTABLE={sys.executable}"]
    asked, _ = configure(tmp_path, {"libfmt-dev"}, *options, env={"PATH": str(tmp_path / "bin"), **variables})
    assert asked == {"g++", "python3-dev", "libfmt-dev"}
    assert not configure(tmp_path, set(), "-DSALTUS_PYTHON=OFF", env=os.environ | variables)[0]


def test_an_option_does_without_asmjit(tmp_path):
    def uses_asmjit():
        return "SALTUS_JIT" in (tmp_path / "build/compile_commands.json").read_text()

    asked, message = configure(tmp_path, {"libasmjit-dev"}, "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON")
    assert asked == {"libasmjit-dev"} and "-DSALTUS_JIT=OFF" in message
    assert not configure(tmp_path, {"libasmjit-dev"}, "-DSALTUS_JIT=OFF")[0] and not uses_asmjit()
    assert not configure(tmp_path, set(), "-DSALTUS_JIT=ON")[0] and uses_asmjit()
    assert not configure(tmp_path, set(), "-DSALTUS_JIT=OFF")[0] and not uses_asmjit()
