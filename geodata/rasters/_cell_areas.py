"""Where a raster's cells lie, and how much ground each covers."""

from __future__ import annotations

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike
from rasterio.windows import Window
from scipy import ndimage

from ...solver.internal import FloatArray, IntArray
from ..places._globe import in_space
from ..places._systems import System

# Areas are measured on a lattice of at most so many cells each way, and interpolated between.
_LATTICE = 129


def on_grid(grid: Affine, columns: ArrayLike, rows: ArrayLike) -> FloatArray:
    """The map coordinates of these places among the cells."""
    xs = grid.a * columns + grid.b * rows + grid.c
    ys = grid.d * columns + grid.e * rows + grid.f
    return np.c_[xs, ys]


def _areas_at(system: System, grid: Affine, points: FloatArray) -> FloatArray:
    """The square metres of a cell at each point, and NaN off the earth.

    They are those of a square with a hundredth of a cell's side, times 10,000.
    """
    step = 0.01 * np.sqrt(abs(grid.determinant))
    if system.is_angular:  # A row may be centred on a pole.
        reach = system.period / 4 - 25 * step
        points = np.c_[points[:, 0], np.clip(points[:, 1], -reach, reach)]
    corner = in_space(system.unproject(points))
    east = in_space(system.unproject(points + np.array([step, 0])))
    north = in_space(system.unproject(points + np.array([0, step])))
    return 1e4 * np.linalg.norm(np.cross(east - corner, north - corner), axis=1)


def cell_areas(system: System, grid: Affine, window: Window, used: IntArray) -> FloatArray:
    """The square metres of a window's `used` cells, interpolated from a lattice of cells."""
    on_map = abs(grid.determinant) * system.metres**2
    shape = (min(window.height, _LATTICE), min(window.width, _LATTICE))
    rows, columns = np.meshgrid(
        np.linspace(0.5, window.height - 0.5, shape[0]) + window.row_off,
        np.linspace(0.5, window.width - 0.5, shape[1]) + window.col_off,
        indexing="ij",
    )
    points = on_grid(grid, columns.ravel(), rows.ravel())
    if system.is_true_at(points[:: len(points) // 200 + 1]):
        return np.full(len(used), on_map)
    areas = _areas_at(system, grid, points).reshape(shape)
    off_earth = np.isnan(areas)
    if off_earth.all():
        return np.full(len(used), on_map)
    # A point off the earth takes the area of the nearest point on the earth.
    nearest = ndimage.distance_transform_edt(off_earth, return_distances=False, return_indices=True)
    strides = (np.array(shape) - 1) / np.maximum([window.height - 1, window.width - 1], 1)
    places = np.array(np.divmod(used, window.width)) * strides[:, None]
    return ndimage.map_coordinates(areas[tuple(nearest)], places, order=1, mode="nearest")
