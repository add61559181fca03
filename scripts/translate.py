"""Bring each i18n/robust_conservation_LOCALE.ts up to date with the code, and compile it.

Each locale that is named on the command line gets such a file, if it has none.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_TRANSLATED_FOLDERS = ("options", "toolbox", "ui")


def extract(catalogue: Path) -> None:
    """Make or update a .ts file. The translations that it has are kept."""
    sources = [ROOT / "plugin.py"]
    for folder in _TRANSLATED_FOLDERS:
        sources += sorted((ROOT / folder).rglob("*.py"))
    # Only pylupdate5 files the calls of a plain function under the context that `tr` asks for.
    pylupdate5 = [sys.executable, "-W", "ignore", "-m", "PyQt5.pylupdate_main"]
    subprocess.run([*pylupdate5, *sources, "-ts", catalogue], check=True)


def update(folder: Path, new_locales: list[str]) -> None:
    """Extract and compile every language in `folder`, and these new ones."""
    folder.mkdir(exist_ok=True)
    catalogues = set(folder.glob("robust_conservation_*.ts"))
    catalogues |= {folder / f"robust_conservation_{locale}.ts" for locale in new_locales}
    if not catalogues:
        sys.exit("There is no language yet. Name one, as in: make translations LOCALE=de")
    for catalogue in sorted(catalogues):
        extract(catalogue)
        subprocess.run(["lrelease", catalogue], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("locales", nargs="*", help="such as de or pt_BR")
    update(ROOT / "i18n", parser.parse_args().locales)


if __name__ == "__main__":
    main()
