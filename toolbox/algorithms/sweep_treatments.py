"""Price of robustness for treatments."""

from __future__ import annotations

from .. import parameters
from .. import treatment_parameters as treatment
from ..define import Parameter
from ..planning import PlanningAlgorithm
from ..qt import tr


class SweepTreatments(PlanningAlgorithm):
    ID = "sweeptreatments"
    GROUP = "treatments"

    def displayName(self) -> str:
        return tr("Price of robustness for treatments")

    def shortHelpString(self) -> str:
        return tr(
            "Solves for each α and β. Shows the worst-case population at each, and which parcels "
            "are treated throughout."
        )

    def parameters(self) -> list[Parameter]:
        return [
            *treatment.inputs(*parameters.uncertainty_lists()),
            *parameters.output(tr("Parcels treated throughout")),
            parameters.sweep_table(),
        ]

    def returns(self) -> dict[str, str]:
        return parameters.sweep_returns()
