"""Distances between parcels, for as many pairs as fit in memory."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ...solver import InputError
from ...solver.internal import FloatArray, IntArray, Matrix
from ._ground import Ground

MOST_PARCELS_WITH_ALL_PAIRS = 12_000
MOST_PAIRS = 60_000_000
# Beyond all pairs, so many neighbours of a parcel keep their own rates, and so many in all.
_NEIGHBOURS = 200
_NEAR_PAIRS = 20_000_000
_SAMPLED_PAIRS = 10_000_000
# So many parcels' distances are worked out at once, to near parcels and to all parcels.
_NEAR_BLOCK = 5000
_DENSE_BLOCK = 256
# Parcels that all lie at one place have no spacing. This one makes the default unit 1 m.
_NO_SPACING = 4.0


def has_too_many_pairs(ground: Ground) -> bool:
    """Whether a matrix of all pairs of parcels would not fit in memory."""
    return len(ground.centroids) > MOST_PARCELS_WITH_ALL_PAIRS


def too_many_pairs(ground: Ground, *reasons: str) -> InputError:
    """The error for too many parcels. The `reasons` say why no grid can stand in for the pairs."""
    cause = (
        f"Spread between all pairs fits in memory for up to {MOST_PARCELS_WITH_ALL_PAIRS:,} "
        f"parcels, and there are {len(ground.centroids):,}."
    )
    return InputError(" ".join([cause, *reasons, "Set a maximum distance of spread."]))


def distances_from(ground: Ground, rows: IntArray | slice) -> FloatArray:
    """The metres from each of these parcels to every parcel."""
    return ground.along_ground(cdist(ground.centroids[rows], ground.centroids))


def near_reach(ground: Ground) -> float:
    """The distance within which pairs are few enough to be kept one by one."""
    count = len(ground.centroids)
    sample_size = min(count, _SAMPLED_PAIRS // count + 10)
    rows = np.random.default_rng(0).choice(count, sample_size, replace=False)
    share = min(_NEIGHBOURS / count, _NEAR_PAIRS / count**2, 1)
    return float(np.quantile(distances_from(ground, rows), share))


def flattened(ground: Ground) -> tuple[FloatArray, float]:
    """The centroids on a plane that lengthens no distance, and the most that it shortens one by."""
    places = ground.centroids
    if places.shape[1] == 2:
        return places, 1.0
    radii = np.linalg.norm(places, axis=1)
    directions = places / radii[:, None]
    # The first axis points to the middle of the parcels or away from it, and the others sideways.
    _, _, axes = np.linalg.svd(directions.mean(axis=0, keepdims=True))
    sideways = directions @ axes[1:].T
    cosines = directions @ axes[0] * np.sign(axes[0] @ directions.sum(axis=0))
    angles = np.arccos(np.minimum(cosines, 1))
    if angles.max() > 1:
        raise too_many_pairs(ground, "They span too much of the earth to be summed on a grid.")
    # An azimuthal equidistant map stretches by up to θ / sin θ. The margin is for the ellipsoid.
    stretch = 1 / np.sinc(angles.max() / np.pi)
    margin = 1 + 3e-5 + 0.002 * angles.max() ** 2
    points = sideways / np.sinc(angles / np.pi)[:, None] * radii.min() / stretch / margin
    return points, float(stretch * margin**2 * radii.max() / radii.min())


def near_pairs(ground: Ground, reach: float) -> sparse.csr_matrix:
    """The metres between different parcels within `reach`. A distance of 0 is stored too."""
    points = ground.centroids
    reach = reach * (1 + 1e-9)
    tree = cKDTree(points)
    sample = points[:: len(points) // 500 + 1]
    pairs = tree.query_ball_point(sample, reach, return_length=True).mean() * len(points)
    if pairs > MOST_PAIRS:
        raise InputError(
            f"About {pairs:,.0f} pairs of parcels lie within the maximum distance, and at most "
            f"{MOST_PAIRS:,} fit in memory. Lower the maximum distance, or use larger parcels."
        )
    blocks = []
    for first in range(0, len(points), _NEAR_BLOCK):
        block = points[first : first + _NEAR_BLOCK]
        found = cKDTree(block).sparse_distance_matrix(tree, reach, output_type="ndarray")
        metres = ground.along_ground(found["v"])
        kept = (found["i"] + first != found["j"]) & (metres <= reach)
        places = (found["i"][kept], found["j"][kept])
        blocks.append(sparse.csr_matrix((metres[kept], places), (len(block), len(points))))
    return sparse.vstack(blocks, format="csr")


def spacing_of(ground: Ground) -> float:
    """The median distance from a parcel to the nearest one at another place, in metres."""
    _, distinct = np.unique(ground.centroids.round(3), axis=0, return_index=True)
    if len(distinct) == 1:
        return _NO_SPACING
    points = ground.centroids[distinct]
    chords, _ = cKDTree(points).query(points, k=2)  # The nearest point is the point itself.
    return float(np.median(ground.along_ground(chords[:, 1])))


def distances_between(ground: Ground, max_distance: float | None) -> tuple[Matrix, float]:
    """The metres between all pairs or the near ones, and the parcels' spacing.

    Only the distance from a parcel to itself is 0.
    """
    count = len(ground.centroids)
    spacing = spacing_of(ground)
    least = spacing * 1e-6
    if max_distance is not None:
        near = near_pairs(ground, max_distance)
        near.data = np.maximum(near.data, least)
        return near, spacing
    if has_too_many_pairs(ground):
        raise too_many_pairs(ground)
    metres = np.empty((count, count), dtype=np.float32)
    for first in range(0, count, _DENSE_BLOCK):
        rows = slice(first, first + _DENSE_BLOCK)
        metres[rows] = np.maximum(distances_from(ground, rows), least)
    np.fill_diagonal(metres, 0)
    return metres, spacing
