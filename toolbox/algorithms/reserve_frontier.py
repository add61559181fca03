"""Cost and uncertainty frontier."""

from __future__ import annotations

from .. import define
from .. import reserve_parameters as reserve
from ..define import Parameter
from ..planning import PlanningAlgorithm
from ..qt import tr


class ReserveFrontier(PlanningAlgorithm):
    ID = "reservefrontier"
    GROUP = "reserves"

    def displayName(self) -> str:
        return tr("Cost and uncertainty frontier")

    def shortHelpString(self) -> str:
        return tr(
            "Shows how much safety each budget buys. Every plan meets the targets as estimated, "
            "and dearer ones absorb more of the uncertainty. What a plan cannot absorb (ε) tells "
            "where a survey pays."
        )

    def parameters(self) -> list[Parameter]:
        return [
            *reserve.inputs(
                *define.section(
                    tr("Frontier"),
                    define.number(
                        "POINTS",
                        tr("Number of plans"),
                        tr(
                            "Spread along the curve, with both ends. 0 finds every plan, to "
                            "within the gap."
                        ),
                        25,
                        0,
                        1000,
                    ),
                    define.number(
                        "BUDGET",
                        tr("Show the plan for this budget"),
                        tr(
                            "The safest plan at this cost or less goes on the map. The default is "
                            "the curve's knee."
                        ),
                        None,
                    ),
                ),
                *define.section(
                    tr("Scale of ε"),
                    define.switch(
                        "SCALE_EPSILON",
                        tr("Count ε as a share of each target"),
                        tr(
                            "Otherwise features add up in their own units, and the largest "
                            "numbers dominate."
                        ),
                    ),
                    advanced=True,
                ),
            ),
            *reserve.outputs(tr("Frontier plan")),
            define.sink(
                "FRONTIER",
                tr("Frontier"),
                tr("Each plan's cost, summed ε and gap, by rising cost."),
                default=True,
            ),
            define.sink("PLANS", tr("All plans"), tr("A row for each plan and each parcel in it.")),
            *reserve.survey_outputs(),
        ]

    def returns(self) -> dict[str, str]:
        return {
            **reserve.returns(),
            "POINT": tr("The plan on the map"),
            "EPSILON_TOTAL": tr("Its summed ε"),
            "WORST_GAP": tr("Widest gap of any plan"),
        }
