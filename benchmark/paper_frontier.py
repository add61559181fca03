"""The baseline for R3: appendix C of the paper, with its ε for every parcel and feature."""

from __future__ import annotations

import numpy as np
import pyomo.environ as pyo

from robust_conservation.solver import Limits, ReserveProblem
from robust_conservation.solver._milp import compile_model, solve_milp
from robust_conservation.solver._search import Search
from robust_conservation.solver.reserve.problem._epsilon import epsilon_total
from robust_conservation.solver.reserve.studies._probes import EpsilonScale


def appendix_c(problem: ReserveProblem) -> pyo.ConcreteModel:
    """Without constraint (43), which has a wrong sign and is not needed."""
    amounts = problem.amounts.toarray()
    ranges = problem._estimates.ranges.toarray()
    features, parcels = map(range, amounts.shape)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(parcels, domain=pyo.Binary)
    m.epsilon = pyo.Var(features, parcels, bounds=lambda _, k, i: (0, ranges[k, i]))
    m.product, m.q = (pyo.Var(features, parcels, domain=pyo.NonNegativeReals) for _ in range(2))
    m.z = pyo.Var(features, domain=pyo.NonNegativeReals)
    m.rows = pyo.ConstraintList()
    for k, feature in enumerate(problem._zoning.safety.features):
        held = sum(amounts[k, i] * m.x[i] - m.q[k, i] for i in parcels)
        m.rows.add(held - feature.budget * m.z[k] >= feature.target)
        for i in parcels:
            m.rows.add(m.z[k] + m.q[k, i] >= ranges[k, i] * m.x[i] - m.product[k, i])
            m.rows.add(m.product[k, i] <= m.epsilon[k, i])
            m.rows.add(m.product[k, i] <= ranges[k, i] * m.x[i])
    m.cost = pyo.Objective(expr=sum(problem.costs[i] * m.x[i] for i in parcels))
    return m


def paper_frontier(problem: ReserveProblem, seconds: float) -> tuple[list[float], bool]:
    """The nondominated costs, by the ε-constraint method, and whether it reached the end."""
    model = appendix_c(problem)
    weights = np.ones(len(problem.targets))
    milp = compile_model(model, [*model.x.values(), *model.epsilon.values()])
    total = np.r_[np.zeros(problem.parcels), -np.ones(len(model.epsilon))][None]
    search = Search(lambda _: np.inf, Limits(0, seconds))
    step = EpsilonScale.of(problem._zoning, weights).step
    costs = set()
    level = float(problem._estimates.ranges.sum())
    while level >= 0:
        result = solve_milp(milp.with_rows(total, np.array([-level])), search, gap=0)
        if result.values is None or not result.finished:
            return sorted(costs), result.finished
        selected = result.values[: problem.parcels] > 0.5
        costs.add(float(problem.costs @ selected))
        level = min(epsilon_total(problem._zoning, selected, weights), level) - step
    return sorted(costs), True
