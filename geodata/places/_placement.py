"""The parcels on another layer's map. That layer may span the world, so it stays as it is."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...solver.internal import FloatArray, IntArray
from ._globe import areas_on_globe, folded, in_space, wrapped
from ._ground import Ground
from ._shapes import Shapes, first_points
from ._systems import CrsLike, System, transformed

# In degrees. No two datums are farther apart, and a smaller shift is rounding.
_GREATEST_SHIFT = 0.05
_LEAST_SHIFT = 1e-8
# Within a parcel of this perimeter in metres, a projection's scale hardly changes.
_SMALL_PERIMETER = 20_000
# A piece that lacks less than this share of its parcel lacks only the error of bending its edges.
_BENDING_ERROR = 2e-4
_MOST_ANCHORS = 200_000


class Placement:
    """The parcels as `shapes` in another `crs`, or in their own if that is None.

    `anchors` are points among the parcels, in the parcels' CRS and then in the other. They carry
    the shift between the two datums as QGIS makes it, with the user's grids and choices.
    """

    def __init__(
        self,
        ground: Ground,
        crs: CrsLike | None = None,
        anchors: tuple[FloatArray, FloatArray] | None = None,
    ) -> None:
        self.ground = ground
        self._anchors = anchors
        self._is_own = crs is None or ground._system.is_flat
        self.system = ground._system if self._is_own else System(crs)

    @classmethod
    def without_qgis(cls, ground: Ground, crs: CrsLike) -> Placement:
        """The parcels in another CRS, with the shift between the datums that PROJ chooses."""
        own = ground._system
        other = System(crs)
        if own.is_flat or other.is_flat or other.crs == own.crs:
            return cls(ground)
        bounds = shapely.bounds(ground._own[:: len(ground._own) // _MOST_ANCHORS + 1])
        middles = (bounds[:, :2] + bounds[:, 2:]) / 2
        return cls(ground, crs, (middles, transformed(middles, own.crs, other.crs)))

    @cached_property
    def _datum_shifts(self) -> tuple[cKDTree, FloatArray] | None:
        """A tree of the anchors, and the shift in degrees at each. None where nothing shifts."""
        if self._anchors is None:
            return None
        own_points, other_points = self._anchors
        degrees = self.ground._system.unproject(own_points)
        shifts = wrapped(self.system.unproject(other_points) - degrees)
        sound = (np.abs(shifts) < _GREATEST_SHIFT).all(axis=1)
        if not (np.abs(shifts[sound]) > _LEAST_SHIFT).any():
            return None
        return cKDTree(in_space(degrees[sound])), shifts[sound]

    def _shifts_at(self, degrees: FloatArray) -> FloatArray:
        """The shift to the other datum at each place, which is that of the nearest anchor."""
        if self._datum_shifts is None:
            return np.zeros_like(degrees)
        tree, shifts = self._datum_shifts
        _, nearest = tree.query(in_space(np.nan_to_num(degrees)))
        return shifts[nearest]

    @cached_property
    def shapes(self) -> Shapes:
        """The parcels on the other layer's map."""
        if self._is_own:
            return self.on_map(self.ground._own)
        degrees = self.ground._degrees
        if self._datum_shifts is not None:
            by_parcel = self._shifts_at(first_points(degrees))
            by_vertex = np.repeat(by_parcel, shapely.get_num_coordinates(degrees), axis=0)
            degrees = shapely.transform(degrees, lambda xy: xy + by_vertex)
        return self.on_map(self.system.from_globe(degrees))

    def on_map(self, shapes: Shapes) -> Shapes:
        """Valid polygons, within one turn of a map that repeats."""
        period = self.system.period
        return folded(shapes, -period / 2, period) if period else shapes

    @cached_property
    def tree(self) -> shapely.STRtree:
        """A spatial index of `shapes`."""
        return shapely.STRtree(self.shapes)

    def own_points(self, points: FloatArray) -> FloatArray:
        """The other layer's points in the parcels' CRS, and NaN where that has no place."""
        if self._is_own:
            return points
        degrees = self.system.unproject(points)
        return self.ground._system.place(degrees - self._shifts_at(degrees))

    def middles(self, parcels: IntArray) -> FloatArray:
        """A point within each of these parcels, in degrees on the other CRS's datum."""
        inside = shapely.get_coordinates(shapely.point_on_surface(self.ground._own[parcels]))
        degrees = self.ground._system.unproject(inside)
        return wrapped(degrees + self._shifts_at(degrees))

    def ground_areas(self, pieces: Shapes, parcel: IntArray) -> FloatArray:
        """The square metres of pieces of `shapes`. A parcel's pieces add up to its own area."""
        ground = self.ground
        wholes = self.shapes[parcel]
        shares = shapely.area(pieces) / shapely.area(wholes)
        is_true_plane = self._is_own and ground._plane is None
        if not is_true_plane:
            large = shapely.length(wholes) * self.system.metres > _SMALL_PERIMETER
            on_globe = large | self.system.is_angular
            whole_areas = areas_on_globe(ground._degrees[parcel[on_globe]])
            shares[on_globe] = self.system.areas(pieces[on_globe]) / whole_areas
        return np.where(shares > 1 - _BENDING_ERROR, 1, shares) * ground.areas[parcel]
