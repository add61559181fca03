"""A Windows Python under Wine, laid out as OSGeo4W lays out QGIS's."""

import os
import shutil
import subprocess
from pathlib import Path

from .downloads import PYTHONS, cached, install_windows_python, wheels

_PIP = "pip==25.0.1"
_FOR_MATPLOTLIB = ["cycler", "kiwisolver", "pillow", "pyparsing", "python-dateutil", "six"]
# What QGIS brings. 3.9 has the versions of QGIS 3's macOS builds, and Wine 8 cannot run numpy 2.
BUNDLED = {
    "3.9": ["numpy==1.20.1", "scipy==1.5.4", "matplotlib==3.3.4", *_FOR_MATPLOTLIB],
    "3.12": [
        "numpy==1.26.4", "scipy==1.13.1", "matplotlib==3.8.4", "contourpy==1.2.1", "fonttools",
        "packaging", *_FOR_MATPLOTLIB,
    ],
}  # fmt: skip
_PYTEST = [
    "pytest==8.3.5", "colorama", "exceptiongroup==1.2.2", "iniconfig", "packaging", "pluggy",
    "tomli",
]  # fmt: skip

# Wine 8 lacks CopyFile2, which shutil can do without. Wine 10 may count no processors.
_GAPS_IN_WINE = """
import _winapi, os
vars(_winapi).pop("CopyFile2", None)
if not os.cpu_count():
    os.cpu_count = lambda: 1
"""


def windows_path(path):
    return "Z:" + str(path).replace("/", "\\")


def _unpack(lines, python, folder):
    for wheel in wheels(lines, "win_amd64", python).iterdir():
        shutil.unpack_archive(wheel, folder, "zip")


def _lay_out(python, root):
    home = root / "apps/Python"
    programs = root / "bin"
    install_windows_python(python, home)
    # Wine brings the system's libraries, and _wmi fails under Wine 8.
    for pattern in ("api-ms-*.dll", "ucrtbase.dll", "_wmi.pyd"):
        for file in list(home.rglob(pattern)):
            file.unlink()
    # Outside a conda environment, Python looks for these beside its own modules.
    for library in list(home.glob("Library/bin/*.dll")):
        library.rename(home / "DLLs" / library.name)
    _unpack([_PIP, *BUNDLED[python]], python, home / "Lib/site-packages")
    (home / "Lib/sitecustomize.py").write_text(_GAPS_IN_WINE)
    # Apart, so that what pytest needs cannot make up for a package that the worker lacks.
    _unpack(_PYTEST, python, root / "pytest")
    programs.mkdir()
    for library in home.glob("*.dll"):
        shutil.copy(library, programs)
    shutil.copy(home / "python.exe", programs / "qgis-bin.exe")


class Wine:
    def __init__(self, prefix):
        self._environment = {
            "PATH": os.defpath,
            "HOME": str(prefix.parent),
            "LC_ALL": "C.UTF-8",
            "WINEPREFIX": str(prefix),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "mscoree,mshtml,winedbg.exe,winemenubuilder.exe=",
        }
        # Debian 12's Wine poses as Windows 7 at first, which Python refuses.
        self._run(["wine", "winecfg", "-v", "win10"]).check_returncode()

    def _run(self, command, folder=None, **variables):
        # Python under Wine 8 starts only if its streams are pipes.
        return subprocess.run(
            command, env={**self._environment, **variables}, cwd=folder, input="",
            capture_output=True, encoding="utf-8", errors="replace", timeout=900,
        )  # fmt: skip

    def pytest(self, python, folder, *arguments, **variables):
        """Run tests in a program that, like QGIS, holds a Python but is not python.exe."""
        recipe = (Path(__file__).read_bytes(), PYTHONS)
        root = cached(f"osgeo4w-{python}", recipe, lambda to: _lay_out(python, to))
        start = "import sys; sys.path.append(sys.argv.pop(1)); import pytest; exit(pytest.main())"
        command = ["wine", root / "bin/qgis-bin.exe", "-c", start, windows_path(root / "pytest")]
        home = windows_path(root / "apps/Python")
        return self._run([*command, *arguments], folder, PYTHONHOME=home, **variables)

    def close(self):
        """End the server of this prefix alone."""
        self._run(["wineserver", "--kill"])
