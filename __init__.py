"""Robust Conservation: conservation plans that hold up when the estimates are off."""

from __future__ import annotations

from typing import Any

__version__ = "0.1.0"


def classFactory(iface: Any) -> Any:  # noqa: N802
    """QGIS's entry point. The import is late, so that the library works without QGIS."""
    from .plugin import RobustConservationPlugin

    return RobustConservationPlugin(iface)
