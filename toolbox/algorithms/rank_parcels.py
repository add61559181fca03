"""Rank parcels by importance."""

from __future__ import annotations

from .. import define
from .. import reserve_parameters as reserve
from ..define import Parameter
from ..planning import PlanningAlgorithm
from ..qt import tr


class RankParcels(PlanningAlgorithm):
    ID = "rankparcels"
    GROUP = "reserves"

    def displayName(self) -> str:
        return tr("Rank parcels by importance")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the cheapest reserve, and what it would cost to do without each of its "
            "parcels. Then finds clearly different plans that are nearly as cheap, and counts how "
            "often each parcel is in them."
        )

    def parameters(self) -> list[Parameter]:
        return [
            *reserve.inputs(
                *define.section(
                    tr("Other plans"),
                    define.number(
                        "PLAN_COUNT",
                        tr("Number of plans"),
                        tr("The most plans in the portfolio, the cheapest included."),
                        10,
                        1,
                        100,
                    ),
                    define.number(
                        "DIFFERENCE",
                        tr("Least difference"),
                        tr(
                            "Each plan leaves out at least this share of every earlier plan's "
                            "unlocked parcels."
                        ),
                        0.1,
                        0.001,
                        share=True,
                    ),
                    define.number(
                        "EXTRA_COST",
                        tr("Most extra cost"),
                        tr("As a share of the cheapest plan's objective."),
                        0.1,
                        share=True,
                    ),
                )
            ),
            *reserve.outputs(tr("Ranked parcels")),
        ]

    def returns(self) -> dict[str, str]:
        return {
            **reserve.returns(),
            "IRREPLACEABLE": tr("Irreplaceable parcels"),
            "PLANS_FOUND": tr("Plans in the portfolio"),
        }
