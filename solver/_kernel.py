"""How spread falls with distance."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from ._arrays import FloatArray


class Kernel(IntEnum):
    """The shape of a dispersal kernel, as a function of the distance d."""

    POWER = 0  # 1 / d^exponent
    EXPONENTIAL = 1  # exp(−d)


def kernel_rates(kernel: Kernel, exponent: float, units: FloatArray) -> FloatArray:
    """The kernel's value at distances that are given in `units` of its scale."""
    if kernel == Kernel.EXPONENTIAL:
        return np.exp(-units)
    return np.maximum(units, 1) ** -float(exponent)
