"""The Processing provider."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from .algorithms.budget_reserves import BudgetReserves
from .algorithms.calibrate_boundary import CalibrateBoundary
from .algorithms.export_marxan import ExportMarxan
from .algorithms.install_dependencies import InstallDependencies
from .algorithms.rank_parcels import RankParcels
from .algorithms.reserve_frontier import ReserveFrontier
from .algorithms.schedule_treatments import ScheduleTreatments
from .algorithms.select_reserves import SelectReserves
from .algorithms.solve_marxan import SolveMarxan
from .algorithms.stress_reserves import StressReserves
from .algorithms.stress_treatments import StressTreatments
from .algorithms.sweep_reserves import SweepReserves
from .algorithms.sweep_treatments import SweepTreatments
from .base import PROVIDER_ID
from .feedback import cancel_all

RESOURCES = Path(__file__).parents[1] / "resources"
ALGORITHMS = (
    ScheduleTreatments, StressTreatments, SweepTreatments,
    SelectReserves, BudgetReserves, ReserveFrontier, RankParcels, CalibrateBoundary,
    StressReserves, SweepReserves, SolveMarxan, ExportMarxan, InstallDependencies,
)  # fmt: skip


def icon() -> QIcon:
    return QIcon(str(RESOURCES / "icon.svg"))


class Provider(QgsProcessingProvider):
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

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
