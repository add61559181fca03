"""Rank every parcel, by nested plans at rising budgets."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import TINY, BoolArray, FloatArray, IntArray
from ..._limits import Clock
from ..problem._evaluate import evaluate_reserve
from ..problem._goal import least_cost, least_shortfall
from ..problem._reserve import ReserveProblem
from ..search._solve import solve_goal

# The budgets rise with this power of the step, since the first parcels matter most.
_POWER = 2.5
# Once the targets lack less than this share, they are raised by the factor.
_NEARLY_MET = 0.02
_RAISE = 1.5
# A step may end once its mean shortfall is within this share of the wanted gap.
_GAP_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Priorities:
    """`order` lists the available parcels, the first to protect first. Step s takes `counts[s]`.

    `costs`, and by step and feature the `worst` cases, are those of these nested plans. `gaps` are
    how far each step's mean shortfall may be from the least, given the steps before it. Steps that
    were not solved have NaN.
    """

    order: IntArray
    counts: IntArray
    costs: FloatArray
    worst: FloatArray
    gaps: FloatArray


def _by_worth(problem: ReserveProblem, parcels: BoolArray, lacking: FloatArray) -> IntArray:
    """Within a step: by the weighted shares of unmet targets that each holds for its cost."""
    worth = problem.amounts.T @ (problem.weights * lacking / (problem.targets + TINY))
    rows = np.flatnonzero(parcels)
    return rows[np.lexsort((problem.costs[rows], -worth[rows] / (problem.costs[rows] + 1e-100)))]


def priorities(problem: ReserveProblem, steps: int, clock: Clock) -> Priorities:
    """Each step adds what most cuts the worst-case shortfall. Targets rise once they are met."""
    available = ~problem.locked_out
    plan = problem.locked_in
    aims = problem
    attainable = np.maximum(evaluate_reserve(problem, available).worst, 0)
    locked = problem.costs[plan].sum()
    whole = problem.costs[available].sum()
    order = _by_worth(problem, plan, 1.0 * (problem.targets > 0)).tolist()
    figures = [(len(order), locked, evaluate_reserve(problem, plan).worst, 0.0)]
    budgets = locked + (whole - locked) * (np.arange(1, steps + 1) / steps) ** _POWER
    for step, budget in enumerate(budgets):
        after = plan
        gap = np.nan
        worst = figures[-1][2]
        for _ in range(steps):
            lacking = np.maximum(1 - worst / (np.minimum(aims.targets, attainable) + TINY), 0) * (
                aims.targets > 0
            )
            if np.average(lacking, weights=problem.weights + TINY) < _NEARLY_MET:
                if (aims.targets >= attainable)[aims.targets > 0].all():
                    break
                aims = replace(
                    aims,
                    targets=np.maximum(np.minimum(_RAISE * aims.targets, attainable), aims.targets),
                )
                continue
            if step + 1 == steps or clock.interruption:
                break
            stated = replace(aims, locked_in=plan)
            limits = clock.share(2 / (steps - step))
            # Near the targets, a share of the shortfall would be next to nothing.
            wider = _GAP_SHARE * limits.gap / np.average(lacking, weights=problem.weights + TINY)
            rough = replace(limits, gap=max(limits.gap, min(wider, 0.5)))
            watch = clock.watch(f"Budget {step + 1} of {steps}")
            found = solve_goal(stated, least_shortfall(stated, budget), rough, watch, brief=True)
            after = found.selected
            gap = (found.objective - found.bound) / (problem.weights.sum() + TINY)
            worst = found.worst
            if not found.met[aims.targets > 0].all():
                break
            # The budget is more than these targets need. What they do need comes first.
            after = solve_goal(
                stated, least_cost(stated), limits, watch, [after], brief=True
            ).selected
            order += _by_worth(aims, after & ~plan, lacking).tolist()
            plan = after
            worst = evaluate_reserve(problem, after).worst
        if np.isnan(gap):  # The rest goes by worth alone.
            rest = _by_worth(aims, available & ~plan, lacking + _NEARLY_MET * (aims.targets > 0))
            spent = problem.costs[plan].sum() + problem.costs[rest].cumsum()
            after = plan | np.isin(
                np.arange(problem.parcels), rest[(spent <= budget) | (step + 1 == steps)]
            )
        order += _by_worth(aims, after & ~plan, lacking + _NEARLY_MET * (aims.targets > 0)).tolist()
        plan = after
        figures.append(
            (len(order), problem.costs[plan].sum(), evaluate_reserve(problem, plan).worst, gap)
        )
    return Priorities(np.array(order, dtype=int), *map(np.array, zip(*figures)))
