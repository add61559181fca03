"""The inflows that go wrong in a worst case, found in blocks that keep memory flat."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._arrays import FloatArray, IntArray, Matrix
from ..._blocks import BLOCK_CELLS, for_each_block
from ..._uncertainty import worst_case_loss, worst_case_shares
from ._far_rates import FarRates

# Where under this share of all inflows go wrong, those are summed as well as the ones spared.
_FEW = 0.1


def _crowded_rows(
    inflow: sparse.csr_matrix, population: FloatArray, budget: float
) -> Iterator[tuple[IntArray, IntArray, FloatArray]]:
    """Receivers with more sources than the budget: rows, entries (−1 pads), and flows."""
    counts = np.diff(inflow.indptr)
    crowded = np.flatnonzero(counts > budget)
    step = max(1, BLOCK_CELLS // max(counts.max(), 1))
    for first in range(0, len(crowded), step):
        rows = crowded[first : first + step]
        offsets = np.arange(counts[rows].max())
        entries = np.where(offsets < counts[rows, None], inflow.indptr[rows, None] + offsets, -1)
        flows = inflow.data[entries] * population[inflow.indices[entries]]
        yield rows, entries, np.where(entries >= 0, flows, 0.0)


def _largest_on_grid(
    inflow: FarRates, population: FloatArray, budget: float, total: FloatArray
) -> FloatArray:
    """The sum of the largest inflows, rounded as the rates are. `total` is the sum of all."""
    if inflow.lower is None:
        return np.maximum(worst_rates(inflow, population, budget, 1.0) @ population - total, 0)
    land = inflow.landscape
    sent = inflow.right * population
    most = np.maximum(total - inflow.left * land.spared(inflow.lower.right * population, budget), 0)
    if budget >= _FEW * len(population):
        return most
    # The largest of a sum are no more than the largest of each part.
    parts = inflow.left * (largest_inflows(inflow.near, sent, budget) + land.largest(sent, budget))
    return np.minimum(most, parts + inflow.links @ population)


def largest_inflows(inflow: Matrix, population: FloatArray, budget: float) -> FloatArray:
    """For each parcel, the sum of its `budget` largest inflows. Rows of `inflow` receive."""
    largest = inflow @ population
    sources = np.flatnonzero(population)
    if len(sources) <= budget:
        return largest
    if isinstance(inflow, FarRates):
        return _largest_on_grid(inflow, population, budget, largest)
    if sparse.issparse(inflow):
        for rows, _, flows in _crowded_rows(inflow, population, budget):
            largest[rows] = worst_case_loss(flows, budget)
        return largest
    columns = sources if 2 * len(sources) < len(population) else slice(None)

    def sum_up(rows: slice) -> None:
        largest[rows] = worst_case_loss(inflow[rows][:, columns] * population[columns], budget)

    for_each_block(sum_up, *inflow.shape)
    return largest


def worst_rates(inflow: Matrix, population: FloatArray, budget: float, beta: float) -> Matrix:
    """The rates in the worst case for this population. They are within the budget for any."""
    if isinstance(inflow, FarRates):
        trials = [inflow.raised(population, budget, beta)]
        if budget < 2 * inflow.near.nnz / len(population):
            near = worst_rates(inflow.near, inflow.right * population, budget, beta)
            trials.append(replace(inflow, near=near))
        return max(trials, key=lambda rates: (rates @ population).sum())
    if sparse.issparse(inflow):
        raised = inflow * (1 + beta)
        for _, entries, flows in _crowded_rows(inflow, population, budget):
            real = entries >= 0
            shares = worst_case_shares(np.where(real, flows, -1.0), budget)[real]
            raised.data[entries[real]] = inflow.data[entries[real]] * (1 + beta * shares)
        return raised
    raised = np.empty_like(inflow)

    def raise_rates(rows: slice) -> None:
        rates = inflow[rows]
        raised[rows] = rates * (1 + beta * worst_case_shares(rates * population, budget))

    for_each_block(raise_rates, *inflow.shape)
    return raised
