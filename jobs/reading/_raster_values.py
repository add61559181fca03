"""Read rasters by the chosen statistic, and say where that looks like the wrong one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...geodata.internal import Reading, Statistic
from ...options import RasterInput, common, reserves
from .._run import Run

# Areas that differ by more than these factors change a plan noticeably.
_UNEVEN_CELLS = 1.2
_UNEVEN_PARCELS = 1.5


def raster_values(run: Run, rasters: Sequence[RasterInput]) -> list[Reading]:
    statistic = Statistic(run[common.STATISTIC])
    readings = run.parcels.amounts(rasters, statistic)
    for raster, reading in zip(rasters, readings):
        named = reading.codes > 1 and any(raster.classes[band - 1] for band in reading.bands)
        if named or reading.coded:
            remedy = "Reclassify it, if so."
            if reserves.CLASS_RASTERS in run:
                remedy = "For each class as a feature, use 'Features from classes' (CLASS_RASTERS)."
            run.warn(
                f"The raster '{raster.name}' seems to hold the codes of classes, and they are "
                f"read as amounts. {remedy}"
            )
        if statistic is Statistic.SUM and reading.unevenness > _UNEVEN_CELLS:
            run.warn(
                f"The cells of '{raster.name}' differ in area by a factor of "
                f"{reading.unevenness:.3g}, and count alike. That is right for counts. For "
                "densities or presence, choose 'Value × area in km²'."
            )
    small, large = np.quantile(run.parcels.plane.areas, [0.05, 0.95])
    if rasters and statistic is Statistic.MEAN and large > _UNEVEN_PARCELS * small:
        run.warn(
            "The parcels differ in area, and with the mean, a small one counts as much as a large "
            "one. For densities or presence, choose 'Value × area in km²'."
        )
    return readings


def band_names(rasters: Sequence[RasterInput], readings: Sequence[Reading]) -> list[str]:
    pairs = zip(rasters, readings)
    return [raster.band_names[band - 1] for raster, reading in pairs for band in reading.bands]
