"""A linear underestimate of the harm under a ceiling, and where treatments wear off.

The step is replaced by a plane that lies under it for every population that can be reached.
The harm is then a sum over paths, as in `_paths`, but each share stands for one treatment.
Shares run by period, subproblem and parcel. Masses run by subproblem, parcel and layer.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import exprel

from ...._arrays import TINY, BoolArray, FloatArray, IntArray, Matrix
from ...._uncertainty import worst_case_shares
from .._linear import LinearSpread
from ._paths import Shifts, times

# Sources are ranked by how full they are. Most are nearly full, so the ranks are finest there.
_RANKS = np.array([0.01, 0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.4, 0.55, 0.7, 0.85])
# Ranks need a copy of the rates for each period. Beyond 400 MB, all sources share one.
_MOST_RANKED_RATES = 50_000_000
# Up to here, each subproblem gets the worst case of its own populations.
_MOST_PARCELS_WITH_OWN_WORST_CASE = 64
# A stay is told from longer ones up to this age. Beyond it, a treatment is only overrated.
_MOST_AGES = 4


class _Plane(NamedTuple):
    """v' ≥ fresh + own·v + gain·(rates @ v)."""

    fresh: FloatArray
    own: FloatArray
    gain: FloatArray
    rates: Matrix


def _scaled(rates: Matrix, slopes: FloatArray, ranks: IntArray) -> Matrix:
    """Each rate, times its receiver's slope for its source's rank."""
    if not sparse.issparse(rates):
        return rates * np.stack([each[:, rank] for each, rank in zip(slopes, ranks)])
    scaled = rates.copy()
    rows = np.repeat(np.arange(rates.shape[0]), np.diff(rates.indptr))
    scaled.data *= slopes[0, rows, ranks[0, rates.indices]]
    return scaled


class Chords:
    """For subproblems with treatments that are surely `made`, and others that are `undecided`."""

    def __init__(
        self, spread: LinearSpread, shares: FloatArray, made: BoolArray, undecided: BoolArray
    ) -> None:
        self._spread = spread
        self._undecided = undecided
        periods = range(spread.periods)
        self._open = np.array([spread.untouched(made, period) for period in periods])
        self._surviving = np.array(list(spread.surviving_of(made)))
        self._planes = self._lay_planes(shares, made | undecided)
        lasting = spread.problem._lasting
        efficacy = spread.efficacy
        since = np.subtract.outer(periods, periods)
        self._acting = 1.0 * ((since >= 0) & (since < lasting))
        ages = np.arange(min(lasting, 2 if spread.clears else _MOST_AGES))[:, None, None]
        # By age, period and the period of a treatment: what it takes of a stay that it has met for
        # as long as both have lasted.
        self._bites = self._acting * efficacy * (1 - efficacy) ** np.clip(since, 0, ages)

    def _rates(self, period: int, population: FloatArray) -> Matrix:
        spread = self._spread
        problem = self._spread.problem
        if problem.parcels > _MOST_PARCELS_WITH_OWN_WORST_CASE:
            return spread.inflows[period]
        rates = spread.dense_inflow
        if not (problem._beta and problem._gamma):
            return rates
        wrong = worst_case_shares(rates * population[:, None], problem._gamma)
        return rates * (1 + problem._beta * wrong)

    def _lay_planes(self, shares: FloatArray, possible: BoolArray) -> list[_Plane]:
        """The least and most that there can be, and the `likely` population, move on together."""
        spread = self._spread
        first = spread.step(spread.start, spread.arrivals(0, spread.start))
        nothing = np.zeros(shares.shape[1:])
        planes = [_Plane(nothing + first, nothing, nothing, None)]
        grown = first[:, None]
        ends = spread.surviving_of(possible), self._surviving, spread.surviving_of(shares)
        for period, surviving in zip(range(1, spread.periods), zip(*ends)):
            levels = grown * np.stack(surviving, axis=-1)
            least, most, likely = np.moveaxis(levels, -1, 0)
            rates = self._rates(period, likely)
            arrivals = spread.factor[:, None] * times(rates, levels) + spread.outside[:, None]
            grown = np.stack([spread.step(levels[..., k], arrivals[..., k]) for k in range(3)], -1)
            if spread.ceiling is None:
                planes.append(_Plane(spread.outside, spread.staying, spread.factor, rates))
            else:
                planes.append(self._plane(rates, least, most, likely, arrivals[..., 0]))
        return planes

    def _plane(
        self,
        rates: Matrix,
        least: FloatArray,
        most: FloatArray,
        likely: FloatArray,
        least_arrivals: FloatArray,
    ) -> _Plane:
        """The step is submodular, and concave in each source. So it lies above the plane of the
        chords along any order in which the sources rise from their least to their most.

        The fullest rise first. A parcel itself rises just before the others of its rank.
        """
        spread = self._spread
        width = np.maximum(most - least, 0)
        # A sparse matrix can carry the slopes of one subproblem only.
        can_scale = len(least) == 1 or not sparse.issparse(rates)
        ranked = can_scale and spread.size * spread.periods <= _MOST_RANKED_RATES
        edges = _RANKS if ranked else _RANKS[:0]
        ranks = np.searchsorted(edges, (most - likely) / (width + TINY))
        each = np.arange(len(edges) + 1)
        member = ranks[..., None] == each
        risen = ranks[..., None] <= each
        crowding = spread.crowding[:, None]
        factor = spread.factor[:, None]
        rise = crowding * factor * times(rates, member * width[..., None])
        before = np.zeros_like(rise)
        before[..., 1:] = rise[..., :-1].cumsum(axis=-1)
        before += (spread.crowding * (spread.offspring * least + least_arrivals))[..., None]
        own_rise = spread.crowding * spread.offspring * width

        def room(population: FloatArray) -> FloatArray:
            return np.maximum(spread.ceiling - spread.settled * population, 0) * spread.crowding

        slopes = np.where(
            risen, (room(most) * np.exp(-own_rise))[..., None], room(least)[..., None]
        )
        slopes *= np.exp(-before) * exprel(-rise)
        own = spread.settled * np.exp(-own_rise) + spread.offspring * room(least) * exprel(
            -own_rise
        )
        own *= np.exp(-np.take_along_axis(before, ranks[..., None], axis=-1)[..., 0])
        gain = spread.factor * (np.ones_like(own) if ranked else slopes[..., 0])
        rates = _scaled(rates, slopes, ranks) if ranked else rates
        explained = own * least + gain * times(rates, least[..., None])[..., 0]
        fresh = np.maximum(spread.step(least, least_arrivals) - explained, 0)
        return _Plane(fresh, own, gain, rates)

    def _arriving(self, period: int, present: FloatArray) -> FloatArray:
        plane = self._planes[period]
        arriving = plane.gain[..., None] * times(plane.rates, present) if period else 0 * present
        arriving[..., 0] += plane.fresh
        return arriving

    def _sent_on(self, period: int, harm: FloatArray) -> FloatArray:
        """What a unit of the period before does by spreading, given the `harm` of an arrival."""
        plane = self._planes[period]
        rates = plane.rates.T if plane.rates.ndim == 2 else plane.rates.swapaxes(1, 2)
        return times(rates, plane.gain[..., None] * harm)

    def hinge(self, shares: FloatArray, layers: int) -> tuple[FloatArray, FloatArray]:
        """A path's survival is at least ω·(1 − the sum of its bites), for any ω in [0, 1].

        Masses are kept apart by the age of their stay, in periods with no sure treatment.
        """
        ages = len(self._bites)
        periods = self._spread.periods
        bites = np.tensordot(self._bites, shares * self._undecided, axes=1) * self._open
        shifted = Shifts(np.minimum(bites, 1).reshape(ages * periods, -1), layers)
        surviving = self._surviving[..., None]
        is_open = self._open[..., None]
        nothing = np.zeros((*shares.shape[1:], layers))
        masses = [nothing] * ages
        history = []
        total = np.zeros(shares.shape[1])
        for period, plane in enumerate(self._planes):
            before = [self._arriving(period, sum(masses, nothing))] + [nothing] * (ages - 1)
            for age, mass in enumerate(masses if period else ()):
                staying = plane.own[..., None] * mass
                older = min(age + 1, ages - 1)
                before[older] = before[older] + staying * is_open[period - 1]
                before[0] = before[0] + staying * (1 - is_open[period - 1])
            masses = [
                shifted(mass, age * periods + period, True) * surviving[period]
                for age, mass in enumerate(before)
            ]
            history.append(masses)
            total += sum(masses, nothing).sum(axis=2) @ self._spread.damages[period]
        flows = np.empty((ages, *shares.shape))
        later = [nothing] * ages
        for period in reversed(range(periods)):
            harms = [nothing + self._spread.damages[period][:, None]] * ages
            if period + 1 < periods:
                exposure = harms[0] + self._sent_on(period + 1, later[0])
                own = self._planes[period + 1].own[..., None]
                harms = [
                    exposure
                    + own * np.where(is_open[period], later[min(age + 1, ages - 1)], later[0])
                    for age in range(ages)
                ]
            for age, (mass, harm) in enumerate(zip(history[period], harms)):
                flows[age, period] = np.einsum("npl,npl->np", mass, harm)
                later[age] = shifted(harm * surviving[period], age * periods + period, False)
        savings = np.tensordot(self._bites, flows * self._open, axes=([0, 1], [0, 1]))
        return total, savings * self._undecided

    def tangent(self, shares: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Unless treatment clears a parcel, survival is at least exp(−κ Σ x), which is convex."""
        spread = self._spread
        shares = shares * self._undecided
        exponents = spread.steepness * np.tensordot(self._acting, shares, axes=1) * self._open
        surviving = (self._surviving * np.exp(-exponents))[..., None]
        present = [np.zeros((*shares.shape[1:], 1))]
        for period, plane in enumerate(self._planes):
            grown = self._arriving(period, present[-1]) + plane.own[..., None] * present[-1]
            present.append(grown * surviving[period])
        flows = np.empty_like(shares)
        onward = present[0]
        total = np.zeros(shares.shape[1])
        for period in reversed(range(spread.periods)):
            harm = onward + spread.damages[period][:, None]
            flows[period] = (present[period + 1] * harm)[..., 0]
            total += present[period + 1][..., 0] @ spread.damages[period]
            if period:
                harm *= surviving[period]
                onward = self._sent_on(period, harm) + self._planes[period].own[..., None] * harm
        savings = spread.steepness * np.tensordot(self._acting.T, flows * self._open, axes=1)
        savings *= self._undecided
        return total + (savings * shares).sum(axis=(0, 2)), savings
