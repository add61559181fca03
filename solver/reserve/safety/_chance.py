"""Random amounts: how a reserve's features scatter, in full trials and in a quick likeness of them.

Each feature has a number u, uniform from 0 to 1, in each parcel. Its amount there is the estimate
plus (2u − 1) × the range, or with a chance of presence p, the estimate / p where u < p, and else
0. A parcel is lost, with all its features, where a u of its own is under its chance of loss. A
Gaussian copula ties one feature's u together, and those of loss.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import betaincinv, erf, ndtr, ndtri

from ..._arrays import BoolArray, FloatArray, IntArray
from ..._trials import Trials
from ._feature import TOLERANCE
from ._lattice import sum_quantiles

if TYPE_CHECKING:  # A problem keeps its likeness.
    from ..problem._reserve import ReserveProblem

# The likeness has trials enough for so many misses, within limits.
_MISSES = 3000
_TRIAL_LIMITS = (20_000, 250_000)
# It draws each feature's widest parcels, as many as this work allows, and the rest as one sum.
_WORK = 6e7
_DRAWN_LIMITS = (16, 200)
# That sum is normal, unless it has fewer chance events than this and they are not closely tied.
_FEW_EVENTS = 100
_CLOSE_TIE = 0.5
# Features take different draws from a pool, or their sampling errors would add up.
_POOL_CELLS = 8_000_000
_POOL_STRIDE = 3
_BLOCK_CELLS = 4_000_000
_SHARED_NODES = np.linspace(-4.5, 4.5, 31)
# A feature that is missed less often than this, by Hoeffding's bound, needs no trials.
_NEGLIGIBLE = 1e-8
_CONFIDENCE = 0.95
# A plan must pass the likeness by so many standard errors, since the search picks the lucky ones.
_SAFETY = 1.0


@dataclass(frozen=True, eq=False)
class Scatter:
    """One feature in its `members`. It has `chances` of presence, or else `ranges`."""

    members: IntArray
    amounts: FloatArray
    ranges: FloatArray
    chances: FloatArray | None

    def within(self, kept: BoolArray) -> Scatter:
        chances = None if self.chances is None else self.chances[kept]
        return Scatter(self.members[kept], self.amounts[kept], self.ranges[kept], chances)

    @property
    def highest(self) -> FloatArray:
        return self.amounts + self.ranges if self.chances is None else self.amounts / self.chances

    @property
    def variances(self) -> FloatArray:
        if self.chances is None:
            return self.ranges**2 / 3
        return self.amounts * (self.highest - self.amounts)

    def drawn(self, errors: FloatArray) -> FloatArray:
        """`errors` are 2u − 1, by trial and member."""
        if self.chances is None:
            return self.amounts + errors * self.ranges
        return (errors < 2 * self.chances - 1) * self.highest

    def total(self, errors: FloatArray) -> FloatArray:
        if self.chances is None:
            return self.amounts.sum() + errors @ self.ranges
        return (errors < 2 * self.chances - 1) @ self.highest


def scatters_of(problem: ReserveProblem) -> list[Scatter]:
    layout = (problem.amounts + 1j * problem._ranges).tocsr()
    scatters = []
    for k in range(len(problem.targets)):
        span = slice(*layout.indptr[k : k + 2])
        members = layout.indices[span]
        values = layout.data[span]
        chances = None
        if problem.presence is not None and problem.presence[k].nnz:
            members = members[values.real > 0]
            values = values[values.real > 0].real + 0j
            chances = problem.presence[k].toarray().ravel()[members]
            chances = np.where(chances > 0, chances, 1.0)
        scatters.append(Scatter(members, values.real.copy(), values.imag.copy(), chances))
    return scatters


def _floors(problem: ReserveProblem) -> FloatArray:
    return problem.targets * (1 - TOLERANCE)


def _lost(problem: ReserveProblem, parcels: IntArray, trials: Trials, stream: int) -> BoolArray:
    blocks = trials._errors(len(parcels), stream)
    return np.concatenate([errors < 2 * problem.loss[parcels] - 1 for errors in blocks])


def _held(problem: ReserveProblem, selected: BoolArray) -> list[Scatter]:
    return [scatter.within(selected[scatter.members]) for scatter in problem._scatters]


def _is_in_danger(problem: ReserveProblem, held: Scatter, floor: float, correlation: float) -> bool:
    lowest = (held.amounts - held.ranges) * (held.chances is None)
    is_losable = problem.loss[held.members] > 0
    lowest = np.where(is_losable, np.minimum(lowest, 0), lowest)
    margin = held.amounts @ (1 - problem.loss[held.members]) - floor
    squares = ((held.highest - lowest) ** 2).sum()
    unlikely = not correlation and margin > 0 and 2 * margin**2 > -math.log(_NEGLIGIBLE) * squares
    return lowest.sum() < floor and not unlikely


def draws_in_a_trial(problem: ReserveProblem, selected: BoolArray, correlation: float) -> int:
    pairs = zip(_held(problem, selected), _floors(problem))
    return sum(
        len(held.members)
        for held, floor in pairs
        if _is_in_danger(problem, held, floor, correlation)
    )


def misses_in_trials(
    problem: ReserveProblem, selected: BoolArray, trials: Trials, *, for_any_plan: bool = False
) -> Iterator[BoolArray]:
    """For each feature, the trials in which it misses its target. Every parcel is drawn.

    `for_any_plan` draws the unselected ones too, so that all plans meet the same errors.
    """
    losable = np.flatnonzero((selected | for_any_plan) & (problem.loss > 0))
    lost = _lost(problem, losable, trials, len(problem.targets)) if len(losable) else None
    for k, (held, floor) in enumerate(zip(_held(problem, selected), _floors(problem))):
        totals = [np.zeros(0)]
        at_risk = np.isin(held.members, losable)
        if not _is_in_danger(problem, held, floor, trials.correlation):
            yield np.zeros(trials.count, dtype=bool)
            continue
        drawn = selected[problem._scatters[k].members] if for_any_plan else np.ones_like(at_risk)
        for block in trials._errors(len(drawn), k):
            errors = block[:, drawn] if for_any_plan else block
            total = held.total(errors)
            done = sum(map(len, totals))
            if lost is not None:
                gone = lost[
                    done : done + len(errors), np.searchsorted(losable, held.members[at_risk])
                ]
                total = total - (held.within(at_risk).drawn(errors[:, at_risk]) * gone).sum(axis=1)
            totals.append(total)
        yield np.concatenate(totals) < floor


@dataclass(frozen=True, eq=False)
class Reliability:
    """In `trials`, all targets held together in the share `reached`, with a 95% interval."""

    reached: float
    low: float
    high: float
    miss_rates: FloatArray
    trials: Trials


def measure_reliability(
    problem: ReserveProblem, selected: BoolArray, trials: Trials
) -> Reliability:
    missed = np.zeros(trials.count, dtype=bool)
    rates = []
    for misses in misses_in_trials(problem, selected, trials):
        missed |= misses
        rates.append(misses.mean())
    failed = int(missed.sum())
    held = trials.count - failed
    tail = (1 - _CONFIDENCE) / 2
    # Clopper and Pearson's interval.
    low = float(betaincinv(held, failed + 1, tail)) if held else 0.0
    high = float(betaincinv(held + 1, failed, 1 - tail)) if failed else 1.0
    return Reliability(held / trials.count, low, high, np.array(rates), trials)


class Likeness:
    """The search's own trials. They are the same for every plan, and no stress test uses them."""

    def __init__(self, problem: ReserveProblem, correlation: float) -> None:
        self._problem = problem
        self._correlation = correlation
        self.count = int(np.clip(_MISSES / (1 - problem._chances.max()), *_TRIAL_LIMITS))
        self._lost: dict[int, FloatArray] = {}
        self._verdicts: dict[bytes, tuple[float, FloatArray]] = {}
        self._drawn = int(np.clip(_WORK / self.count / len(problem.targets), *_DRAWN_LIMITS))

    @cached_property
    def _normals(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The shared one, that of the rest, and the errors of the drawn parcels."""
        rng = np.random.default_rng([0, 0, 1])
        tie = self._correlation
        # Spread evenly, since the shared one can decide alone.
        shared, rest = (
            rng.permutation(ndtri((np.arange(self.count) + 0.5) / self.count)) for _ in range(2)
        )
        more = min(_POOL_STRIDE * (len(self._problem.targets) - 1), _POOL_CELLS // self.count)
        own = rng.standard_normal((self._drawn + more, self.count), dtype=np.float32)
        return shared, rest, erf(np.sqrt(tie / 2) * shared + np.sqrt((1 - tie) / 2) * own).T

    def _lumpy_rest(self, rest: Scatter, chances: FloatArray) -> FloatArray:
        (shared, normal, _) = self._normals
        tie = self._correlation
        if not tie:
            return sum_quantiles(rest.highest, chances, ndtr(normal), 1024)
        nearest = np.searchsorted((_SHARED_NODES[1:] + _SHARED_NODES[:-1]) / 2, shared)
        totals = np.zeros(self.count)
        for node in np.unique(nearest):
            given = ndtr((ndtri(chances) - np.sqrt(tie) * _SHARED_NODES[node]) / np.sqrt(1 - tie))
            totals[nearest == node] = sum_quantiles(
                rest.highest, given, ndtr(normal[nearest == node]), 256
            )
        return totals

    def _rest(self, rest: Scatter, left: FloatArray | float) -> FloatArray:
        """In each trial, in which the share `left` of it is not lost."""
        (shared, normal, _) = self._normals
        tie = min(self._correlation, 1 - 1e-9)
        chances = rest.chances
        if chances is not None and tie <= _CLOSE_TIE and chances @ (1 - chances) < _FEW_EVENTS:
            kept = 1 - self._problem.loss[rest.members]
            if not tie or kept.min() == 1:
                return self._lumpy_rest(rest, chances * kept)
        nodes = _SHARED_NODES[:, None]
        if rest.chances is None:
            errors = erf(
                np.sqrt(tie / 2) * nodes
                + np.sqrt((1 - tie) / 2) * ndtri(np.linspace(0.005, 0.995, 100))
            )
            means = rest.amounts.sum() + errors.mean(axis=1) * rest.ranges.sum()
            variances = errors.var(axis=1) * (rest.ranges @ rest.ranges)
        else:
            chances = ndtr((ndtri(rest.chances) - np.sqrt(tie) * nodes) / np.sqrt(1 - tie))
            means = chances @ rest.highest
            variances = (chances * (1 - chances)) @ rest.highest**2
        if not tie:
            return left * means[0] + np.sqrt(left * variances[0]) * normal
        mean, deviation = (np.interp(shared, _SHARED_NODES, x) for x in (means, np.sqrt(variances)))
        return left * mean + np.sqrt(left) * deviation * normal

    def _kept(self, parcels: IntArray) -> BoolArray:
        """By parcel and trial. Each parcel has draws of its own, which are kept as bits."""
        tie = self._correlation
        chances = self._problem.loss
        shared = np.sqrt(tie) * np.random.default_rng([0, 0, 2]).standard_normal(self.count)
        for parcel in set(parcels.tolist()) - set(self._lost):
            own = np.random.default_rng([0, 0, 3, parcel]).standard_normal(self.count)
            self._lost[parcel] = np.packbits(
                shared + np.sqrt(1 - tie) * own < ndtri(chances[parcel])
            )
        bits = np.array([self._lost[parcel] for parcel in parcels.tolist()], dtype=np.uint8)
        return (
            np.unpackbits(bits.reshape(len(parcels), -(-self.count // 8)), axis=1, count=self.count)
            == 0
        )

    def _surviving(self, selected: BoolArray) -> FloatArray:
        """By feature and trial: the sum of the estimates in the parcels that are not lost."""
        problem = self._problem
        parcels = np.flatnonzero(selected)
        sums = np.zeros((len(problem.targets), self.count))
        step = max(1, _BLOCK_CELLS // self.count)
        for some in (parcels[first : first + step] for first in range(0, len(parcels), step)):
            sums += problem.amounts[:, some].toarray() @ self._kept(some)
        return sums

    def totals(self, selected: BoolArray) -> Iterator[FloatArray]:
        """Each feature's amount in each trial."""
        problem = self._problem
        errors = self._normals[2]
        surviving = self._surviving(selected) if problem.loss[selected].any() else None
        for k, held in enumerate(_held(problem, selected)):
            is_drawn = np.argsort(np.argsort(-held.variances, kind="stable")) < self._drawn
            drawn = held.within(is_drawn)
            rest = held.within(~is_drawn)
            first = _POOL_STRIDE * k % (errors.shape[1] - self._drawn + 1)
            own = errors[:, first : first + len(drawn.members)]
            # Features are independent by meeting the shared error in other trials.
            turn = k * (self.count // len(problem.targets))
            left: FloatArray | float = 1.0
            if surviving is None:
                total = drawn.total(own)
            else:
                kept = np.roll(self._kept(drawn.members), -turn, axis=1)
                total = (drawn.drawn(own) * kept.T).sum(axis=1)
                others = np.roll(surviving[k], -turn) - drawn.amounts @ kept
                left = others.clip(min=0) / (rest.amounts.sum() or 1.0)
            yield np.roll(total if is_drawn.all() else total + self._rest(rest, left), turn)

    def judge(self, selected: BoolArray) -> tuple[float, FloatArray]:
        """How often all targets hold together, and how often each does."""
        if (key := np.packbits(selected).tobytes()) not in self._verdicts:
            together = np.ones(self.count, dtype=bool)
            each = []
            for total, floor in zip(self.totals(selected), _floors(self._problem)):
                together &= total >= floor
                each.append((total >= floor).mean())
            self._verdicts[key] = float(together.mean()), np.array(each)
        return self._verdicts[key]

    @cached_property
    def allowed_risks(self) -> tuple[float, FloatArray]:
        """Of missing any target, and of each on its own. 1 where there is no demand."""
        chances = np.r_[self._problem.reliability, self._problem._chances]
        risks = 1 - chances - _SAFETY * np.sqrt(chances * (1 - chances) / self.count)
        return float(risks[0]), risks[1:]

    def suffices(self, selected: BoolArray) -> bool:
        problem = self._problem
        (together, each) = self.judge(selected)
        expected = problem.amounts @ (selected * (1 - problem.loss))
        as_expected = (expected >= _floors(problem)) | (problem._chances > 0)
        allowed, own = self.allowed_risks
        return bool(1 - together <= allowed and (1 - each <= own).all() and as_expected.all())

    def worst(self, selected: BoolArray) -> FloatArray:
        """What each feature reaches with its chance, or else on average."""
        pairs = zip(self.totals(selected), self._problem._chances)
        ranks = ((totals, chance, int((1 - chance) * self.count)) for totals, chance in pairs)
        quantiles = [np.partition(x, rank)[rank] if chance else np.nan for x, chance, rank in ranks]
        expected = self._problem.amounts @ (selected * (1 - self._problem.loss))
        return np.where(np.isnan(quantiles), expected, quantiles)
