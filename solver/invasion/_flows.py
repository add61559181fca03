"""Spread between parcels, in blocks that keep memory flat for dense and sparse rates alike."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._arrays import FloatArray, IntArray, Matrix
from .._uncertainty import worst_case_loss, worst_case_shares

# A block of 4 MB stays in the processor's cache.
_BLOCK_CELLS = 500_000


def _blocks(receivers: IntArray, width: int) -> Iterator[IntArray]:
    step = max(1, _BLOCK_CELLS // max(width, 1))
    for first in range(0, len(receivers), step):
        yield receivers[first : first + step]


def _crowded_rows(
    inflow: sparse.csr_matrix, population: FloatArray, budget: float
) -> Iterator[tuple[IntArray, IntArray, FloatArray]]:
    """Receivers with more sources than the budget: rows, entries (−1 pads), and flows."""
    counts = np.diff(inflow.indptr)
    for rows in _blocks(np.flatnonzero(counts > budget), counts.max()):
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
    if sparse.issparse(inflow):
        for rows, _, flows in _crowded_rows(inflow, population, budget):
            largest[rows] = worst_case_loss(flows, budget)
    else:
        for rows in _blocks(np.arange(len(population)), len(population)):
            flows = inflow[rows[0] : rows[-1] + 1].take(sources, axis=1) * population[sources]
            largest[rows] = worst_case_loss(flows, budget)
    return largest


def worst_rates(inflow: Matrix, population: FloatArray, budget: float, beta: float) -> Matrix:
    """The rates in the worst case for this population. They are within the budget for any."""
    raised = inflow * (1 + beta)
    if sparse.issparse(inflow):
        for _, entries, flows in _crowded_rows(inflow, population, budget):
            real = entries >= 0
            shares = worst_case_shares(np.where(real, flows, -1.0), budget)[real]
            raised.data[entries[real]] = inflow.data[entries[real]] * (1 + beta * shares)
    else:
        for rows in _blocks(np.arange(len(population)), len(population)):
            rates = inflow[rows[0] : rows[-1] + 1]
            raised[rows] = rates * (1 + beta * worst_case_shares(rates * population, budget))
    return raised
