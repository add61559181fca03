"""On macOS, QGIS's separate Python may refuse libraries that QGIS itself is allowed to load."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from .. import files

_RECORD = "refused-by.txt"


def is_refusal(event: dict[str, Any]) -> bool:
    """These words are the loader's, for a library that its program's maker has not signed."""
    return sys.platform == "darwin" and "not valid for use in process" in event.get("text", "")


def _identity(pythons: list[str]) -> str:
    """It changes with an upgrade of QGIS, which then gets a new try."""
    return "\n".join(f"{python} {os.stat(python).st_mtime_ns}" for python in pythons)


def record_refusal(packages: Path, pythons: list[str]) -> None:
    with suppress(OSError):
        files.write(packages / _RECORD, _identity(pythons))


def known_to_refuse(packages: Path, pythons: list[str]) -> bool:
    try:
        return (packages / _RECORD).read_text("utf-8", "replace") == _identity(pythons)
    except OSError:
        return False
