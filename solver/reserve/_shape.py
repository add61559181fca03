"""Graph work for reserves with rules on neighbours and connection."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra, minimum_spanning_tree

from .._arrays import BoolArray, FloatArray, IntArray
from ._problem import ReserveProblem


def graph_of(problem: ReserveProblem) -> sparse.csr_matrix:
    assert problem.adjacency is not None
    return problem.adjacency._graph


def with_enough_neighbours(problem: ReserveProblem, parcels: BoolArray) -> BoolArray:
    """The largest part of `parcels` in which each has the least number of neighbours."""
    while problem.min_neighbours:
        kept = parcels & (graph_of(problem) @ parcels.astype(float) >= problem.min_neighbours)
        if np.array_equal(kept, parcels):
            break
        parcels = kept
    return parcels


def pieces(problem: ReserveProblem, parcels: BoolArray) -> IntArray:
    """The number of each parcel's connected piece, and −1 outside `parcels`."""
    labels = np.full(len(parcels), -1)
    if parcels.any():
        inside = graph_of(problem)[parcels][:, parcels]
        labels[parcels] = connected_components(inside, directed=False)[1]
    return labels


def _walking_costs(problem: ReserveProblem, entry: FloatArray) -> sparse.csr_matrix:
    graph = graph_of(problem).copy()
    graph.data = np.where(problem.locked_out, 0.0, entry)[graph.indices]
    graph.eliminate_zeros()
    return graph


def _joined(problem: ReserveProblem, selected: BoolArray, prices: FloatArray) -> BoolArray:
    """Join the pieces by cheap corridors: a spanning tree over their nearest approaches."""
    labels = pieces(problem, selected)
    if labels.max() < 1:
        return selected
    graph = _walking_costs(problem, prices + 1e-9)
    distance, previous, source = dijkstra(
        graph, indices=np.flatnonzero(selected), min_only=True, return_predecessors=True
    )
    one, other = graph.nonzero()
    near = np.where(source >= 0, labels[np.maximum(source, 0)], -1)
    meeting = np.flatnonzero((near[one] >= 0) & (near[one] < near[other]))
    meeting = meeting[np.argsort(distance[one[meeting]] + distance[other[meeting]], kind="stable")]
    count = labels.max() + 1
    keys, first = np.unique(near[one[meeting]] * count + near[other[meeting]], return_index=True)
    # Only the order of lengths matters to the tree, so ranks stand in and name the edges.
    ranks = sparse.csr_matrix((first + 1.0, np.divmod(keys, count)), (count, count))
    edges = meeting[minimum_spanning_tree(ranks).data.astype(int) - 1]
    selected, ends = selected.copy(), np.r_[one[edges], other[edges]]
    while (ends := ends[~selected[ends]]).size:
        selected[ends] = True
        ends = previous[ends]
    return selected


def completed(problem: ReserveProblem, selected: BoolArray, prices: FloatArray) -> BoolArray:
    """Add parcels of low `prices` until the rules on shape hold."""
    graph = graph_of(problem)
    if problem.connected and selected.any():
        regions = pieces(problem, ~problem.locked_out)
        main = np.bincount(regions[selected]).argmax()
        selected = _joined(problem, selected & (regions == main), prices)
    selected = selected.copy()
    while problem.min_neighbours:
        chosen = graph @ selected.astype(float)
        lonely = selected & (chosen < problem.min_neighbours)
        if not lonely.any():
            break
        # Prefer parcels that help several lonely ones, and that would not be lonely themselves.
        needy = 1 + np.maximum(problem.min_neighbours - chosen, 0)
        effort = (prices + 0.1) * needy / np.maximum(graph @ lonely.astype(float), 1)
        for parcel in np.flatnonzero(lonely):
            around = graph.indices[graph.indptr[parcel] : graph.indptr[parcel + 1]]
            if selected[around].sum() < problem.min_neighbours:
                options = around[~selected[around] & ~problem.locked_out[around]]
                selected[options[effort[options].argmin()]] = True
    return selected


def towards_root(
    problem: ReserveProblem, selected: BoolArray, random: np.random.Generator
) -> tuple[sparse.csr_matrix, FloatArray]:
    """Rows by which each selected parcel needs a selected neighbour nearer to a random root.

    Every plan that meets them is connected, and `selected` meets them if it is connected.
    """
    choices = next(
        (np.flatnonzero(group) for group in (problem.locked_in, selected) if group.any()),
        np.arange(problem.parcels),
    )
    root = random.choice(choices)
    entry = np.where(selected, 1e-6, problem.costs + 0.01) * random.uniform(1, 2, len(selected))
    distance = dijkstra(_walking_costs(problem, entry), indices=root)
    nearer = graph_of(problem).tocoo(copy=True)
    nearer.data = 1.0 * (distance[nearer.col] < distance[nearer.row])
    rows = (nearer - sparse.identity(problem.parcels)).tocsr()
    rows.eliminate_zeros()
    return rows, -1.0 * (np.arange(problem.parcels) == root)
