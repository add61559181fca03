"""Find and start a Python that is separate from QGIS."""

from __future__ import annotations

import os
import subprocess  # nosec B404 # Only a separate process can be cancelled at once.
import sys
import sysconfig
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

# Names a Python that already has the packages, in place of QGIS's own.
PYTHON_VARIABLE = "ROBUST_CONSERVATION_PYTHON"
PIPE = subprocess.PIPE
DEVNULL = subprocess.DEVNULL
_CREATE_NO_WINDOW = 0x08000000


def candidates() -> list[str]:
    """The Pythons to try, the likeliest first. On Windows and macOS, sys.executable is QGIS."""
    if chosen := os.environ.get(PYTHON_VARIABLE):
        return [chosen]
    versioned = "python{}.{}".format(*sys.version_info)
    program = Path(sys.executable or "qgis")
    if sys.platform == "win32":
        found = [
            Path(sys.exec_prefix, "python.exe"),
            program.with_name("python3.exe"),
            program.with_name("python.exe"),
        ]
    elif sys.platform == "darwin":
        folders = [program.parent, program.parent / "bin", Path(sys.exec_prefix, "bin")]
        found = [folder / name for folder in folders for name in ("python", versioned, "python3")]
    else:
        found = [
            Path(sysconfig.get_config_var("BINDIR") or "/usr/bin", versioned),
            Path(sys.exec_prefix, "bin", versioned),
        ]
    if sys.prefix != sys.base_prefix and program.name.lower().startswith("python"):
        found.insert(0, program)  # a virtual environment, as a script that uses QGIS may have
    return [str(path) for path in dict.fromkeys(found) if path.is_file()]


def start(
    command: Sequence[str], variables: dict[str, str] | None = None, **streams: Any
) -> subprocess.Popen[bytes]:
    """Start a process. Give every stream: QGIS on Windows has none that a child could inherit."""
    environment = {**os.environ, "PYTHONUTF8": "1", **(variables or {})}
    # The solver runs its own threads, and sums must add up in the same order on every machine.
    environment["OPENBLAS_NUM_THREADS"] = "1"
    flags = _CREATE_NO_WINDOW if sys.platform == "win32" else 0
    # Reviewed: no shell is used, and the program is a Python that `candidates` found. It runs pip
    # or a script of this plugin, and each path is an argument of its own.
    return subprocess.Popen(  # nosec B603
        list(command), env=environment, creationflags=flags, **streams
    )


def end(process: subprocess.Popen[bytes]) -> None:
    """Kill a process and close its pipes, whatever state it is in."""
    process.kill()
    process.wait()
    for stream in (process.stdin, process.stdout):
        if stream is not None:
            with suppress(OSError):
                stream.close()
