"""Robust Conservation: conservation plans that hold up when the estimates are off."""

from __future__ import annotations

from configparser import ConfigParser
from pathlib import Path
from typing import Any


def _stated_version() -> str:
    """The version in metadata.txt, the one place where QGIS can read it."""
    metadata = ConfigParser(interpolation=None, strict=False)
    metadata.read_string(Path(__file__).with_name("metadata.txt").read_text("utf-8"))
    return metadata["general"]["version"]


__version__ = _stated_version()


def classFactory(iface: Any) -> Any:  # noqa: N802
    """QGIS's entry point. The import is late, so that the library works without QGIS."""
    from .plugin import RobustConservationPlugin

    return RobustConservationPlugin(iface)
