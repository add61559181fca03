"""Hand a whole problem to HiGHS."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._arrays import BoolArray, FloatArray
from .._milp import Milp, compile_model, solve_milp
from ._model import build_model
from ._scaled import Scaled


def full_milp(scaled: Scaled, *, simplify: bool = False) -> Milp:
    """Columns: the parcels, then what each feature lacks, then the rest."""
    tick = scaled.search.checkpoint
    model = build_model(scaled.decisions, scaled.goal, simplify=simplify, tick=tick)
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
    search, parcels = scaled.search, len(scaled.decisions)
    # HiGHS's tolerances on the objective are absolute, so make the objective large.
    boost = 1e3 / np.clip(scaled.objective if start is not None else 1.0, 1e-3, 1e3)
    milp = replace(milp, costs=milp.costs * boost, offset=milp.offset * boost)

    def offer(values: FloatArray) -> None:
        scaled.offer(values[:parcels] > 0.5)

    def note(bound: float, nodes: int) -> bool:
        if math.isfinite(bound):
            scaled.raise_bound(min(bound / boost, ceiling))
        return give_up(nodes)

    while True:
        search.checkpoint()
        result = solve_milp(
            milp, search, gap=search.limits.gap, start=start, on_solution=offer, on_bound=note
        )
        scaled.raise_bound(min(result.bound / boost, ceiling))
        if result.values is None or not result.finished:
            return
        selected = result.values[:parcels] > 0.5
        value = scaled.value(selected)
        if math.isfinite(value):
            if result.bound / boost >= value - 1e-6 / boost:  # equal, but for HiGHS's tolerance
                scaled.raise_bound(min(value, ceiling))
            return
        # HiGHS accepted a plan that misses a row by a hair. Rule it out, and solve again.
        milp = milp.with_rows(1.0 - 2 * selected[None], np.array([1.0 - selected.sum()]))
