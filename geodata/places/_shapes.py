"""Make geometries fit to compute with."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ...solver.internal import FloatArray, IntArray

if TYPE_CHECKING:  # Python 3.9 lacks it.
    from typing import TypeAlias

Shapes: TypeAlias = np.ndarray


def as_shapes(geometries: Any) -> Shapes:
    shapes = np.empty(len(geometries), dtype="O")
    shapes[:] = list(geometries)
    return shapes


def single_parts(shapes: Shapes) -> tuple[Shapes, IntArray]:
    """The points, lines and polygons within any collections, and the shape that each is from."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts, inner = shapely.get_parts(parts, return_index=True)
        owner = owner[inner]
    real = ~shapely.is_empty(parts)
    return parts[real], owner[real]


def polygonal(shape: Any) -> Any:
    parts = single_parts(as_shapes([shape]))[0]
    return shapely.multipolygons(parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON])


def first_points(shapes: Shapes) -> FloatArray:
    """NaN for a shape that has none."""
    counts = shapely.get_num_coordinates(shapes)
    points = np.r_[shapely.get_coordinates(shapes), [[np.nan, np.nan]]]
    return points[np.where(counts > 0, counts.cumsum() - counts, -1)]


def edges(shapes: Shapes) -> tuple[FloatArray, IntArray]:
    """Every edge as (x0, y0, x1, y1), and the shape that it belongs to."""
    polygons, owner = shapely.get_parts(shapes, return_index=True)
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    real = (ring[:-1] == ring[1:]) & (points[:-1] != points[1:]).any(axis=1)
    return np.c_[points[:-1], points[1:]][real], owner[polygon[ring[:-1][real]]]


def repaired(shapes: Shapes) -> tuple[Shapes, int]:
    """Valid, flat polygons, and how many needed repair. One with no area comes out empty."""
    shapes = shapes.copy()
    shapes[shapely.is_missing(shapes)] = shapely.Polygon()
    raised = shapely.has_z(shapes)
    shapes[raised] = shapely.force_2d(shapes[raised])
    invalid = ~shapely.is_valid(shapes)
    kinds = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
    for index in np.flatnonzero(invalid | ~np.isin(shapely.get_type_id(shapes), kinds)):
        # Part by part, because make_valid alone would turn an overlap of parts into a hole.
        parts = shapely.make_valid(shapely.get_parts(shapes[index]))
        shapes[index] = polygonal(shapely.union_all(parts))
    return shapes, int(invalid.sum())


def count_overlapping(shapes: Shapes) -> int:
    """How many parcels share more than a thousandth of their area with another."""
    boxes = shapely.bounds(shapes)
    # Shrunken boxes spare the exact test for the neighbours of a square grid.
    margin = 1e-4 * (boxes[:, 2:] - boxes[:, :2])
    inner = shapely.box(*(boxes[:, :2] + margin).T, *(boxes[:, 2:] - margin).T)
    one, other = shapely.STRtree(inner).query(inner)
    one, other = one[one < other], other[one < other]
    inside = shapely.relate_pattern(shapes[one], shapes[other], "T********")
    one = one[inside]
    other = other[inside]
    shared = shapely.area(shapely.intersection(shapes[one], shapes[other]))
    real = shared > 1e-3 * np.minimum(shapely.area(shapes[one]), shapely.area(shapes[other]))
    return len(np.union1d(one[real], other[real]))
