"""Select the best reserve for a budget."""

from __future__ import annotations

from .. import define, parameters
from .. import reserve_parameters as reserve
from ..define import Parameter
from ..planning import PlanningAlgorithm
from ..qt import tr


class BudgetReserves(PlanningAlgorithm):
    ID = "budgetreserves"
    GROUP = "reserves"

    def displayName(self) -> str:
        return tr("Select the best reserve for a budget")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the reserve within a budget that comes closest to the targets in the worst "
            "case. The objective sums each feature's shortfall as a share of its target, times "
            "its weight."
        )

    def parameters(self) -> list[Parameter]:
        return [
            *reserve.inputs(
                *define.section(
                    tr("Budget"),
                    define.number(
                        "BUDGET",
                        tr("Budget"),
                        tr("The most that the reserve may cost, locked-in parcels included."),
                        None,
                        required=True,
                    ),
                )
            ),
            *reserve.outputs(tr("Reserve")),
            parameters.model_file(),
        ]

    def returns(self) -> dict[str, str]:
        return reserve.returns()
