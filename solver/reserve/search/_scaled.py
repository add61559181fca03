"""Decisions and a goal in the form that methods work on: well-scaled numbers, and shuffled."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._arrays import ROW_SIZE, BoolArray, FloatArray
from ..._search import Search, Source
from ..problem._decisions import Decisions
from ..problem._goal import (
    Aim,
    Constraint,
    Epsilon,
    EpsilonLimit,
    Goal,
    Shortfall,
    ShortfallLimit,
    SumLimit,
)
from ..safety._feature import EXTREME, KEPT_BITS, Feature
from ._presolve import cost_step, own_costs, presolved

# A cost under this share of the dearest has no say in what a typical cost is.
_NEGLIGIBLE_COST = 1e-6
# A limit on Σ ε is made at least this large. A feature that then outweighs it by more than the
# tolerance on its target is made lighter, which only eases the limit.
_LEAST_EPSILON_LIMIT = 1.0
_MOST_EPSILON_WEIGHT = 1e5
# HiGHS can stall on a long row of small entries, so a limit grows until a typical entry is 1.
_LARGEST_LIMIT = 1e6


def _rounded(values: FloatArray | float) -> FloatArray:
    """Round off the last bits, so that the search is the same in whatever unit the data come."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.rint(fraction * 2.0**KEPT_BITS), exponent - KEPT_BITS)


def _typical_cost(costs: FloatArray) -> float:
    """The median of the costs that are not negligible, or 0 if there are none."""
    paid = costs[costs > _NEGLIGIBLE_COST * costs.max(initial=0)]
    return float(np.median(paid)) if paid.size else 0.0


def _size(feature: Feature) -> float:
    """The amount to scale a feature by: its target, or else its largest number, or else 1."""
    return feature.target or np.r_[feature.amounts, feature.ranges].max(initial=0.0) or 1.0


class Scaled:
    """A presolved, scaled and shuffled problem, tied to the search of the original problem.

    Plans and bounds are passed on to the search, which judges them in the user's own units. The
    objective counts in `unit`. The shuffle makes ties follow the seed, and not the order of the
    parcels.
    """

    def __init__(self, decisions: Decisions, goal: Goal, search: Search) -> None:
        self.search = search
        decisions = presolved(decisions, goal, search.objective)
        shuffled_parcels = search.rng.permutation(len(decisions.choice.required))
        order = decisions.choice.of_parcels(shuffled_parcels)
        self._order = order
        self._place = np.argsort(order)
        self._allowed = decisions.upper
        self._sizes = np.array([_size(feature) for feature in decisions.features]) / ROW_SIZE
        # A certain feature has no ε, whatever its unit.
        in_doubt = [feature.can_go_wrong for feature in decisions.features]
        self._epsilon_sizes = np.where(in_doubt, self._sizes, 0.0)
        zones = decisions.choice.zones
        objective = goal.objective
        money = _typical_cost(decisions.costs[decisions.free])
        if isinstance(objective, Shortfall):
            self.unit = (float(objective.weights.max()) or 1.0) / ROW_SIZE
            objective = replace(objective, weights=_rounded(objective.weights / self.unit))
        elif isinstance(objective, Epsilon):
            weights = objective.weights * self._epsilon_sizes
            self.unit = float(weights.max()) or 1.0
            objective = Epsilon(_rounded(weights / self.unit))
        else:
            boundary = decisions.penalties.greatest.mean() if len(decisions.penalties) else 0.0
            money = max(money, float(boundary)) or 1.0
            self.unit = money
        self.decisions = Decisions(
            costs=self._costs(decisions, goal, money or 1.0)[order],
            lower=decisions.lower[order],
            upper=decisions.upper[order],
            features=list(map(self._feature, decisions.features, self._sizes.tolist())),
            pairs=self._place[zones * decisions.pairs] // zones,
            penalties=decisions.penalties.changed(
                lambda prices: _rounded(prices / self.unit), order
            ),
            choice=decisions.choice.within(order),
            own_penalties=_rounded(decisions.own_penalties[order] / self.unit),
        )
        self.goal = Goal(objective, tuple(map(self._constraint, goal.constraints)))
        dearest = np.r_[own_costs(decisions, goal), decisions.penalties.greatest].max()
        search.rescale_below(dearest / EXTREME)

    def _costs(self, decisions: Decisions, goal: Goal, money: float) -> FloatArray:
        """The costs in units of `money`. Also sets the search's `step`.

        Where the objective moves in steps, the scaled costs stay exact multiples of one number, so
        that HiGHS can round its bound up too.
        """
        objective = goal.objective
        if decisions.has_penalties:
            self.search.step = 0.0
        elif isinstance(objective, Shortfall) and objective.aim == Aim.MISSED_TARGETS:
            self.search.step = cost_step(objective.weights)
        elif goal.minimises_cost and (step := cost_step(decisions.costs)):
            self.search.step = step
            return np.rint(decisions.costs / step) / _rounded(money / step)
        else:
            self.search.step = 0.0
        return _rounded(decisions.costs / money)

    def _feature(self, feature: Feature, size: float) -> Feature:
        """The feature with its members shuffled, and its numbers divided by `size`."""
        members = self._place[feature.members]
        order = np.argsort(members)
        scaled = feature.part(order, members[order], lambda numbers: _rounded(numbers / size))
        return replace(scaled, target=ROW_SIZE if feature.target else 0.0)

    def _constraint(self, constraint: Constraint) -> Constraint:
        """The constraint in the scaled units and the shuffled order."""
        if isinstance(constraint, EpsilonLimit):
            weights = constraint.weights * self._epsilon_sizes
            unit = min(float(weights.max()) or 1.0, constraint.most / _LEAST_EPSILON_LIMIT)
            weights = np.minimum(weights / unit, _MOST_EPSILON_WEIGHT)
            return EpsilonLimit(_rounded(weights), float(_rounded(constraint.most / unit)))
        if isinstance(constraint, ShortfallLimit):
            return ShortfallLimit(_rounded(constraint.weights / constraint.most), 1.0)
        if isinstance(constraint, SumLimit):
            return self._sum_limit(constraint)
        return constraint

    def _sum_limit(self, limit: SumLimit) -> SumLimit:
        """The limit over the allowed decisions, shuffled, with a typical entry near 1."""
        kept = self._allowed[limit.members]
        members = self._place[limit.members[kept]]
        values = limit.values[kept]
        order = np.argsort(members)
        typical = _typical_cost(np.abs(values))
        size = np.clip(typical, limit.unit / _LARGEST_LIMIT, limit.unit / ROW_SIZE)
        most = float(_rounded(limit.most / size))
        return SumLimit(members[order], _rounded(values[order] / size), most)

    def shuffled(self, taken: BoolArray) -> BoolArray:
        """Put plans from the original order into the shuffled order."""
        return taken[..., self._order]

    def restored(self, taken: BoolArray) -> BoolArray:
        """Put plans from the shuffled order back into the original order."""
        return taken[..., self._place]

    @property
    def plan(self) -> BoolArray | None:
        """The incumbent in the shuffled order, or None if there is none yet."""
        return None if self.search.plan is None else self.shuffled(self.search.plan)

    @property
    def incumbent(self) -> BoolArray:
        """The search's best plan in the shuffled order, for a step that needs one."""
        return self.shuffled(self.search.incumbent)

    @property
    def objective(self) -> float:
        """The incumbent's objective, in scaled units."""
        return self.search.objective / self.unit

    def offer(self, taken: BoolArray, *, on_tie: bool = False) -> bool:
        """Offer the search a plan in the shuffled order. Returns whether it was kept."""
        return self.search.offer(self.restored(taken), on_tie=on_tie)

    def raise_bound(self, bound: float, source: Source) -> None:
        """Claim a lower bound that is in scaled units."""
        self.search.raise_bound(bound * self.unit, source)
