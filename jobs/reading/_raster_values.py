"""Read rasters by the chosen statistic, and say where that looks like the wrong one."""

from __future__ import annotations

from collections.abc import Sequence

from ...geodata.internal import Reading, Statistic, are_uneven
from ...options import RasterInput, common, reserves
from .._run import Run


def _warn_of_classes(run: Run, raster: RasterInput, reading: Reading) -> None:
    """Warn of a raster that has a legend of classes, or whose values look like their codes."""
    has_legend = any(raster.classes[band - 1] for band in reading.bands)
    if not (reading.coded or (has_legend and reading.codes > 1)):
        return
    if reserves.CLASS_RASTERS in run:
        remedy = "For each class as a feature, use 'Features from classes' (CLASS_RASTERS)."
    else:
        remedy = "Reclassify it, if so."
    run.warn(
        f"The raster '{raster.name}' seems to hold the codes of classes, and they are read as "
        f"amounts. {remedy}"
    )


def raster_values(run: Run, rasters: Sequence[RasterInput]) -> list[Reading]:
    """Each raster's amounts in the parcels, by the run's statistic."""
    statistic = Statistic(run[common.STATISTIC])
    readings = run.parcels.amounts(rasters, statistic)
    for raster, reading in zip(rasters, readings):
        _warn_of_classes(run, raster, reading)
        if statistic is Statistic.SUM and reading.has_uneven_cells:
            run.warn(
                f"The cells of '{raster.name}' differ in area by a factor of "
                f"{reading.unevenness:.3g}, and count alike. That is right for counts. For "
                "densities or presence, choose 'Value × area in km²'."
            )
    if rasters and statistic is Statistic.MEAN and are_uneven(run.parcels.plane.areas):
        run.warn(
            "The parcels differ in area, and with the mean, a small one counts as much as a large "
            "one. For densities or presence, choose 'Value × area in km²'."
        )
    return readings


def band_names(rasters: Sequence[RasterInput], readings: Sequence[Reading]) -> list[str]:
    """The name of every band that was read, in the order of the rasters."""
    names = []
    for raster, reading in zip(rasters, readings):
        names += [raster.band_names[band - 1] for band in reading.bands]
    return names
