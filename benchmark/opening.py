"""How long the real QGIS takes to open a project with many kept runs, with the planner on show."""

from __future__ import annotations

import json
import sys
import tempfile
from pathlib import Path

from scripts.run_sample import ROOT

from .markdown import table

_MOST_SECONDS = 0.5


def measure_opening(folder: Path) -> str:
    """A table in Markdown. The project is the sample, with one run's layer on the map."""
    sys.path.append(str(ROOT / "test"))
    from programs import run_desktop

    run_desktop("many_runs.py", folder)
    measured = json.loads((folder / "opened.json").read_text())
    without = measured["With the plugin switched off"]
    rows = [
        [
            name,
            f"{seconds:.2f} s",
            f"{seconds / without:.1f}",
            f"{_MOST_SECONDS} s",
            "met" if seconds <= _MOST_SECONDS else "**missed**",
        ]
        for name, seconds in measured.items()
    ]
    return table(
        ["opening a project", "holds QGIS", "against QGIS alone", "target", "verdict"], rows
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(measure_opening(Path(scratch)))
