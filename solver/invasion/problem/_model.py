"""D1 and R1 as the paper's full MILP."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..._arrays import FloatArray
from ..._milp import require_modest_size
from ..spread._flows import largest_inflows
from ._dynamics import Dynamics
from ._evaluate import simulate
from ._invasion import InvasionProblem

# A rate in doubt adds a row and a variable.
_TERMS_WITH_A_RANGE = 5
# Keeps every population clear of its upper bound and its big-M, whatever the rounding.
_HEADROOM = 1.001


def model_terms(problem: InvasionProblem) -> int:
    rates = problem.rates
    pairs = np.count_nonzero(rates) if isinstance(rates, np.ndarray) else rates.size
    return (
        int(pairs + problem.parcels)
        * problem.periods
        * (_TERMS_WITH_A_RANGE if problem.is_robust else 1)
    )


def _largest_populations(problem: InvasionProblem, most_damage: float) -> tuple[FloatArray, ...]:
    """By period (0 to T) and parcel: the most there can be before treatment, and after it.

    Proposition 1: no population exceeds the worst case with nothing treated.
    """
    simulate(problem, 0, worst_case=True)  # refuses a population that overflows
    dynamics = Dynamics(problem)
    with np.errstate(divide="ignore"):
        caps = most_damage / dynamics.damages
    before = [dynamics.start]
    after = [dynamics.start]
    untreated = dynamics.surviving_of(np.zeros(caps.shape))
    for period, (surviving, cap) in enumerate(zip(untreated, caps)):
        extra = problem._beta * largest_inflows(problem.rates.T, after[-1], problem._gamma)
        arrivals = dynamics.arrivals(period, after[-1]) + dynamics.factor * extra
        before.append(dynamics.step(after[-1], arrivals))
        after.append(np.minimum(before[-1] * surviving, cap))
    return np.array(before), np.array(after)


def invasion_model(problem: InvasionProblem, *, tick: Callable[[], None] = lambda: None) -> Any:
    """The Pyomo model, which a ceiling makes nonlinear.

    `tick` is called often while it is built, and may raise to stop.
    """
    return build_model(problem, math.inf, tick)


def build_model(problem: InvasionProblem, most_damage: float, tick: Callable[[], None]) -> Any:
    """The model of the schedules that do at most `most_damage`. Others may be left out."""
    import pyomo.environ as pyo

    require_modest_size(model_terms(problem))
    inflow = sparse.lil_matrix(problem.rates.T)
    sources = [dict(zip(row, rates)) for row, rates in zip(inflow.rows, inflow.data)]
    gamma = problem._gamma
    beta = problem._beta
    factor = (1 + problem._worst_growth).tolist()
    efficacy = problem._worst_efficacy
    robust = gamma > 0 and beta > 0
    big_m, most = (each.tolist() for each in _largest_populations(problem, most_damage))

    m = pyo.ConcreteModel("R1" if problem.is_robust else "D1")
    m.parcels = pyo.RangeSet(0, problem.parcels - 1)
    m.periods = pyo.RangeSet(1, problem.periods)
    m.treat = pyo.Var(
        m.parcels, m.periods, domain=pyo.Binary,
        bounds=lambda _, i, t: (0, int(problem._treatable[i])),
    )  # fmt: skip
    m.population = pyo.Var(m.parcels, m.periods, bounds=lambda _, i, t: (0, _HEADROOM * most[t][i]))
    # The dual of the worst case: top(y, Γ) is the least Γ·level + Σ excess.
    m.level = pyo.Var(m.parcels, m.periods, domain=pyo.NonNegativeReals, dense=False)
    m.excess = pyo.Var(pyo.Any, domain=pyo.NonNegativeReals, dense=False)

    def before(j: int, t: int) -> Any:
        return big_m[0][j] if t == 1 else m.population[j, t - 1]

    def within_ceiling(i: int, t: int, total: Any) -> Any:
        ceiling = float(problem.ceiling[i])
        staying = min(factor[i], 1) * float(problem.retention[i]) * before(i, t)
        return ceiling and ceiling - (ceiling - staying) * pyo.exp((staying - total) / ceiling)

    m.worst_case = pyo.ConstraintList()
    m.spread = pyo.ConstraintList()
    m.survival = pyo.ConstraintList()
    for i in m.parcels:
        for t in m.periods:
            tick()
            flows = {j: factor[i] * rate * before(j, t) for j, rate in sources[i].items()}
            arriving = factor[i] * float(problem.retention[i]) * before(i, t) + sum(flows.values())
            arriving += factor[i] * float(problem.arrivals[i])
            if robust:
                widest = {j: beta * factor[i] * sources[i][j] * most[t - 1][j] for j in flows}
                m.level[i, t].setub(_HEADROOM * max(widest.values(), default=0.0))
                for j, flow in flows.items():
                    m.excess[j, i, t].setub(_HEADROOM * widest[j])
                    m.worst_case.add(m.level[i, t] + m.excess[j, i, t] >= beta * flow)
                arriving += gamma * m.level[i, t] + sum(m.excess[j, i, t] for j in flows)
            if problem.ceiling is not None:
                arriving = within_ceiling(i, t, arriving)
            recent = range(max(t - problem._lasting, 0), t)
            treated = int(t <= problem._head_start[i]) + sum(m.treat[i, s + 1] for s in recent)
            removed = efficacy * _HEADROOM * big_m[t][i] * treated
            m.spread.add(m.population[i, t] + removed >= arriving)
            if efficacy < 1:
                m.survival.add(m.population[i, t] >= (1 - efficacy) * arriving)

    m.capacity = pyo.Constraint(
        m.periods, rule=lambda _, t: sum(m.treat[i, t] for i in m.parcels) <= problem._places
    )
    if not problem._wears_off:
        m.once = pyo.Constraint(
            m.parcels, rule=lambda _, i: sum(m.treat[i, t] for t in m.periods) <= 1
        )
    if problem._has_budget and problem.costs.any():
        shares = problem.costs / problem.costs.max()
        limit = problem._spending_limit / problem.costs.max()
        m.budget = pyo.Constraint(
            m.periods,
            rule=lambda _, t: sum(float(shares[i]) * m.treat[i, t] for i in m.parcels) <= limit,
        )
    weights = np.outer(problem.damage, problem._weights).tolist()
    m.damage = pyo.Objective(
        expr=sum(weights[i][t - 1] * m.population[i, t] for i, t in m.population)
    )
    return m
