"""Polygons in degrees of longitude and latitude: their seams, poles and areas."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely

from ...solver.internal import FloatArray, IntArray
from ._shapes import Shapes, as_shapes, edges, polygonal, repaired

EARTH_RADIUS = 6_371_000.0
_SEMI_MAJOR = 6_378_137.0
_ECCENTRICITY = math.sqrt(0.00669437999014)
# A shape that leaps across the map has crossed the seam if that makes it no larger than this.
_WIDEST_CROSSING = 40
_TALLEST_CROSSING = 60


def in_space(degrees: FloatArray) -> FloatArray:
    """Earth-centred coordinates, in metres."""
    longitude, latitude = np.radians(degrees).T
    radius = _SEMI_MAJOR / np.sqrt(1 - (_ECCENTRICITY * np.sin(latitude)) ** 2)
    ring = radius * np.cos(latitude)
    height = radius * (1 - _ECCENTRICITY**2) * np.sin(latitude)
    return np.c_[ring * np.cos(longitude), ring * np.sin(longitude), height]


def in_degrees(places: FloatArray) -> FloatArray:
    """The points of the surface that lie in these directions from the earth's centre."""
    x, y, z = places.T
    return np.degrees([np.arctan2(y, x), np.arctan2(z, (1 - _ECCENTRICITY**2) * np.hypot(x, y))]).T


def wrapped(values: FloatArray, period: float = 360) -> FloatArray:
    """The equivalent values nearest to 0."""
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
    long = (north - south > 5) & (east > west)
    shapes[long] = shapely.segmentize(shapes[long], 5)
    # Normalising turns every shell clockwise, and every hole the other way.
    segments, owner = edges(shapely.normalize(shapes))
    x0, y0, x1, y1 = segments.T
    height = (_from_equator(y0) + 4 * _from_equator((y0 + y1) / 2) + _from_equator(y1)) / 6
    base = _from_equator(np.nan_to_num(south))[owner]  # keeps the digits of a small shape
    return np.abs(np.bincount(owner, (x1 - x0) * (height - base), len(shapes)))


def _moved_east(shape: Any, distance: float) -> Any:
    return shapely.transform(shape, lambda xy: xy + np.array([distance, 0]))


def folded(shapes: Shapes, west: float = -180, period: float = 360) -> Shapes:
    """Valid shapes, cut and shifted by whole turns so that they lie within one turn of `west`."""
    left, low, right, high = shapely.bounds(shapes).T
    slack = 1e-12 * period
    first, last = (np.floor((x - west) / period) for x in (left + slack, right - slack))
    shapes = shapes.copy()
    for turn in np.unique(first[(first == last) & (first != 0)]):
        whole = (first == turn) & (last == turn)
        shapes[whole] = _moved_east(shapes[whole], -turn * period)
    for index in np.flatnonzero(first < last):
        turns = np.arange(first[index], last[index] + 1) * period
        moved = as_shapes([_moved_east(shapes[index], -turn) for turn in turns])
        frame = shapely.box(west, low[index] - 1, west + period, high[index] + 1)
        pieces = repaired(shapely.intersection(repaired(moved)[0], frame))[0]
        shapes[index] = polygonal(shapely.union_all(pieces))
    return shapes


def _enclosed(ring: FloatArray, turns: IntArray) -> Any:
    """The land within a ring whose points are shifted by so many turns, with any pole in it."""
    points = ring + np.outer(turns, [360, 0])
    if turns[-1]:
        pole = math.copysign(90, points[:-1, 1] @ np.abs(np.diff(points[:, 0])))
        points = np.r_[points, [[points[-1, 0], pole], [points[0, 0], pole]]]
    return folded(repaired(as_shapes([shapely.Polygon(points)]))[0])[0]


def _turns(ring: FloatArray, as_drawn: bool) -> IntArray:
    """How often the ring has crossed the seam at each point."""
    steps = np.diff(ring[:, 0])
    leaps = np.abs(steps) > 180
    turns = np.r_[0, -np.round(steps / 360).cumsum()].astype(int)
    if not as_drawn or not leaps.any():
        return turns
    short_ways = np.abs(wrapped(steps[leaps]))
    if turns[-1]:  # An edge from one side of the map to the other is no way round a pole.
        crosses = 1e-6 < short_ways.max() <= _WIDEST_CROSSING and np.ptp(ring[:, 0]) < 359.999
    else:
        width, height = np.ptp(ring + np.outer(turns, [360, 0]), axis=0)
        small = short_ways.max() <= _WIDEST_CROSSING and height < _TALLEST_CROSSING
        crosses = small and 1e-6 < width < 180 and short_ways.max() <= width
    return turns * crosses


def joined(shapes: Shapes, *, as_drawn: bool) -> tuple[Shapes, int]:
    """Read a leap of over 180° as a step across the seam. Also says how many shapes had one.

    With `as_drawn`, it may be a long edge instead, and is taken as one unless the shape is small.
    """
    west, _, east, _ = shapely.bounds(shapes).T
    shapes = shapes.copy()
    count = 0
    for index in np.flatnonzero(east - west > 180):
        polygons = [
            [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon)]
            for polygon in shapely.get_parts(polygonal(shapes[index]))
        ]
        turns = [[_turns(ring, as_drawn) for ring in rings] for rings in polygons]
        if any(each.any() for of_polygon in turns for each in of_polygon):
            lands = [list(map(_enclosed, *pair)) for pair in zip(polygons, turns)]
            parts = [shell.difference(shapely.union_all(holes)) for shell, *holes in lands]
            shapes[index] = polygonal(shapely.union_all(parts))
            count = count + 1
    return shapes, count
