"""What was found since last period's schedule, in the unit of that schedule's population."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...geodata.internal import (
    IN_SQUARE_METRES,
    SIGHTINGS,
    Purpose,
    Records,
    is_a_known_unit,
    keep_the_latest,
    warn_of_unused_amounts,
)
from ...options import records as options
from ...options import treatments
from ...report.internal import Calendar
from ...solver.internal import BoolArray, FloatArray, counted
from .._run import Run
from ..messages import JobError
from ._records import RecordSource, about_records, records_of

# The unit of a population under a fit of presences.
CHANCE = "chance of being invaded"


class Sightings(NamedTuple):
    """What new records show in each parcel.

    They tell of the `visited` parcels. In the `uncounted`, the invader was seen but not counted.
    """

    populations: FloatArray
    visited: BoolArray
    uncounted: BoolArray


def _factor(run: Run, records: Records, unit: str) -> float:
    """What turns the records' amounts into the last plan's `unit`. Unlike units are refused."""
    own = records.amounts.unit
    name = records.account.name
    if own in IN_SQUARE_METRES and unit in IN_SQUARE_METRES:
        if own != unit:
            run.note(f"The {own} of '{name}' are converted to the last plan's {unit}.")
        return IN_SQUARE_METRES[own] / IN_SQUARE_METRES[unit]
    if own == unit or not unit:
        return 1.0
    units = f'The last plan\'s population is in the unit "{unit}", and \'{name}\' in "{own}".'
    if is_a_known_unit(own) and is_a_known_unit(unit) and unit != SIGHTINGS:
        raise JobError(
            f"{units} Those cannot be converted. Choose another '{treatments.COUNT_FIELD.label}' "
            f"or '{treatments.COUNT_UNIT.label}'. With none, records only show where it is.",
            treatments.COUNT_FIELD.name,
        )
    if unit == SIGHTINGS or unit in IN_SQUARE_METRES or own in IN_SQUARE_METRES:
        run.warn(
            f"{units} They are taken to be the same. If they are not, choose another "
            f"'{treatments.COUNT_FIELD.label}' or '{treatments.COUNT_UNIT.label}'."
        )
    return 1.0


def _leave_out_the_old(run: Run, records: Records, last: Calendar | None) -> None:
    """A crew's one sheet for all years also holds what the last plan was made from."""
    if records.dating is None or records.columns.choices[options.SINCE_YEAR]:
        return
    account = records.account
    years = records.dating.years
    remedy = f"To say which years are new, set '{options.SINCE_YEAR.label}'."
    if last is not None:
        is_old = (years > 0) & (years < last.start)
        account.leave_out(is_old, f"from before the last plan's {last.start}", remedy)
    dated = years[account.kept & (years > 0)]
    if not len(dated):
        return
    if last is None and dated.min() < dated.max():
        run.warn(
            f"The records of '{account.name}' run from {dated.min()} to {dated.max()}, and the "
            f"last plan names no year. All count as found since. {remedy}"
        )
    elif last is not None and dated.min() == last.start:
        run.warn(
            f"'{account.name}' has {counted((dated == last.start).sum(), 'record')} of "
            f"{last.start}, the year of the last plan's own population. They count as found "
            f"since, and replace the forecast for {last.of(1)}. {remedy}"
        )


def read_sightings(run: Run, source: RecordSource, unit: str, last: Calendar | None) -> Sightings:
    """What was found since a schedule, with its `unit` and its `last` years where it has those."""
    option = treatments.FOUND_RECORDS
    records = records_of(run, option, source, Purpose.POPULATION)
    account = records.account
    _leave_out_the_old(run, records, last)
    account.leave_out(records.blurred, "too blurred to tell the parcel")
    is_polygon = records.overlay.kinds == 2
    by_area = unit in IN_SQUARE_METRES and not records.is_counted and is_polygon.any()
    keep_the_latest(records, has_amounts=(by_area or records.is_counted) and unit != CHANCE)
    finds = records.found & account.kept
    covers = records.covers
    uncounted = records.amounts.uncounted & finds
    account.unit = records.amounts.unit
    if not unit and finds.any():
        run.warn(
            "The last plan does not say in which unit its population is. It is taken to be that "
            f"of '{account.name}': {account.unit}. A plan keeps its unit in the .qmd file beside "
            "it, so copy that along."
        )
    if unit == CHANCE:
        populations = np.minimum(covers @ finds.astype(float), 1)
        uncounted = np.zeros_like(finds)
    elif records.is_counted:
        populations = _factor(run, records, unit) * records.in_parcels(
            records.amounts.values * finds
        )
    elif unit in ("", SIGHTINGS):
        populations = records.in_parcels(finds.astype(float))
    else:  # A sighting is no amount, and a polygon is one only where the plan counts area.
        uncounted = finds & ~(is_polygon & by_area)
        populations = np.zeros(len(run.parcels))
        if by_area:
            with about_records(run, option):
                run.parcels.ground("the infested area")
            populations = records.overlay.areas(finds) / IN_SQUARE_METRES[unit]
            account.unit = unit
    if not records.is_counted and unit != CHANCE:
        warn_of_unused_amounts(records.columns, finds)
    records.close()
    visited = covers @ account.kept.astype(float) > 0
    return Sightings(populations, visited, covers @ uncounted.astype(float) > 0)
