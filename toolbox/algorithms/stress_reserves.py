"""Stress-test a reserve."""

from __future__ import annotations

from .. import define, parameters
from .. import reserve_parameters as reserve
from ..define import Parameter
from ..planning import PlanningAlgorithm
from ..qt import tr


class StressReserves(PlanningAlgorithm):
    ID = "testreserves"
    GROUP = "reserves"

    def displayName(self) -> str:
        return tr("Stress-test a reserve")

    def shortHelpString(self) -> str:
        return tr(
            "Tests any reserve, from this plugin, from Marxan or drawn by hand: its exact worst "
            "case, the largest errors that it survives, and how often it misses a target in "
            "random trials, beside the deterministic plan."
        )

    def parameters(self) -> list[Parameter]:
        return [
            *reserve.inputs(
                *define.section(
                    tr("The plan to test"),
                    define.field(
                        "PLAN_FIELD",
                        tr("Plan field"),
                        tr("Parcels with 1, yes or true are in the reserve."),
                        required=True,
                    ),
                )
            ),
            *parameters.trials(),
            *reserve.outputs(tr("Tested reserve")),
            *reserve.survey_outputs(),
        ]

    def returns(self) -> dict[str, str]:
        return {
            "COST": tr("Cost of the selected parcels"),
            "TARGETS_MET": tr("Targets met in the worst case"),
            "LARGEST_BETA": tr("Largest β that every target survives"),
            "MISS_RATE": tr("Share of trials with a missed target"),
            "NOMINAL_MISS_RATE": tr("The same for the deterministic plan"),
        }
