"""Which of a problem's limits and targets cannot hold together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..._errors import InfeasibleError, NoPlanError, figure, listing
from ..._limits import Clock, Method
from ..problem._goal import Cost, Goal
from ..problem._reserve import ReserveProblem
from ..problem._side_limits import SumLimit

# The whole search for them takes this many seconds at most, and one try a fifth of what is left.
_SECONDS = 20.0
_SHARE = 0.2
_MOST_NAMED = 12


def clash(
    problem: ReserveProblem,
    goal: Goal,
    clock: Clock,
    solve: Callable[[ReserveProblem, Goal, Clock], Any],
) -> InfeasibleError:
    """Of a goal with no plan. Parts are left out for as long as it is proven to still have none."""
    limits = goal.every(SumLimit)
    parcels = problem.parcels
    rules = [each for each in goal.constraints if not isinstance(each, SumLimit)]
    # With β above 1, even a target of 0 can be missed.
    can_fall_below_0 = (problem._ranges > problem.amounts).getnnz(axis=1) > 0
    binding = (problem.targets > 0) | can_fall_below_0
    aimed = np.flatnonzero(binding).tolist() if goal.needs_targets else []
    free = replace(problem, costs=np.zeros(parcels), boundary_penalty=0.0, links=None, limits=())
    seconds = min(clock.share(1).seconds, _SECONDS)
    clock = Clock(
        replace(clock.limits, seconds=seconds, method=Method.AUTOMATIC),
        replace(clock.monitor, report=None),
    )

    def is_impossible(parts: list[Any]) -> bool:
        wanted = np.isin(np.arange(len(problem.targets)), [x for x in parts if isinstance(x, int)])
        kept = Goal(Cost(), (*rules, *(x for x in parts if isinstance(x, SumLimit))))
        ranges = sparse.diags(1.0 * wanted) @ problem._ranges
        try:
            solve(
                replace(free, targets=problem.targets * wanted, ranges=ranges),
                kept,
                Clock(clock.share(_SHARE), clock.monitor),
            )
        except (InfeasibleError, NoPlanError) as error:
            return isinstance(error, InfeasibleError)
        return False

    parts: list[Any] = [*aimed, *limits]
    size = len(parts)
    while size > 1 and not clock.interruption:
        size = -(-size // 2)
        first = 0
        while first < len(parts) and not clock.interruption:
            rest = parts[:first] + parts[first + size :]
            parts, first = (rest, first) if is_impossible(rest) else (parts, first + size)
    names = [
        f"the target of {problem.names[x]}"
        if isinstance(x, int)
        else x.name or f"the budget of {figure(x.most)}"
        for x in parts[::-1]
    ]
    locks = ", with the locks" * bool(problem.locked_in.any() or problem.locked_out.any())
    return InfeasibleError(
        "These cannot hold "
        f"together{locks}{' and the rules on shape' * bool(problem._shape_rules)}: "
        f"{listing(names, _MOST_NAMED) or 'any plan at all'}. Ease or remove one of them."
    )
