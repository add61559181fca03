"""The search's own trials: a quick likeness of the full ones.

Each feature's widest parcels are drawn one by one, and the rest count as one sum. The trials are
the same for every plan, and no stress test uses them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import erf, ndtr, ndtri

from ..._arrays import TINY, BoolArray, FloatArray, IntArray
from ._lattice import FEW_EVENTS, sum_quantiles
from ._scatter import RandomAmounts, Scatter

# There are trials enough for so many misses, within limits.
_MISSES = 3000
_TRIAL_LIMITS = (20_000, 250_000)
# As many of each feature's parcels are drawn as this work allows, within limits.
_WORK = 6e7
_DRAWN_LIMITS = (16, 200)
# The sum of the rest is normal, unless it has few chance events that are not more closely tied.
_CLOSE_TIE = 0.5
# Features take different draws from a pool, or their sampling errors would add up.
_POOL_CELLS = 8_000_000
_POOL_STRIDE = 3
_BLOCK_CELLS = 4_000_000
# Each parcel's loss is drawn while that takes at most so many draws: half a second. In a larger
# plan, only so many of each feature's parcels are drawn, and the others' losses count as one sum.
_MOST_LOSS_DRAWS = 3e7
_DRAWN_AMONG_MANY = 32
# Sums are worked out at these values of the shared error, and for these powers of skewed amounts.
_SHARED_NODES = np.linspace(-4.5, 4.5, 31)
_POWER_NODES = np.geomspace(1, 1000, 40)
# Closely tied events get more nodes, at least this far apart. Past the whole tie, the shared error
# decides alone.
_FINEST_SPACING = 0.01
_WHOLE_TIE = 0.9999


@dataclass(frozen=True, eq=False)
class Verdict:
    """How often all of a plan's targets hold `together`, and how often `each` does."""

    together: float
    each: FloatArray


@dataclass(frozen=True, eq=False)
class _Draws:
    """By trial: the `shared` normal, the normal of the `rest`, and a pool of parcels' `errors`."""

    shared: FloatArray
    rest: FloatArray
    errors: FloatArray


class Likeness:
    """Trials of any plan under a `correlation`, enough to judge the `highest_chance` by."""

    def __init__(self, amounts: RandomAmounts, correlation: float, highest_chance: float) -> None:
        self._amounts = amounts
        self._estimates = amounts.estimates
        self._correlation = correlation
        self._features = len(amounts.targets_by_feature)
        self.count = int(np.clip(_MISSES / (1 - highest_chance), *_TRIAL_LIMITS))
        self._drawn = int(np.clip(_WORK / self.count / len(amounts.floors), *_DRAWN_LIMITS))
        self._lost: dict[int, FloatArray] = {}
        self._verdicts: dict[bytes, Verdict] = {}

    @cached_property
    def _draws(self) -> _Draws:
        rng = np.random.default_rng([0, 0, 1])
        tie = self._correlation
        # Spread evenly, since the shared normal can decide alone.
        evenly = ndtri((np.arange(self.count) + 0.5) / self.count)
        shared = rng.permutation(evenly)
        rest = rng.permutation(evenly)
        more = min(_POOL_STRIDE * (self._features - 1), _POOL_CELLS // self.count)
        own = rng.standard_normal((self._drawn + more, self.count), dtype=np.float32)
        return _Draws(shared, rest, erf(np.sqrt(tie / 2) * shared + np.sqrt((1 - tie) / 2) * own).T)

    def _given_the_shared_error(self, chances: FloatArray, nodes: FloatArray) -> FloatArray:
        """The chances of events, by node and event, once the shared normal is known."""
        tie = min(self._correlation, 1 - 1e-9)
        return ndtr((ndtri(chances) - np.sqrt(tie) * nodes[:, None]) / np.sqrt(1 - tie))

    # The sum of the parcels that are not drawn

    def _lumpy_rest(self, sizes: FloatArray, chances: FloatArray, normal: FloatArray) -> FloatArray:
        if not self._correlation:
            return sum_quantiles(sizes, chances, ndtr(normal), 1024)
        nearest = np.searchsorted((_SHARED_NODES[1:] + _SHARED_NODES[:-1]) / 2, self._draws.shared)
        totals = np.zeros(self.count)
        for node in np.unique(nearest):
            (given,) = self._given_the_shared_error(chances, _SHARED_NODES[[node]])
            here = nearest == node
            totals[here] = sum_quantiles(sizes, given, ndtr(normal[here]), 256)
        return totals

    def _sum_of_events(
        self, sizes: FloatArray, chances: FloatArray, shared: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """By trial: the mean and the standard deviation of a sum of events of these `sizes`.

        The closer the tie, the more steeply the sum falls with the `shared` normal.
        """
        tie = self._correlation
        if tie > _WHOLE_TIE:
            order = np.argsort(chances)
            from_the_top = np.r_[np.cumsum(sizes[order][::-1])[::-1], 0]
            means = from_the_top[np.searchsorted(ndtri(chances[order]), shared)]
            return means, np.zeros(len(shared))
        spacing = max(np.sqrt(1 - tie) / 2, _FINEST_SPACING)
        count = max(int(np.ptp(_SHARED_NODES) / spacing), len(_SHARED_NODES))
        nodes = np.linspace(_SHARED_NODES[0], _SHARED_NODES[-1], count)
        given = self._given_the_shared_error(chances, nodes)
        deviations = np.sqrt((given * (1 - given)) @ sizes**2)
        return np.interp(shared, nodes, given @ sizes), np.interp(shared, nodes, deviations)

    def _moments_at_nodes(self, rest: Scatter) -> tuple[FloatArray, FloatArray]:
        """The mean and the variance of a sum of ranges, at each node of the shared error."""
        tie = min(self._correlation, 1 - 1e-9)
        if rest.powers is not None and not tie:
            return rest.amounts.sum(keepdims=True), rest.variances.sum(keepdims=True)
        own = ndtri(np.linspace(0.005, 0.995, 100))
        errors = erf(np.sqrt(tie / 2) * _SHARED_NODES[:, None] + np.sqrt((1 - tie) / 2) * own)
        if rest.powers is None:
            means = rest.amounts.sum() + errors.mean(axis=1) * rest.ranges.sum()
            return means, errors.var(axis=1) * (rest.ranges @ rest.ranges)
        nearest = np.searchsorted(np.sqrt(_POWER_NODES[1:] * _POWER_NODES[:-1]), rest.powers)
        shapes = (1 + _POWER_NODES) * ((errors[..., None] + 1) / 2) ** _POWER_NODES
        means = rest.lowest.sum() + shapes.mean(axis=1)[:, nearest] @ rest.ranges
        return means, shapes.var(axis=1)[:, nearest] @ rest.ranges**2

    def _moments(self, rest: Scatter) -> tuple[FloatArray, FloatArray]:
        """The mean and the standard deviation of the sum: by trial, or one for all."""
        shared = self._draws.shared if self._correlation else np.zeros(1)
        if rest.chances is not None:
            return self._sum_of_events(rest.highest, rest.chances, shared)
        means, variances = self._moments_at_nodes(rest)
        deviations = np.sqrt(variances)
        if not self._correlation:
            return means[:1], deviations[:1]
        return np.interp(shared, _SHARED_NODES, means), np.interp(shared, _SHARED_NODES, deviations)

    def _share_left(
        self, rest: Scatter, left: FloatArray | float, sizes: FloatArray
    ) -> FloatArray | float:
        """The share of the members' `sizes` that is not lost, where that of the amounts is `left`.

        The parcels that are likely to be lost need not be those that scatter.
        """
        loss = self._estimates.loss_of(rest.members)
        of_amounts = loss @ rest.amounts / (rest.amounts.sum() + TINY)
        if not of_amounts:
            return left
        of_sizes = loss @ sizes / (sizes.sum() + TINY)
        return np.clip(1 - (1 - left) * of_sizes / of_amounts, 0, 1)

    def _rest(self, rest: Scatter, left: FloatArray | float, normal: FloatArray) -> FloatArray:
        """The sum in each trial, in which the share `left` of it is not lost."""
        tie = self._correlation
        chances = rest.chances
        if chances is not None and tie <= _CLOSE_TIE and chances @ (1 - chances) < FEW_EVENTS:
            kept = 1 - self._estimates.loss_of(rest.members)
            if not tie or kept.min() == 1:
                return self._lumpy_rest(rest.highest, chances * kept, normal)
        mean, deviation = self._moments(rest)
        estimate = rest.amounts.sum()
        variances = rest.variances.clip(min=0)
        shared_part = self._share_left(rest, left, np.sqrt(variances)) * (mean - estimate)
        own_part = np.sqrt(self._share_left(rest, left, variances)) * deviation * normal
        return left * estimate + shared_part + own_part

    # Losses

    @cached_property
    def _shared_loss(self) -> FloatArray:
        """By trial: the normal that ties the parcels' losses together."""
        return np.random.default_rng([0, 0, 2]).standard_normal(self.count)

    def _kept(self, decisions: IntArray) -> BoolArray:
        """By decision and trial: whether its parcel is not lost. Draws are kept as bits."""
        tie = self._correlation
        parcels = (decisions // self._estimates.zones).tolist()
        for parcel in set(parcels) - set(self._lost):
            own = np.random.default_rng([0, 0, 3, parcel]).standard_normal(self.count)
            normal = np.sqrt(tie) * self._shared_loss + np.sqrt(1 - tie) * own
            self._lost[parcel] = np.packbits(normal < ndtri(self._estimates.loss[parcel]))
        bits = np.array([self._lost[parcel] for parcel in parcels], dtype=np.uint8)
        bits = bits.reshape(len(parcels), -(-self.count // 8))
        return np.unpackbits(bits, axis=1, count=self.count) == 0

    def _surviving(self, decisions: IntArray) -> FloatArray:
        """By target and trial: the sum of the estimates in the parcels that are not lost."""
        sums = np.zeros((len(self._estimates.targets), self.count))
        step = max(1, _BLOCK_CELLS // self.count)
        for first in range(0, len(decisions), step):
            some = decisions[first : first + step]
            sums += self._estimates.amounts[:, some].toarray() @ self._kept(some)
        return sums

    def _surviving_among_many(self, rest: Scatter, k: int) -> FloatArray:
        """By trial: what survives of the `rest` of one target, with its losses as one sum.

        That sum is a gamma variable, by Wilson and Hilferty's formula. Targets then lose
        independently, but for the shared error, which errs on the safe side.
        """
        loss = self._estimates.loss_of(rest.members)
        mean, deviation = self._sum_of_events(rest.amounts, loss, self._shared_loss)
        spread = np.minimum(deviation / (3 * mean + TINY), 1)
        normal = np.random.default_rng([0, 0, 4, k]).standard_normal(self.count)
        lost = mean * np.maximum(1 - spread**2 + spread * normal, 0) ** 3
        return rest.amounts.sum() - lost

    # Whole trials

    def _drawn_parcels(self, held: list[Scatter], *, many_losses: bool) -> IntArray:
        """The parcels, in order, in which the targets of one feature scatter most."""
        parcels = self._amounts.parcels_of(held)
        widths = np.zeros(len(parcels))
        for scatter in held:
            variances = scatter.variances
            if many_losses:
                variances = (
                    variances + self._estimates.loss_of(scatter.members) * scatter.amounts**2
                )
            places = np.searchsorted(parcels, scatter.members // self._estimates.zones)
            widths[places] = np.maximum(widths[places], variances)
        count = min(self._drawn, _DRAWN_AMONG_MANY) if many_losses else self._drawn
        return parcels[np.sort(np.argsort(-widths, kind="stable")[:count])]

    def totals(self, taken: BoolArray) -> Iterator[FloatArray]:
        """Each target's amount in each trial."""
        estimates = self._estimates
        pool = self._draws.errors
        decisions = np.flatnonzero(taken)
        has_losses = bool(estimates.loss_of(decisions).any())
        many_losses = has_losses and len(decisions) * self.count > _MOST_LOSS_DRAWS
        surviving = self._surviving(decisions) if has_losses and not many_losses else None
        held = self._amounts.held(taken)
        drawn_parcels = [
            self._drawn_parcels([held[k] for k in targets], many_losses=many_losses)
            for targets in self._amounts.targets_by_feature
        ]
        for k, feature in enumerate(estimates.owners.tolist()):
            parcels = held[k].members // estimates.zones
            is_drawn = np.isin(parcels, drawn_parcels[feature])
            drawn = held[k].within(is_drawn)
            rest = held[k].within(~is_drawn)
            first = _POOL_STRIDE * feature % (pool.shape[1] - self._drawn + 1)
            errors = pool[:, first : first + len(drawn_parcels[feature])]
            if len(drawn.members) < errors.shape[1]:
                errors = errors[:, np.searchsorted(drawn_parcels[feature], parcels[is_drawn])]
            # Features are independent by meeting the shared error in other trials.
            turn = feature * (self.count // self._features)
            left: FloatArray | float = 1.0
            if has_losses:
                kept = np.roll(self._kept(drawn.members), -turn, axis=1)
                total = (drawn.drawn(errors) * kept.T).sum(axis=1)
                if surviving is None:
                    others = np.roll(self._surviving_among_many(rest, k), -turn)
                else:
                    others = np.roll(surviving[k], -turn) - drawn.amounts @ kept
                left = others.clip(min=0) / (rest.amounts.sum() or 1.0)
            else:
                total = drawn.total(errors)
            if len(rest.members):
                # The rests of one feature's targets count as independent: again the safe side.
                total = total + self._rest(rest, left, np.roll(self._draws.rest, k - feature))
            yield np.roll(total, turn)

    def judge(self, taken: BoolArray) -> Verdict:
        """How often the plan's targets hold in these trials."""
        key = np.packbits(taken).tobytes()
        if key not in self._verdicts and not self._amounts.can_miss(taken, self._correlation):
            self._verdicts[key] = Verdict(1.0, np.ones(len(self._amounts.floors)))
        if key not in self._verdicts:
            together = np.ones(self.count, dtype=bool)
            each = []
            for total, floor in zip(self.totals(taken), self._amounts.floors):
                together &= total >= floor
                each.append((total >= floor).mean())
            self._verdicts[key] = Verdict(float(together.mean()), np.array(each))
        return self._verdicts[key]
