"""Plans that miss few targets: give up the hopeless ones, until the budget meets the rest."""

from __future__ import annotations

import numpy as np

from ...._arrays import BoolArray, FloatArray
from ...problem._goal import Goal, Shortfall
from .._formulation import Formulation
from .._scaled import Scaled
from ..bounds._relaxation import Relaxation
from ._neighbourhoods import Neighbourhoods
from ._rounding import Rounder

# A target that is still pursued weighs so many times its own weight, since any shortfall loses it
# all. One that is given up keeps a little, so that it guides the money which is left over.
_PURSUED = 20.0
_GIVEN_UP = 0.05
# Each round gives up the targets that make up this share of the remaining shortfall.
_SHARE_GIVEN_UP = 0.35
_STEPS = 15
_LINEARISATIONS = 2
# A fractional plan meets a target if it lacks under this share of it.
_NOISE = 2e-3
# So many of the targets that were given up are tried again, the nearest first.
_SECOND_TRIES = 6
_PATIENCE = 2


class GivingUp:
    """Each round minimises the summed shortfall of the targets that are still pursued."""

    def __init__(self, scaled: Scaled, weights: FloatArray) -> None:
        self._scaled = scaled
        self._features = scaled.decisions.features
        self._weights = weights * [feature.target > 0 for feature in self._features]

    def _shortfalls(self, shares: FloatArray) -> FloatArray:
        """Each target's shortfall in a plan, whole or fractional."""
        lacking = [f.floor - f.worst(shares[f.members]) for f in self._features]
        return np.maximum(lacking, 0) / [feature.unit for feature in self._features]

    def _missed(self) -> BoolArray:
        """The targets that count, and that the best plan misses."""
        return (self._shortfalls(1.0 * self._scaled.incumbent) > 0) & (self._weights > 0)

    def _pursue(self, pursued: BoolArray) -> FloatArray:
        """Offer plans for these targets. Returns what the fractional plan lacks of each."""
        scaled = self._scaled
        weights = self._weights * np.where(pursued, _PURSUED, _GIVEN_UP)
        form = Formulation(scaled.decisions, Goal(Shortfall(weights), scaled.goal.constraints))
        relaxed = Relaxation(form.fixed, form.doubtful, scaled.search.checkpoint)
        for _ in range(_STEPS):
            relaxed.step()
        rounder = Rounder(scaled, form, relaxed)
        rounder.round(relaxed, _LINEARISATIONS)
        lacking = self._shortfalls(relaxed.shares) * pursued
        if lacking.max() < _NOISE and scaled.plan is not None:
            rounder.finish(scaled.incumbent)
            if (self._missed() & pursued).any():
                Neighbourhoods(scaled, form, rounder).search(_PATIENCE)
        return lacking

    def _hopeless(self, lacking: FloatArray) -> BoolArray:
        """The targets to give up next: those that lack most for their weight."""
        short = np.flatnonzero(lacking > 0)
        order = short[np.argsort(-lacking[short] / self._weights[short], kind="stable")]
        count = np.searchsorted(lacking[order].cumsum(), _SHARE_GIVEN_UP * lacking.sum()) + 1
        return np.isin(np.arange(len(lacking)), order[:count])

    def run(self) -> None:
        pursued = self._weights > 0
        while pursued.any():
            lacking = self._pursue(pursued)
            if lacking.max() < _NOISE:
                break
            pursued = pursued & ~self._hopeless(lacking)
        if self._scaled.plan is None:
            return
        tried = np.zeros(len(pursued), dtype=bool)
        for _ in range(_SECOND_TRIES):
            missed = self._missed()
            untried = np.flatnonzero(missed & ~tried)
            if not untried.size:
                return
            lacking = self._shortfalls(1.0 * self._scaled.incumbent)[untried]
            nearest = untried[(lacking / self._weights[untried]).argmin()]
            tried[nearest] = True
            missed[nearest] = False
            self._pursue((self._weights > 0) & ~missed)
