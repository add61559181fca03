"""Start the real QGIS programs."""

import os
import subprocess
from pathlib import Path

from scripts.run_sample import QgisProcess

DESKTOP = Path(__file__).with_name("desktop")
OFFLINE = r"""[qgis]
checkVersion=false
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
[app]
news-feed\items\httpsfeedqgisorg\disabled=true
[fonts]
downloadMissingFonts=false
"""


def run_desktop(script, folder, *, plugins=None, own_python=True, **variables):
    """Run a scenario of test/desktop in QGIS, on a 1366×768 screen and with a new profile.

    The variable DESKTOP_SECONDS gives it more time than is usual.
    """
    environment = QgisProcess(folder / "profile", plugins, own_python=own_python).environment
    del environment["QT_QPA_PLATFORM"]
    (folder / "profile/profiles/default/QGIS/QGIS3.ini").write_text(OFFLINE)
    (folder / "tmp").mkdir(exist_ok=True)
    (folder / "verdict.txt").unlink(missing_ok=True)
    environment.update(
        variables,
        DESKTOP_FOLDER=str(folder),
        PYTHONPATH=str(DESKTOP),
        TMPDIR=str(folder / "tmp"),
        LANG="C.UTF-8",
    )
    command = [
        "xvfb-run",
        "-a",
        "-s",
        "-screen 0 1366x768x24",
        "timeout",
        str(int(os.environ.get("DESKTOP_SECONDS", "380")) + 20),
        "qgis",
        "--nologo",
        "--noversioncheck",
    ]
    done = subprocess.run(
        [*command, "--code", str(DESKTOP / script)],
        env=environment,
        capture_output=True,
        text=True,
        cwd=folder,
    )
    verdict = folder / "verdict.txt"
    assert verdict.exists(), f"QGIS ended with {done.returncode}:\n{done.stderr[-3000:]}"
    assert verdict.read_text() == "passed", verdict.read_text()
