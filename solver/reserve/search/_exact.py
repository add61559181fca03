"""Hand a whole reserve problem to HiGHS."""

from __future__ import annotations

import math
from collections.abc import Callable

from ..._arrays import BoolArray, FloatArray
from ..._milp import Milp, compile_model
from ..._proving import WholeProblem, close_gap
from ..problem._model import build_model
from ._scaled import Scaled


def full_milp(scaled: Scaled, *, simplify: bool = False) -> Milp:
    """Columns: the decisions, then what each feature lacks, then the rest."""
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
    """`ceiling` bounds the plans that `milp` has been made to leave out."""

    def plan_of(values: FloatArray) -> BoolArray:
        return scaled.restored(values[: len(scaled.decisions)] > 0.5)

    whole = WholeProblem(milp, scaled.unit, plan_of, scaled.shuffled, ceiling * scaled.unit)
    close_gap(whole, scaled.search, start, give_up)
