"""The paper's reserve models (D2, R2 and R3) as one Pyomo MILP, with every option."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ..._arrays import FloatArray, IntArray
from ..._milp import require_modest_size
from ..safety._feature import MARGIN
from . import _goal as goals
from ._decisions import Decisions
from ._shape import Connected, MinNeighbours

if TYPE_CHECKING:
    from pyomo.core.expr.numvalue import NumericValue
    from pyomo.environ import ConcreteModel


def model_terms(decisions: Decisions) -> int:
    """Roughly how many terms the features add to the Pyomo model."""
    return sum(feature.model_terms for feature in decisions.features)


class _Builder:
    """Adds variables, constraints and the objective to a Pyomo `model`, part by part."""

    def __init__(
        self, decisions: Decisions, eased: bool, simplify: bool, tick: Callable[[], None]
    ) -> None:
        import pyomo.environ as pyo

        self._pyo = pyo
        self._decisions = decisions
        self._tick = tick
        m = pyo.ConcreteModel("Reserve")
        self.model = m
        m.parcels = pyo.RangeSet(0, len(decisions) - 1)
        m.features = pyo.RangeSet(0, len(decisions.features) - 1)
        m.select = pyo.Var(
            m.parcels, domain=pyo.Binary,
            bounds=lambda _, i: (int(decisions.lower[i]), int(decisions.upper[i])),
        )  # fmt: skip
        # The dual of the worst case: top(y, Γ) is the least Γ·level + Σ excess.
        m.level = pyo.Var(m.features, domain=pyo.NonNegativeReals, dense=False)
        m.excess = pyo.Var(pyo.Any, domain=pyo.NonNegativeReals, dense=False)
        # Added to a sum that may be empty, because Pyomo refuses a row with no variable.
        m.nothing = pyo.Var(bounds=(0, 0))
        m.spared = pyo.Var(pyo.Any, domain=pyo.Binary, dense=False)
        # What a feature lacks: its shortfall under a budget, or its Σ ε on the frontier.
        m.lacking = pyo.Var(m.features, domain=pyo.NonNegativeReals)
        m.worst_case = pyo.ConstraintList()
        m.target = pyo.ConstraintList()
        m.limits = pyo.ConstraintList()
        m.shape = pyo.ConstraintList()
        self._eased = eased
        self._simplify = simplify
        self._leeway = 1 + MARGIN if eased else 1

    def _sum(self, members: IntArray, values: FloatArray) -> NumericValue:
        """Σ value × select, over the decisions in `members`."""
        select = self.model.select
        return self._pyo.quicksum(v * select[i] for i, v in zip(members.tolist(), values.tolist()))

    def _lacking(self, weights: Iterable[float]) -> NumericValue:
        """Σ weight × lacking, over the features."""
        return sum(float(weight) * self.model.lacking[k] for k, weight in enumerate(weights))

    def _prices(self, weights: FloatArray) -> list[float]:
        """What a unit that is lacking adds to each target's weighted shortfall."""
        targets = (feature.target for feature in self._decisions.features)
        return [
            float(weight / target) if target else 0.0 for weight, target in zip(weights, targets)
        ]

    def _shortfall(self, weights: FloatArray) -> NumericValue:
        """The weighted sum of the shortfalls, each as a share of its target."""
        return self._lacking(self._prices(weights))

    def _largest_shortfall(self, weights: FloatArray) -> NumericValue:
        """Add and return a variable that is at least each weighted shortfall."""
        m = self.model
        m.largest = self._pyo.Var(domain=self._pyo.NonNegativeReals)
        for k, price in enumerate(self._prices(weights)):
            if price:
                m.limits.add(m.largest >= price * m.lacking[k])
        return m.largest

    def _missed_weight(self, weights: FloatArray) -> NumericValue:
        """Add a binary for each target that may be missed, and return their weighted sum."""
        m = self.model
        features = self._decisions.features
        counting = np.flatnonzero(self._prices(weights)).tolist()
        m.missed = self._pyo.Var(counting, domain=self._pyo.Binary)
        for k in counting:
            m.limits.add(m.lacking[k] <= features[k].most_lacking * m.missed[k])
        return sum(float(weights[k]) * m.missed[k] for k in counting) + m.nothing

    def add_features(self, on_frontier: bool) -> None:
        """Add each feature's target, with the rows of its worst case."""
        for k, feature in enumerate(self._decisions.features):
            self._tick()
            need = feature.floor if self._eased else feature.target
            feature.add_to_model(
                self.model, k, self._sum, need, simplify=self._simplify, on_frontier=on_frontier
            )

    def add_constraint(self, constraint: goals.Constraint) -> None:
        """Add the rows or bounds that state one constraint of the goal."""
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
            for i, around in enumerate(self._decisions.parcel_graph.tolil().rows):
                neighbours = sum(self._has_zone(j) for j in around)
                m.shape.add(neighbours >= constraint.neighbours * self._has_zone(i))
        elif isinstance(constraint, Connected):
            self._add_flows()
        elif not isinstance(constraint, goals.EstimatesHold):  # which `add_features` states
            raise TypeError(f"The model has no rows for {constraint}.")

    def _has_zone(self, parcel: int) -> NumericValue:
        """The expression that is 1 if the parcel has any zone, and else 0."""
        zones = self._decisions.choice.zones
        return sum(self.model.select[zones * parcel + zone] for zone in range(zones))

    def _row(self, matrix: sparse.csr_matrix, row: int) -> NumericValue:
        """The product of one row of a matrix with the decisions."""
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        return self._sum(matrix.indices[span], matrix.data[span])

    def add_choices(self) -> None:
        """Add the rows that give a parcel at most one zone, and one where it is required."""
        rows, floors = self._decisions.choice.rows()
        for row, floor in enumerate(floors.tolist()):
            self.model.limits.add(self._row(rows, row) >= floor)

    def _add_flows(self) -> None:
        """Require one connected piece: a root sends flow to each selected parcel, via others."""
        m = self.model
        pyo = self._pyo
        count = len(self._decisions.choice.required)
        m.root = pyo.Var(range(count), domain=pyo.Binary)
        m.flow = pyo.Var(pyo.Any, domain=pyo.NonNegativeReals, dense=False)
        m.shape.add(sum(m.root.values()) <= 1)
        for i, around in enumerate(self._decisions.parcel_graph.tolil().rows):
            self._tick()
            arriving = sum(m.flow[j, i] for j in around)
            leaving = sum(m.flow[i, j] for j in around)
            m.shape.add(arriving - leaving + count * m.root[i] >= self._has_zone(i))
            m.shape.add(arriving + m.root[i] <= count * self._has_zone(i))

    def _penalties(self) -> NumericValue:
        """Add the rows that linearise the penalties, and return the total penalty."""
        m = self.model
        decisions = self._decisions
        pairs = self._decisions.penalties
        if not decisions.has_penalties:
            return 0
        m.divides = self._pyo.Var(range(len(pairs)), domain=self._pyo.NonNegativeReals)
        m.returns = self._pyo.Var(self._pyo.Any, domain=self._pyo.NonNegativeReals, dense=False)
        terms = []
        rows = zip(pairs.offsets.tolist(), pairs.up.tolist(), pairs.down.tolist())
        for row, (offset, up, down) in enumerate(rows):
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
        """Minimise Σ ε, or else the shortfall or the cost with the penalties added."""
        decisions = self._decisions
        if isinstance(objective, goals.Epsilon):
            value = self._lacking(objective.weights)
        elif isinstance(objective, goals.Shortfall):
            counted = {
                goals.Aim.SUMMED_SHORTFALL: self._shortfall,
                goals.Aim.LARGEST_SHORTFALL: self._largest_shortfall,
                goals.Aim.MISSED_TARGETS: self._missed_weight,
            }
            value = counted[objective.aim](objective.weights) + self._penalties()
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
) -> ConcreteModel:
    """Build the Pyomo model. `tick` is called often meanwhile, and may raise to stop.

    An `eased` model admits every plan that the evaluator does, which has a tolerance.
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
