"""Branch and bound over each feature's level z: the narrowest range that still goes wrong.

The relaxation blends plans with different worst cases, and so understates the loss. With z
confined to [low, high], the loss is

    Γ·low + Σ max(ŵ − high, 0)·x + top(clip(ŵ, low, high) − low, Γ).

That is again a feature of the same kind, but one whose relaxation is tighter.
Where some scenarios may fail, a split says whether one of them holds.
"""

from __future__ import annotations

import heapq
import itertools
from dataclasses import replace

import numpy as np

from ...._arrays import FloatArray
from ...safety._scenarios import Scenarios
from .._formulation import Doubtful, level_at
from ._relaxation import Relaxation

# A half starts from its parent's multipliers, so a few steps settle it. It has settled once its
# fractional plan is within this share of the split's promise from its bound.
_MOST_STEPS = 6
_SETTLED_SHARE = 0.2
# The open parts take at most 800 MB. Each keeps its cuts, and this many numbers for each decision.
_MOST_OPEN_ENTRIES = 100_000_000
_ENTRIES_PER_DECISION = 4
# The blended levels run from that of the surely taken decisions to that of the possibly taken.
# A split stays this share of their span away from both, or one half would gain nothing.
_SURELY = 0.95
_POSSIBLY = 0.05
_INSET = 0.3


def _halves(doubt: Doubtful, level: float) -> tuple[Doubtful, Doubtful]:
    """The feature with z at most `level`, and with z at least `level`."""
    feature = doubt.feature
    if isinstance(feature, Scenarios):
        required, spared = feature.halves(int(level))
        return replace(doubt, feature=required), replace(doubt, feature=spared)
    above = np.maximum(feature.ranges - level, 0)
    lower = replace(feature, amounts=feature.amounts - above, ranges=feature.ranges - above)
    upper = replace(feature, ranges=above, target=feature.target + feature.budget * level)
    return replace(doubt, feature=lower), replace(doubt, feature=upper)


def _understatements(node: Relaxation) -> tuple[FloatArray, list[float]]:
    """For each feature: what its blended worst case saves the relaxation, and its level."""
    savings = []
    levels = []
    for bundle in node.bundles:
        feature = bundle.doubt.feature
        shares = node.shares[feature.members]
        if not len(bundle.floors):  # It has been slack all along.
            savings.append(-np.inf)
            levels.append(0.0)
            continue
        if isinstance(feature, Scenarios):
            totals = feature.table @ shares
            lacking = feature.target - feature.worst(shares)
            saving = bundle.duals.sum() * (lacking - (bundle.floors - bundle.values @ shares).max())
            can_split = feature.spared and len(totals) > feature.required + feature.spared
            savings.append(saving if can_split else -np.inf)
            levels.append(
                feature.required + totals[feature.required :].argmin() if can_split else 0
            )
            continue
        levels.append(level_at(feature, shares, feature.budget))
        safe = feature.amounts - np.maximum(feature.ranges - levels[-1], 0)
        lacking = feature.target + feature.budget * levels[-1] - safe @ shares
        savings.append(
            bundle.duals.sum() * (lacking - (bundle.floors - bundle.values @ shares).max())
        )
        low, high = (
            level_at(feature, 1.0 * (shares > cut), feature.budget) for cut in (_SURELY, _POSSIBLY)
        )
        inset = _INSET * (high - low)
        levels[-1] = float(np.clip(levels[-1], low + inset, high - inset))
        savings[-1] *= high > low
    return np.array(savings), levels


class LevelTree:
    def __init__(self, root: Relaxation) -> None:
        self._count = itertools.count()
        self._open = [(root.bound, next(self._count), root)]
        entries = root.cuts()[0].nnz + _ENTRIES_PER_DECISION * len(root.shares)
        self._most_open = _MOST_OPEN_ENTRIES // entries

    @property
    def weakest(self) -> Relaxation:
        """The part that holds the bound of the whole."""
        return self._open[0][2]

    def split(self, worth: float, cutoff: float) -> bool:
        """Split the weakest part, if blending saves it more than `worth`. Says whether it did."""
        node = self.weakest
        savings, levels = _understatements(node)
        index = int(savings.argmax())
        if np.maximum(savings, 0).sum() <= max(worth, 0) or len(self._open) > self._most_open:
            return False
        children = [
            node.narrowed(index, half) for half in _halves(node.bundles[index].doubt, levels[index])
        ]
        for child in children:
            for step in range(_MOST_STEPS):
                child.step()
                settled = child.estimate - child.bound < _SETTLED_SHARE * savings[index]
                if child.bound >= cutoff or (step > 1 and settled):
                    break
            child.release()
        heapq.heappop(self._open)
        for child in children:
            heapq.heappush(self._open, (child.bound, next(self._count), child))
        return True
