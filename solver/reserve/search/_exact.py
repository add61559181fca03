"""Hand a whole reserve problem to HiGHS."""

from __future__ import annotations

import math
from collections.abc import Callable

from ..._arrays import BoolArray, FloatArray
from ..._milp import Milp, compile_model
from ..._proving import WholeProblem, bound_once, close_gap
from ..problem._model import build_model
from ._scaled import Scaled


def full_milp(scaled: Scaled, *, simplify: bool = False) -> Milp:
    """The full MILP. Its columns are the decisions, what each feature lacks, and the rest."""
    tick = scaled.search.checkpoint
    model = build_model(scaled.decisions, scaled.goal, eased=True, simplify=simplify, tick=tick)
    return compile_model(model, [*model.select.values(), *model.lacking.values()])


def solve_exactly(
    scaled: Scaled,
    milp: Milp,
    *,
    start: BoolArray | None = None,
    ceiling: float = math.inf,
    give_up: Callable[[int], bool] = lambda nodes: False,
) -> None:
    """Close the gap by HiGHS's branch and bound, from the warm `start` if there is one.

    `ceiling` is a lower bound, in scaled units, on the plans that `milp` has been made to leave
    out. `give_up` is told the count of nodes, and returns whether to stop.
    """

    def plan_of(values: FloatArray) -> BoolArray:
        return scaled.restored(values[: len(scaled.decisions)] > 0.5)

    whole = WholeProblem(milp, scaled.unit, plan_of, scaled.shuffled, ceiling * scaled.unit)
    close_gap(whole, scaled.search, start, give_up)


def bound_by_relaxation(scaled: Scaled, milp: Milp, most_nodes: int) -> None:
    """Take a bound, and any plans, from a model that may value plans below their objective."""

    def plan_of(values: FloatArray) -> BoolArray:
        return scaled.restored(values[: len(scaled.decisions)] > 0.5)

    whole = WholeProblem(milp, scaled.unit, plan_of, scaled.shuffled)
    bound_once(whole, scaled.search, most_nodes)
