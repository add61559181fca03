"""Branch and bound over the features' worst cases.

The relaxation blends plans with different worst cases, and so understates the loss. A split cuts
one feature into two halves that are each tighter: by its level, the narrowest range that still
goes wrong, or by whether one scenario holds.
"""

from __future__ import annotations

import heapq
import itertools
from dataclasses import replace

import numpy as np

from ...._arrays import FloatArray
from ._relaxation import Relaxation

# A half starts from its parent's multipliers, so a few steps settle it. It has settled once its
# fractional plan is within this share of the split's promise from its bound.
_MOST_STEPS = 6
_SETTLED_SHARE = 0.2
# The open nodes take at most 800 MB. Each keeps its cuts, and this many numbers for each decision.
_MOST_OPEN_ENTRIES = 100_000_000
_ENTRIES_PER_DECISION = 4


def _understatements(node: Relaxation) -> tuple[FloatArray, list[float]]:
    """For each feature: what its blended worst case saves the relaxation, and where to split it."""
    savings = np.full(len(node.bundles), -np.inf)
    places = [0.0] * len(node.bundles)
    for index, bundle in enumerate(node.bundles):
        if not len(bundle.floors):  # The feature has never needed a cut.
            continue
        shares = node.shares[bundle.doubt.feature.members]
        split = bundle.doubt.feature.split(shares)
        if split is not None:
            known = (bundle.floors - bundle.values @ shares).max()
            savings[index] = bundle.duals.sum() * (split.lacking - known)
            places[index] = split.at
    return savings, places


def _settle(child: Relaxation, promise: float, cutoff: float) -> None:
    """Improve a new node's bound, until little of the `promise` is left or it is cut off."""
    for step in range(_MOST_STEPS):
        child.step()
        settled = child.estimate - child.bound < _SETTLED_SHARE * promise
        if child.bound >= cutoff or (step > 1 and settled):
            return


class LevelTree:
    """The open nodes of a best-first branch and bound, each with a relaxation of its own."""

    def __init__(self, root: Relaxation) -> None:
        self._count = itertools.count()
        self._open = [(root.bound, next(self._count), root)]
        entries = root.cuts()[0].nnz + _ENTRIES_PER_DECISION * len(root.shares)
        self._most_open = _MOST_OPEN_ENTRIES // entries

    @property
    def weakest(self) -> Relaxation:
        """The open node with the lowest bound, which is the bound of the whole problem."""
        return self._open[0][2]

    def split(self, worth: float, cutoff: float) -> bool:
        """Branch on the weakest node if blending saves it over `worth`. Returns True if it did.

        Work on a child stops once its bound reaches the `cutoff`.
        """
        node = self.weakest
        savings, places = _understatements(node)
        index = int(savings.argmax())
        if np.maximum(savings, 0).sum() <= max(worth, 0) or len(self._open) > self._most_open:
            return False
        doubt = node.bundles[index].doubt
        halves = doubt.feature.halves(places[index])
        children = [node.narrowed(index, replace(doubt, feature=half)) for half in halves]
        for child in children:
            _settle(child, savings[index], cutoff)
            child.release()
        heapq.heappop(self._open)
        for child in children:
            heapq.heappush(self._open, (child.bound, next(self._count), child))
        return True
