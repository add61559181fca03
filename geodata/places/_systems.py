"""Carry polygons between a CRS and the globe. An edge is straight in its own CRS alone."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Protocol, Union

import numpy as np
import shapely
from rasterio.crs import CRS
from rasterio.warp import transform
from shapely import Geometry

from ...solver.internal import BoolArray, FloatArray
from ._bending import LONGEST_EDGE, moved_polygons
from ._globe import EARTH_RADIUS, areas_on_globe, folded, in_space, joined, wrapped
from ._shapes import Shapes, as_shapes, first_points, polygonal, repaired, valid_polygons

# With no datum, so that each CRS keeps its own latitudes. Datums are bridged in `Placement`.
DEGREES = "+proj=longlat +ellps=WGS84"
_METRES_IN_A_DEGREE = math.radians(EARTH_RADIUS)
# A bent edge is cut up until it is true within this share of its polygon's width.
_BENDING = 1e-4
# A projection that returns a point farther than this from its place has given up on it.
_ROUND_TRIP_METRES = 1000
_CYLINDERS = ("merc", "webmerc", "eqc", "cea", "mill", "gall")
# Goode's map is cut along these meridians, each from a southern to a northern latitude.
_GOODE = "igh"
_GOODE_CUTS = ((-40, 0, 91), (-100, -91, 0), (-20, -91, 0), (80, -91, 0))
_TILE_DEGREES = 5
# Shapes keep this many degrees from a seam or a pole, where projections take either side or none.
_CLEARANCE = 1e-7
# A plane whose lengths are true within this share is used as it is.
TRUE_WITHIN = 0.01
# That is tried with steps of so many metres, in these directions.
_STEP_METRES = 10
_DIRECTIONS = np.array([[1, 0], [0, 1], [0.6, 0.8], [-0.6, 0.8]])


class _HasWkt(Protocol):
    """A CRS of rasterio or of pyproj."""

    def to_wkt(self) -> str: ...


# An EPSG code, text such as "EPSG:4326" or WKT, or the CRS of a library.
CrsLike = Union[int, str, _HasWkt]


def transformed(points: FloatArray, source: CrsLike, target: CrsLike) -> FloatArray:
    """The points in the `target` CRS, with NaN for a point that has no place there."""
    moved = np.full(points.shape, np.nan)
    known = np.isfinite(points).all(axis=1)
    if known.any():
        xs, ys = points[known].T.tolist()
        try:
            moved[known] = np.array(transform(source, target, xs, ys)).T
        except Exception as error:  # rasterio keeps its classes for PROJ's errors private
            # One bad point fails them all, so the good ones are found by halving.
            if len(points) > 1 and "NotSupported" not in type(error).__name__:
                halves = np.array_split(points, 2)
                return np.vstack([transformed(half, source, target) for half in halves])
    return np.where(np.isfinite(moved).all(axis=1, keepdims=True), moved, np.nan)


class System:
    """A CRS, with the ways from its map to the globe and back.

    `metres` is the length of its unit, and `period` the width after which its map repeats, or 0.
    With no CRS, or one that is tied to no place on earth, the system `is_flat`.
    """

    def __init__(self, crs: CrsLike | None = None) -> None:
        self.crs: CRS = None
        self.is_angular = False
        self.is_flat = True
        self.metres = 1.0
        self.period = 0.0
        self._terms: dict[str, str | float] = {}
        if crs is None:
            return
        self.crs = CRS.from_user_input(crs)
        self.is_angular = bool(self.crs.is_geographic)
        self.is_flat = not (self.is_angular or self.crs.is_projected)
        unit = float(self.crs.units_factor[1])  # in radians, or in metres
        self.metres = unit * EARTH_RADIUS if self.is_angular else unit
        if not self.is_flat:
            self._terms = self.crs.to_dict()
        if self.is_angular:
            self.period = round(2 * math.pi / unit, 6)
        elif self._terms.get("proj") in _CYLINDERS:
            half_turn = np.array([[self._meridian - 90, 0.0], [self._meridian + 90, 0.0]])
            west, east = self.project(half_turn)
            self.period = float(2 * (east[0] - west[0]))

    @cached_property
    def _meridian(self) -> float:
        """The longitude in the middle of the map."""
        prime = 0.0
        if "pm" in self._terms:
            own_degrees = f"{DEGREES} +pm={self._terms['pm']}"
            prime = transformed(np.zeros((1, 2)), own_degrees, DEGREES)[0, 0]
        central = self._terms.get("lon_0", self._terms.get("lonc", 0))
        return float(prime + float(central))

    def project(self, degrees: FloatArray) -> FloatArray:
        """Longitudes and latitudes as points of this map, with NaN where it has none."""
        if self.is_angular:
            return (degrees - [self._meridian, 0]) * (self.period / 360)
        return transformed(degrees, DEGREES, self.crs)

    def unproject(self, points: FloatArray) -> FloatArray:
        """Points of this map as longitudes and latitudes, with NaN for those off the earth."""
        if self.is_angular:
            return points / (self.period / 360) + [self._meridian, 0]
        degrees = transformed(points, self.crs, DEGREES)
        lost = np.flatnonzero(np.isnan(degrees[:, 0]))
        if len(lost):  # Rounding can put a pole itself beyond a projection's inverse.
            for latitude in (90.0, -90.0):
                pole = np.array([[0.0, latitude]])
                apart = np.linalg.norm(points[lost] - self.project(pole), axis=1)
                degrees[lost[apart * self.metres < 1]] = pole
        return degrees

    def place(self, degrees: FloatArray) -> FloatArray:
        """Like `project`, with NaN also where a projection folds a far point onto a near one."""
        points = self.project(degrees)
        astray = np.linalg.norm(in_space(self.unproject(points)) - in_space(degrees), axis=1)
        return np.where(astray[:, None] < _ROUND_TRIP_METRES, points, np.nan)

    def on_earth(self, points: FloatArray) -> BoolArray:
        """Which points of this map show a place on the earth."""
        if self.is_angular:
            return np.abs(points[:, 1]) <= self.period / 4
        astray = self.project(self.unproject(points)) - points
        if self.period:
            astray[:, 0] = wrapped(astray[:, 0], self.period)
        return np.linalg.norm(astray, axis=1) * self.metres < _ROUND_TRIP_METRES

    def is_true_at(self, points: FloatArray) -> bool:
        """Whether short lengths from these points, in any direction, are those on the ground."""
        if self.is_flat:
            return True
        if self.is_angular:
            return False
        starts = in_space(self.unproject(points))
        for step in _DIRECTIONS * _STEP_METRES / self.metres:
            ends = in_space(self.unproject(points + step))
            scales = np.linalg.norm(ends - starts, axis=1) / _STEP_METRES
            if not (np.abs(scales - 1) <= TRUE_WITHIN).all():
                return False
        return True

    @cached_property
    def _outline(self) -> Geometry:
        """All of the earth that the map shows, less two metres at its rim."""
        if self.is_angular:
            return shapely.box(-9 * self.period, -self.period / 4, 9 * self.period, self.period / 4)
        world = shapely.box(self._meridian - 180, -89.9999, self._meridian + 180, 89.9999)
        (outline,) = self.from_globe(as_shapes([world]), bending=2e-8)
        if self.period:
            west, south, east, north = outline.bounds
            outline = shapely.box(west - self.period, south, east + self.period, north)
        rim = 2 / self.metres
        # Growing the outline first closes the slit from a pole to the rim. Goode's must stay open.
        growth = 0 if self._terms.get("proj") == _GOODE else 10 * rim
        grown = outline.buffer(growth, join_style="mitre")
        return grown.buffer(-growth - rim, join_style="mitre")

    def tidied(self, shapes: Shapes) -> tuple[Shapes, int, int]:
        """Valid polygons that are joined across the seam, and how many were repaired and joined."""
        crossing = 0
        if self.period:
            west, _, east, _ = shapely.bounds(shapes).T
            wide = np.flatnonzero(east - west > self.period / 2)
            scale = 360 / self.period
            in_turns_of_360 = shapely.transform(shapes[wide], lambda xy: xy * scale)
            whole, crossing = joined(in_turns_of_360, as_drawn=True)
            shapes = shapes.copy()
            shapes[wide] = shapely.transform(whole, lambda xy: xy / scale)
        valid, repairs = repaired(shapes)
        return valid, repairs, crossing

    def cropped(self, shapes: Shapes) -> Shapes:
        """Valid polygons, without what lies off the earth."""
        present = ~shapely.is_empty(shapes)
        if self.is_flat or not present.any():
            return shapes
        west, south, east, north = shapely.total_bounds(shapes[present])
        xs, ys = np.meshgrid(np.linspace(west, east, 33), np.linspace(south, north, 33))
        if self.on_earth(np.c_[xs.ravel(), ys.ravel()]).all():
            return shapes
        shapely.prepare(self._outline)
        beyond = present & ~shapely.covers(self._outline, shapes)
        shapes = shapes.copy()
        shapes[beyond] = valid_polygons(shapely.intersection(shapes[beyond], self._outline))
        return shapes

    def to_globe(self, shapes: Shapes) -> Shapes:
        """`cropped` polygons in degrees, within ±180°."""
        if self.is_angular:
            return folded(shapely.transform(shapes, self.unproject))
        degrees = moved_polygons(
            shapes,
            self.unproject,
            _BENDING,
            source_metres=self.metres,
            target_metres=_METRES_IN_A_DEGREE,
            to_degrees=True,
        )
        whole, _ = joined(degrees, as_drawn=False)
        return folded(valid_polygons(whole))

    def areas(self, shapes: Shapes) -> FloatArray:
        """The square metres of ground in `cropped` polygons."""
        if self.is_flat:
            return shapely.area(shapes) * self.metres**2
        return areas_on_globe(self.to_globe(shapes))

    def _cut_at_seams(self, degrees: Shapes) -> Shapes:
        """Polygons in degrees, cut so that none touches a seam of this map, or a pole."""
        middle = self._meridian
        degrees = folded(degrees, middle - 180)
        if self._terms.get("proj") == _GOODE:
            slits = [
                shapely.box(middle + x - _CLEARANCE, south, middle + x + _CLEARANCE, north)
                for x, south, north in _GOODE_CUTS
            ]
            cuts = shapely.multipolygons(slits)
            is_cut = shapely.intersects(cuts, degrees)
            degrees[is_cut] = valid_polygons(shapely.difference(degrees[is_cut], cuts))
        centre = np.array([middle, 0])
        corner = np.array([180, 90]) - _CLEARANCE
        return shapely.transform(degrees, lambda xy: np.clip(xy, centre - corner, centre + corner))

    def _projected(self, degrees: Shapes, bending: float) -> Shapes:
        """Polygons on this map. One beyond its reach, or turned inside out, comes out missing."""
        shapes = moved_polygons(
            degrees,
            self.project,
            bending,
            source_metres=_METRES_IN_A_DEGREE,
            target_metres=self.metres,
        )
        has_no_place = np.isnan(self.place(first_points(degrees))[:, 0])
        failed = (shapely.is_missing(shapes) | has_no_place) & ~shapely.is_empty(degrees)
        shapes = valid_polygons(shapes)
        large = np.flatnonzero(~failed & (shapely.length(shapes) * self.metres > LONGEST_EDGE))
        inside = self.place(first_points(shapely.point_on_surface(degrees[large])))
        failed[large] = ~shapely.intersects_xy(shapes[large], *inside.T)
        shapes[failed] = None
        return shapes

    def _projected_in_tiles(self, degrees: Geometry) -> Geometry | None:
        """As much as this map can show of a large polygon, or None for a small one."""
        west, south, east, north = degrees.bounds
        if not max(east - west, north - south) > _TILE_DEGREES:
            return None
        xs, ys = np.mgrid[west:east:_TILE_DEGREES, south:north:_TILE_DEGREES].reshape(2, -1)
        tiles = shapely.box(xs, ys, xs + _TILE_DEGREES, ys + _TILE_DEGREES)
        pieces = valid_polygons(shapely.intersection(degrees, tiles))
        return polygonal(shapely.union_all(self._projected(pieces, _BENDING)))

    def from_globe(self, degrees: Shapes, bending: float = _BENDING) -> Shapes:
        """Valid polygons on this map, without the parts that the map cannot show."""
        if self.is_angular:
            return folded(shapely.transform(degrees, self.project), -self.period / 2, self.period)
        degrees = self._cut_at_seams(degrees)
        shapes = self._projected(degrees, bending)
        for index in np.flatnonzero(shapely.is_missing(shapes)):
            shapes[index] = self._projected_in_tiles(degrees[index])
        shapes[shapely.is_missing(shapes)] = shapely.MultiPolygon()
        return shapes
