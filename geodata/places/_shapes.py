"""Make geometries fit to compute with."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np
import shapely
from shapely import Geometry

from ...solver.internal import FloatArray, IntArray

if TYPE_CHECKING:  # Python 3.9 lacks it.
    from typing import TypeAlias

# An array of shapely's geometries, with None for a missing one.
Shapes: TypeAlias = np.ndarray

# Two parcels overlap if they share more than this share of the smaller one's area.
_LEAST_OVERLAP = 1e-3
# The DE-9IM pattern of two shapes whose interiors meet.
_INTERIORS_MEET = "T********"


def as_shapes(geometries: Collection[Geometry | bytes | None]) -> Shapes:
    """The geometries as an array with one dimension, whatever parts they have."""
    shapes = np.empty(len(geometries), dtype="O")
    shapes[:] = list(geometries)
    return shapes


def single_parts(shapes: Shapes) -> tuple[Shapes, IntArray]:
    """The points, lines and polygons within any collections, and the shape that each is from."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts, inner = shapely.get_parts(parts, return_index=True)
        owner = owner[inner]
    present = ~shapely.is_empty(parts)
    return parts[present], owner[present]


def polygonal(shape: Geometry) -> Geometry:
    """The polygons of a shape as one multipolygon, without its points and lines."""
    parts, _ = single_parts(as_shapes([shape]))
    is_polygon = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    return shapely.multipolygons(parts[is_polygon])


def moved_east(shapes: Shapes | Geometry, distance: float) -> Shapes | Geometry:
    """The shapes with this distance added to every x."""
    return shapely.transform(shapes, lambda xy: xy + np.array([distance, 0]))


def first_points(shapes: Shapes) -> FloatArray:
    """The first vertex of each shape, and NaN for a shape that has no vertex."""
    counts = shapely.get_num_coordinates(shapes)
    starts = counts.cumsum() - counts
    points = np.vstack([shapely.get_coordinates(shapes), [np.nan, np.nan]])
    return points[np.where(counts > 0, starts, -1)]


def edges(shapes: Shapes) -> tuple[FloatArray, IntArray]:
    """Every edge as (x0, y0, x1, y1), and the shape that each edge belongs to."""
    polygons, shape_of_polygon = shapely.get_parts(shapes, return_index=True)
    rings, polygon_of_ring = shapely.get_rings(polygons, return_index=True)
    points, ring_of_point = shapely.get_coordinates(rings, return_index=True)
    in_one_ring = ring_of_point[:-1] == ring_of_point[1:]
    has_length = (points[:-1] != points[1:]).any(axis=1)
    is_edge = in_one_ring & has_length
    segments = np.hstack([points[:-1], points[1:]])[is_edge]
    ring_of_edge = ring_of_point[:-1][is_edge]
    return segments, shape_of_polygon[polygon_of_ring[ring_of_edge]]


def repaired(shapes: Shapes) -> tuple[Shapes, int]:
    """Valid, flat polygons, and how many needed repair. A shape with no area comes out empty."""
    shapes = shapes.copy()
    shapes[shapely.is_missing(shapes)] = shapely.Polygon()
    has_heights = shapely.has_z(shapes)
    shapes[has_heights] = shapely.force_2d(shapes[has_heights])
    invalid = ~shapely.is_valid(shapes)
    kinds = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
    is_polygon = np.isin(shapely.get_type_id(shapes), kinds)
    for index in np.flatnonzero(invalid | ~is_polygon):
        # Part by part, because make_valid alone would turn an overlap of parts into a hole.
        parts = shapely.make_valid(shapely.get_parts(shapes[index]))
        shapes[index] = polygonal(shapely.union_all(parts))
    return shapes, int(invalid.sum())


def valid_polygons(shapes: Shapes) -> Shapes:
    """The shapes as `repaired` gives them, where the number of repairs does not matter."""
    return repaired(shapes)[0]


def meeting_boxes(lows: FloatArray, highs: FloatArray) -> tuple[IntArray, IntArray]:
    """Each pair of boxes that meet, once. The boxes run from their `lows` to their `highs`."""
    boxes = shapely.box(*lows.T, *highs.T)
    one, other = shapely.STRtree(boxes).query(boxes)
    once = one < other
    return one[once], other[once]


def count_overlapping(shapes: Shapes) -> int:
    """How many parcels share more than a thousandth of their area with another."""
    bounds = shapely.bounds(shapes)
    lows = bounds[:, :2]
    highs = bounds[:, 2:]
    # Shrunken boxes spare the exact test for the neighbours of a square grid.
    margin = 1e-4 * (highs - lows)
    one, other = meeting_boxes(lows + margin, highs - margin)
    inside = shapely.relate_pattern(shapes[one], shapes[other], _INTERIORS_MEET)
    one = one[inside]
    other = other[inside]
    shared = shapely.area(shapely.intersection(shapes[one], shapes[other]))
    smaller = np.minimum(shapely.area(shapes[one]), shapely.area(shapes[other]))
    overlap = shared > _LEAST_OVERLAP * smaller
    return len(np.union1d(one[overlap], other[overlap]))
