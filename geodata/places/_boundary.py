"""Which parcels touch, and along how many metres."""

from __future__ import annotations

import numpy as np
import shapely
from scipy import sparse

from ...solver import Adjacency
from ...solver.internal import FloatArray, IntArray
from ._ground import Ground
from ._shapes import edges


def _twins(segments: FloatArray) -> tuple[IntArray, IntArray]:
    """The pairs of identical edges. In a clean layer, that is nearly all of them."""
    x0, y0, x1, y1 = segments.T
    backwards = (x0 > x1) | ((x0 == x1) & (y0 > y1))
    keys = np.where(backwards[:, None], segments[:, [2, 3, 0, 1]], segments)
    order = np.lexsort(keys.T)
    same = np.r_[False, (keys[order[:-1]] == keys[order[1:]]).all(axis=1), False]
    first = np.flatnonzero(same[1:-1] & ~same[:-2] & ~same[2:])
    return order[first], order[first + 1]


def _overlaps(segments: FloatArray, tolerance: float) -> tuple[IntArray, IntArray, FloatArray]:
    """Pairs of edges that run together, and for what share of the first."""
    ends = segments.reshape(-1, 2, 2)
    boxes = shapely.box(*(ends.min(axis=1) - tolerance).T, *(ends.max(axis=1) + tolerance).T)
    one, other = shapely.STRtree(boxes).query(boxes)
    one, other = one[one < other], other[one < other]
    # As complex numbers, a division turns the first edge into the line from 0 to 1.
    start = ends[:, 0] @ [1, 1j]
    end = ends[:, 1] @ [1, 1j]
    span = end[one] - start[one]
    a = (start[other] - start[one]) / span
    b = (end[other] - start[one]) / span
    run = np.where(a.real == b.real, 1.0, b.real - a.real)
    clipped = np.clip([a.real, b.real], 0, 1)
    apart = np.abs(a.imag + (clipped - a.real) / run * (b.imag - a.imag)).max(axis=0)
    share = np.abs(clipped[1] - clipped[0])
    parallel = np.abs(b.imag - a.imag) < 0.2 * np.abs(b.real - a.real)
    together = (share > 0) & parallel & (apart * np.abs(span) <= tolerance)
    return one[together], other[together], share[together]


def find_adjacency(ground: Ground) -> Adjacency:
    """Shared lengths, right also where edges meet in a T or miss by millimetres."""
    segments, parcel = edges(ground.shapes)
    count = len(ground.shapes)
    chords = ground.locate(segments[:, 2:]) - ground.locate(segments[:, :2])
    lengths = ground.along_ground(np.linalg.norm(chords, axis=1))
    tolerance = min(ground.tolerance, 0.01 * float(np.sqrt(np.median(ground.areas))))
    if ground._plane is not None and (period := ground._plane.period):
        # The two ends of a world map are one meridian.
        at_seam = (segments[:, ::2] > period / 2 - tolerance).all(axis=1)
        segments[at_seam, ::2] -= period
    first, second = _twins(segments)
    alone = np.ones(len(segments), dtype=bool)
    alone[first] = alone[second] = False
    rest = np.flatnonzero(alone)
    one, other, share = _overlaps(segments[rest], tolerance)
    ends = np.sort(np.c_[parcel[np.r_[first, rest[one]]], parcel[np.r_[second, rest[other]]]])
    along = np.r_[lengths[first], share * lengths[rest[one]]]
    shared = sparse.csr_matrix((along, tuple(ends.T)), (count, count)).tocoo()
    # Parcels that meet only at a corner can overlap by the tolerance.
    real = (shared.row != shared.col) & (shared.data > 3 * tolerance)
    touching = np.bincount(ends.ravel(), along.repeat(2), count)
    exposed = np.bincount(parcel, lengths, count) - touching
    exposed[exposed < 12 * tolerance] = 0
    return Adjacency(np.c_[shared.row, shared.col][real], shared.data[real], exposed)
