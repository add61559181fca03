"""How long the planner's clicks hold the real QGIS, on Washington, and how long its reports are."""

from __future__ import annotations

import json
import sys
import tempfile
from pathlib import Path

from scripts.run_sample import ROOT

from .markdown import table
from .real_data import DATA

_MOST_SECONDS = 0.5
_MOST_PAGES = 6


def measure_clicks(folder: Path) -> str:
    """A table in Markdown. The screenshots and reports stay in `folder`."""
    sys.path.append(str(ROOT / "test"))
    from programs import run_desktop

    run_desktop("clicks.py", folder, WASHINGTON=str(DATA / "washington"))
    measured = json.loads((folder / "measured.json").read_text())
    figures = [(name, x, _MOST_SECONDS, "s") for name, x in measured["held"].items()]
    figures += [
        (f"The {x}'s report", n, _MOST_PAGES, "pages") for x, n in measured["pages"].items()
    ]
    figures += [(f"Until a first plan: {x}", s, 1, "s") for x, s in measured["waited"].items()]
    rows = [
        [name, f"{value:.2g} {unit}", f"{most} {unit}", "met" if value <= most else "**missed**"]
        for name, value, most, unit in figures
    ]
    return table(
        ["in the planner, on Washington", "longest hold, or length", "target", "verdict"], rows
    )


if __name__ == "__main__":
    print(measure_clicks(Path(sys.argv[1] if sys.argv[1:] else tempfile.mkdtemp())))
