#!/usr/bin/env python3
"""Remakes the pictures of the gallery and of the README, by running those pages' commands with build/saltus."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def remake(page: Path, pictures: Path) -> None:
    environment = os.environ | {"PATH": f"{ROOT / 'build'}:{os.environ['PATH']}"}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scenarios").symlink_to(ROOT / "scenarios")
        for command in re.findall(r"^\$ ((?:.*\\\n)*.*)", page.read_text(encoding="utf-8"), re.M):
            done = subprocess.run(["bash", "-c", command], cwd=folder, env=environment, capture_output=True, text=True)
            if done.returncode != 0:
                raise SystemExit(f"{command}\n{done.stderr}")
        for picture in sorted(Path(folder).glob("*.svg")):
            shutil.copy(picture, pictures)
            print(f"{picture.stat().st_size / 1000:5.0f} kB  {picture.name}")


if __name__ == "__main__":
    if not (ROOT / "build/saltus").exists():
        raise SystemExit("There is no build/saltus. Run tools/quickstart first.")
    remake(ROOT / "docs/gallery.md", ROOT / "docs/images/gallery")
    remake(ROOT / "README.md", ROOT / "docs/images")
