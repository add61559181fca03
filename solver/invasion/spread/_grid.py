"""Sums of a kernel over all pairs of points, by convolution on a grid."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg, sparse

from ..._arrays import FloatArray, IntArray
from ..._kernel import Kernel, kernel_rates

_MOST_NODES = 1000**2
# A transform is off by less than this share of the kernel's sum times the values' norm. That
# swamps the far tail of a steep kernel.
_NOISE = 1e-14
_CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])


class Spectrum(NamedTuple):
    """A kernel's Fourier transform, and what the kernel would have each point send to itself."""

    waves: FloatArray
    to_itself: FloatArray


def _wrapped_steps(count: int) -> IntArray:
    """How many steps each of so many nodes on a ring lies from the first."""
    return np.minimum(np.arange(count), count - np.arange(count))


@dataclass(frozen=True)
class SmoothKernel:
    """The kernel beyond `reach`, and within that the parabola that continues it from below."""

    kernel: Kernel
    exponent: float
    unit: float
    reach: float

    def _outside(self, metres: FloatArray | float) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The kernel f beyond its reach, with −f′/d and f″. All fall with the distance d."""
        metres = np.maximum(metres, self.reach)
        rates = kernel_rates(self.kernel, self.exponent, metres / self.unit)
        if self.kernel == Kernel.EXPONENTIAL:
            return rates, rates / (self.unit * metres), rates / self.unit**2
        falling = self.exponent * rates / metres**2
        return rates, falling, (self.exponent + 1) * falling

    def __call__(self, metres: FloatArray) -> FloatArray:
        rates, falling, _ = self._outside(metres)
        return rates + falling * np.maximum(self.reach**2 - metres**2, 0) / 2

    def at_nodes(self, metres: FloatArray, step: float, *, above: bool) -> FloatArray:
        """Values whose interpolation lies above the kernel, or else between it and 0.

        Along each of a pair's four coordinates, a chord is off by at most step² / 8 times the
        second derivative, which lies between f′/d and f″.
        """
        slack = 2 * math.sqrt(2) * step
        _, falling, bending = self._outside(metres - slack)
        if above:
            return self(metres) + step**2 / 2 * falling
        bending = np.where(metres + slack > self.reach, bending, 0.0)
        values = self(metres) - step**2 / 2 * bending
        return values if values.min() >= 0 else self(metres + slack)


class Grid:
    """A square grid over some points. Each point is shared among the four nodes around it.

    A kernel is given at the `distances` between nodes. Those around two points differ from each
    other, and from the points' own, by at most the `slack`.
    """

    def __init__(self, points: FloatArray, step: float) -> None:
        """The `step` grows where it would take too many nodes."""
        sides = np.ptp(points, axis=0)
        self.step = max(step, math.sqrt(sides.prod() / _MOST_NODES), 8 * sides.max() / _MOST_NODES)
        self.slack = 2 * math.sqrt(2) * self.step
        first, part = np.divmod((points - points.min(axis=0)) / self.step, 1)
        self._shape = tuple(first.max(axis=0).astype(int) + 2)
        self._shares = np.where(_CORNERS, part[:, None], 1 - part[:, None]).prod(axis=2)
        nodes = (first.astype(int)[:, None] + _CORNERS) @ [self._shape[1], 1]
        row_starts = 4 * np.arange(len(points) + 1)
        self._weights = sparse.csr_matrix(
            (self._shares.ravel(), nodes.ravel(), row_starts), (len(points), math.prod(self._shape))
        )
        # Twice as wide, so that nothing wraps around.
        self._padded = [fft.next_fast_len(2 * side - 1, real=True) for side in self._shape]
        down = _wrapped_steps(self._padded[0])
        across = _wrapped_steps(self._padded[1])
        self.distances = self.step * np.hypot(down[:, None], across)

    def transformed(self, kernel: FloatArray) -> Spectrum:
        """Prepare a kernel, which is given at the grid's `distances`, to be summed."""
        between_corners = kernel[tuple(np.abs(_CORNERS[:, None] - _CORNERS).T)]
        to_itself = (self._shares @ between_corners * self._shares).sum(axis=1)
        return Spectrum(fft.rfft2(kernel).real.copy(), to_itself)

    def summed(self, kernel: Spectrum, values: FloatArray, *, up: bool) -> FloatArray:
        """For each point, the sum over all others of their value times the `transformed` kernel.

        The sum is rounded `up`, or else down. No value may be negative.
        """
        height, width = self._padded
        rows, columns = self._shape
        nodes = self._weights.T @ values
        noise = (_NOISE if up else -_NOISE) * kernel.waves[0, 0] * linalg.norm(nodes)
        waves = fft.rfft(nodes.reshape(self._shape), width)
        waves = fft.fft(waves, height, axis=0, overwrite_x=True)
        waves *= kernel.waves
        sums = fft.irfft(fft.ifft(waves, axis=0, overwrite_x=True)[:rows], width)[:, :columns]
        return np.maximum(self._weights @ sums.ravel() - kernel.to_itself * values + noise, 0)
