"""A fitted spread, as a value."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import FloatArray, Matrix
from .._kernel import Kernel, kernel_rates
from ._records import InvasionRecords


@dataclass(frozen=True, eq=False)
class FittedSpread:
    """The rate into parcel i is `strength` × `suitability[i]` × the kernel, with d in `unit`s.

    `arrivals`, `growth` and `ceiling` are as in an `InvasionProblem`. The ceiling of presences
    is 1. Counts scatter as a negative binomial of size `evenness`. `efficacy` is what a past
    treatment took off a parcel's spread.

    `events` is how many parcels the fit saw change, and `lead` how far its kernel's
    log-likelihood is above the other kernel's. `memory` is the half-life in periods by which the
    fit follows the latest records. `is_local` says that the suitability holds what each parcel's
    surroundings went through. Forecasts take the strength times `damping`.
    """

    kernel: Kernel
    unit: float
    exponent: float
    strength: float
    suitability: FloatArray
    arrivals: float
    growth: float
    ceiling: float
    efficacy: float
    evenness: float
    events: float
    lead: float = 0.0
    memory: float = np.inf
    is_local: bool = False
    damping: float = 1.0

    def rates_at(self, metres: FloatArray) -> FloatArray:
        """The rates over these distances into a parcel of typical suitability, before damping."""
        return self.strength * kernel_rates(self.kernel, self.exponent, metres / self.unit)


def fitted_rates(records: InvasionRecords, fit: FittedSpread) -> Matrix:
    """The rates between the records' parcels, by source and receiver, before damping."""
    inflow = records._of_distance(fit.rates_at)
    if isinstance(inflow, np.ndarray):
        inflow *= fit.suitability[:, None]
        return inflow.T
    return inflow.multiply(fit.suitability[:, None]).tocsr().T
