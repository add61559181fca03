"""Random errors for stress tests."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import erf

from ._arrays import FloatArray
from ._errors import InputError

# A block of trials takes 16 MB.
_BLOCK_CELLS = 2_000_000


@dataclass(frozen=True)
class Trials:
    """`count` random trials, in which each error is uniform over its whole range, up or down.

    `correlation`, from 0 to 1, ties the parcels' errors together through a Gaussian copula.
    """

    count: int = 1000
    correlation: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        if self.count < 1 or self.seed < 0 or not 0 <= self.correlation <= 1:
            raise InputError("Trials need a count of 1 or more, and a correlation from 0 to 1.")

    def _errors(self, parcels: int, stream: int) -> Iterator[FloatArray]:
        """Yield errors from −1 to 1, in blocks of trials × parcels. Each `stream` is repeatable."""
        rng = np.random.default_rng([self.seed, stream])
        step = max(1, _BLOCK_CELLS // max(parcels, 1))
        for first in range(0, self.count, step):
            count = min(step, self.count - first)
            if not self.correlation:  # The same distribution, drawn five times as fast.
                yield rng.uniform(-1, 1, (count, parcels))
                continue
            normal = rng.standard_normal((count, parcels + 1))
            shared = normal[:, :1]
            own = normal[:, 1:]
            yield erf(
                np.sqrt(self.correlation / 2) * shared + np.sqrt((1 - self.correlation) / 2) * own
            )
