"""A parcel's chance of presence, from a raster of each cell's chance."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from ...geodata.internal import Reading, weighted_means
from ...options import RasterInput
from ...solver.internal import FloatArray, IntArray
from .._parcels import as_raster
from .._run import Run


def _bands(readings: Sequence[Reading]) -> list[tuple[int, int]]:
    """For each band that was read: the number of its raster, and its position in that."""
    return [
        (raster, position)
        for raster, reading in enumerate(readings)
        for position in range(len(reading.bands))
    ]


def chances_where_held(
    run: Run,
    chances: tuple[Sequence[RasterInput], Sequence[Reading]],
    amounts: tuple[Sequence[RasterInput], Sequence[Reading]],
    owners: IntArray,
    plain_means: FloatArray,
) -> FloatArray:
    """Each band's mean chance in each parcel, over the cells that hold its feature.

    A cell weighs as much as it holds, so empty ones do not thin the chance. `owners` gives the
    band of the `amounts` that each band of the `chances` belongs to. Where the two lie on
    different grids, the `plain_means` stand.
    """
    chance_rasters, chance_readings = chances
    amount_rasters, amount_readings = amounts
    amount_bands = _bands(amount_readings)
    rows = defaultdict(list)
    pairs = defaultdict(list)
    for row, (raster, position) in enumerate(_bands(chance_readings)):
        owner, owner_position = amount_bands[owners[row]]
        rows[raster, owner].append(row)
        pairs[raster, owner].append((position, owner_position))
    means = plain_means.copy()
    for (raster, owner), bands in pairs.items():
        values = chance_rasters[raster]
        weights = amount_rasters[owner]
        weighted = None
        if values.crs == weights.crs:
            placement = run.parcels.placement(values.crs)
            weighted = weighted_means(as_raster(values), as_raster(weights), bands, placement)
        if weighted is None:
            run.warn(
                f"'{values.name}' and '{weights.name}' lie on different grids. So a parcel's "
                "chance is the mean of all its cells, even of those that hold nothing. Align the "
                "rasters to count only the others."
            )
        else:
            means[rows[raster, owner]] = weighted
    return means
