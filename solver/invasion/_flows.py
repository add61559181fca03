"""Spread between parcels, in blocks that keep memory flat for dense and sparse rates alike."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._arrays import FloatArray, IntArray, Matrix
from .._blocks import BLOCK_CELLS, for_each_block
from .._uncertainty import worst_case_loss, worst_case_shares
from ._far import FarRates


def _crowded_rows(
    inflow: sparse.csr_matrix, population: FloatArray, budget: float
) -> Iterator[tuple[IntArray, IntArray, FloatArray]]:
    """Receivers with more sources than the budget: rows, entries (−1 pads), and flows."""
    counts = np.diff(inflow.indptr)
    crowded, step = np.flatnonzero(counts > budget), max(1, BLOCK_CELLS // max(counts.max(), 1))
    for rows in (crowded[first : first + step] for first in range(0, len(crowded), step)):
        offsets = np.arange(counts[rows].max())
        entries = np.where(offsets < counts[rows, None], inflow.indptr[rows, None] + offsets, -1)
        flows = inflow.data[entries] * population[inflow.indices[entries]]
        yield rows, entries, np.where(entries >= 0, flows, 0.0)


def largest_inflows(inflow: Matrix, population: FloatArray, budget: float) -> FloatArray:
    """For each parcel, the sum of its `budget` largest inflows. Rows of `inflow` receive."""
    largest = inflow @ population
    sources = np.flatnonzero(population)
    if len(sources) <= budget:
        return largest
    if isinstance(inflow, FarRates):
        return inflow.largest(population, budget, largest)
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
        return inflow.raised(population, budget, beta)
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
