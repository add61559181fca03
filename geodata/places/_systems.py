"""Carry polygons between a CRS and the globe. An edge is straight in its own CRS alone."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from rasterio.crs import CRS
from rasterio.warp import transform

from ...solver.internal import BoolArray, FloatArray
from ._globe import EARTH_RADIUS, areas_on_globe, folded, in_space, joined, wrapped
from ._shapes import Shapes, as_shapes, first_points, polygonal, repaired

# With no datum, so that each CRS keeps its own latitudes. Datums are bridged in `Placement`.
_DEGREES = "+proj=longlat +ellps=WGS84"
# A bent edge is cut up until it is true within this share of its polygon's width.
_BENDING = 1e-4
_MOST_HALVINGS = 20
# In metres: no longer edge can bend both ways unseen, and no shorter one bends at all.
_LONGEST_EDGE = 200_000
_SHORTEST_EDGE = 200
# A projection that returns a point farther than this from its place has given up on it.
_ROUND_TRIP_METRES = 1000
_CYLINDERS = ("merc", "webmerc", "eqc", "cea", "mill", "gall")
_GOODE_CUTS = ((-40, 0, 91), (-100, -91, 0), (-20, -91, 0), (80, -91, 0))
_TILE_DEGREES = 5
# Shapes keep this many degrees from a seam or a pole, where projections take either side or none.
_CLEARANCE = 1e-7
# A plane whose lengths are true within this share is used as it is.
TRUE_WITHIN = 0.01

Move = Callable[[FloatArray], FloatArray]


def _transformed(points: FloatArray, source: Any, target: Any) -> FloatArray:
    """NaN for a point that has no place in the target."""
    moved = np.full(points.shape, np.nan)
    known = np.isfinite(points).all(axis=1)
    if known.any():
        try:
            moved[known] = np.array(transform(source, target, *points[known].T.tolist())).T
        except Exception as error:  # rasterio keeps its classes for PROJ's errors private
            if len(points) > 1 and "NotSupported" not in type(error).__name__:
                halves = np.array_split(points, 2)
                return np.vstack([_transformed(half, source, target) for half in halves])
    return np.where(np.isfinite(moved).all(axis=1, keepdims=True), moved, np.nan)


def _bent(
    shapes: Shapes,
    move: Move,
    metres: tuple[float, float],
    bending: float,
    *,
    to_degrees: bool = False,
) -> Shapes:
    """Move polygons, with as many new vertices as their edges need. `metres` are the two units.

    One with a vertex that cannot be moved comes out missing.
    """
    widths = 4 * shapely.area(shapes) / np.maximum(shapely.length(shapes), 1e-300)
    shapes, long = shapes.copy(), shapely.length(shapes) * metres[0] > 2 * _LONGEST_EDGE
    shapes[long] = shapely.segmentize(shapes[long], _LONGEST_EDGE / metres[0])
    polygons, owner = shapely.get_parts(shapes, return_index=True)
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    images = move(points)
    owner_of_ring = owner[polygon]
    starts = np.flatnonzero(ring[:-1] == ring[1:])
    for _ in range(_MOST_HALVINGS):
        spans = np.linalg.norm(images[starts + 1] - images[starts], axis=1)
        starts = starts[spans * metres[1] > _SHORTEST_EDGE]
        if not len(starts):
            break
        middles = (points[starts] + points[starts + 1]) / 2
        found = move(middles)
        # As complex numbers, a division turns the chord into the line from 0 to 1.
        squeeze = np.cos(np.radians(found[:, 1])) + 1e-9 if to_degrees else 1
        chord = (images[starts + 1] - images[starts]).T
        half = (found - images[starts]).T
        along = (half[0] * squeeze + 1j * half[1]) / (chord[0] * squeeze + 1j * chord[1])
        astray = np.abs(along - np.clip(along.real, 0.25, 0.75))
        lengths = np.linalg.norm(points[starts + 1] - points[starts], axis=1)
        cut = ~(astray * lengths <= bending * widths[owner_of_ring[ring[starts]]])
        at = starts[cut] + 1
        points = np.insert(points, at, middles[cut], 0)
        images = np.insert(images, at, found[cut], 0)
        ring = np.insert(ring, at, ring[at])
        added = at + np.arange(len(at))
        starts = np.c_[added - 1, added].ravel()
    result = np.full(len(shapes), shapely.MultiPolygon(), dtype="O")
    if len(ring):
        rings = shapely.linearrings(np.nan_to_num(images), indices=ring)
        kept, polygon = np.unique(polygon, return_inverse=True)
        shapely.multipolygons(
            shapely.polygons(rings, indices=polygon), indices=owner[kept], out=result
        )
        result[owner_of_ring[ring[np.isnan(images[:, 0])]]] = None
    return result


class System:
    """A CRS. `metres` is its unit, and `period` the width after which its map repeats, if it does.

    With none, or one that is tied to no place on earth, it `is_flat`.
    """

    def __init__(self, crs: Any = None) -> None:
        self.crs = None if crs is None else CRS.from_user_input(crs)
        self.is_angular = self.crs is not None and bool(self.crs.is_geographic)
        self.is_flat = self.crs is None or not (self.is_angular or self.crs.is_projected)
        unit = 1.0 if self.crs is None else float(self.crs.units_factor[1])
        self.metres = unit * EARTH_RADIUS if self.is_angular else unit
        self._terms = {} if self.crs is None or self.is_flat else self.crs.to_dict()
        self.period = round(2 * math.pi / unit, 6) if self.is_angular else 0.0
        if self._terms.get("proj") in _CYLINDERS:
            west, east = self.project(np.array([[self._meridian + x, 0.0] for x in (-90, 90)]))
            self.period = float(2 * (east[0] - west[0]))

    @cached_property
    def _meridian(self) -> float:
        """The longitude in the middle of the map."""
        prime = 0.0
        if "pm" in self._terms:
            own = f"{_DEGREES} +pm={self._terms['pm']}"
            prime = _transformed(np.zeros((1, 2)), own, _DEGREES)[0, 0]
        return float(prime + self._terms.get("lon_0", self._terms.get("lonc", 0)))

    def project(self, degrees: FloatArray) -> FloatArray:
        if self.is_angular:
            return (degrees - [self._meridian, 0]) * (self.period / 360)
        return _transformed(degrees, _DEGREES, self.crs)

    def unproject(self, points: FloatArray) -> FloatArray:
        if self.is_angular:
            return points / (self.period / 360) + [self._meridian, 0]
        degrees = _transformed(points, self.crs, _DEGREES)
        lost = np.flatnonzero(np.isnan(degrees[:, 0]))
        # Rounding can put a pole itself beyond a projection's inverse.
        for pole in np.array([[[0.0, 90]], [[0.0, -90]]]) if len(lost) else ():
            apart = np.linalg.norm(points[lost] - self.project(pole), axis=1)
            degrees[lost[apart * self.metres < 1]] = pole
        return degrees

    def place(self, degrees: FloatArray) -> FloatArray:
        """Like `project`, with NaN also where a projection folds a far point onto a near one."""
        points = self.project(degrees)
        astray = np.linalg.norm(in_space(self.unproject(points)) - in_space(degrees), axis=1)
        return np.where(astray[:, None] < _ROUND_TRIP_METRES, points, np.nan)

    def on_earth(self, points: FloatArray) -> BoolArray:
        if self.is_angular:
            return np.abs(points[:, 1]) <= self.period / 4
        astray = self.project(self.unproject(points)) - points
        if self.period:
            astray[:, 0] = wrapped(astray[:, 0], self.period)
        return np.linalg.norm(astray, axis=1) * self.metres < _ROUND_TRIP_METRES

    def is_true_at(self, points: FloatArray) -> bool:
        """Whether short lengths in any direction are the ground's."""
        if self.is_flat or self.is_angular:
            return self.is_flat
        steps = np.array([[0, 0], [1, 0], [0, 1], [0.6, 0.8], [-0.6, 0.8]]) * 10 / self.metres
        start, *ends = (in_space(self.unproject(points + step)) for step in steps)
        return bool((np.abs(np.linalg.norm(ends - start, axis=2) / 10 - 1) <= TRUE_WITHIN).all())

    @cached_property
    def _outline(self) -> Any:
        """All of the earth that the map shows, less two metres at its rim."""
        if self.is_angular:
            return shapely.box(-9 * self.period, -self.period / 4, 9 * self.period, self.period / 4)
        world = shapely.box(self._meridian - 180, -89.9999, self._meridian + 180, 89.9999)
        (outline,) = self.from_globe(as_shapes([world]), bending=2e-8)
        if self.period:
            west, south, east, north = outline.bounds
            outline = shapely.box(west - self.period, south, east + self.period, north)
        # Growing it first closes the slit from a pole to the rim.
        step = 2 / self.metres
        gap = 0 if self._terms.get("proj") == "igh" else 10 * step
        return outline.buffer(gap, join_style="mitre").buffer(-gap - step, join_style="mitre")

    def tidied(self, shapes: Shapes) -> tuple[Shapes, int, int]:
        """Valid polygons, joined across the seam and without what lies off the earth.

        Also says how many were repaired, and how many joined.
        """
        crossing = 0
        if self.period:
            west, _, east, _ = shapely.bounds(shapes).T
            shapes = shapes.copy()
            wide = np.flatnonzero(east - west > self.period / 2)
            scale = 360 / self.period
            found, crossing = joined(
                shapely.transform(shapes[wide], lambda xy: xy * scale), as_drawn=True
            )
            shapes[wide] = shapely.transform(found, lambda xy: xy / scale)
        return (*repaired(shapes), crossing)

    def cropped(self, shapes: Shapes) -> Shapes:
        """Valid polygons, without what lies off the earth."""
        present = ~shapely.is_empty(shapes)
        if self.is_flat or not present.any():
            return shapes
        west, south, east, north = shapely.total_bounds(shapes[present])
        lattice = np.array(np.meshgrid(np.linspace(west, east, 33), np.linspace(south, north, 33)))
        if self.on_earth(lattice.reshape(2, -1).T).all():
            return shapes
        shapely.prepare(self._outline)
        shapes, beyond = shapes.copy(), present & ~shapely.covers(self._outline, shapes)
        shapes[beyond] = repaired(shapely.intersection(shapes[beyond], self._outline))[0]
        return shapes

    def to_globe(self, shapes: Shapes) -> Shapes:
        """`cropped` polygons in degrees, within ±180°."""
        if self.is_angular:
            return folded(shapely.transform(shapes, self.unproject))
        metres = self.metres, math.radians(EARTH_RADIUS)
        degrees = _bent(shapes, self.unproject, metres, _BENDING, to_degrees=True)
        return folded(repaired(joined(degrees, as_drawn=False)[0])[0])

    def areas(self, shapes: Shapes) -> FloatArray:
        """The square metres of ground in `cropped` polygons."""
        if self.is_flat:
            return shapely.area(shapes) * self.metres**2
        return areas_on_globe(self.to_globe(shapes))

    def _cut_at_seams(self, degrees: Shapes) -> Shapes:
        middle = self._meridian
        degrees = folded(degrees, middle - 180)
        if self._terms.get("proj") == "igh":
            cuts = shapely.multipolygons(
                [
                    shapely.box(middle + x - _CLEARANCE, south, middle + x + _CLEARANCE, north)
                    for x, south, north in _GOODE_CUTS
                ]
            )
            cut = shapely.intersects(cuts, degrees)
            degrees[cut] = repaired(shapely.difference(degrees[cut], cuts))[0]
        corner = np.array([180, 90]) - _CLEARANCE
        low = np.array([middle, 0]) - corner
        high = np.array([middle, 0]) + corner
        return shapely.transform(degrees, lambda xy: np.clip(xy, low, high))

    def _projected(self, degrees: Shapes, bending: float) -> Shapes:
        """Missing where a shape is beyond the projection's reach, or is turned inside out by it."""
        metres = math.radians(EARTH_RADIUS), self.metres
        shapes = _bent(degrees, self.project, metres, bending)
        failed = shapely.is_missing(shapes) | np.isnan(self.place(first_points(degrees))[:, 0])
        failed &= ~shapely.is_empty(degrees)
        shapes = repaired(shapes)[0]
        large = np.flatnonzero(~failed & (shapely.length(shapes) * self.metres > _LONGEST_EDGE))
        inside = self.place(first_points(shapely.point_on_surface(degrees[large])))
        failed[large] = ~shapely.intersects_xy(shapes[large], *inside.T)
        shapes[failed] = None
        return shapes

    def from_globe(self, degrees: Shapes, bending: float = _BENDING) -> Shapes:
        """Valid polygons on this map, without the parts that it cannot show."""
        if self.is_angular:
            return folded(shapely.transform(degrees, self.project), -self.period / 2, self.period)
        degrees = self._cut_at_seams(degrees)
        shapes = self._projected(degrees, bending)
        for index in np.flatnonzero(shapely.is_missing(shapes)):
            west, south, east, north = degrees[index].bounds
            if max(east - west, north - south) > _TILE_DEGREES:
                xs, ys = np.mgrid[west:east:_TILE_DEGREES, south:north:_TILE_DEGREES].reshape(2, -1)
                tiles = shapely.box(xs, ys, xs + _TILE_DEGREES, ys + _TILE_DEGREES)
                pieces = repaired(shapely.intersection(degrees[index], tiles))[0]
                shown = self._projected(pieces, _BENDING)
                shapes[index] = polygonal(shapely.union_all(shown))
        shapes[shapely.is_missing(shapes)] = shapely.MultiPolygon()
        return shapes
