"""Safety as a chance: all targets hold together so often, where the amounts are random.

A plan secures what a feature holds with that chance. No linear model states that, so plans are
judged by trials, and the search works with problems that stand in for this one.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._arrays import TINY, BoolArray, FloatArray
from ..._errors import exact_percent
from ._likeness import Likeness
from ._safety import LinearSums, Safety
from ._scatter import Scatter

MOST_RELIABILITY = 0.9999
# A plan must pass the search's trials by so many standard errors, since the lucky ones get picked.
_SPARE_ERRORS = 1.0
# A parcel keeps this share of its amount, however much it adds to the scatter.
_LEAST_WORTH = 0.05


def tie_words(correlation: float) -> str:
    """The condition under which a chance holds, as the end of a sentence."""
    if correlation:
        return f"if the parcels' errors have a correlation of {correlation:g}"
    return "if the parcels' errors are independent"


@dataclass(frozen=True, eq=False)
class Chance(Safety):
    """All targets hold together with the `reliability`, and each with its `own_reliability`.

    0 asks for nothing, and a target with no chance at all holds on average.
    """

    reliability: float
    own_reliability: FloatArray
    correlation: float

    heading = "Reached with that chance"
    case = "too often"

    @cached_property
    def chances(self) -> FloatArray:
        """The least chance with which each target must hold."""
        return np.maximum(self.own_reliability, self.reliability)

    def likeness_at(self, correlation: float) -> Likeness:
        return Likeness(self.random_amounts, correlation, self.chances.max())

    @cached_property
    def likeness(self) -> Likeness:
        """The search's own trials."""
        return self.likeness_at(self.correlation)

    def sampling_error(self, chances: FloatArray | float) -> FloatArray:
        """The standard error of a share of the search's trials."""
        return np.sqrt(chances * (1 - chances) / self.likeness.count)

    def allowed_risk(self, chances: FloatArray | float) -> FloatArray:
        """The share of the search's trials that may fail, for a plan to have these chances."""
        return 1 - chances - _SPARE_ERRORS * self.sampling_error(chances)

    def expected(self, taken: BoolArray) -> FloatArray:
        kept = np.repeat(1 - self.estimates.loss, self.estimates.zones)
        return self.estimates.amounts @ (taken * kept)

    def reached(self, taken: BoolArray, risks: FloatArray) -> FloatArray:
        """For each target: the amount that the plan falls below in the share `risks` of trials."""
        reached = self.expected(taken)
        for k, totals in enumerate(self.likeness.totals(taken)):
            if risks[k] < 1:
                rank = int(risks[k] * len(totals))
                reached[k] = np.partition(totals, rank)[rank]
        return reached

    @cached_property
    def _secured(self) -> dict[bytes, FloatArray]:
        return {}

    def secured(self, taken: BoolArray) -> FloatArray:
        key = np.packbits(taken).tobytes()
        if key not in self._secured:
            self._secured[key] = self.reached(taken, 1 - self.chances)
        return self._secured[key].copy()

    def holds(self, taken: BoolArray) -> bool:
        verdict = self.likeness.judge(taken)
        on_average = self.expected(taken) >= self.random_amounts.floors
        return bool(
            1 - verdict.together <= self.allowed_risk(self.reliability)
            and (1 - verdict.each <= self.allowed_risk(self.chances)).all()
            and (on_average | (self.chances > 0)).all()
        )

    def moments(self, scatter: Scatter) -> tuple[FloatArray, FloatArray]:
        """Each member's mean and standard deviation, with its chance of loss."""
        loss = self.estimates.loss_of(scatter.members)
        variances = (1 - loss) * (scatter.variances + loss * scatter.amounts**2)
        return (1 - loss) * scatter.amounts, np.sqrt(variances)

    def worths(self, scatter: Scatter, taken: BoolArray, reached: float) -> FloatArray:
        """Each member's mean, less what it adds to the margin down to the amount `reached`."""
        means, deviations = self.moments(scatter)
        held = taken[scatter.members]
        own = deviations[held]
        tie = self.correlation
        whole = np.sqrt((1 - tie) * (own @ own) + tie * own.sum() ** 2) + TINY
        added = deviations * ((1 - tie) * deviations / 2 + tie * own.sum()) / whole
        slopes = np.minimum(deviations, added)
        width = max(means[held].sum() - reached, 0) / whole if own.any() else 0.0
        return np.maximum(means - width * slopes, _LEAST_WORTH * means)

    def sums_near(self, taken: BoolArray) -> LinearSums:
        scatters = self.random_amounts.scatters
        values = [
            self.worths(s, taken, reached) for s, reached in zip(scatters, self.secured(taken))
        ]
        return self._sums(taken, [scatter.members for scatter in scatters], values)

    @property
    def guarantee(self) -> str:
        condition = tie_words(self.correlation)
        if self.reliability:
            return f"together {exact_percent(self.reliability)} of the time, {condition}"
        return f"each with its own chance, {condition}"

    @property
    def assumptions(self) -> list[str]:
        lines = [
            "Each amount is off uniformly within its range, or is there with its chance of "
            "presence. Features err independently of each other."
        ]
        if any(scatter.powers is not None for scatter in self.random_amounts.scatters):
            lines.append(
                "Where a standard error is too large for that, the amount keeps its mean and its "
                "standard error: it is often near 0, and sometimes far above the estimate."
            )
        if self.estimates.loss.any():
            lines.append("A parcel that is lost loses all its features.")
        return lines
