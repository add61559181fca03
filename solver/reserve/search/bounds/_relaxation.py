"""The linear relaxation, by a proximal bundle method on its dual.

There are few rows and very many decisions. Given the rows' multipliers, each decision decides
alone, so a step costs two matrix products, and any multipliers give a valid bound. The
proximal term makes the dual smooth for L-BFGS-B, and keeps the cutting planes from zigzagging.

With costs c, rows A, multipliers y and the last fractional plan x, a step works with

    stakes   = (|c| + |A|ᵀ|y|) / 2         the size of what pulls on each decision
    ease     = 1 / (stiffness · stakes)    how far one unit of reduced cost moves its share
    keenness = x − ease · (c − Aᵀy)        the next share, before it is clipped to [0, 1]
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from ...._arrays import ROUNDING, TINY, FloatArray, Matrix, stack_rows
from .._formulation import Doubtful
from .._program import Program
from ._cuts import Bundle

# Each feature keeps up to so many cuts, and fewer where all would take over 50 MB.
_MOST_CUTS = 8
_MOST_CUT_ENTRIES = 6_000_000
# Above this share of entries, a dense product is faster than a sparse one.
_DENSE_SHARE = 0.2
# Steps are many, so each need only be roughly solved.
_STEP_OPTIONS = {"maxiter": 40, "ftol": 1e-9, "gtol": 1e-7, "maxls": 40}
# Under a budget, boundaries decide which patches are worth having at all. Their multipliers must
# then settle across whole patches, which takes so many iterations.
_ITERATIONS_FOR_PATCHES = 200
# Where there is no plan, the multipliers would otherwise overflow.
_MOST_DUAL = 1e9
# The proximal term starts at 1, and halves with each step down to the least. A branch starts
# near its optimum, and so with a weak one.
_LEAST_STIFFNESS = 0.03
_BRANCH_STIFFNESS = 0.1
# The usual target, and so a fair guess at the share that is taken.
_FIRST_SHARE = 0.3
# Added to each decision's stake, as a share of the median, so that none has an endless ease.
_LEAST_STAKE = 0.02
# A decided decision may come into play, so it adds this share of an undecided one's curvature.
_DECIDED_CURVATURE = 0.02
_LEAST_CURVATURE = 1e-12
# A disturbance moves even a multiplier of 0, by this share of the mean one.
_LEAST_DISTURBED = 0.1


class Relaxation:
    """After each step, `shares` is a fractional plan, and `bound` the best bound so far.

    A plan that differs from the sign of `reduced_costs` in a decision is worse than `bound`
    by at least that decision's reduced cost.
    """

    def __init__(
        self, program: Program, doubtful: Sequence[Doubtful], checkpoint: Callable[[], None]
    ) -> None:
        self.program = program
        self._checkpoint = checkpoint
        entries = sum(len(doubt.feature.members) for doubt in doubtful)
        most = int(np.clip(_MOST_CUT_ENTRIES // max(entries, 1), 2, _MOST_CUTS))
        self.bundles = [Bundle(doubt, program.lower, program.upper, most) for doubt in doubtful]
        self._heights = np.array([doubt.feature.height for doubt in doubtful], dtype=int)
        prices = np.r_[program.prices, [doubt.price for doubt in doubtful]]
        self._soft = np.flatnonzero(prices)
        # Each priced row has a deficit of its own, or else they share one: their largest.
        self._prices = prices[self._soft]
        self._covers = sparse.identity(len(self._soft), format="csr")
        if program.largest_only:
            self._covers = sparse.csr_matrix(1 / self._prices[:, None])
            self._prices = np.ones(1)
        # Multipliers start at half of what the deficits allow.
        self._first_dual = 0.5 / len(self._soft) if program.largest_only else 0.5
        self.shares = np.clip(
            _FIRST_SHARE / program.choice.zones, 1.0 * program.lower, 1.0 * program.upper
        )
        # Orders the decisions from most to least wanted, and lies in [0, 1] for undecided ones.
        self.keenness = -program.costs / (np.abs(program.costs).max(initial=0) or 1.0)
        self._deficits = np.zeros(len(self._prices))
        self._row_duals = np.zeros(len(program.prices))
        if program.allowance is None:
            self._row_duals = self._first_dual * program.prices
        self._other_duals = np.zeros(len(program.penalties) + (program.allowance is not None))
        self._stiffness = 1.0
        self._options = dict(_STEP_OPTIONS)
        if len(self._soft) and len(program.penalties) and program.allowance is None:
            self._options["maxiter"] = _ITERATIONS_FOR_PATCHES
        self.bound = -np.inf
        self.reduced_costs = np.zeros(len(program.costs))
        self.estimate = np.inf
        self._matrix: Matrix = None
        self._owners: Matrix = None

    @property
    def duals(self) -> FloatArray:
        """One multiplier for each row of a linearised program."""
        parts = (np.full(n, b.duals.sum() / n) for b, n in zip(self.bundles, self._heights))
        return np.concatenate([self._row_duals, *parts])

    @property
    def priced_deficits(self) -> float:
        """What the fractional plan's rows lack, at their prices."""
        return float(self._prices @ self._deficits)

    @property
    def penalty_duals(self) -> FloatArray:
        """One multiplier for each row of the penalties, from −up to down."""
        return self._other_duals[: len(self.program.penalties)]

    @property
    def allowance_price(self) -> float:
        return 0.0 if self.program.allowance is None else float(self._other_duals[-1])

    def linearised(self, program: Program) -> Relaxation:
        """The relaxation of a linearised program, started where this one stands."""
        twin = Relaxation(program, (), self._checkpoint)
        heights = np.r_[np.ones(len(self.program.floors), int), self._heights]
        twin.shares = self.shares
        twin._stiffness = self._stiffness
        twin._options = _STEP_OPTIONS  # It starts with settled multipliers.
        twin._deficits = self._deficits
        if not program.largest_only:
            twin._deficits = np.repeat(self._deficits, heights[self._soft])
        twin._row_duals = self.duals
        twin._other_duals = self._other_duals
        return twin

    def narrowed(self, index: int, doubt: Doubtful) -> Relaxation:
        """A copy in which one feature is stricter. All that is known so far stays valid."""
        twin = copy.copy(self)
        twin.bundles = [copy.copy(bundle) for bundle in self.bundles]
        twin.bundles[index].doubt = doubt
        twin._stiffness = _BRANCH_STIFFNESS
        return twin

    def release(self) -> None:
        """Free the matrix, which the next step builds again."""
        self._matrix = self._owners = None

    def cuts(self) -> tuple[sparse.csr_matrix, FloatArray]:
        """All bundles' rows and their floors."""
        members = [b.doubt.feature.members for b in self.bundles for _ in b.floors]
        values = [row for bundle in self.bundles for row in bundle.values]
        floors = np.concatenate([np.zeros(0), *(bundle.floors for bundle in self.bundles)])
        return stack_rows(members, values, len(self.shares)), floors

    def _assemble(self) -> None:
        """Rows: the program's, the cuts, the pairs, the allowance. Deficits stand apart."""
        program = self.program
        (cuts, cut_floors) = self.cuts()
        fixed = len(program.floors)
        limited = program.allowance is not None
        empty = sparse.csr_matrix((int(limited), len(self.shares)))
        self._matrix = sparse.vstack([program.rows, cuts, program.penalties.matrix, empty], "csr")
        if self._matrix.nnz > _DENSE_SHARE * np.prod(self._matrix.shape, dtype=float):
            self._matrix = self._matrix.toarray()
        limit = [] if program.allowance is None else [-program.allowance]
        self._floors = np.r_[program.floors, cut_floors, program.penalties.offsets, limit]
        self._row_sizes = np.abs(self._floors) + abs(self._matrix) @ (1.0 * program.upper)
        sizes = np.array([1] * fixed + [len(bundle.floors) for bundle in self.bundles], dtype=int)
        self._splits = np.cumsum(np.r_[fixed, sizes[fixed:]])
        owners = sparse.identity(len(sizes), format="csr")[np.repeat(np.arange(len(sizes)), sizes)]
        self._owners = (owners[:, self._soft] @ self._covers).tocsr()
        self._owners.resize(len(self._floors), len(self._prices))
        self._least = np.r_[np.zeros(sizes.sum()), -program.penalties.up, np.zeros(len(limit))]
        self._most = np.r_[
            np.full(sizes.sum(), np.inf), program.penalties.down, np.full(len(limit), np.inf)
        ]

    def _deficit_prices(self, duals: FloatArray) -> FloatArray:
        return self._prices * (1.0 if self.program.allowance is None else duals[-1])

    def _admissible(self, duals: FloatArray) -> FloatArray:
        """No deficit may earn more than it costs, or the bound would be minus infinity."""
        paid = self._owners.T @ duals
        kept = np.minimum(self._deficit_prices(duals), paid) / np.maximum(paid, TINY)
        return duals * (self._owners.sign() @ kept + (self._owners.getnnz(axis=1) == 0))

    def nearby_inequalities(
        self, spreads: FloatArray, rng: np.random.Generator
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Slopes, constants and rows r, such that cost + slope·(priced deficits) ≥ constant + r·x.

        Each comes from the present multipliers, disturbed by one of the `spreads`.
        """
        present = self._all_duals()
        typical = self.duals.mean()
        noise = spreads[:, None] * rng.normal(size=(len(spreads), len(present)))
        disturbed = np.maximum(present + noise * (present + _LEAST_DISTURBED * typical), 0)
        duals = np.array([self._admissible(each) for each in disturbed])
        # The last row is the allowance, whose multiplier is the slope.
        rounding = ROUNDING * (duals @ self._row_sizes)
        return (
            duals[:, -1],
            duals[:, :-1] @ self._floors[:-1] - rounding,
            self.program.costs - duals @ self._matrix,
        )

    def _all_duals(self) -> FloatArray:
        return np.concatenate(
            [self._row_duals, *(b.duals for b in self.bundles), self._other_duals]
        )

    def _certify(self, duals: FloatArray) -> None:
        program = self.program
        duals = self._admissible(duals)
        reduced = program.costs - self._matrix.T @ duals
        least, regrets = program.choice.regrets(reduced, program.lower, program.upper)
        best = np.where(regrets < 0, program.upper, program.lower)
        rounding = ROUNDING * (self._row_sizes @ np.abs(duals) + np.abs(program.costs) @ best)
        bound = program.offset + self._floors @ duals + least - rounding
        if bound > self.bound:
            self.bound = float(bound)
            self.reduced_costs = regrets

    def step(self) -> None:
        deficits = np.zeros(len(self.program.floors) + len(self.bundles))
        deficits[self._soft] = self._covers @ self._deficits
        changed = self._matrix is None
        for bundle, deficit in zip(self.bundles, deficits[len(self.program.floors) :]):
            self._checkpoint()
            changed |= bundle.refine(self.shares, self.keenness, deficit)
            if self.bound == -np.inf and self.program.allowance is None:
                bundle.duals[:] = self._first_dual * bundle.doubt.price
        if changed:
            self._assemble()
        duals = self._maximise(self._all_duals())
        self._row_duals, *parts, self._other_duals = np.split(duals, self._splits)
        for bundle, part in zip(self.bundles, parts):
            bundle.duals = part
        self._certify(duals)
        self._stiffness = max(self._stiffness / 2, _LEAST_STIFFNESS)

    def _maximise(self, duals: FloatArray) -> FloatArray:
        """One proximal step. Moves the shares, and returns the new multipliers."""
        program = self.program
        matrix = self._matrix
        owners = self._owners
        transposed = matrix.T
        owned = owners.T.tocsr()
        lower = 1.0 * program.lower
        upper = 1.0 * program.upper
        stakes = (np.abs(program.costs) + abs(transposed) @ np.abs(duals)) / 2
        least_stake = _LEAST_STAKE * (np.median(stakes) or stakes.mean() or 1)
        ease = 1 / (self._stiffness * (program.choice.shared(stakes) + least_stake))
        squares = matrix.power(2) if sparse.issparse(matrix) else matrix**2
        undecided = (self.shares > 0) & (self.shares < 1)
        in_play = (upper - lower) * (_DECIDED_CURVATURE + undecided)
        curvature = squares @ (ease * in_play) + _LEAST_CURVATURE
        deficit_ease = owned.power(-2) @ curvature / np.maximum(np.diff(owned.indptr), 1)
        if program.allowance is not None:
            curvature[-1] += self._prices**2 @ deficit_ease
        scale = 1 / np.sqrt(curvature)

        def respond(duals: FloatArray) -> tuple[FloatArray, ...]:
            reduced = program.costs - transposed @ duals
            keenness = program.choice.lowered(self.shares - ease * reduced, program.upper)
            spare = self._deficit_prices(duals) - owned @ duals
            deficits = np.maximum(self._deficits - deficit_ease * spare, 0)
            return reduced, keenness, np.clip(keenness, lower, upper), spare, deficits

        def negated_dual(scaled: FloatArray) -> tuple[float, FloatArray]:
            self._checkpoint()
            duals = scaled * scale
            reduced, _, shares, spare, deficits = respond(duals)
            moved = shares - self.shares
            shifted = deficits - self._deficits
            value = self._floors @ duals + reduced @ shares + spare @ deficits
            value += (moved @ (moved / ease) + shifted @ (shifted / deficit_ease)) / 2
            slope = self._floors - matrix @ shares - owners @ deficits
            if program.allowance is not None:
                slope[-1] += self._prices @ deficits
            return -value, -slope * scale

        if len(duals):
            limits = np.c_[self._least / scale, np.minimum(self._most, _MOST_DUAL) / scale]
            duals = scale * minimize(
                negated_dual, duals / scale, jac=True, method="L-BFGS-B", bounds=limits,
                options=self._options,
            ).x  # fmt: skip
            duals = np.clip(duals, self._least, self._most)
        _, self.keenness, self.shares, _, self._deficits = respond(duals)
        edges = program.penalties.value(self.shares)
        lacking = self.priced_deficits if program.allowance is None else 0.0
        self.estimate = float(program.offset + program.costs @ self.shares + edges + lacking)
        return duals
