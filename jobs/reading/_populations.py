"""The invader's starting population, from whichever source was given."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...geodata.internal import (
    SQUARE_METRES,
    Purpose,
    Records,
    keep_the_latest,
    names_of_species,
    unit_of_field,
    warn_of_several,
    warn_of_unused_amounts,
)
from ...options import Option, TableInput, common, treatments
from ...solver.internal import FloatArray, counted
from .._run import Run
from ._raster_values import raster_values
from ._records import RecordSource, about_records, records_of, warn_of_blur


@dataclass(frozen=True, eq=False)
class Population:
    """How much of the invader each parcel holds, in the `unit`.

    Records also give each parcel's `chances` of holding any. Those are below 1 where it holds
    only a share of a blurred sighting.
    """

    amounts: FloatArray
    unit: str
    chances: FloatArray | None = None


def _infested_areas(run: Run, records: Records) -> FloatArray:
    """The square metres that the polygons which found it cover in each parcel."""
    run.parcels.ground("the infested area")
    records.account.leave_out(
        records.found & np.isin(records.overlay.kinds, (0, 1)),
        "with points or lines, which have no area",
        "Buffer them, or choose a count field.",
    )
    run.note(f"The population is the square metres that '{records.account.name}' covers.")
    return records.overlay.areas(records.found & records.account.kept)


def _warn_of_shapes_as_one(run: Run, records: Records) -> None:
    not_points = np.count_nonzero(
        records.found & records.account.kept & (records.overlay.kinds > 0)
    )
    if not_points and not records.is_counted:
        run.warn(
            f"'{records.account.name}' holds polygons or lines in {counted(not_points, 'record')}. "
            "Each counts as one, shared among its parcels. To count area, use "
            f"'{treatments.OCCUPANCY_POLYGONS.label}'."
        )


def _chances(records: Records) -> FloatArray:
    """1 where a record surely found it. Elsewhere, what blurred records put there, up to 1."""
    finds = records.found & records.account.kept
    is_sure = records.covers @ (finds & ~records.blurred).astype(float) > 0
    maybe = records.in_parcels((finds & records.blurred).astype(float))
    return np.where(is_sure, 1.0, np.minimum(maybe, 1))


def _from_records(
    run: Run, option: Option[Any], source: RecordSource, *, as_presence: bool
) -> Population:
    """Each parcel's population from the points or polygons of the `option`."""
    records = records_of(run, option, source, Purpose.POPULATION)
    account = records.account
    by_area = option is treatments.OCCUPANCY_POLYGONS and not records.is_counted
    account.skip(records.blurred & ~records.found, "with no find, and too blurred to tell where")
    keep_the_latest(records, has_amounts=(by_area or records.is_counted) and not as_presence)
    if by_area:
        with about_records(run, option):
            amounts = _infested_areas(run, records)
    else:
        _warn_of_shapes_as_one(run, records)
        warn_of_blur(run, records, records.blurred & account.kept)
        amounts = records.in_parcels(records.amounts.values * account.kept)
    if not (by_area or records.is_counted or as_presence):
        warn_of_unused_amounts(records.columns, records.found & account.kept)
    account.unit = SQUARE_METRES if by_area else records.amounts.unit
    records.close()
    return Population(amounts, account.unit, _chances(records))


def _from_table(run: Run, table: TableInput) -> Population:
    """Each parcel's population from a table of amounts, of one species or of all."""
    where = f"'{table.name}'"
    with run.about(common.AMOUNT_TABLE):
        listed = run.parcels.listed_amounts(table, run[common.ID_FIELD])
    chosen = listed.names
    if wanted := run[treatments.SPECIES]:
        with run.about(treatments.SPECIES):
            chosen = names_of_species(listed.names, wanted, where, run.warn)
        listed.leave_out_other_features(chosen)
    else:
        remedy = f"To plan for one, choose it under '{treatments.SPECIES.label}'."
        warn_of_several(where, listed.names, remedy, run.warn)
    amounts = listed.by_zone[0].T @ np.isin(listed.names, chosen).astype(float)
    return Population(amounts, f"as in {where}")


def read_populations(run: Run, *, as_presence: bool) -> Population:
    """Each parcel's starting population, from the one source that was given.

    Where it is wanted only `as_presence`, nothing is said of amounts.
    """
    for option in (treatments.OCCUPANCY_POINTS, treatments.OCCUPANCY_POLYGONS):
        if source := run[option]:
            return _from_records(run, option, source, as_presence=as_presence)
    if table := run[common.AMOUNT_TABLE]:
        return _from_table(run, table)
    if raster := run[treatments.OCCUPANCY_RASTER]:
        band = raster.bands[0]
        run.note(
            f"The population is band {band} ({raster.band_names[band - 1]}) of '{raster.name}'."
        )
        with run.about(treatments.OCCUPANCY_RASTER):
            return Population(raster_values(run, [raster])[0].values[0], f"as in '{raster.name}'")
    field = run.needed(treatments.OCCUPANCY_FIELD)
    with run.about(treatments.OCCUPANCY_FIELD):
        amounts = run.parcels.numbers(field, blank=0.0)
    return Population(amounts, unit_of_field(field.name))
