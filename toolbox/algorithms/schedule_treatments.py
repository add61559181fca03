"""Schedule treatments."""

from __future__ import annotations

from .. import parameters
from .. import treatment_parameters as treatment
from ..define import Parameter
from ..planning import PlanningAlgorithm
from ..qt import tr


class ScheduleTreatments(PlanningAlgorithm):
    ID = "scheduletreatments"
    GROUP = "treatments"

    def displayName(self) -> str:
        return tr("Schedule treatments")

    def shortHelpString(self) -> str:
        return tr(
            "Decides which parcels to treat in which period, to keep an invasive species as "
            "scarce as possible even if it spreads faster than estimated. Compares that schedule "
            "with the one that trusts the estimates."
        )

    def parameters(self) -> list[Parameter]:
        return [
            *treatment.inputs(*parameters.uncertainty()),
            *parameters.output(tr("Treatment schedule")),
            *treatment.timeline(),
            parameters.model_file(),
        ]

    def returns(self) -> dict[str, str]:
        return {
            **parameters.proof_returns(),
            "EXPECTED_NOMINAL_PLAN": tr("Deterministic schedule, as expected"),
            "EXPECTED_ROBUST_PLAN": tr("Robust schedule, as expected"),
            "WORST_ROBUST_PLAN": tr("Robust schedule, in the worst case"),
            "WORST_NOMINAL_PLAN": tr("Deterministic schedule, in the worst case"),
        }
