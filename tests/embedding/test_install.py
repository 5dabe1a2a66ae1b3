"""The main job, from each kind of installation, outside the checkout."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from hosts import needed_glibc, needed_libraries

FIRST_BOUNCE = "1.427843123"
# A holder of copyright, or words of the licence, for each library in the command.
NOTICES = (
    *("Boost Software License", "Mozilla Public License", "GCC RUNTIME LIBRARY EXCEPTION", "Petr Kobalicek"),
    *("Mark Gillard", "Public Software Group", "Victor Zverovich", "Niels Lohmann", "Gabi Melman"),
    *("University of Cincinnati", "Gilles Vollant", "Mark Adler"),
)


@pytest.fixture
def shell(command):
    # With the same compiler, generator and layout as build/, the compiler's cache has nearly all of the work.
    environment = os.environ | {"CMAKE_GENERATOR": "Unix Makefiles", "CMAKE_BUILD_PARALLEL_LEVEL": "2", "CXX": "c++"}
    environment.pop("PYTHONPATH", None)
    shutil.copy(command.root / "scenarios/bouncing_ball.toml", command.folder / "ball.toml")

    def run(*words):
        done = subprocess.run(
            list(map(str, words)), cwd=command.folder, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
        return done.stdout

    return run


@pytest.fixture
def git_url(command, shell):
    """A repository of the files as they are now, committed or not."""
    for name in shell("git", "-C", command.root, "ls-files", "-co", "--exclude-standard").splitlines():
        if (command.root / name).exists():
            (command.folder / "origin" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(command.root / name, command.folder / "origin" / name)
    git = "git", "-C", "origin", "-c", "user.name=test", "-c", "user.email=test@localhost"
    shell(*git, "init", "-b", "main")
    shell(*git, "add", ".")
    shell(*git, "commit", "-m", "Copy the checkout")
    return (command.folder / "origin").as_uri()


def test_from_the_debian_package(command, shell):
    shell("cpack", "--config", command.build / "CPackConfig.cmake")
    shell("dpkg-deb", "-x", *command.folder.glob("saltus_*.deb"), "root")
    assert FIRST_BOUNCE in shell("root/usr/bin/saltus", "run", "root/usr/share/saltus/scenarios/bouncing_ball.toml")
    notices = command.read("root/usr/share/doc/saltus/third-party.txt")
    assert [words for words in NOTICES if words not in notices] == []
    assert not any("boost" in header.read_text() for header in command.folder.glob("root/usr/include/saltus/*"))
    shell("cmake", "-S", "root/usr/share/saltus/examples", "-B", "b", f"-DCMAKE_PREFIX_PATH={command.folder}/root/usr")
    shell("cmake", "--build", "b")
    assert FIRST_BOUNCE in shell("b/ball")


def test_by_pip_from_a_git_url_through_a_wheel(command, shell, git_url):
    shell(sys.executable, "-m", "venv", "venv")
    shell("venv/bin/pip", "wheel", "--no-deps", f"git+{git_url}")
    shell("venv/bin/pip", "install", *command.folder.glob("*.whl"))
    shutil.rmtree(command.folder / "origin")
    assert FIRST_BOUNCE in shell("venv/bin/saltus", "run", "ball.toml")
    assert "Wrote" in shell("venv/bin/saltus", "export-fmu", "ball.toml", "-o", "ball.fmu")
    script = "import saltus; print(round(saltus.load('ball.toml').run().events[0].t, 9))"
    assert FIRST_BOUNCE in shell("venv/bin/python", "-c", script)
    assert list(command.folder.glob("venv/lib/*/site-packages/saltus/_core.pyi"))

    verdict = " ".join(shell(sys.executable, "-m", "auditwheel", "show", *command.folder.glob("*.whl")).split())
    assert int(re.search(r'consistent with the following platform tag: "manylinux_2_(\d+)_', verdict)[1]) <= 28
    (extension,) = command.folder.glob("venv/lib/*/site-packages/saltus/_core*.so")
    for binary in extension, command.folder / "venv/bin/saltus":
        assert needed_glibc(binary) <= (2, 28) and "libstdc++.so.6" not in needed_libraries(binary)
    (notices,) = command.folder.glob("venv/lib/*/site-packages/saltus-*.dist-info/licenses/third-party.txt")
    assert [words for words in (*NOTICES, "Wenzel Jakob", "Goetghebuer") if words not in notices.read_text()] == []


def test_by_fetch_content(command, shell, git_url):
    command.write(
        f"""cmake_minimum_required(VERSION 3.25)
        project(user CXX)
        include(FetchContent)
        FetchContent_Declare(saltus GIT_REPOSITORY {git_url} GIT_TAG main
            SOURCE_DIR ${{CMAKE_BINARY_DIR}}/saltus BINARY_DIR ${{CMAKE_BINARY_DIR}}/saltus/build
            PATCH_COMMAND mkdir -p build)
        FetchContent_MakeAvailable(saltus)
        add_executable(ball origin/examples/ball.cpp)
        target_link_libraries(ball PRIVATE saltus::saltus)""",
        "CMakeLists.txt",
    )
    shell("cmake", "-B", "b")
    shell("cmake", "--build", "b", "--target", "ball")
    assert FIRST_BOUNCE in shell("b/ball")
