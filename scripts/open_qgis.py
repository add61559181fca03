"""Open QGIS with the plugin and the sample, in a profile of its own under build/."""

from __future__ import annotations

import os

from .run_sample import ROOT, QgisProcess


def main() -> None:
    environment = QgisProcess(ROOT / "build" / "profile").environment
    del environment["QT_QPA_PLATFORM"]
    command = ["qgis", "--noversioncheck", "--code", str(ROOT / "scripts" / "open_sample.py")]
    os.execvpe(command[0], command, environment)


if __name__ == "__main__":
    main()
