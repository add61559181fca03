"""The invader's starting population, from whichever source was given."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...geodata.internal import Overlay, as_label
from ...options import Option, TableInput, VectorInput, common, treatments
from ...solver import InputError
from ...solver.internal import BoolArray, FloatArray, counted
from .._run import Run
from . import _records as records
from ._raster_values import raster_values

_CHOOSE_ONE = "To plan for one, choose it under 'Species'."


class Sightings(NamedTuple):
    """What new records show in each parcel.

    They tell of the `visited` parcels. In the `uncounted`, the invader was seen but not counted.
    """

    populations: FloatArray
    visited: BoolArray
    uncounted: BoolArray


def of_the_species(
    run: Run, layer: VectorInput, option: Option[str | None] = treatments.SPECIES
) -> BoolArray:
    """The records of the species that the `option` names, or all where it names none."""
    field = layer.fields.get(treatments.SPECIES_FIELD.name) or records.usual_species(layer)
    where = f"'{layer.name}'"
    wanted = run[option]
    if not wanted:
        records.warn_of_several(run, where, records.species_in(field), _CHOOSE_ONE)
        return np.ones(len(layer.ids), dtype=bool)
    with run.about(treatments.SPECIES):
        if field is None:
            raise InputError(f"Choose the field of {where} that names the species.")
        chosen = records.of_species([as_label(value) for value in field.values], wanted, where)
    run.note(f"{where} has {counted(chosen.sum(), 'record')} of {wanted}.")
    return chosen


def _infested_areas(
    run: Run, layer: VectorInput, overlay: Overlay, chosen: BoolArray
) -> FloatArray:
    """The square metres that the `chosen` records cover in each parcel."""
    run.parcels.ground("the infested area")
    if others := np.count_nonzero(chosen & np.isin(overlay.kinds, (0, 1))):
        run.warn(
            f"'{layer.name}' holds points or lines in {counted(others, 'record')}. They have no "
            "area, and do not count. Buffer them, or choose a count field."
        )
    run.note(f"The population is the square metres that '{layer.name}' covers.")
    areas = overlay.areas(chosen)
    if not areas.any() and not overlay.areas().any():
        raise nowhere(layer)
    return areas


def nowhere(layer: VectorInput) -> InputError:
    """The error for a layer that lies beside the parcels."""
    return InputError(
        f"No record of '{layer.name}' lies in a parcel. Check both layers' CRS and filters."
    )


def _from_records(run: Run, option: Option[VectorInput | None], layer: VectorInput) -> FloatArray:
    """Each parcel's population from the points or polygons of the `option`."""
    chosen = of_the_species(run, layer) & records.present(run, layer)
    overlay = run.parcels.overlay(layer)
    has_counts = treatments.COUNT_FIELD.name in layer.fields
    records.warn_of_shapeless(run, layer, overlay, chosen)
    if option is treatments.OCCUPANCY_POLYGONS and not has_counts:
        return _infested_areas(run, layer, overlay, chosen)
    not_points = np.count_nonzero(chosen & (overlay.kinds > 0))
    if not_points and not has_counts:
        run.warn(
            f"'{layer.name}' holds polygons or lines in {counted(not_points, 'record')}. Each "
            "counts as one, shared among its parcels. To count area, use "
            f"'{treatments.OCCUPANCY_POLYGONS.label}'."
        )
    shares = overlay.shares()
    if len(layer.ids) and not shares.nnz:
        raise nowhere(layer)
    records.warn_of_outside(run, layer, shares, chosen & (overlay.kinds >= 0))
    blank = run[treatments.BLANK_COUNT]
    return shares @ records.counts(run, layer, chosen, treatments.COUNT_FIELD, blank)


def read_sightings(run: Run, layer: VectorInput) -> Sightings:
    """What was found since last period's schedule."""
    found = _from_records(run, treatments.FOUND_RECORDS, layer)
    shares = run.parcels.overlay(layer).shares()
    chosen = of_the_species(run, layer)
    seen = records.uncounted(layer, treatments.COUNT_FIELD, chosen & records.present(run, layer))
    visited = shares @ chosen.astype(float) > 0
    uncounted = shares @ seen.astype(float) > 0
    return Sightings(found, visited, uncounted)


def _from_table(run: Run, table: TableInput) -> FloatArray:
    """Each parcel's population from a table of amounts, of one species or of all."""
    with run.about(common.AMOUNT_TABLE):
        names, amounts = run.parcels.listed_amounts(table, run[common.ID_FIELD])
    if wanted := run[treatments.SPECIES]:
        with run.about(treatments.SPECIES):
            chosen = records.of_species(names, wanted, f"'{table.name}'")
        return amounts.T @ chosen.astype(float)
    records.warn_of_several(run, f"'{table.name}'", names, _CHOOSE_ONE)
    return amounts.T @ np.ones(len(names))


def read_populations(run: Run) -> FloatArray:
    """Each parcel's starting population, from the one source that was given."""
    for option in (treatments.OCCUPANCY_POINTS, treatments.OCCUPANCY_POLYGONS):
        if layer := run[option]:
            with run.about(option):
                return _from_records(run, option, layer)
    if table := run[common.AMOUNT_TABLE]:
        return _from_table(run, table)
    if raster := run[treatments.OCCUPANCY_RASTER]:
        band = raster.bands[0]
        run.note(
            f"The population is band {band} ({raster.band_names[band - 1]}) of '{raster.name}'."
        )
        with run.about(treatments.OCCUPANCY_RASTER):
            return raster_values(run, [raster])[0].values[0]
    field = run.needed(treatments.OCCUPANCY_FIELD)
    with run.about(treatments.OCCUPANCY_FIELD):
        return run.parcels.numbers(field, blank=0.0)
