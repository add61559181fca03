"""Amounts from point and polygon layers."""

from __future__ import annotations

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy import sparse

from ..solver.internal import FloatArray
from ._ground import Ground
from ._shapes import as_shapes, repaired


def point_shares(parcels: ArrayLike, points: ArrayLike) -> sparse.csr_matrix:
    """A matrix of parcels × points: multiply it by the points' counts. Both are in one CRS.

    A point on a shared edge is divided equally, and so is a multipoint among its parts.
    """
    shapes, features = repaired(as_shapes(parcels))[0], as_shapes(points)
    parts, feature = shapely.get_parts(features, return_index=True)
    parcel, part = shapely.STRtree(parts).query(shapes, predicate="intersects")
    on_edge = shapely.touches(shapes[parcel], parts[part])
    sharing = np.where(on_edge, np.bincount(part, on_edge, len(parts))[part], 1)
    weights = 1 / sharing / np.bincount(feature, minlength=len(features))[feature[part]]
    return sparse.csr_matrix((weights, (parcel, feature[part])), (len(shapes), len(features)))


def covered_areas(ground: Ground, polygons: ArrayLike) -> FloatArray:
    """Square metres of each parcel under these polygons. Where they overlap, land counts once."""
    shapes, placed = repaired(ground.shapes)[0], ground.place_polygons(polygons)
    tree = shapely.STRtree(shapes)
    near = np.unique(tree.query(placed)[0])
    patches = shapely.get_parts(shapely.union_all(placed[near]))
    shapely.prepare(patches)
    patch, parcel = tree.query(patches, predicate="intersects")
    areas = ground.areas[parcel]
    cut = ~shapely.contains(patches[patch], shapes[parcel])
    areas[cut] = shapely.area(shapely.intersection(patches[patch[cut]], shapes[parcel[cut]]))
    areas[areas < 1e-9 * ground.areas[parcel]] = 0
    return np.bincount(parcel, areas, len(shapes)).astype(float)
