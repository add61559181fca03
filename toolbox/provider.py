"""The Processing provider."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from ..options import tasks
from ..worker import dismiss_worker
from .base import PROVIDER_ID, Algorithm
from .feedback import cancel_all
from .installing import InstallAlgorithm
from .planning import PlanningAlgorithm

RESOURCES = Path(__file__).parents[1] / "resources"


def algorithms() -> list[Algorithm]:
    return [
        *map(PlanningAlgorithm, tasks.PLANNING + tasks.HELPERS),
        InstallAlgorithm(tasks.INSTALL),
    ]


def icon() -> QIcon:
    return QIcon(str(RESOURCES / "icon.svg"))


class Provider(QgsProcessingProvider):
    """Offers an algorithm for each declared task."""

    def id(self) -> str:
        return PROVIDER_ID

    def name(self) -> str:
        return "Robust Conservation"

    def versionInfo(self) -> str:
        return __version__

    def icon(self) -> QIcon:
        return icon()

    def unload(self) -> None:
        cancel_all()
        dismiss_worker()

    def loadAlgorithms(self) -> None:
        for algorithm in algorithms():
            self.addAlgorithm(algorithm)
