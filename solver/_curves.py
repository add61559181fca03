"""Points on a trade-off curve, which runs from cheap and poor to dear and good."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import FloatArray

# Depths that agree to so many digits are ties.
_DIGITS_APART = 12


def _normalised(values: ArrayLike) -> FloatArray:
    """Scale the values linearly, so that they run from 0 to 1."""
    values = np.asarray(values, dtype=float)
    return (values - values.min()) / (np.ptp(values) or 1.0)


def knee(costs: ArrayLike, harms: ArrayLike) -> int:
    """The index of the point deepest below the line between the ends. Ties go to the last.

    >>> knee([0, 1, 10], [10, 1, 0])
    1
    """
    depth = np.round(_normalised(costs) + _normalised(harms), _DIGITS_APART)
    return len(depth) - 1 - int(depth[::-1].argmin())


def arc_lengths(costs: ArrayLike, harms: ArrayLike) -> FloatArray:
    """How far along the curve each point lies, with both axes scaled to one."""
    return np.r_[0, np.hypot(np.diff(_normalised(costs)), np.diff(_normalised(harms))).cumsum()]


def evenly_spread(arcs: FloatArray, count: int) -> list[int]:
    """Thin the points out to `count`, always dropping the most crowded. The ends stay.

    >>> evenly_spread(np.array([0, 0.1, 0.5, 0.95, 1]), 3)
    [0, 2, 4]
    """
    kept = list(range(len(arcs)))
    while len(kept) > count:
        steps = np.diff(arcs[kept])
        del kept[1 + int((steps[:-1] * steps[1:]).argmin())]
    return kept
