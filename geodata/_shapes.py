"""Make geometries fit to compute with."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

if TYPE_CHECKING:  # Python 3.9 lacks it.
    from typing import TypeAlias

Shapes: TypeAlias = np.ndarray


def as_shapes(geometries: Any) -> Shapes:
    shapes = np.empty(len(geometries), dtype="O")
    shapes[:] = list(geometries)
    return shapes


def unwrapped(shapes: Shapes) -> Shapes:
    """In degrees: a polygon that jumps from 180° to −180° runs on past 180°."""
    west, _, east, _ = shapely.bounds(shapes).T
    shapes = shapes.copy()
    for index in np.flatnonzero(east - west > 180):
        moved = shapely.transform(shapes[index], lambda xy: xy + [360, 0] * (xy[:, :1] < 0))
        if 0 < moved.bounds[2] - moved.bounds[0] < 180:
            shapes[index] = moved
    return shapes


def _polygonal(shape: Any) -> Any:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.multipolygons(parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON])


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
        shapes[index] = _polygonal(shapely.union_all(parts))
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
    one, other = one[inside], other[inside]
    shared = shapely.area(shapely.intersection(shapes[one], shapes[other]))
    real = shared > 1e-3 * np.minimum(shapely.area(shapes[one]), shapely.area(shapes[other]))
    return len(np.union1d(one[real], other[real]))
