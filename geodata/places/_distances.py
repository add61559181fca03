"""Distances between parcels, for as many pairs as fit in memory."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ...solver import InputError
from ...solver.internal import FloatArray, Matrix
from ._ground import Ground

MOST_PARCELS_WITH_ALL_PAIRS = 12_000
MOST_PAIRS = 60_000_000
# Beyond all pairs, so many neighbours of a parcel keep their own rates, and so many in all.
_NEIGHBOURS = 200
_NEAR_PAIRS = 20_000_000


def has_too_many_pairs(ground: Ground) -> bool:
    return len(ground.centroids) > MOST_PARCELS_WITH_ALL_PAIRS


def too_many_pairs(ground: Ground, reason: str = "") -> InputError:
    return InputError(
        f"Spread between all pairs fits in memory for up to {MOST_PARCELS_WITH_ALL_PAIRS:,} "
        f"parcels, and there are {len(ground.centroids):,}. {reason}Set a maximum distance of "
        "spread."
    )


def sampled_distances(ground: Ground, rows: np.ndarray) -> FloatArray:
    return ground.along_ground(cdist(ground.centroids[rows], ground.centroids))


def near_reach(ground: Ground) -> float:
    """The distance within which pairs are few enough to be kept one by one."""
    count = len(ground.centroids)
    rows = np.random.default_rng(0).choice(count, min(count, 10_000_000 // count + 10), False)
    share = min(_NEIGHBOURS / count, _NEAR_PAIRS / count**2, 1)
    return float(np.quantile(sampled_distances(ground, rows), share))


def flattened(ground: Ground) -> tuple[FloatArray, float]:
    """Centroids on a plane that lengthens no distance, and shortens none by more than a factor."""
    places = ground.centroids
    if places.shape[1] == 2:
        return places, 1.0
    radii = np.linalg.norm(places, axis=1)
    directions = places / radii[:, None]
    frame = np.linalg.svd(directions.mean(axis=0, keepdims=True))[2]
    sideways = directions @ frame[1:].T
    angles = np.arccos(np.minimum(directions @ frame[0] * np.sign(frame[0] @ directions.sum(0)), 1))
    if angles.max() > 1:
        raise too_many_pairs(ground, "They span too much of the earth to be summed on a grid. ")
    # An azimuthal equidistant map stretches by up to θ / sin θ. The margin is for the ellipsoid.
    stretch = 1 / np.sinc(angles.max() / np.pi)
    margin = 1 + 3e-5 + 0.002 * angles.max() ** 2
    points = sideways / np.sinc(angles / np.pi)[:, None] * radii.min() / stretch / margin
    return points, float(stretch * margin**2 * radii.max() / radii.min())


def near_pairs(ground: Ground, reach: float) -> sparse.csr_matrix:
    """Distances of the pairs within reach. A distance of 0 is stored too."""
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
    for first in range(0, len(points), 5000):
        block = points[first : first + 5000]
        found = cKDTree(block).sparse_distance_matrix(tree, reach, output_type="ndarray")
        metres = ground.along_ground(found["v"])
        keep = (found["i"] + first != found["j"]) & (metres <= reach)
        entries = metres[keep], (found["i"][keep], found["j"][keep])
        blocks.append(sparse.csr_matrix(entries, (len(block), len(points))))
    return sparse.vstack(blocks, format="csr")


def spacing_of(ground: Ground) -> float:
    """The median distance to the nearest parcel."""
    points = ground.centroids
    distinct = np.unique(points.round(3), axis=0, return_index=True)[1]
    if len(distinct) == 1:
        return 4.0
    nearest = cKDTree(points[distinct]).query(points[distinct], k=2)[0][:, 1]
    return float(np.median(ground.along_ground(nearest)))


def distances_between(ground: Ground, max_distance: float | None) -> tuple[Matrix, float]:
    """Metres, for all pairs or the near ones, and the spacing. Only a parcel's own is 0."""
    points = ground.centroids
    spacing = spacing_of(ground)
    if max_distance is not None:
        near = near_pairs(ground, max_distance)
        near.data = np.maximum(near.data, spacing * 1e-6)
        return near, spacing
    if has_too_many_pairs(ground):
        raise too_many_pairs(ground)
    metres = np.empty((len(points), len(points)), dtype=np.float32)
    for first in range(0, len(points), 256):
        block = ground.along_ground(cdist(points[first : first + 256], points))
        metres[first : first + 256] = np.maximum(block, spacing * 1e-6)
    np.fill_diagonal(metres, 0)
    return metres, spacing
