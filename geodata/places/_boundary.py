"""Which parcels touch, and along how many metres."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...solver import Adjacency
from ...solver.internal import FloatArray, IntArray
from ._ground import Ground
from ._shapes import edges, meeting_boxes

# Edges whose directions differ by a steeper slope cross, and do not run together.
_STEEPEST_SLOPE = 0.2
# In multiples of the tolerance. Parcels that meet only at a corner can share up to the first
# length, and a parcel that is surrounded can have up to the second left over.
_LEAST_SHARED = 3
_LEAST_EXPOSED = 12


def _identical_edges(segments: FloatArray) -> tuple[IntArray, IntArray]:
    """The pairs of edges with the same two ends. In a clean layer, that is nearly all edges."""
    x0, y0, x1, y1 = segments.T
    backwards = (x0 > x1) | ((x0 == x1) & (y0 > y1))
    keys = np.where(backwards[:, None], segments[:, [2, 3, 0, 1]], segments)
    order = np.lexsort(keys.T)
    equals_next = (keys[order[:-1]] == keys[order[1:]]).all(axis=1)
    # Three or more identical edges are no pair, and are left to `_overlapping_edges`.
    padded = np.r_[False, equals_next, False]
    first = np.flatnonzero(equals_next & ~padded[:-2] & ~padded[2:])
    return order[first], order[first + 1]


def _overlapping_edges(
    segments: FloatArray, tolerance: float
) -> tuple[IntArray, IntArray, FloatArray]:
    """The pairs of edges that run together, and for what share of the first edge's length."""
    ends = segments.reshape(-1, 2, 2)
    one, other = meeting_boxes(ends.min(axis=1) - tolerance, ends.max(axis=1) + tolerance)
    # As complex numbers, a division turns the first edge into the line from 0 to 1. The other
    # edge then runs from `tail` to `head`.
    starts = ends[:, 0] @ [1, 1j]
    stops = ends[:, 1] @ [1, 1j]
    span = stops[one] - starts[one]
    tail = (starts[other] - starts[one]) / span
    head = (stops[other] - starts[one]) / span
    run = head.real - tail.real
    rise = head.imag - tail.imag
    beside = np.clip([tail.real, head.real], 0, 1)
    offsets = tail.imag + (beside - tail.real) / np.where(run == 0, 1.0, run) * rise
    apart = np.abs(offsets).max(axis=0) * np.abs(span)
    share = np.abs(beside[1] - beside[0])
    parallel = np.abs(rise) < _STEEPEST_SLOPE * np.abs(run)
    together = (share > 0) & parallel & (apart <= tolerance)
    return one[together], other[together], share[together]


def _shared_stretches(
    segments: FloatArray, lengths: FloatArray, tolerance: float
) -> tuple[IntArray, FloatArray]:
    """Each pair of edges that run together, and along how many metres."""
    first, second = _identical_edges(segments)
    unpaired = np.ones(len(segments), dtype=bool)
    unpaired[first] = False
    unpaired[second] = False
    rest = np.flatnonzero(unpaired)
    one, other, share = _overlapping_edges(segments[rest], tolerance)
    pairs = np.vstack([np.c_[first, second], np.c_[rest[one], rest[other]]])
    return pairs, np.r_[lengths[first], share * lengths[rest[one]]]


def find_adjacency(ground: Ground) -> Adjacency:
    """The metres that parcels share, also where edges meet in a T or miss by millimetres."""
    segments, parcel = edges(ground.shapes)
    count = len(ground.shapes)
    chords = ground.locate(segments[:, 2:]) - ground.locate(segments[:, :2])
    lengths = ground.along_ground(np.linalg.norm(chords, axis=1))
    typical_width = float(np.sqrt(np.median(ground.areas)))
    tolerance = min(ground.tolerance, 0.01 * typical_width)
    if ground._plane is not None and (period := ground._plane.period):
        # The two ends of a world map are one meridian.
        at_seam = (segments[:, ::2] > period / 2 - tolerance).all(axis=1)
        segments[at_seam, ::2] -= period
    edge_pairs, metres = _shared_stretches(segments, lengths, tolerance)
    pairs = np.sort(parcel[edge_pairs])
    shared = sparse.csr_matrix((metres, (pairs[:, 0], pairs[:, 1])), (count, count)).tocoo()
    neighbours = (shared.row != shared.col) & (shared.data > _LEAST_SHARED * tolerance)
    touching = np.bincount(pairs.ravel(), metres.repeat(2), count)
    exposed = np.bincount(parcel, lengths, count) - touching
    exposed[exposed < _LEAST_EXPOSED * tolerance] = 0
    return Adjacency(np.c_[shared.row, shared.col][neighbours], shared.data[neighbours], exposed)
