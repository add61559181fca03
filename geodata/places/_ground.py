"""Distances, lengths and areas in ground metres, whatever the CRS."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ...solver import InputError
from ...solver.internal import FloatArray
from ._globe import EARTH_RADIUS, areas_on_globe, in_degrees, in_space
from ._shapes import Shapes, as_shapes, repaired
from ._systems import System

_MOST_VERTICES = 3_000_000
_VERTICES_OF_A_PARCEL = 400
# No plane around one centre can hold parcels that reach this many degrees from it.
_WIDEST_REACH = 140
# Cells of a global grid may pass a pole by a few degrees. Anything farther is not in degrees.
_FARTHEST_LATITUDE = 100


def on_ground(shapes: Shapes, system: System) -> tuple[Shapes, int, int]:
    """Parcels as `System.tidied` gives them, without what lies off the earth."""
    reach = np.nan_to_num(np.abs(shapely.bounds(shapes))).max(axis=0, initial=0)
    if system.is_angular and (reach * 360 / system.period > [720, _FARTHEST_LATITUDE] * 2).any():
        raise _wrong_crs()
    valid, repairs, crossing = system.tidied(shapes)
    cropped = system.cropped(valid)
    if shapely.is_empty(cropped).all() and not shapely.is_empty(valid).all():
        raise _wrong_crs()
    return cropped, repairs, crossing


def _wrong_crs() -> InputError:
    return InputError(
        "Some coordinates lie outside the parcels' CRS, so that CRS is probably wrong. "
        "Set the right one in the layer's properties."
    )


class _WorldMap(System):
    """Longitude and latitude, in metres along the equator."""

    def __init__(self) -> None:
        super().__init__("+proj=longlat +ellps=WGS84")
        self.metres = 1.0
        self.period = 2 * math.pi * EARTH_RADIUS


class Ground:
    """The parcels, repaired, as `shapes` on a plane in metres.

    That is their own plane where it is true within 1%. Otherwise it is a map around them, and
    distances and areas are taken on the globe. With no `crs`, units count as metres.
    """

    def __init__(self, geometries: ArrayLike, crs: Any = None) -> None:
        self._system = system = System(crs)
        self._own, self.repairs, _ = on_ground(as_shapes(geometries), system)
        if shapely.is_empty(self._own).any():
            raise InputError("Some parcels have no area. Leave them out.")
        # Edges that pass within this distance of each other count as one.
        self.tolerance = 0.01
        self._plane: System | None = None
        self._longest_edge = np.inf
        if not system.is_true_at(self._samples()):
            self._plane = self._plane_around()
            # A long edge bends on the new plane. Unless it is cut up, a T-junction would open.
            outlines = shapely.length(self._own) * system.metres
            self._longest_edge = max(
                500.0, outlines.sum() / _MOST_VERTICES, np.median(outlines) / _VERTICES_OF_A_PARCEL
            )
            self.tolerance += self._longest_edge**2 / EARTH_RADIUS
        self.shapes = self._on_plane(self._own)

    def _samples(self) -> FloatArray:
        """The outermost parcels' corners, and the middles of some others."""
        corners = shapely.bounds(self._own)
        outer = corners[np.r_[corners.argmin(axis=0), corners.argmax(axis=0)]]
        some = corners[:: len(corners) // 50 + 1]
        return np.r_[outer.reshape(-1, 2), (some[:, :2] + some[:, 2:]) / 2]

    @cached_property
    def _degrees(self) -> Shapes:
        degrees = self._system.to_globe(self._own)
        if shapely.is_empty(degrees).any():
            raise _wrong_crs()
        return degrees

    def _plane_around(self) -> System:
        boxes = shapely.segmentize(shapely.envelope(shapely.get_parts(self._degrees)), 20)
        places = in_space(shapely.get_coordinates(boxes))
        centre = in_degrees(places.mean(axis=0, keepdims=True))
        longitude, latitude = centre[0]
        nearness = (places @ in_space(centre)[0]).min() / EARTH_RADIUS**2
        opposite = shapely.Point(longitude % 360 - 180, -latitude)
        if nearness < math.cos(math.radians(_WIDEST_REACH)) or opposite.intersects(boxes).any():
            return _WorldMap()
        return System(f"+proj=laea +lat_0={latitude:.4f} +lon_0={longitude:.4f} +ellps=WGS84")

    def _on_plane(self, shapes: Shapes) -> Shapes:
        system = self._system
        plane = self._plane
        if plane is None:
            scale = system.metres
            return shapes if scale == 1 else shapely.transform(shapes, lambda xy: xy * scale)
        shapes = shapely.segmentize(shapes, self._longest_edge / system.metres)
        if plane.period:
            return plane.from_globe(system.to_globe(shapes))
        return shapely.transform(shapes, lambda xy: plane.project(system.unproject(xy)))

    def place_polygons(self, geometries: ArrayLike) -> Shapes:
        """Other polygons in the parcels' CRS, repaired and on the same plane."""
        shapes = self._system.cropped(self._system.tidied(as_shapes(geometries))[0])
        if self._plane is None:
            return self._on_plane(shapes)
        return repaired(self._plane.from_globe(self._system.to_globe(shapes)))[0]

    def locate(self, points: FloatArray) -> FloatArray:
        """Points of the plane, in coordinates whose straight distances `along_ground` corrects."""
        return points if self._plane is None else in_space(self._plane.unproject(points))

    def along_ground(self, chords: FloatArray) -> FloatArray:
        if self._plane is None:
            return chords
        return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / (2 * EARTH_RADIUS), 1))

    @cached_property
    def areas(self) -> FloatArray:
        """In square metres."""
        return shapely.area(self.shapes) if self._plane is None else areas_on_globe(self._degrees)

    @cached_property
    def centroids(self) -> FloatArray:
        if self._plane is None or not self._plane.period:
            return self.locate(shapely.get_coordinates(shapely.centroid(self.shapes)))
        # A parcel that the seam cuts has parts at both ends of the map.
        parts, parcel = shapely.get_parts(self.shapes, return_index=True)
        places = self.locate(shapely.get_coordinates(shapely.centroid(parts)))
        sums = [np.bincount(parcel, axis * shapely.area(parts)) for axis in places.T]
        return in_space(in_degrees(np.array(sums).T))


def north_of(ground: Ground) -> float | None:
    """The degrees by which north lies clockwise from up, in the middle of the plane."""
    system = ground._plane or ground._system
    if system.is_flat:
        return None
    west, south, east, north = shapely.total_bounds(ground.shapes) / system.metres
    middle = system.unproject(np.array([[west + east, south + north]]) / 2)
    if not abs(middle[0, 1]) < 89:
        return None
    start, end = system.project(middle + np.array([[0, 0], [0, 0.001]]))
    return float(np.degrees(np.arctan2(*(end - start))))
