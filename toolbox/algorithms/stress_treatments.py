"""Stress-test a schedule."""

from __future__ import annotations

from .. import define, parameters
from .. import treatment_parameters as treatment
from ..define import Parameter
from ..planning import PlanningAlgorithm
from ..qt import tr


class StressTreatments(PlanningAlgorithm):
    ID = "testtreatments"
    GROUP = "treatments"

    def displayName(self) -> str:
        return tr("Stress-test a schedule")

    def shortHelpString(self) -> str:
        return tr(
            "Tests any schedule: as expected, in its exact worst case and in random trials. Sets "
            "it beside the deterministic plan and two rules of thumb: most infested first, and "
            "outliers first."
        )

    def parameters(self) -> list[Parameter]:
        return [
            *treatment.inputs(
                *define.section(
                    tr("The plan to test"),
                    define.field(
                        "PLAN_FIELD",
                        tr("Plan field"),
                        tr("Each parcel's period of treatment. Empty or 0 means never."),
                        required=True,
                    ),
                ),
                *parameters.uncertainty(),
            ),
            *parameters.trials(),
            *parameters.output(tr("Tested schedule")),
            define.sink(
                "COMPARISON",
                tr("Schedules compared"),
                tr("Each schedule as expected, at its worst and in the trials."),
            ),
            *treatment.timeline(),
        ]

    def returns(self) -> dict[str, str]:
        return {"EXPECTED": tr("Objective as expected"), "WORST": tr("Objective in the worst case")}
