"""What each decision holds towards each target, and how that may be off."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._arrays import BoolArray, FloatArray, IntArray, quantity_matrix, stack_rows


@dataclass(frozen=True, eq=False)
class Estimates:
    """The matrices have a row for each target, and a column for each decision.

    A decision puts a parcel into a zone, and each parcel's `zones` decisions lie side by side.
    A feature may have several targets, overall and within zones: `owners` gives the feature of
    each. `betas` give the ranges where none are stated. `loss` runs by parcel. The `ensemble`
    has, for each target, None or a row of amounts for each member.
    """

    amounts: sparse.csr_matrix
    targets: FloatArray
    names: Sequence[str]
    owners: IntArray
    zones: int
    betas: FloatArray
    loss: FloatArray
    stated_ranges: sparse.csr_matrix | None = None
    standard_errors: sparse.csr_matrix | None = None
    presence: sparse.csr_matrix | None = None
    ensemble: Sequence[sparse.csr_matrix | None] | None = None

    @property
    def decisions(self) -> int:
        return int(self.amounts.shape[1])

    @property
    def parcels(self) -> int:
        return self.decisions // self.zones

    @property
    def ranges(self) -> sparse.csr_matrix:
        """How far each amount may be off."""
        if self.stated_ranges is not None:
            return self.stated_ranges
        ranges = self.amounts.copy()
        ranges.data *= np.repeat(self.betas, np.diff(ranges.indptr))
        return ranges

    @cached_property
    def can_turn_negative(self) -> BoolArray:
        """For each target: whether some range is wider than its amount, as with β above 1."""
        return (self.ranges > self.amounts).getnnz(axis=1) > 0

    def rows(self) -> Iterator[tuple[IntArray, FloatArray, FloatArray]]:
        """For each target: the decisions that bear on it, with their amounts and ranges."""
        if self.stated_ranges is None:
            layout = self.amounts
            amounts = self.amounts.data
            ranges = self.ranges.data
        else:  # A complex sum lines the two up, where a decision has only one of them.
            layout = (self.amounts + 1j * self.stated_ranges).tocsr()
            amounts = layout.data.real.copy()
            ranges = layout.data.imag.copy()
        for first, end in zip(layout.indptr, layout.indptr[1:]):
            yield layout.indices[first:end], amounts[first:end], ranges[first:end]

    def loss_of(self, decisions: IntArray) -> FloatArray:
        """The chance that the parcel of each of these decisions is lost."""
        return self.loss[decisions // self.zones]

    def exact(self) -> Estimates:
        """The same amounts, of which none can be off."""
        return Estimates(
            self.amounts,
            self.targets,
            self.names,
            self.owners,
            self.zones,
            betas=np.zeros(len(self.targets)),
            loss=np.zeros(self.parcels),
        )

    def with_targets(self, targets: FloatArray, wanted: BoolArray | None = None) -> Estimates:
        """The same with other targets. A target that is not `wanted` binds no plan."""
        if wanted is None:
            return replace(self, targets=targets)
        # Where amounts can turn negative, even a target of 0 can be missed.
        ranges = quantity_matrix(sparse.diags(1.0 * wanted) @ self.ranges, "Ranges")
        return replace(self, targets=np.where(wanted, targets, 0.0), stated_ranges=ranges)

    def stand_in(
        self,
        members: list[IntArray],
        amounts: list[FloatArray],
        targets: Sequence[float],
        ranges: list[FloatArray] | None = None,
    ) -> Estimates:
        """Other rows over the same decisions, for a solve that stands in for this problem."""

        def matrix(rows: list[FloatArray]) -> sparse.csr_matrix:
            return quantity_matrix(stack_rows(members, rows, self.decisions), "Amounts")

        count = len(targets)
        return Estimates(
            matrix(amounts),
            np.array(targets, dtype=float),
            [f"Row {row + 1}" for row in range(count)],
            np.arange(count),
            self.zones,
            betas=np.zeros(count),
            loss=np.zeros(self.parcels),
            stated_ranges=None if ranges is None else matrix(ranges),
        )
