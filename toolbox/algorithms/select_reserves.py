"""Select the cheapest reserve."""

from __future__ import annotations

from .. import parameters
from .. import reserve_parameters as reserve
from ..define import Parameter
from ..planning import PlanningAlgorithm
from ..qt import tr


class SelectReserves(PlanningAlgorithm):
    ID = "selectreserves"
    GROUP = "reserves"

    def displayName(self) -> str:
        return tr("Select the cheapest reserve")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the cheapest set of parcels that meets every feature's target, even if some of "
            "the estimates are too high. With α or β at 0, it is the usual minimum-set problem."
        )

    def parameters(self) -> list[Parameter]:
        return [*reserve.inputs(), *reserve.outputs(tr("Reserve")), parameters.model_file()]

    def returns(self) -> dict[str, str]:
        return reserve.priced_returns()
