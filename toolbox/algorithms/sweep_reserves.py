"""Price of robustness for reserves."""

from __future__ import annotations

from .. import parameters
from .. import reserve_parameters as reserve
from ..define import Parameter
from ..planning import PlanningAlgorithm
from ..qt import tr


class SweepReserves(PlanningAlgorithm):
    ID = "sweepreserves"
    GROUP = "reserves"

    def displayName(self) -> str:
        return tr("Price of robustness for reserves")

    def shortHelpString(self) -> str:
        return tr(
            "Solves for each α and β. Shows what each costs, where the targets go out of reach, "
            "and which parcels are selected throughout."
        )

    def parameters(self) -> list[Parameter]:
        return [
            *reserve.landscape(),
            *parameters.uncertainty_lists(),
            *reserve.more_inputs(),
            *reserve.shape(),
            *reserve.ranges(),
            *parameters.search(),
            *parameters.output(tr("Parcels chosen throughout")),
            parameters.sweep_table(),
            reserve.raster_output(),
        ]

    def returns(self) -> dict[str, str]:
        return parameters.sweep_returns()
