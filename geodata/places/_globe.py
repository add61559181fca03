"""Polygons in degrees of longitude and latitude: their seams, poles and areas.

The few formulas of the WGS 84 ellipsoid are written out, because they must take whole arrays, and
edges that are straight in degrees. pyproj's `Geod` takes one polygon at a time, with geodesics for
edges, and no more than half of the earth.
"""

from __future__ import annotations

import math

import numpy as np
import shapely
from shapely import Geometry

from ...solver.internal import FloatArray, IntArray
from ._shapes import Shapes, as_shapes, edges, moved_east, polygonal, valid_polygons

EARTH_RADIUS = 6_371_000.0
_SEMI_MAJOR = 6_378_137.0
_ECCENTRICITY = math.sqrt(0.00669437999014)
# A shape that leaps across the map has crossed the seam if that makes it no larger than this.
_WIDEST_CROSSING = 40
_TALLEST_CROSSING = 60
# Simpson's rule is exact enough along an edge of up to so many degrees.
_LONGEST_EDGE = 5


def in_space(degrees: FloatArray) -> FloatArray:
    """The earth-centred coordinates of these longitudes and latitudes, in metres."""
    longitude, latitude = np.radians(degrees).T
    radius = _SEMI_MAJOR / np.sqrt(1 - (_ECCENTRICITY * np.sin(latitude)) ** 2)
    from_axis = radius * np.cos(latitude)
    height = radius * (1 - _ECCENTRICITY**2) * np.sin(latitude)
    return np.c_[from_axis * np.cos(longitude), from_axis * np.sin(longitude), height]


def in_degrees(places: FloatArray) -> FloatArray:
    """The points of the surface that lie in these directions from the earth's centre."""
    x, y, z = places.T
    longitude = np.arctan2(y, x)
    latitude = np.arctan2(z, (1 - _ECCENTRICITY**2) * np.hypot(x, y))
    return np.degrees([longitude, latitude]).T


def wrapped(values: FloatArray, period: float = 360) -> FloatArray:
    """The values, each shifted by whole periods to lie as near to 0 as it can."""
    return values - period * np.round(values / period)


def _from_equator(latitudes: FloatArray) -> FloatArray:
    """The ellipsoid's square metres up to each latitude, for one degree of longitude."""
    sine = _ECCENTRICITY * np.sin(np.radians(latitudes))
    scale = math.radians(_SEMI_MAJOR**2 * (1 - _ECCENTRICITY**2) / (2 * _ECCENTRICITY))
    return scale * (sine / (1 - sine**2) + np.arctanh(sine))


def areas_on_globe(shapes: Shapes) -> FloatArray:
    """Square metres within edges that are straight in degrees, by Simpson's rule along each."""
    west, south, east, north = shapely.bounds(shapes).T
    shapes = shapes.copy()
    tall = (north - south > _LONGEST_EDGE) & (east > west)
    shapes[tall] = shapely.segmentize(shapes[tall], _LONGEST_EDGE)
    # Normalising turns every shell clockwise, and every hole the other way.
    segments, owner = edges(shapely.normalize(shapes))
    x0, y0, x1, y1 = segments.T
    height = (_from_equator(y0) + 4 * _from_equator((y0 + y1) / 2) + _from_equator(y1)) / 6
    base = _from_equator(np.nan_to_num(south))[owner]  # keeps the digits of a small shape
    return np.abs(np.bincount(owner, (x1 - x0) * (height - base), len(shapes)))


def folded(shapes: Shapes, west: float = -180, period: float = 360) -> Shapes:
    """Valid shapes, cut and shifted by whole turns so that they lie within one turn of `west`."""
    left, low, right, high = shapely.bounds(shapes).T
    slack = 1e-12 * period
    first_turn = np.floor((left + slack - west) / period)
    last_turn = np.floor((right - slack - west) / period)
    in_one_turn = first_turn == last_turn
    shapes = shapes.copy()
    for turn in np.unique(first_turn[in_one_turn & (first_turn != 0)]):
        whole = in_one_turn & (first_turn == turn)
        shapes[whole] = moved_east(shapes[whole], -turn * period)
    for index in np.flatnonzero(first_turn < last_turn):
        shifts = np.arange(first_turn[index], last_turn[index] + 1) * period
        copies = as_shapes([moved_east(shapes[index], -shift) for shift in shifts])
        frame = shapely.box(west, low[index] - 1, west + period, high[index] + 1)
        pieces = valid_polygons(shapely.intersection(valid_polygons(copies), frame))
        shapes[index] = polygonal(shapely.union_all(pieces))
    return shapes


def _unrolled(ring: FloatArray, turns: IntArray) -> FloatArray:
    """The points of a ring, each shifted east by its number of turns."""
    return ring + np.outer(turns, [360, 0])


def _land_within(ring: FloatArray, turns: IntArray) -> Geometry:
    """The land within a ring whose points are shifted by so many turns, with any pole in it."""
    points = _unrolled(ring, turns)
    if turns[-1]:  # The ring goes round the pole on whose side of the equator it mostly lies.
        side = points[:-1, 1] @ np.abs(np.diff(points[:, 0]))
        pole = math.copysign(90, side)
        points = np.vstack([points, [points[-1, 0], pole], [points[0, 0], pole]])
    return folded(valid_polygons(as_shapes([shapely.Polygon(points)])))[0]


def _is_meant_to_cross(ring: FloatArray, turns: IntArray, longest_step: float) -> bool:
    """Whether a ring's leaps are steps across the seam, rather than long edges.

    `longest_step` is the longest of those leaps, taken the short way round.
    """
    if longest_step > _WIDEST_CROSSING:
        return False
    if turns[-1]:  # An edge from one side of the map to the other is no way round a pole.
        return bool(longest_step > 1e-6 and np.ptp(ring[:, 0]) < 359.999)
    width, height = np.ptp(_unrolled(ring, turns), axis=0)
    return bool(height < _TALLEST_CROSSING and 1e-6 < width < 180 and longest_step <= width)


def _turns(ring: FloatArray, as_drawn: bool) -> IntArray:
    """How often the ring has crossed the seam at each point."""
    steps = np.diff(ring[:, 0])
    leaps = np.abs(steps) > 180
    turns = np.r_[0, -np.round(steps / 360).cumsum()].astype(int)
    if as_drawn and leaps.any():
        longest_step = np.abs(wrapped(steps[leaps])).max()
        if not _is_meant_to_cross(ring, turns, longest_step):
            return np.zeros_like(turns)
    return turns


def _across_seam(shape: Geometry, as_drawn: bool) -> Geometry | None:
    """The shape with its leaps read as steps across the seam, or None if it has no such step."""
    polygons = []
    crosses = False
    for polygon in shapely.get_parts(polygonal(shape)):
        rings = []
        for outline in shapely.get_rings(polygon):
            ring = shapely.get_coordinates(outline)
            turns = _turns(ring, as_drawn)
            crosses = crosses or turns.any()
            rings.append((ring, turns))
        polygons.append(rings)
    if not crosses:
        return None
    parts = []
    for rings in polygons:
        shell, *holes = [_land_within(ring, turns) for ring, turns in rings]
        parts.append(shell.difference(shapely.union_all(holes)))
    return polygonal(shapely.union_all(parts))


def joined(shapes: Shapes, *, as_drawn: bool) -> tuple[Shapes, int]:
    """Read a leap of over 180° as a step across the seam. Also says how many shapes had one.

    In shapes that are `as_drawn` by the user, a leap may be a long edge instead, and is taken as
    one unless the shape is small.
    """
    west, _, east, _ = shapely.bounds(shapes).T
    shapes = shapes.copy()
    count = 0
    for index in np.flatnonzero(east - west > 180):
        crossing = _across_seam(shapes[index], as_drawn)
        if crossing is not None:
            shapes[index] = crossing
            count += 1
    return shapes, count
