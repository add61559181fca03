"""D2, R2 and R3 as the paper's full MILP, with every option."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .._milp import require_modest_size
from ._problem import Goal, ReserveProblem


def model_terms(problem: ReserveProblem) -> int:
    return sum(len(f.parcels) * (5 if f.ranges.any() else 1) for f in problem._features)


def build_model(
    problem: ReserveProblem,
    goal: Goal,
    *,
    simplify: bool = False,
    tick: Callable[[], None] = lambda: None,
) -> Any:
    """The Pyomo model. `tick` is called often while it is built, and may raise to stop.

    With `simplify`, a feature whose estimates can all go wrong at once gets a single row.
    """
    import pyomo.environ as pyo

    require_modest_size(model_terms(problem))
    m = pyo.ConcreteModel("Reserve")
    m.parcels = pyo.RangeSet(0, problem.parcels - 1)
    m.features = pyo.RangeSet(0, len(problem.targets) - 1)
    m.select = pyo.Var(
        m.parcels, domain=pyo.Binary,
        bounds=lambda _, i: (int(problem.locked_in[i]), int(not problem.locked_out[i])),
    )  # fmt: skip
    # The dual of the worst case: top(y, Γ) is the least Γ·level + Σ excess.
    m.level = pyo.Var(m.features, domain=pyo.NonNegativeReals, dense=False)
    m.excess = pyo.Var(pyo.Any, domain=pyo.NonNegativeReals, dense=False)
    # What a feature lacks: its shortfall under a budget, or its Σ ε on the frontier.
    m.lacking = pyo.Var(m.features, domain=pyo.NonNegativeReals)
    m.worst_case, m.target, m.limits = (pyo.ConstraintList() for _ in range(3))

    def weighted(parcels: Any, values: Any) -> Any:
        return pyo.quicksum(v * m.select[i] for i, v in zip(parcels, values.tolist()))

    for k, feature in enumerate(problem._features):
        tick()
        parcels = feature.parcels.tolist()
        held, level, excess = weighted(parcels, feature.amounts), 0, 0
        if simplify and feature.all_go_wrong:
            excess = weighted(parcels, feature.ranges)
        elif feature.ranges.any():
            for i, width in zip(parcels, feature.ranges.tolist()):
                m.worst_case.add(m.level[k] + m.excess[i, k] >= width * m.select[i])
            level = feature.budget * m.level[k]
            excess = pyo.quicksum(m.excess[i, k] for i in parcels)
        m.target.add(held - level - excess + m.lacking[k] >= feature.target)
        if goal.epsilon_weights is not None and parcels:
            m.target.add(held - level >= feature.target)  # ε can only take away the excess
        elif goal.budget is None:
            m.lacking[k].setub(0)

    for members, most in goal.quotas:
        m.limits.add(sum(m.select[i] for i in members.tolist()) <= most)
    cost, boundary = weighted(m.parcels, problem.costs), _add_shape(m, problem, tick)
    objective = cost + boundary
    if goal.budget is not None:
        if problem.costs.any():
            m.limits.add(cost <= goal.budget)
        shares = [w / t if t else 0.0 for w, t in zip(problem.weights, problem.targets)]
        objective = sum(float(shares[k]) * m.lacking[k] for k in m.features) + boundary
    elif goal.epsilon_weights is not None:
        epsilon = sum(float(goal.epsilon_weights[k]) * m.lacking[k] for k in m.features)
        if goal.epsilon_limit is None:
            objective = epsilon
        else:
            m.limits.add(epsilon <= goal.epsilon_limit)
    m.objective = pyo.Objective(expr=objective)
    return m


def _add_shape(m: Any, problem: ReserveProblem, tick: Callable[[], None]) -> Any:
    """Add the rules on neighbours and connection. Returns the boundary term."""
    import pyomo.environ as pyo

    if problem.adjacency is None:
        return 0
    neighbours = problem.adjacency._graph.tolil().rows
    m.shape = pyo.ConstraintList()
    if problem.min_neighbours:
        for i in m.parcels:
            chosen = sum(m.select[j] for j in neighbours[i])
            m.shape.add(chosen >= problem.min_neighbours * m.select[i])
    if problem.connected:
        # One root sends a unit of flow to each selected parcel, through selected parcels only.
        m.root = pyo.Var(m.parcels, domain=pyo.Binary)
        m.flow = pyo.Var(pyo.Any, domain=pyo.NonNegativeReals, dense=False)
        m.shape.add(sum(m.root.values()) <= 1)
        for i in m.parcels:
            tick()
            arriving = sum(m.flow[j, i] for j in neighbours[i])
            leaving = sum(m.flow[i, j] for j in neighbours[i])
            m.shape.add(arriving - leaving + problem.parcels * m.root[i] >= m.select[i])
            m.shape.add(arriving + m.root[i] <= problem.parcels * m.select[i])
    if not problem.boundary_penalty:
        return 0
    pairs, lengths = problem.adjacency.pairs.tolist(), problem.adjacency.lengths.tolist()
    m.divides = pyo.Var(range(len(pairs)), domain=pyo.NonNegativeReals)
    for edge, (i, j) in enumerate(pairs):
        tick()
        m.shape.add(m.divides[edge] >= m.select[i] - m.select[j])
        m.shape.add(m.divides[edge] >= m.select[j] - m.select[i])
    inland = sum(length * m.divides[edge] for edge, length in enumerate(lengths))
    outer = sum(length * m.select[i] for i, length in enumerate(problem.adjacency.exposed.tolist()))
    return problem.boundary_penalty * (inland + problem.edge_factor * outer)


def reserve_model(
    problem: ReserveProblem, *, budget: float | None = None, epsilon_limit: float | None = None
) -> Any:
    """The Pyomo model: D2 or R2, its form under a `budget`, or R3 with Σ ε ≤ `epsilon_limit`."""
    weights = None if epsilon_limit is None else 0 * problem.targets + 1
    return build_model(problem, Goal(budget, weights, epsilon_limit))
