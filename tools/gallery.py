#!/usr/bin/env python3
"""Remakes the pictures of docs/gallery.md, by running that page's commands with build/saltus."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PICTURES = ROOT / "docs/images/gallery"


def main() -> None:
    if not (ROOT / "build/saltus").exists():
        raise SystemExit("There is no build/saltus. Run tools/quickstart first.")
    environment = os.environ | {"PATH": f"{ROOT / 'build'}:{os.environ['PATH']}"}
    commands = re.findall(r"^\$ ((?:.*\\\n)*.*)", (ROOT / "docs/gallery.md").read_text(encoding="utf-8"), re.M)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scenarios").symlink_to(ROOT / "scenarios")
        for command in commands:
            subprocess.run(["bash", "-c", command], cwd=folder, env=environment, stdout=subprocess.DEVNULL, check=True)
        # The old pictures go only once every command has worked.
        for old in PICTURES.glob("*.svg"):
            old.unlink()
        for picture in sorted(Path(folder).glob("*.svg")):
            shutil.copy(picture, PICTURES)
            print(f"{picture.stat().st_size / 1000:5.0f} kB  {picture.name}")


if __name__ == "__main__":
    main()
