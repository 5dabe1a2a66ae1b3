"""Places to run an FMU's binary in: importer.c on this Linux, on an old one, and under Wine."""

import os
import re
import subprocess
import zipfile
from pathlib import Path, PureWindowsPath
from urllib.parse import quote
from xml.etree import ElementTree

import numpy as np

IMPORTER = Path(__file__).with_name("importer.c")


def output_of(*words, timeout=120, **more):
    done = subprocess.run(list(map(str, words)), capture_output=True, encoding="utf-8", timeout=timeout, **more)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def needed_libraries(binary):
    return set(re.findall(r"(?:NEEDED|DLL Name:) +(\S+)", output_of("objdump", "-p", binary)))


def needed_glibc(binary):
    versions = re.findall(r"GLIBC_(\d+)\.(\d+)", output_of("objdump", "-p", binary))
    return max((int(major), int(minor)) for major, minor in versions)


def old_loader(prefix):
    """The start of a command line that runs a program under glibc 2.28."""
    libraries = prefix / "x86_64-conda-linux-gnu/sysroot/lib64"
    line = [libraries / "ld-linux-x86-64.so.2", "--inhibit-cache", "--library-path", libraries]
    assert "version 2.28" in output_of(*line, libraries / "libc.so.6")
    return line


class Fmu:
    """Exported, and unpacked where a careless reader of paths would not find it."""

    def __init__(self, command, scenario, version=3, *flags):
        self.version = version
        self.report = command("export-fmu", scenario, "-o", "model.fmu", "--fmi", version, *flags).stdout
        self.folder = command.folder / "Mes modèles 100% 模型"
        with zipfile.ZipFile(command.folder / "model.fmu") as archive:
            archive.extractall(self.folder)
        description = ElementTree.parse(self.folder / "modelDescription.xml").getroot()
        self.token = description.get("instantiationToken") or description.get("guid")
        self.references = {each.get("name"): each.get("valueReference") for each in description.find("ModelVariables")}


class Linux:
    platforms = {2: "linux64", 3: "x86_64-linux"}
    extension = "so"

    def __init__(self, folder):
        self.line, self.environment = [folder / "importer"], None
        output_of("cc", "-Wall", "-Wextra", "-Werror", IMPORTER, "-o", folder / "importer", "-ldl")

    def binary(self, fmu):
        return fmu.folder / "binaries" / self.platforms[fmu.version] / f"model.{self.extension}"

    def path(self, path):
        return str(path)

    def uri(self, path):
        return path.as_uri()

    def simulate(self, fmu, step, steps, names, **values):
        """A row of the variables `names` after each step."""
        resources = fmu.folder / "resources"
        printed = output_of(
            *self.line,
            self.path(self.binary(fmu)),
            self.uri(resources) if fmu.version == 2 else self.path(resources) + "/",
            *(fmu.version, fmu.token, step, steps),
            *(f"{fmu.references[name]}={value!r}" for name, value in values.items()),
            *(fmu.references[name] for name in names),
            env=self.environment,
        )
        first, second = np.array(printed.split(), float).reshape(2, steps, len(names))
        assert np.array_equal(first, second)
        return first


class OldLinux(Linux):
    """The loader and libraries of glibc 2.28, with the C++ library of GCC 7 loaded before all else."""

    def __init__(self, folder, prefix):
        root = prefix / "x86_64-conda-linux-gnu/sysroot"
        loader = old_loader(prefix)
        self.line, self.environment = [*loader, folder / "importer"], None
        search = f"--sysroot={root}", f"-B{root}/usr/lib64", f"-L{root}/usr/lib64", f"-Wl,-rpath-link,{root}/lib64"
        old = "-Wl,--no-as-needed", prefix / "lib/libstdc++.so.6.0.24", prefix / "lib/libgcc_s.so.1"
        output_of("cc", *search, IMPORTER, "-o", folder / "importer", *old, f"-Wl,-rpath,{prefix}/lib", "-ldl")
        assert f"{prefix}/lib/libstdc++.so.6" in output_of(*loader, "--list", folder / "importer")


class Wine(Linux):
    platforms = {2: "win64", 3: "x86_64-windows"}
    extension = "dll"

    def __init__(self, folder):
        self.line = ["wine", folder / "importer.exe"]
        self.environment = os.environ | {
            "WINEPREFIX": str(folder / "wine"),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "mscoree,mshtml,winedbg.exe,winemenubuilder.exe=",
            "LC_ALL": "C.UTF-8",
        }
        flags = "-Wall", "-Wextra", "-Werror", "-municode", "-D__USE_MINGW_ANSI_STDIO"
        output_of("x86_64-w64-mingw32-gcc-posix", *flags, IMPORTER, "-o", folder / "importer.exe")
        # Wine's services start once. They would hold open the pipes of the first program that needs them.
        (folder / "wine").mkdir()
        self.control("wineserver", "--persistent=60")
        self.control("wine", "wineboot")

    def control(self, *words):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        subprocess.run(words, env=self.environment, check=True, timeout=300, **quiet)

    def close(self):
        self.control("wineserver", "--kill")

    def path(self, path):
        return str(PureWindowsPath("Z:", path))

    def uri(self, path):
        return f"file:///Z:{quote(str(path))}"
