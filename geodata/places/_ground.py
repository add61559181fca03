"""Distances, lengths and areas in ground metres, whatever the CRS."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ...solver import InputError
from ...solver.internal import FloatArray
from ._globe import EARTH_RADIUS, areas_on_globe, in_degrees, in_space
from ._shapes import Shapes, as_shapes, valid_polygons
from ._systems import DEGREES, CrsLike, System

# Edges are cut up for a new plane, into pieces of at least this many metres. The pieces are longer
# where all parcels together, or a typical one, would have more vertices than this.
_SHORTEST_PIECE = 500.0
_MOST_VERTICES = 3_000_000
_VERTICES_OF_A_PARCEL = 400
# No plane around one centre can hold parcels that reach this many degrees from it.
_WIDEST_REACH = 140
# Cells of a global grid may pass a pole by a few degrees. Anything farther is not in degrees.
_FARTHEST_LATITUDE = 100
_FARTHEST_LONGITUDE = 720


def on_ground(shapes: Shapes, system: System) -> tuple[Shapes, int, int]:
    """Valid parcels without what lies off the earth, and how many were repaired and joined."""
    if system.is_angular:
        reach = np.nan_to_num(np.abs(shapely.bounds(shapes))).max(axis=0, initial=0)
        degrees = reach.reshape(2, 2) * 360 / system.period
        if (degrees > [_FARTHEST_LONGITUDE, _FARTHEST_LATITUDE]).any():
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
        super().__init__(DEGREES)
        self.metres = 1.0
        self.period = 2 * math.pi * EARTH_RADIUS


class Ground:
    """The parcels, repaired, as `shapes` on a plane in metres.

    The plane is the parcels' own where that is true within 1%. Otherwise it is a map around them,
    and distances and areas are taken on the globe. With no `crs`, units count as metres.
    `repairs` counts the parcels that were invalid. Edges that pass within `tolerance` metres of
    each other count as one.
    """

    def __init__(self, geometries: ArrayLike, crs: CrsLike | None = None) -> None:
        self._system = System(crs)
        # The parcels in their own CRS.
        self._own, self.repairs, _ = on_ground(as_shapes(geometries), self._system)
        if shapely.is_empty(self._own).any():
            raise InputError("Some parcels have no area. Leave them out.")
        self.tolerance = 0.01
        self._plane: System | None = None  # None stands for the parcels' own.
        self._longest_edge = np.inf
        if not self._system.is_true_at(self._samples()):
            self._plane = self._plane_around()
            # A long edge bends on the new plane. Unless it is cut up, a T-junction would open.
            perimeters = shapely.length(self._own) * self._system.metres
            self._longest_edge = max(
                _SHORTEST_PIECE,
                perimeters.sum() / _MOST_VERTICES,
                np.median(perimeters) / _VERTICES_OF_A_PARCEL,
            )
            self.tolerance += self._longest_edge**2 / EARTH_RADIUS
        self.shapes = self._on_plane(self._own)

    def _samples(self) -> FloatArray:
        """The outermost parcels' corners, and the middles of some others."""
        bounds = shapely.bounds(self._own)
        outermost = bounds[np.r_[bounds.argmin(axis=0), bounds.argmax(axis=0)]]
        some = bounds[:: len(bounds) // 50 + 1]
        middles = (some[:, :2] + some[:, 2:]) / 2
        return np.vstack([outermost.reshape(-1, 2), middles])

    @cached_property
    def _degrees(self) -> Shapes:
        """The parcels in longitude and latitude."""
        degrees = self._system.to_globe(self._own)
        if shapely.is_empty(degrees).any():
            raise _wrong_crs()
        return degrees

    def _plane_around(self) -> System:
        """An equal-area map centred on the parcels, or a world map if they reach too far."""
        boxes = shapely.segmentize(shapely.envelope(shapely.get_parts(self._degrees)), 20)
        places = in_space(shapely.get_coordinates(boxes))
        centre = in_degrees(places.mean(axis=0, keepdims=True))
        longitude, latitude = centre[0]
        least_cosine = (places @ in_space(centre)[0]).min() / EARTH_RADIUS**2
        reach_too_far = least_cosine < math.cos(math.radians(_WIDEST_REACH))
        antipode = shapely.Point(longitude % 360 - 180, -latitude)
        if reach_too_far or antipode.intersects(boxes).any():
            return _WorldMap()
        return System(f"+proj=laea +lat_0={latitude:.4f} +lon_0={longitude:.4f} +ellps=WGS84")

    def _on_plane(self, shapes: Shapes) -> Shapes:
        """Polygons in the parcels' CRS, moved to the plane so that shared edges stay shared."""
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
        valid, _, _ = self._system.tidied(as_shapes(geometries))
        shapes = self._system.cropped(valid)
        if self._plane is None:
            return self._on_plane(shapes)
        return valid_polygons(self._plane.from_globe(self._system.to_globe(shapes)))

    def locate(self, points: FloatArray) -> FloatArray:
        """Points of the plane, in coordinates whose straight distances `along_ground` corrects."""
        if self._plane is None:
            return points
        return in_space(self._plane.unproject(points))

    def along_ground(self, chords: FloatArray) -> FloatArray:
        """The metres along the ground, for straight distances between points from `locate`."""
        if self._plane is None:
            return chords
        return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / (2 * EARTH_RADIUS), 1))

    @cached_property
    def areas(self) -> FloatArray:
        """Each parcel's area in square metres."""
        if self._plane is None:
            return shapely.area(self.shapes)
        return areas_on_globe(self._degrees)

    @cached_property
    def centroids(self) -> FloatArray:
        """Each parcel's centroid, in the coordinates of `locate`."""
        if self._plane is None or not self._plane.period:
            return self.locate(shapely.get_coordinates(shapely.centroid(self.shapes)))
        # A parcel that the seam cuts has parts at both ends of the map.
        parts, parcel = shapely.get_parts(self.shapes, return_index=True)
        places = self.locate(shapely.get_coordinates(shapely.centroid(parts)))
        weights = shapely.area(parts)
        sums = [np.bincount(parcel, axis * weights) for axis in places.T]
        return in_space(in_degrees(np.array(sums).T))


def located(ground: Ground, points: FloatArray) -> FloatArray:
    """Points in the parcels' CRS, in the metres of `Ground.centroids`."""
    if ground._plane is None:
        return points * ground._system.metres
    return in_space(ground._system.unproject(points))


def north_of(ground: Ground) -> float | None:
    """The degrees by which north lies clockwise from up, in the middle of the plane.

    None where the plane has no place on the earth, or where its middle lies at a pole.
    """
    system = ground._plane or ground._system
    if system.is_flat:
        return None
    west, south, east, north = shapely.total_bounds(ground.shapes) / system.metres
    middle = system.unproject(np.array([[west + east, south + north]]) / 2)
    if not abs(middle[0, 1]) < 89:
        return None
    start, end = system.project(middle + np.array([[0, 0], [0, 0.001]]))
    rightwards, upwards = end - start
    return float(np.degrees(np.arctan2(rightwards, upwards)))
