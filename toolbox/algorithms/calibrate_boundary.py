"""Choose a boundary penalty."""

from __future__ import annotations

from .. import define
from .. import reserve_parameters as reserve
from ..define import Parameter
from ..planning import PlanningAlgorithm
from ..qt import tr


class CalibrateBoundary(PlanningAlgorithm):
    ID = "calibrateboundary"
    GROUP = "reserves"

    def displayName(self) -> str:
        return tr("Choose a boundary penalty")

    def shortHelpString(self) -> str:
        return tr(
            "Solves over a range of boundary penalties, draws cost against boundary length, and "
            "suggests the penalty at the knee of that curve."
        )

    def parameters(self) -> list[Parameter]:
        return [
            *reserve.inputs(
                *define.section(
                    tr("Penalties"),
                    define.number(
                        "STEPS",
                        tr("Penalties to try"),
                        tr("They run from none to one that outweighs the costs."),
                        8,
                        3,
                        30,
                    ),
                ),
                penalty=False,
            ),
            *reserve.outputs(tr("Compact reserve")),
            define.sink(
                "CURVE",
                tr("Penalties"),
                tr("The cost, boundary length and gap at each penalty."),
                default=True,
            ),
        ]

    def returns(self) -> dict[str, str]:
        return {**reserve.returns(), "SUGGESTED_PENALTY": tr("Suggested boundary penalty")}
