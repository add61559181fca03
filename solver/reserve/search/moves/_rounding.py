"""Make real plans of a relaxation's fractional one, and of any other rough plan."""

from __future__ import annotations

import copy

import numpy as np

from ...._arrays import TINY, BoolArray, FloatArray, IntArray
from .._formulation import Formulation
from .._program import Program
from .._scaled import Scaled
from ..bounds._relaxation import Relaxation
from ._diving import dive
from ._flips import Flips
from ._swaps import swapped

# A repair first tries the core: the decisions most in doubt. It has about this many matrix
# entries, which take milliseconds to pass over, and at least this many decisions.
_CORE_ENTRIES = 400_000
_LEAST_CORE = 500
# A row that the relaxation finds slack still weighs this much of a typical one in a repair.
_LEAST_ROW_WEIGHT = 0.05
# Once a plan keeps the rules on shape, no gain in another row makes up for breaking them.
_SHAPE_WEIGHT = 1e3
# A row that may become the largest deficit pays this multiple of its multiplier.
_PRICE_OF_LARGEST = 3.0
# Later passes gain next to nothing.
_MOST_EXCHANGE_PASSES = 30
_MOST_LINEARISATIONS = 4
_BREACH_NOISE = 1e-9
# Completing a shape pays this share of the cost even of a parcel that the relaxation takes whole.
_PRICE_OF_WANTED = 1.05
# With a boundary penalty, fractional plans are smooth, and other contours can be better.
_CONTOURS = (0.2, 0.8)
# Under a budget, a dear parcel that is rounded down is lost for good, since no swap can pay for it.
# So one rounding takes all that the relaxation has any use for, and then drops the least useful.
_OVERFILL = 0.02
_CORRIDOR_CONTOURS = (0.3, 0.5, 0.7, 0.9)
# A dive has so many decisions, and the rows that are within this share of their floors.
_DIVING_CORE = 1200
_NEAR_FLOOR = 0.05
# At these sizes, a tabu search takes a quarter of a second.
_SWAPPING_CORE = 120
_MOST_SWAPPING_ROWS = 60
_SWAPS = 1200


class Rounder:
    """`guide` is the relaxation whose fractional plan is nearest to good plans."""

    def __init__(self, scaled: Scaled, form: Formulation, guide: Relaxation) -> None:
        self._scaled = scaled
        self._search = scaled.search
        self._form = form
        self.guide = guide
        self.free = np.flatnonzero(scaled.decisions.free)
        self._overfills = scaled.goal.aim is not None

    def by_doubt(self, taken: BoolArray, noise: float = 0.0) -> IntArray:
        """The free decisions, from those where the relaxation least agrees with the plan."""
        keenness = self.guide.keenness[self.free]
        agreement = np.where(taken[self.free], keenness, 1 - keenness)
        if noise:
            agreement = agreement * self._search.rng.lognormal(0, noise, len(agreement))
        return self.free[np.argsort(agreement, kind="stable")]

    def _row_weights(self, program: Program, shape_weight: float) -> FloatArray:
        duals = self._duals(program)
        if not len(duals):
            return duals
        weights = _LEAST_ROW_WEIGHT + duals / (self.guide.allowance_price or duals.mean() or 1.0)
        return np.where(self._form.shape_rows(program), shape_weight, weights)

    def _as_a_sum(self, program: Program) -> Program:
        """Moves can only weigh a sum, so rows pay for what they lack beyond the guide's largest."""
        is_priced = program.prices > 0
        shares = self._duals(program) / np.where(is_priced, program.prices, 1)
        shares = np.minimum(_PRICE_OF_LARGEST * shares + 1 / is_priced.sum(), 1)
        return program.beyond(self.guide.priced_deficits, shares)

    def _settle(self, program: Program, taken: BoolArray, shape_weight: float) -> BoolArray:
        """Repair and improve a plan, within the core if that suffices."""
        if program.largest_only:
            program = self._as_a_sum(program)
        weights = self._row_weights(program, shape_weight)
        order = self.by_doubt(taken)
        size = max(_LEAST_CORE, _CORE_ENTRIES * len(taken) // max(program.rows.nnz, 1))
        undecided = np.count_nonzero(self.guide.shares % 1)
        for some in (order[: size + undecided], order):
            core = program.choice.whole(some)
            part, rows = program.within(core, taken)
            flips = Flips(part, taken[core], weights[rows])
            if flips.repair() or len(some) == len(order):
                break
        flips.descend(-self.guide.keenness[core])
        for _ in range(_MOST_EXCHANGE_PASSES):
            if self._search.over or flips.breach > _BREACH_NOISE or not flips.exchange():
                break
            flips.descend()
        taken = taken.copy()
        taken[core] = flips.taken
        return taken

    def finish(self, taken: BoolArray, program: Program | None = None) -> None:
        """Make a real plan of a rough one, and offer it."""
        decisions = self._scaled.decisions
        form = self._form
        rng = self._search.rng
        taken = decisions.choice.legal(
            taken | decisions.lower, decisions.upper, self.guide.keenness
        )
        if program is not None or form.shape_handlers:
            taken = self._settle(program or form.linearised(1.0 * taken), taken, 0.0)
        for _ in range(_MOST_LINEARISATIONS):
            for handler in reversed(form.shape_handlers):
                prices = decisions.costs * (_PRICE_OF_WANTED - self.guide.shares)
                taken = handler.completed(taken, prices)
            before = taken
            linearised = form.around(before, rng)
            taken = self._settle(linearised, before, _SHAPE_WEIGHT)
            self._scaled.offer(taken)
            self._search.checkpoint()
            if np.array_equal(before, taken) or form.is_linear:
                break

    def _duals(self, program: Program) -> FloatArray:
        duals = np.zeros(len(program.floors))
        duals[: len(self.guide.duals)] = self.guide.duals
        return duals

    def dive(self, noise: float) -> None:
        """Where a few doubtful parcels cost many times the usual, rounding them is what loses."""
        guide = self.guide
        program = self._form.linearised(self.guide.shares)
        taken = guide.shares > 0.5
        keenness = guide.keenness
        core = self.by_doubt(taken)[:_DIVING_CORE]
        near = program.rows @ guide.shares - program.floors < _NEAR_FLOOR * np.abs(program.floors)
        part = program.only(near).within(core, taken)[0]
        weights = part.costs * self._search.rng.lognormal(0, noise, len(core))
        for shares in dive(part, weights, self._search):
            taken[core] = shares > 0.5
            guide.keenness = keenness.copy()
            agrees = (shares == 1) & (keenness[core] > 1) | (shares == 0) & (keenness[core] < 0)
            guide.keenness[core] = np.where(agrees, keenness[core], shares)
            self.finish(taken, program)
        guide.keenness = keenness

    def follow(self, shares: FloatArray, reduced_costs: FloatArray) -> None:
        """Round a tighter relaxation, and let it guide the search from now on."""
        costs = self._form.fixed.costs
        self.guide = copy.copy(self.guide)
        self.guide.shares = shares
        self.guide.keenness = shares - reduced_costs / (np.abs(costs) + np.abs(costs).mean() + TINY)
        for contour in _CORRIDOR_CONTOURS:
            self.finish(shares > contour)

    def swap(self, taken: BoolArray, noise: float) -> None:
        program = self._form.around(taken, self._search.rng)
        core = self.by_doubt(taken, noise)[:_SWAPPING_CORE]
        duals = self._duals(program)
        part, rows = program.within(core, taken)
        prices = (duals + _LEAST_ROW_WEIGHT * (duals.mean() or 1.0))[rows]
        if 0 < len(prices) <= _MOST_SWAPPING_ROWS:
            taken = taken.copy()
            taken[core] = swapped(part, taken[core], prices, _SWAPS, self._search)
            self.finish(taken)

    def round(self, relaxed: Relaxation, linearisations: int) -> None:
        self.guide, program = relaxed, self._form.fixed
        for _ in range(linearisations if self._form.doubtful else 0):
            # With the worst case held fixed, the relaxation lies close to a real plan.
            program = self._form.linearised(self.guide.shares)
            self.guide = self.guide.linearised(program)
            self.guide.step()
            self.guide.step()
        keenness = self.guide.keenness
        shares = program.choice.gathered(self.guide.shares)
        count = min(round(shares.sum()), len(shares) - 1)
        level = np.partition(shares, -count - 1)[-count - 1]
        contours = [level, *_CONTOURS] if len(program.penalties) else [level]
        if self._overfills:
            contours.append(_OVERFILL)
        for contour in contours:
            self.finish((shares > contour) & (keenness > 0), program)


def tidy(scaled: Scaled) -> None:
    """Drop from the best plan any decision that adds nothing."""
    taken = scaled.incumbent
    program = Formulation(scaled.decisions, scaled.goal).around(taken, scaled.search.rng)
    if program.largest_only:
        program = program.beyond(program.largest_deficit(taken), np.ones(len(program.floors)))
    flips = Flips(program, taken, np.ones(len(program.floors)))
    flips.descend()
    scaled.offer(flips.taken, on_tie=True)
