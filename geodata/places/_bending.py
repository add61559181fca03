"""Move polygons to another map, with new vertices where their straight edges bend there."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely

from ...solver.internal import FloatArray, IntArray
from ._shapes import Shapes

_MOST_HALVINGS = 20
# In metres: no longer edge can bend both ways unseen, and no shorter one bends at all.
LONGEST_EDGE = 200_000
_SHORTEST_EDGE = 200

Move = Callable[[FloatArray], FloatArray]


def _deviations(
    starts: FloatArray, middles: FloatArray, ends: FloatArray, in_degrees: bool
) -> FloatArray:
    """How far each edge's moved middle lies from the middle half of its chord, in chords."""
    # A degree of longitude shrinks towards the poles.
    squeeze = np.cos(np.radians(middles[:, 1])) + 1e-9 if in_degrees else 1
    chord = (ends - starts).T
    half = (middles - starts).T
    # As complex numbers, a division turns the chord into the line from 0 to 1.
    along = (half[0] * squeeze + 1j * half[1]) / (chord[0] * squeeze + 1j * chord[1])
    return np.abs(along - np.clip(along.real, 0.25, 0.75))


def _moved_rings(
    points: FloatArray,
    ring: IntArray,
    tolerances: FloatArray,
    move: Move,
    target_metres: float,
    to_degrees: bool,
) -> tuple[FloatArray, IntArray]:
    """The moved points, and the ring of each. Edges are halved until true within `tolerances`.

    `ring` gives each point's ring, and the `tolerances` run by ring, in the points' own unit.
    """
    images = move(points)
    starts = np.flatnonzero(ring[:-1] == ring[1:])  # of the edges that are still in doubt
    for _ in range(_MOST_HALVINGS):
        spans = np.linalg.norm(images[starts + 1] - images[starts], axis=1)
        starts = starts[spans * target_metres > _SHORTEST_EDGE]
        if not len(starts):
            break
        middles = (points[starts] + points[starts + 1]) / 2
        middle_images = move(middles)
        deviations = _deviations(images[starts], middle_images, images[starts + 1], to_degrees)
        lengths = np.linalg.norm(points[starts + 1] - points[starts], axis=1)
        # An edge whose middle cannot be moved has no deviation, and is halved too.
        halved = ~(deviations * lengths <= tolerances[ring[starts]])
        before = starts[halved] + 1
        points = np.insert(points, before, middles[halved], axis=0)
        images = np.insert(images, before, middle_images[halved], axis=0)
        ring = np.insert(ring, before, ring[before])
        added = before + np.arange(len(before))
        starts = np.c_[added - 1, added].ravel()
    return images, ring


def moved_polygons(
    shapes: Shapes,
    move: Move,
    bending: float,
    *,
    source_metres: float,
    target_metres: float,
    to_degrees: bool = False,
) -> Shapes:
    """Move polygons, with as many new vertices as their edges need.

    Each edge stays true within the share `bending` of its polygon's width. `source_metres` and
    `target_metres` are the units of the two maps. A polygon with a vertex that cannot be moved
    comes out missing.
    """
    perimeters = shapely.length(shapes)
    widths = 4 * shapely.area(shapes) / np.maximum(perimeters, 1e-300)
    long = perimeters * source_metres > 2 * LONGEST_EDGE
    shapes = shapes.copy()
    shapes[long] = shapely.segmentize(shapes[long], LONGEST_EDGE / source_metres)
    polygons, shape_of_polygon = shapely.get_parts(shapes, return_index=True)
    rings, polygon_of_ring = shapely.get_rings(polygons, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    shape_of_ring = shape_of_polygon[polygon_of_ring]
    tolerances = bending * widths[shape_of_ring]
    images, ring = _moved_rings(points, ring, tolerances, move, target_metres, to_degrees)
    result = np.full(len(shapes), shapely.MultiPolygon(), dtype="O")
    if len(ring):
        rings = shapely.linearrings(np.nan_to_num(images), indices=ring)
        with_rings, polygon_of_ring = np.unique(polygon_of_ring, return_inverse=True)
        polygons = shapely.polygons(rings, indices=polygon_of_ring)
        shapely.multipolygons(polygons, indices=shape_of_polygon[with_rings], out=result)
        unmoved = np.isnan(images[:, 0])
        result[shape_of_ring[ring[unmoved]]] = None
    return result
