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
from .._fixed_worst_case import LinearSpread
from ._paths import Cut, Shifts, reversed_rates, times

# Sources are ranked by how full they are. Most are nearly full, so the ranks are finest there.
_RANKS = np.array([0.01, 0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.4, 0.55, 0.7, 0.85])
# Ranks need a copy of the rates for each period. Beyond 400 MB, all sources share one.
_MOST_RANKED_RATES = 50_000_000
# Up to here, each subproblem gets the worst case of its own populations.
_MOST_PARCELS_WITH_OWN_WORST_CASE = 64
# A stay is told from longer ones up to this age. Beyond it, a treatment is only overrated.
_MOST_AGES = 4


class _Plane(NamedTuple):
    """A plane under one period's step: v' ≥ fresh + own·v + gain·(rates @ v)."""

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
    """Cuts for subproblems in which some treatments are surely `made`, and others `undecided`.

    A parcel is open in a period if no sure treatment acts there. A bite is the share of a path's
    mass that one treatment takes.
    """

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
        # By period, and the period of a treatment: 1 where the treatment acts.
        self._acting = ((since >= 0) & (since < lasting)).astype(float)
        ages = np.arange(min(lasting, 2 if spread.clears else _MOST_AGES))[:, None, None]
        # By age, period and the period of a treatment: what it takes of a stay that it has met for
        # as long as both have lasted.
        self._bites = self._acting * efficacy * (1 - efficacy) ** np.clip(since, 0, ages)

    def _rates(self, period: int, population: FloatArray) -> Matrix:
        """The period's rates in a worst case, which on small landscapes is the population's own."""
        spread = self._spread
        problem = spread.problem
        if problem.parcels > _MOST_PARCELS_WITH_OWN_WORST_CASE:
            return spread.inflows[period]
        rates = spread.dense_inflow
        if not (problem._beta and problem._gamma):
            return rates
        wrong = worst_case_shares(rates * population[:, None], problem._gamma)
        return rates * (1 + problem._beta * wrong)

    def _lay_planes(self, shares: FloatArray, possible: BoolArray) -> list[_Plane]:
        """A plane for each period, laid from the least, the most and the likely population."""
        spread = self._spread
        first = spread.step(spread.start, spread.arrivals(0, spread.start))
        nothing = np.zeros(shares.shape[1:])
        planes = [_Plane(nothing + first, nothing, nothing, None)]
        grown = first[:, None]
        least_surviving = list(spread.surviving_of(possible))
        likely_surviving = list(spread.surviving_of(shares))
        for period in range(1, spread.periods):
            last = period - 1
            surviving = [least_surviving[last], self._surviving[last], likely_surviving[last]]
            levels = grown * np.stack(surviving, axis=-1)
            least, most, likely = np.moveaxis(levels, -1, 0)
            rates = self._rates(period, likely)
            arrivals = spread.factor[:, None] * times(rates, levels) + spread.outside[:, None]
            steps = [spread.step(levels[..., level], arrivals[..., level]) for level in range(3)]
            grown = np.stack(steps, axis=-1)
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
        """The plane under one step with a ceiling.

        The step is submodular, and concave in each source. So it lies above the plane of the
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
        every_rank = np.arange(len(edges) + 1)
        member = ranks[..., None] == every_rank
        risen = ranks[..., None] <= every_rank
        crowding = spread.crowding[:, None]
        factor = spread.factor[:, None]
        rise = crowding * factor * times(rates, np.where(member, width[..., None], 0.0))
        before = np.zeros_like(rise)
        before[..., 1:] = rise[..., :-1].cumsum(axis=-1)
        before += (spread.crowding * (spread.offspring * least + least_arrivals))[..., None]
        own_rise = spread.crowding * spread.offspring * width

        def room(population: FloatArray) -> FloatArray:
            return np.maximum(spread.ceiling - spread.settled * population, 0) * spread.crowding

        room_once_risen = room(most) * np.exp(-own_rise)
        slopes = np.where(risen, room_once_risen[..., None], room(least)[..., None])
        slopes *= np.exp(-before) * exprel(-rise)
        by_offspring = spread.offspring * room(least) * exprel(-own_rise)
        own = spread.settled * np.exp(-own_rise) + by_offspring
        own *= np.exp(-np.take_along_axis(before, ranks[..., None], axis=-1)[..., 0])
        if ranked:
            gain = spread.factor * np.ones_like(own)
            rates = _scaled(rates, slopes, ranks)
        else:
            gain = spread.factor * slopes[..., 0]
        explained = own * least + gain * times(rates, least[..., None])[..., 0]
        fresh = np.maximum(spread.step(least, least_arrivals) - explained, 0)
        return _Plane(fresh, own, gain, rates)

    def _arriving(self, period: int, present: FloatArray) -> FloatArray:
        """The masses that reach each parcel. What is fresh begins a path, in the first layer."""
        plane = self._planes[period]
        if period:
            arriving = plane.gain[..., None] * times(plane.rates, present)
        else:
            arriving = np.zeros_like(present)
        arriving[..., 0] += plane.fresh
        return arriving

    def _sent_on(self, period: int, harm: FloatArray) -> FloatArray:
        """What a unit of the period before does by spreading, given the `harm` of an arrival."""
        plane = self._planes[period]
        return times(reversed_rates(plane.rates), plane.gain[..., None] * harm)

    def _masses(self, shifts: Shifts, nothing: FloatArray) -> list[list[FloatArray]]:
        """The forward pass: the masses after treatment, by period and by the age of their stay."""
        ages = len(self._bites)
        periods = self._spread.periods
        masses: list[FloatArray] = []
        history = []
        for period, plane in enumerate(self._planes):
            before = [nothing] * ages
            before[0] = self._arriving(period, sum(masses, nothing))
            for age, mass in enumerate(masses):
                was_open = self._open[period - 1][..., None]
                staying = plane.own[..., None] * mass
                older = min(age + 1, ages - 1)
                before[older] = before[older] + staying * was_open
                before[0] = before[0] + staying * (1 - was_open)
            surviving = self._surviving[period][..., None]
            masses = [
                shifts.up(mass, age * periods + period) * surviving
                for age, mass in enumerate(before)
            ]
            history.append(masses)
        return history

    def _harms(self, period: int, later: list[FloatArray], nothing: FloatArray) -> list[FloatArray]:
        """The harm of a unit in this period by the age of its stay, given the `later` harms."""
        ages = len(self._bites)
        damage = nothing + self._spread.damages[period][:, None]
        if period + 1 == self._spread.periods:
            return [damage] * ages
        exposure = damage + self._sent_on(period + 1, later[0])
        own = self._planes[period + 1].own[..., None]
        is_open = self._open[period][..., None]
        harms = []
        for age in range(ages):
            older = min(age + 1, ages - 1)
            harms.append(exposure + own * np.where(is_open, later[older], later[0]))
        return harms

    def hinge(self, shares: FloatArray, layers: int) -> Cut:
        """The cut that suits strong treatments.

        A path's survival is at least ω·(1 − the sum of its bites), for any ω in [0, 1].
        Masses are kept apart by the age of their stay, in periods with no sure treatment.
        """
        ages = len(self._bites)
        periods = self._spread.periods
        open_shares = np.where(self._undecided, shares, 0.0)
        bites = np.tensordot(self._bites, open_shares, axes=1) * self._open
        shifts = Shifts(np.minimum(bites, 1).reshape(ages * periods, -1), layers)
        nothing = np.zeros((*shares.shape[1:], layers))
        history = self._masses(shifts, nothing)
        total = np.zeros(shares.shape[1])
        for masses, damage in zip(history, self._spread.damages):
            total += sum(masses, nothing).sum(axis=2) @ damage
        flows = np.empty((ages, *shares.shape))
        later = [nothing] * ages
        for period in reversed(range(periods)):
            harms = self._harms(period, later, nothing)
            surviving = self._surviving[period][..., None]
            for age, (mass, harm) in enumerate(zip(history[period], harms)):
                flows[age, period] = np.einsum("npl,npl->np", mass, harm)
                later[age] = shifts.down(harm * surviving, age * periods + period)
        savings = np.tensordot(self._bites, flows * self._open, axes=([0, 1], [0, 1]))
        return Cut(total, np.where(self._undecided, savings, 0.0))

    def tangent(self, shares: FloatArray) -> Cut:
        """The cut that suits weak treatments: survival is at least the convex exp(−κ Σ x)."""
        spread = self._spread
        shares = np.where(self._undecided, shares, 0.0)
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
        savings = np.where(self._undecided, savings, 0.0)
        return Cut(total + (savings * shares).sum(axis=(0, 2)), savings)
