"""Pack the plugin as QGIS's plugin repository wants it."""

from __future__ import annotations

import argparse
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CONTENT = (
    "__init__.py",
    "plugin.py",
    "files.py",
    "LICENSE",
    "README.md",
    "docs",
    "options",
    "solver",
    "geodata",
    "report",
    "frames",
    "jobs",
    "worker",
    "toolbox",
    "ui",
    "resources",
    "i18n",
)
PUBLISHER = ("email", "repository", "tracker", "homepage")


def make_zip(target: Path, publisher: dict[str, str]) -> None:
    files = [file for name in CONTENT for file in (ROOT / name, *sorted((ROOT / name).rglob("*")))]
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        metadata = (ROOT / "metadata.txt").read_text("utf-8")
        metadata += "".join(f"{key}={value}\n" for key, value in publisher.items() if value)
        entry = zipfile.ZipInfo.from_file(ROOT / "metadata.txt", "robust_conservation/metadata.txt")
        archive.writestr(entry, metadata)
        for file in files:
            if (
                file.is_file()
                and "__pycache__" not in file.parts
                and not file.name.endswith((".aux.xml", "-wal", "-shm"))
            ):
                archive.write(file, Path("robust_conservation", file.relative_to(ROOT)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for key in PUBLISHER:
        parser.add_argument(f"--{key}", default="")
    publisher = vars(parser.parse_args())
    target = ROOT / "dist" / "robust_conservation.zip"
    make_zip(target, publisher)
    print(f"Wrote {target}")
    if missing := [key.upper() for key, value in publisher.items() if not value]:
        print(f"It installs as it is. To publish it, also give make: {', '.join(missing)}.")


if __name__ == "__main__":
    main()
