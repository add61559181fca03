"""What each parcel brings to a reserve, so that QGIS can judge a change by hand at once.

This module needs numpy alone, since the solver's packages are not loaded into QGIS. A kept run
stores these classes, so a new field needs a default.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ._content import Column

# A sum may pass its limit by this share of the limit, as in the solver's evaluator.
_TOLERANCE = 1e-9


def number(value: float) -> str:
    """A number as a table shows it.

    >>> number(1234.56), number(0.012345), number(7.0)
    ('1,234.6', '0.0123', '7')
    """
    return Column("", "", [value]).text(0)


def _is_beyond(excess: float, limit: float, values: np.ndarray) -> bool:
    """Whether a sum of `values` that passes a limit by `excess` does so by more than rounding."""
    if excess <= 0:
        return False
    if limit:
        return excess > _TOLERANCE * abs(limit)
    sizes = np.abs(values[values != 0])
    smallest = float(sizes.min()) if sizes.size else 1.0
    return excess > _TOLERANCE * smallest


def _piece_sizes(selected: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """The number of parcels in each connected piece, given the `pairs` of selected neighbours.

    Each piece is a tree. In every round, each root joins the lowest root that borders on its
    tree, and all parcels are then pointed straight at their roots.

    >>> _piece_sizes(np.array([1, 1, 0, 1, 1], bool), np.array([[0, 4], [4, 1]])).tolist()
    [3, 1]
    """
    roots = np.arange(len(selected))
    while len(pairs):
        lower = np.minimum(pairs[:, 0], pairs[:, 1])
        higher = np.maximum(pairs[:, 0], pairs[:, 1])
        np.minimum.at(roots, higher, lower)
        while not np.array_equal(above := roots[roots], roots):
            roots = above
        pairs = roots[pairs]
        pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    sizes = np.bincount(roots[selected])
    return sizes[sizes > 0]


@dataclass
class LedgerLimit:
    """A side limit: the `values` of the selected `members` sum to between `least` and `most`.

    An end that is None is open.
    """

    name: str
    members: np.ndarray
    values: np.ndarray
    least: float | None = None
    most: float | None = None

    def fault(self, selected: np.ndarray) -> str:
        """How a selection breaks this limit, in words. Empty if the limit holds."""
        total = float(self.values[selected[self.members]].sum())
        if self.most is not None and _is_beyond(total - self.most, self.most, self.values):
            return (
                f"The limit on {self.name} is at most {number(self.most)}. The plan has "
                f"{number(total)}, which is {number(total - self.most)} too much."
            )
        if self.least is not None and _is_beyond(self.least - total, self.least, self.values):
            return (
                f"The limit on {self.name} is at least {number(self.least)}. The plan has "
                f"{number(total)}, which is {number(self.least - total)} short."
            )
        return ""


@dataclass
class Ledger:
    """A reserve problem's amounts and rules, as plain arrays.

    Feature k has `amounts` and `ranges` in the parcels `members`, from `starts[k]` on. Where
    `ranges` is empty, the ranges are `betas` × the amounts. `budgets` are each feature's Γ. A
    target holds at or above its `floors`. A ledger `is_rough` if its amounts are exact only for
    the plan that it was made for.

    The rules are the side `limits`, the `budget` on the cost, the locks, and the shape:
    `least_neighbours` and `connected`, which need the neighbouring `pairs` of parcels. A ledger
    that was kept without its rules has `knows_rules` unset.
    """

    names: list[str]
    costs: np.ndarray
    targets: np.ndarray
    floors: np.ndarray
    budgets: np.ndarray
    betas: np.ndarray
    starts: np.ndarray
    members: np.ndarray
    amounts: np.ndarray
    ranges: np.ndarray
    is_rough: bool = False
    limits: list[LedgerLimit] = field(default_factory=list)
    budget: float | None = None
    pairs: np.ndarray | None = None
    least_neighbours: int = 0
    connected: bool = False
    locked_in: np.ndarray | None = None
    locked_out: np.ndarray | None = None
    knows_rules: bool = False

    def worst(self, feature: int, selected: np.ndarray) -> float:
        """The feature's amount when its Γ widest ranges in the reserve go wrong."""
        span = slice(self.starts[feature], self.starts[feature + 1])
        held = selected[self.members[span]]
        amounts = self.amounts[span][held]
        ranges = self.ranges[span][held] if len(self.ranges) else self.betas[feature] * amounts
        gamma = self.budgets[feature]
        widest = np.sort(ranges)[::-1][: math.ceil(gamma)]
        shares_lost = np.minimum(gamma - np.arange(len(widest)), 1)
        return float(amounts.sum() - widest @ shares_lost)

    def all_worst(self, selected: np.ndarray) -> np.ndarray:
        """Each feature's amount in its worst case."""
        return np.array([self.worst(feature, selected) for feature in range(len(self.names))])

    def held_by(self, parcel: int) -> np.ndarray:
        """The parcel's amount of each feature."""
        entries = np.flatnonzero(self.members == parcel)
        features = np.searchsorted(self.starts, entries, side="right") - 1
        held = np.zeros(len(self.names))
        held[features] = self.amounts[entries]
        return held

    def broken_rules(self, selected: np.ndarray) -> list[str]:
        """Each rule that a selection breaks, and by how much, in words. Targets are no rules.

        Side limits come last, since there may be thousands of them.
        """
        faults = [
            self._budget_fault(selected),
            *self._shape_faults(selected),
            *self._lock_faults(selected),
            *(limit.fault(selected) for limit in self.limits),
        ]
        return [fault for fault in faults if fault]

    def _budget_fault(self, selected: np.ndarray) -> str:
        if self.budget is None:
            return ""
        cost = float(self.costs[selected].sum())
        if not _is_beyond(cost - self.budget, self.budget, self.costs):
            return ""
        return (
            f"The budget is {number(self.budget)}. The plan costs {number(cost)}, which is "
            f"{number(cost - self.budget)} too much."
        )

    def _shape_faults(self, selected: np.ndarray) -> list[str]:
        if self.pairs is None or not (self.connected or self.least_neighbours):
            return []
        inside = self.pairs[selected[self.pairs[:, 0]] & selected[self.pairs[:, 1]]]
        faults = []
        if self.connected and len(sizes := _piece_sizes(selected, inside)) > 1:
            faults.append(
                f"The reserve must be in one piece, and is in {len(sizes):,}. Parcels outside "
                f"the largest piece: {sizes.sum() - sizes.max():,}."
            )
        if self.least_neighbours:
            neighbours = np.bincount(inside.ravel(), minlength=len(selected))
            if lonely := np.count_nonzero(neighbours[selected] < self.least_neighbours):
                faults.append(
                    f"Each parcel needs at least {self.least_neighbours} of its neighbours in "
                    f"the reserve. Parcels with fewer: {lonely:,}."
                )
        return faults

    def _lock_faults(self, selected: np.ndarray) -> list[str]:
        faults = []
        if self.locked_in is not None and (left_out := np.sum(self.locked_in & ~selected)):
            faults.append(f"Locked-in parcels that are left out: {left_out:,}.")
        if self.locked_out is not None and (taken := np.sum(self.locked_out & selected)):
            faults.append(f"Locked-out parcels that are selected: {taken:,}.")
        return faults
