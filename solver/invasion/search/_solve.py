"""Choose the method for a problem, and run one search with it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import ROUNDING, BoolArray
from ..._errors import InputError
from ..._limits import Method
from ..._search import Search, Source
from ..problem._dynamics import Dynamics, without_repeats
from ..problem._evaluate import as_treatments, schedule_objective, simulate
from ..problem._invasion import InvasionProblem
from ..problem._model import require_linear
from ._fixed_worst_case import LinearSpread
from ._full_milp import solve_full_model
from ._general_method import GeneralMethod
from ._lasting_method import LastingMethod
from .moves._rules_of_thumb import follow_rule

# Rates that are summed on a grid may change the damage by at most this share.
_WIDEST_ROUNDING = 0.2


def _without_pointless(problem: InvasionProblem, schedule: ArrayLike) -> BoolArray:
    """Drop the treatments that add no period, or that no population would ever meet."""
    dynamics = Dynamics(problem)
    treatments = without_repeats(problem, as_treatments(problem, schedule))
    before = dynamics.start
    useful = np.zeros_like(treatments)
    for period, (arriving, after) in enumerate(dynamics.forward(dynamics.surviving_of(treatments))):
        useful[dynamics.window(period)] |= dynamics.step(before, arriving) > 0
        before = after
    return treatments & useful


def _least_if_idle(problem: InvasionProblem) -> float:
    """The objective of doing nothing, with the rates rounded down."""
    spread = LinearSpread(problem, simulate(problem, 0, worst_case=True))
    surviving = spread.surviving_of(as_treatments(problem, 0))
    return float(spread.total_harm(surviving)) * (1 - ROUNDING)


def require_close_rounding(problem: InvasionProblem) -> None:
    """Refuse rates whose rounding could decide the result, as over many periods."""
    if not problem._is_enclosed:
        return
    exact = problem.deterministic()
    if _least_if_idle(exact) < (1 - _WIDEST_ROUNDING) * schedule_objective(exact, 0):
        raise InputError(
            "Spread between all pairs of so many parcels is summed on a grid, and here its "
            f"rounding could change the damage by over {_WIDEST_ROUNDING:.0%}. Set a maximum "
            "distance of spread."
        )


def _method(problem: InvasionProblem, search: Search) -> Callable[[], None]:
    if search.limits.method == Method.FULL_MILP:
        require_linear(problem)
        return partial(solve_full_model, problem, search)
    if problem._is_linear_and_lasting:
        return LastingMethod(problem, search).run
    return GeneralMethod(problem, search).run


def best_treatments(
    problem: InvasionProblem, search: Search, starts: Sequence[ArrayLike]
) -> BoolArray:
    """Run the `search`, and return its best schedule as flags by period and parcel."""
    method = _method(problem, search)
    for start in starts:
        search.offer(as_treatments(problem, start))
    if search.plan is None:  # Any allowed start is no worse than doing nothing.
        search.offer(as_treatments(problem, 0))
    has_choice = problem.capacity > 0 and problem._treatable.any()
    if not has_choice:
        least = _least_if_idle(problem) if problem._is_enclosed else search.objective
        search.raise_bound(least, Source.NO_CHOICE)
    elif not search.proven:
        search.run(method)
    found_nothing = not (search.incumbent.any() or search.proven)
    if found_nothing and search.limits.method == Method.AUTOMATIC:
        search.amend(lambda: search.offer(follow_rule(problem)))
    return _without_pointless(problem, search.incumbent)
