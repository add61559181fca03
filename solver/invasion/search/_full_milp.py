"""Hand a whole invasion problem to HiGHS."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._arrays import BoolArray, FloatArray
from ..._milp import compile_model
from ..._proving import WholeProblem, close_gap
from ..._search import Search
from ..problem._invasion import InvasionProblem
from ..problem._model import build_model

# The model leaves out only schedules that do over this multiple of the best one's damage.
_DAMAGE_CAP = 2
# Its big-Ms are out of proportion once the best schedule has improved by this factor.
_MOST_IMPROVEMENT = 30


def solve_full_model(problem: InvasionProblem, search: Search) -> None:
    """Let HiGHS close the search's gap on the full model.

    Populations can differ by any factor, so each counts in a unit of its own.
    """
    unit = search.objective
    search.rescale_below(unit / _MOST_IMPROVEMENT)
    model = build_model(problem, _DAMAGE_CAP * unit, search.checkpoint)
    milp = compile_model(model, list(model.treat.values())).equilibrated()
    milp = replace(milp, costs=milp.costs / unit)

    def plan_of(values: FloatArray) -> BoolArray:
        return values[: problem.parcels * problem.periods].reshape(problem.parcels, -1).T > 0.5

    def columns_of(periods: BoolArray) -> BoolArray:
        return np.tile(periods, problem.parcels)

    close_gap(WholeProblem(milp, unit, plan_of, columns_of), search)
