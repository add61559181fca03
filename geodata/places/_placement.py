"""The parcels on another layer's map. That layer may span the world, so it stays as it is."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...solver.internal import FloatArray, IntArray
from ._globe import areas_on_globe, folded, in_space, wrapped
from ._ground import Ground
from ._shapes import Shapes, first_points
from ._systems import System

# In degrees. No two datums are farther apart, and a smaller shift is rounding.
_GREATEST_SHIFT = 0.05
_LEAST_SHIFT = 1e-8
# Within a parcel of this perimeter in metres, a projection's scale hardly changes.
_SMALL_PERIMETER = 20_000


class Placement:
    """`shapes` are the parcels in `crs`, or in their own if that is None.

    `anchors` are points among the parcels, in their CRS and then in the other. They carry the
    shift between the two datums as QGIS makes it, with the user's grids and choices.
    """

    def __init__(
        self, ground: Ground, crs: Any = None, anchors: tuple[FloatArray, FloatArray] | None = None
    ) -> None:
        self.ground = ground
        self._anchors = anchors
        self._is_own = crs is None or ground._system.is_flat
        self.system = ground._system if self._is_own else System(crs)

    @cached_property
    def _datum(self) -> tuple[cKDTree, FloatArray] | None:
        if self._anchors is None:
            return None
        here = self.ground._system.unproject(self._anchors[0])
        shifts = wrapped(self.system.unproject(self._anchors[1]) - here)
        sound = (np.abs(shifts) < _GREATEST_SHIFT).all(axis=1)
        if not (np.abs(shifts[sound]) > _LEAST_SHIFT).any():
            return None
        return cKDTree(in_space(here[sound])), shifts[sound]

    def _shifts(self, degrees: FloatArray) -> FloatArray:
        if self._datum is None:
            return np.zeros_like(degrees)
        tree, shifts = self._datum
        return shifts[tree.query(in_space(np.nan_to_num(degrees)))[1]]

    @cached_property
    def shapes(self) -> Shapes:
        system = self.system
        if self._is_own:
            return self.on_map(self.ground._own)
        degrees = self.ground._degrees
        if self._datum is not None:
            shifts = self._shifts(first_points(degrees))
            each = np.repeat(shifts, shapely.get_num_coordinates(degrees), axis=0)
            degrees = shapely.transform(degrees, lambda xy: xy + each)
        return self.on_map(system.from_globe(degrees))

    def on_map(self, shapes: Shapes) -> Shapes:
        """Valid polygons, within one turn of a map that repeats."""
        period = self.system.period
        return folded(shapes, -period / 2, period) if period else shapes

    @cached_property
    def tree(self) -> Any:
        return shapely.STRtree(self.shapes)

    def own_points(self, points: FloatArray) -> FloatArray:
        """The other layer's points in the parcels' CRS, and NaN where that has no place."""
        if self._is_own:
            return points
        degrees = self.system.unproject(points)
        return self.ground._system.place(degrees - self._shifts(degrees))

    def middles(self, parcels: IntArray) -> FloatArray:
        """A point within each of these parcels, in degrees on the other CRS's datum."""
        inside = shapely.get_coordinates(shapely.point_on_surface(self.ground._own[parcels]))
        degrees = self.ground._system.unproject(inside)
        return wrapped(degrees + self._shifts(degrees))

    def ground_areas(self, pieces: Shapes, parcel: IntArray) -> FloatArray:
        """The square metres of pieces of `shapes`. They add up to the parcel's own area."""
        shapes = self.shapes[parcel]
        ground = self.ground
        shares = shapely.area(pieces) / shapely.area(shapes)
        if not (self._is_own and ground._plane is None):
            large = shapely.length(shapes) * self.system.metres > _SMALL_PERIMETER
            large |= self.system.is_angular
            whole = areas_on_globe(ground._degrees[parcel[large]])
            shares[large] = self.system.areas(pieces[large]) / whole
        # What is missing from the whole is the error of bending its edges.
        return np.where(shares > 1 - 2e-4, 1, shares) * ground.areas[parcel]
