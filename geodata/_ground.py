"""Distances, lengths and areas in ground metres, whatever the CRS."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from rasterio.crs import CRS
from rasterio.warp import transform

from ..solver import InputError
from ..solver.internal import FloatArray
from ._shapes import Shapes, as_shapes, repaired, unwrapped

EARTH_RADIUS = 6_371_000.0
_SEMI_MAJOR, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014
_DEGREES = "+proj=longlat +ellps=WGS84"
_MOST_VERTICES = 3_000_000


def _moved(points: FloatArray, source: Any, target: Any) -> FloatArray:
    if not len(points):
        return points
    try:
        moved = np.array(transform(source, target, points[:, 0], points[:, 1])).T
    except Exception:  # rasterio keeps its classes for PROJ's errors private
        moved = points * np.nan
    if not np.isfinite(moved).all():
        raise InputError(
            "Some coordinates lie outside the parcels' CRS, so that CRS is probably wrong. "
            "Set the right one in the layer's properties."
        )
    return moved


def _in_space(degrees: FloatArray) -> FloatArray:
    """Earth-centred coordinates, in metres."""
    longitude, latitude = np.radians(degrees).T
    radius = _SEMI_MAJOR / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    ring = radius * np.cos(latitude)
    height = radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.c_[ring * np.cos(longitude), ring * np.sin(longitude), height]


class Ground:
    """The parcels, repaired, as `shapes` on a plane in metres.

    That is their own plane where it is true within 1%. Otherwise it is an equal-area plane
    around them, and distances are taken on the globe. With no `crs`, units count as metres.
    """

    def __init__(self, geometries: ArrayLike, crs: Any = None) -> None:
        self._crs = None if crs is None else CRS.from_user_input(crs)
        self._plane: str | None = None
        self._metres, self._longest_edge = 1.0, np.inf
        # Edges that pass within this distance of each other count as one.
        self.tolerance = 0.01
        shapes, self.repairs = repaired(self._unwrapped(as_shapes(geometries)))
        if shapely.is_empty(shapes).any():
            raise InputError("Some parcels have no area. Leave them out.")
        if self._crs is not None:
            self._choose_plane(self._crs, shapes)
        self.shapes = self._projected(shapes)

    def _unwrapped(self, shapes: Shapes) -> Shapes:
        return unwrapped(shapes) if self._crs is not None and self._crs.is_geographic else shapes

    def _choose_plane(self, crs: Any, shapes: Shapes) -> None:
        self._metres = crs.units_factor[1] * (EARTH_RADIUS if crs.is_geographic else 1)
        if not (crs.is_geographic or crs.is_projected):
            return
        corners = shapely.bounds(shapes)
        some = np.r_[
            corners.argmin(axis=0), corners.argmax(axis=0), : len(shapes) : len(shapes) // 50 + 1
        ]
        points = (corners[some, :2] + corners[some, 2:]) / 2
        places = _in_space(_moved(points, crs, _DEGREES))
        if crs.is_projected:
            steps = np.array([[1, 0], [0, 1], [0.6, 0.8], [-0.6, 0.8]]) * 10 / self._metres
            ends = np.array([_in_space(_moved(points + step, crs, _DEGREES)) for step in steps])
            if np.abs(np.linalg.norm(ends - places, axis=2) / 10 - 1).max() <= 0.01:
                return
        x, y, z = places.mean(axis=0)
        latitude, longitude = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
        self._plane = f"+proj=laea +lat_0={latitude:.4f} +lon_0={longitude:.4f} +ellps=WGS84"
        # A long edge bends on the new plane. Unless it is cut up, a T-junction would open.
        self._longest_edge = max(
            500.0, shapely.length(shapes).sum() * self._metres / _MOST_VERTICES
        )
        self.tolerance += self._longest_edge**2 / EARTH_RADIUS

    def _projected(self, shapes: Shapes) -> Shapes:
        if self._plane is None:
            return (
                shapes
                if self._metres == 1
                else shapely.transform(shapes, lambda xy: xy * self._metres)
            )
        shapes = shapely.segmentize(shapes, self._longest_edge / self._metres)
        return shapely.transform(shapes, lambda xy: _moved(xy, self._crs, self._plane))

    def place_polygons(self, geometries: ArrayLike) -> Shapes:
        """Other polygons in the parcels' CRS, repaired and on the same plane."""
        return repaired(self._projected(repaired(self._unwrapped(as_shapes(geometries)))[0]))[0]

    def locate(self, points: FloatArray) -> FloatArray:
        """Points of the plane, in coordinates whose straight distances `along_ground` corrects."""
        return points if self._plane is None else _in_space(_moved(points, self._plane, _DEGREES))

    def along_ground(self, chords: FloatArray) -> FloatArray:
        if self._plane is None:
            return chords
        return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / (2 * EARTH_RADIUS), 1))

    @cached_property
    def areas(self) -> FloatArray:
        """In square metres."""
        return shapely.area(self.shapes)

    @cached_property
    def centroids(self) -> FloatArray:
        return self.locate(shapely.get_coordinates(shapely.centroid(self.shapes)))
