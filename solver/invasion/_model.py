"""D1 and R1 as the paper's full MILP."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import FloatArray
from .._milp import compile_model, require_modest_size, solve_milp
from .._search import Search
from ._evaluate import simulate
from ._problem import InvasionProblem


def model_terms(problem: InvasionProblem) -> int:
    rates = problem.rates
    pairs = rates.nnz if sparse.issparse(rates) else np.count_nonzero(rates)
    return int(pairs + problem.parcels) * problem.periods * (5 if problem.is_robust else 1)


def invasion_model(problem: InvasionProblem, *, tick: Callable[[], None] = lambda: None) -> Any:
    """The Pyomo model. `tick` is called often while it is built, and may raise to stop."""
    import pyomo.environ as pyo

    require_modest_size(model_terms(problem))
    inflow = sparse.lil_matrix(problem.rates.T)
    sources = [dict(zip(row, rates)) for row, rates in zip(inflow.rows, inflow.data)]
    gamma, beta, factor = problem._gamma, problem._beta, (1 + problem.growth).tolist()
    robust = gamma > 0 and beta > 0
    # Proposition 1: no population exceeds the worst case with nothing treated.
    big_m = simulate(replace(problem, already_treated=None), 0, worst_case=True).tolist()

    m = pyo.ConcreteModel("R1" if problem.is_robust else "D1")
    m.parcels = pyo.RangeSet(0, problem.parcels - 1)
    m.periods = pyo.RangeSet(1, problem.periods)
    m.treat = pyo.Var(
        m.parcels, m.periods, domain=pyo.Binary,
        bounds=lambda _, i, t: (0, int(problem._treatable[i])),
    )  # fmt: skip
    m.population = pyo.Var(m.parcels, m.periods, domain=pyo.NonNegativeReals)
    # The dual of the worst case: top(y, Γ) is the least Γ·level + Σ excess.
    m.level = pyo.Var(m.parcels, m.periods, domain=pyo.NonNegativeReals, dense=False)
    m.excess = pyo.Var(pyo.Any, domain=pyo.NonNegativeReals, dense=False)

    def before(j: int, t: int) -> Any:
        return big_m[0][j] if t == 1 else m.population[j, t - 1]

    m.worst_case = pyo.ConstraintList()
    m.spread = pyo.ConstraintList()
    m.survival = pyo.ConstraintList()
    for i in m.parcels:
        for t in m.periods:
            tick()
            flows = {j: factor[i] * rate * before(j, t) for j, rate in sources[i].items()}
            arriving = factor[i] * float(problem.retention[i]) * before(i, t) + sum(flows.values())
            if robust:
                for j, flow in flows.items():
                    m.worst_case.add(m.level[i, t] + m.excess[j, i, t] >= beta * flow)
                arriving += gamma * m.level[i, t] + sum(m.excess[j, i, t] for j in flows)
            treated = int(problem.already_treated[i]) + sum(m.treat[i, s + 1] for s in range(t))
            m.spread.add(m.population[i, t] + problem.efficacy * big_m[t][i] * treated >= arriving)
            if problem.efficacy < 1:
                m.survival.add(m.population[i, t] >= (1 - problem.efficacy) * arriving)

    m.capacity = pyo.Constraint(
        m.periods, rule=lambda _, t: sum(m.treat[i, t] for i in m.parcels) <= problem.capacity
    )
    m.once = pyo.Constraint(m.parcels, rule=lambda _, i: sum(m.treat[i, t] for t in m.periods) <= 1)
    if problem.budget is not None and problem.costs.any():
        shares, limit = problem.costs / problem.costs.max(), problem.budget / problem.costs.max()
        m.budget = pyo.Constraint(
            m.periods,
            rule=lambda _, t: sum(float(shares[i]) * m.treat[i, t] for i in m.parcels) <= limit,
        )
    m.damage = pyo.Objective(
        expr=sum(float(problem.damage[i]) * m.population[i, t] for i, t in m.population)
    )
    return m


def solve_full_model(
    problem: InvasionProblem, search: Search, give_up: Callable[[float, int], bool] | None = None
) -> None:
    """Hand the full model to HiGHS, in units that suit its tolerances."""
    unit, weight = problem._worst_start.max() / 25 or 1.0, problem.damage.max() or 1.0
    scaled = replace(
        problem,
        populations=problem.populations / unit,
        start_ranges=problem.start_ranges / unit,
        damage=problem.damage / weight,
    )
    model = invasion_model(scaled, tick=search.checkpoint)
    milp = compile_model(model, list(model.treat.values()))
    periods = np.arange(1, problem.periods + 1)

    def offer(values: FloatArray) -> None:
        treat = values[: problem.parcels * problem.periods].reshape(problem.parcels, -1) > 0.5
        search.offer((treat * periods).max(axis=1))

    def note(bound: float, nodes: int) -> bool:
        if np.isfinite(bound):  # Doing nothing is always allowed, so "infeasible" is an error.
            search.raise_bound(bound * unit * weight)
        return give_up is not None and give_up(search.gap, nodes)

    search.checkpoint()
    note(solve_milp(milp, search, gap=search.limits.gap, on_solution=offer, on_bound=note).bound, 0)
