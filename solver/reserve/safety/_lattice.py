"""The distribution of a sum of few chance events, which is too lumpy to take as normal."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from ..._arrays import FloatArray, IntArray

# A sum is lumpy while the variance of its count of events is under this. Beyond, it is normal.
FEW_EVENTS = 100
# The lattice reaches so many deviations and greatest steps either side of the mean.
_DEVIATIONS = 7
_STEPS = 3


def _wrapped_masses(steps: IntArray, chances: FloatArray, points: int) -> FloatArray:
    """The probability of each value of Σ step × event, modulo `points`."""
    # An event's characteristic function is 1 + chance × (exp(−iω × step) − 1).
    turns = np.exp(-2j * np.pi * np.arange(points) / points) - 1
    waves = turns[np.outer(np.arange(points // 2 + 1), steps) % points]
    return np.fft.irfft((1 + waves * chances).prod(axis=1), points)


def sum_quantiles(
    sizes: FloatArray, chances: FloatArray, at: FloatArray, points: int
) -> FloatArray:
    """The quantiles `at` of Σ size × event, for independent events with these `chances`.

    The distribution is found by Fourier transform, on a lattice with so many `points`.

    >>> sum_quantiles(np.ones(2), np.full(2, 0.5), np.array([0.2, 0.3, 0.8]), 64).round(9).tolist()
    [0.0, 1.0, 2.0]
    """
    mean = chances @ sizes
    doubtful = (chances > 0) & (chances < 1)
    if not doubtful.any():
        return np.full(len(at), mean)
    if chances @ (1 - chances) >= FEW_EVENTS:  # The lattice would be coarser than the sizes.
        return mean + np.sqrt(chances * (1 - chances) @ sizes**2) * ndtri(at)
    certain = chances[~doubtful] @ sizes[~doubtful]
    sizes = sizes[doubtful]
    chances = chances[doubtful]
    reach = _DEVIATIONS * np.sqrt(chances * (1 - chances) @ sizes**2) + _STEPS * sizes.max()
    # A whole number of steps makes the usual size, so that equal sizes add up exactly.
    usual = np.sort(sizes)[len(sizes) // 2]
    step = 2 * reach / points
    if usual >= step:
        step = usual / np.floor(usual / step)
    steps = np.rint(sizes / step).astype(int)
    masses = _wrapped_masses(steps, chances, points)
    first = max(round(chances @ steps) - points // 2, 0)
    cumulative = np.roll(masses, -first).clip(min=0).cumsum()
    found = first + np.searchsorted(cumulative / cumulative[-1], at)
    # Rounding the sizes must not move the mean.
    return certain + found * (mean - certain) / (chances @ steps)
