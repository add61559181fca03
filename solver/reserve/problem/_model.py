"""D2, R2 and R3 as the paper's full MILP, with every option."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._arrays import FloatArray, IntArray
from ..._errors import InputError
from ..._milp import require_modest_size
from ..safety._feature import MARGIN
from ..safety._scenarios import Scenarios
from . import _goal as goals
from ._decisions import Decisions
from ._reserve import Connected, MinNeighbours, ReserveProblem, require_worst_case

# A range adds a row and a variable to each amount.
_TERMS_WITH_A_RANGE = 5


def model_terms(decisions: Decisions) -> int:
    features = decisions.features
    return sum(
        np.count_nonzero(f.table)
        if isinstance(f, Scenarios)
        else len(f.members) * (_TERMS_WITH_A_RANGE if f.ranges.any() else 1)
        for f in features
    )


class _Builder:
    def __init__(
        self, decisions: Decisions, eased: bool, simplify: bool, tick: Callable[[], None]
    ) -> None:
        import pyomo.environ as pyo

        self._pyo = pyo
        self._decisions = decisions
        self._tick = tick
        self.model = m = pyo.ConcreteModel("Reserve")
        m.parcels = pyo.RangeSet(0, len(decisions) - 1)
        m.features = pyo.RangeSet(0, len(decisions.features) - 1)
        m.select = pyo.Var(
            m.parcels, domain=pyo.Binary,
            bounds=lambda _, i: (int(decisions.lower[i]), int(decisions.upper[i])),
        )  # fmt: skip
        # The dual of the worst case: top(y, Γ) is the least Γ·level + Σ excess.
        m.level = pyo.Var(m.features, domain=pyo.NonNegativeReals, dense=False)
        m.excess = pyo.Var(pyo.Any, domain=pyo.NonNegativeReals, dense=False)
        m.nothing = pyo.Var(bounds=(0, 0))
        m.spared = pyo.Var(pyo.Any, domain=pyo.Binary, dense=False)
        # What a feature lacks: its shortfall under a budget, or its Σ ε on the frontier.
        m.lacking = pyo.Var(m.features, domain=pyo.NonNegativeReals)
        m.worst_case, m.target, m.limits, m.shape = (pyo.ConstraintList() for _ in range(4))
        self._eased = eased
        self._simplify = simplify
        self._leeway = 1 + MARGIN if eased else 1

    def _sum(self, members: IntArray, values: FloatArray) -> Any:
        select = self.model.select
        return self._pyo.quicksum(v * select[i] for i, v in zip(members.tolist(), values.tolist()))

    def _lacking(self, weights: Any) -> Any:
        return sum(float(weight) * self.model.lacking[k] for k, weight in enumerate(weights))

    def _shortfall(self, weights: FloatArray) -> Any:
        targets = (feature.target for feature in self._decisions.features)
        return self._lacking([w / t if t else 0.0 for w, t in zip(weights, targets)])

    def add_features(self, estimates_hold: bool) -> None:
        m = self.model
        for k, feature in enumerate(self._decisions.features):
            self._tick()
            members = feature.members.tolist()
            need = feature.floor if self._eased else feature.target
            if isinstance(feature, Scenarios):
                self._add_scenarios(k, feature, need)
                continue
            held = self._sum(feature.members, feature.amounts)
            level = 0
            excess = 0
            if self._simplify and feature.all_go_wrong:
                excess = self._sum(feature.members, feature.ranges)
            elif feature.ranges.any():
                for i, width in zip(members, feature.ranges.tolist()):
                    m.worst_case.add(m.level[k] + m.excess[i, k] >= width * m.select[i])
                level = feature.budget * m.level[k]
                excess = self._pyo.quicksum(m.excess[i, k] for i in members)
            m.target.add(held - level - excess + m.lacking[k] >= need)
            if estimates_hold and members:
                m.target.add(held - level >= need)  # ε can only take away the excess
            elif estimates_hold:
                m.lacking[k].setub(0)

    def _add_scenarios(self, k: int, feature: Scenarios, need: float) -> None:
        m = self.model
        rows = range(len(feature.table))
        totals = [
            self._sum(feature.members[row > 0], row[row > 0]) + m.lacking[k]
            for row in feature.table
        ]
        if feature.spared:
            m.limits.add(sum(m.spared[s, k] for s in rows) <= feature.spared)
            totals = [total + feature.target * m.spared[s, k] for s, total in enumerate(totals)]
        if feature.tail == 1:
            for total in totals:
                m.target.add(total >= need)
            return
        # The mean of the lowest is the most of: a level, less what they lack of it, over the tail.
        for s, total in enumerate(totals):
            m.worst_case.add(total + m.excess[s, k] >= m.level[k])
        m.target.add(m.level[k] - sum(m.excess[s, k] for s in rows) / feature.tail >= need)

    def add_constraint(self, constraint: goals.Constraint) -> None:
        m = self.model
        if isinstance(constraint, goals.TargetsHold):
            for lacking in m.lacking.values():
                lacking.setub(0)
        elif isinstance(constraint, goals.EpsilonLimit):
            m.limits.add(self._lacking(constraint.weights) <= constraint.most * self._leeway)
        elif isinstance(constraint, goals.ShortfallLimit):
            for k in np.flatnonzero(constraint.weights == 0).tolist():
                m.lacking[k].setub(0)
            m.limits.add(self._shortfall(constraint.weights) <= constraint.most * self._leeway)
        elif isinstance(constraint, goals.SumLimit):
            most = constraint.ceiling if self._eased else constraint.most
            if constraint.values.any() or most < 0:  # With no values, the row says that it fails.
                m.limits.add(self._sum(constraint.members, constraint.values) + m.nothing <= most)
        elif isinstance(constraint, MinNeighbours):
            for i, around in enumerate(self._decisions.graph.tolil().rows):
                m.shape.add(sum(m.select[j] for j in around) >= constraint.least * m.select[i])
        elif isinstance(constraint, Connected):
            self._add_flows()
        elif not isinstance(constraint, goals.EstimatesHold):  # which `add_features` states
            raise TypeError(f"The model has no rows for {constraint}.")

    def _row(self, matrix: Any, row: int) -> Any:
        span = slice(*matrix.indptr[row : row + 2])
        return self._sum(matrix.indices[span], matrix.data[span])

    def add_choices(self) -> None:
        rows, floors = self._decisions.choice.rows()
        for row, floor in enumerate(floors.tolist()):
            self.model.limits.add(self._row(rows, row) >= floor)

    def _add_flows(self) -> None:
        """One root sends a unit of flow to each selected parcel, through selected parcels only."""
        m = self.model
        pyo = self._pyo
        count = len(self._decisions)
        m.root = pyo.Var(m.parcels, domain=pyo.Binary)
        m.flow = pyo.Var(pyo.Any, domain=pyo.NonNegativeReals, dense=False)
        m.shape.add(sum(m.root.values()) <= 1)
        for i, around in enumerate(self._decisions.graph.tolil().rows):
            self._tick()
            arriving = sum(m.flow[j, i] for j in around)
            leaving = sum(m.flow[i, j] for j in around)
            m.shape.add(arriving - leaving + count * m.root[i] >= m.select[i])
            m.shape.add(arriving + m.root[i] <= count * m.select[i])

    def _penalties(self) -> Any:
        m = self.model
        decisions = self._decisions
        pairs = self._decisions.penalties
        if not decisions.has_penalties:
            return 0
        m.divides = self._pyo.Var(range(len(pairs)), domain=self._pyo.NonNegativeReals)
        m.returns = self._pyo.Var(self._pyo.Any, domain=self._pyo.NonNegativeReals, dense=False)
        terms = []
        for row, (offset, up, down) in enumerate(
            zip(pairs.offsets.tolist(), pairs.up.tolist(), pairs.down.tolist())
        ):
            self._tick()
            difference = self._row(pairs.matrix, row) - offset
            m.shape.add(m.divides[row] >= difference)
            if up == down:
                m.shape.add(m.divides[row] >= -difference)
            elif down:
                m.shape.add(m.returns[row] >= -difference)
                terms.append(down * m.returns[row])
            terms.append(up * m.divides[row])
        return sum(terms) + self._sum(np.arange(len(decisions)), decisions.own_penalties)

    def set_objective(self, objective: goals.Objective) -> None:
        decisions = self._decisions
        if isinstance(objective, goals.Epsilon):
            value = self._lacking(objective.weights)
        elif isinstance(objective, goals.Shortfall):
            value = self._shortfall(objective.weights) + self._penalties()
        else:
            value = self._sum(np.arange(len(decisions)), decisions.costs) + self._penalties()
        self.model.objective = self._pyo.Objective(expr=value)


def build_model(
    decisions: Decisions,
    goal: goals.Goal,
    *,
    eased: bool = False,
    simplify: bool = False,
    tick: Callable[[], None] = lambda: None,
) -> Any:
    """The Pyomo model. `tick` is called often while it is built, and may raise to stop.

    An `eased` one admits every plan that the evaluator does, which has a tolerance.
    With `simplify`, a feature whose estimates can all go wrong at once gets a single row.
    """
    require_modest_size(model_terms(decisions))
    builder = _Builder(decisions, eased, simplify, tick)
    builder.add_features(bool(goal.every(goals.EstimatesHold)))
    for constraint in goal.constraints:
        builder.add_constraint(constraint)
    builder.add_choices()
    builder.set_objective(goal.objective)
    return builder.model


def reserve_model(
    problem: ReserveProblem, *, budget: float | None = None, epsilon_limit: float | None = None
) -> Any:
    """The Pyomo model: D2 or R2, its form under a `budget`, or R3 with Σ ε ≤ `epsilon_limit`."""
    if problem._has_chances:
        raise InputError("A reliability is found by trials, so it has no model to write.")
    if epsilon_limit is not None:
        require_worst_case(problem, "ε")
    if budget is not None:
        goal = goals.least_shortfall(problem, budget)
        if epsilon_limit is not None:
            goal = goal.subject_to(goals.EstimatesHold())
    elif epsilon_limit is not None:
        goal = goals.least_cost_within(problem, np.ones(len(problem.targets)), epsilon_limit)
    else:
        goal = goals.least_cost(problem)
    return build_model(Decisions.of(problem), goal)
