"""Move last period's schedule on by one period, with what was treated and what was found."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from ...geodata.internal import IN_SQUARE_METRES, SQUARE_METRES, as_shapes
from ...options import VectorInput, common, treatments
from ...report.internal import Calendar
from ...solver import InputError, InvasionProblem, simulate
from ...solver.internal import BoolArray, FloatArray, IntArray, counted
from .._parcel_keys import keys_of, rows_among
from .._run import Run
from ._found_since import read_sightings
from ._records import RecordSource
from ._results import result_field

# What the record of a schedule calls these, in any language, so that the next can read them.
UNIT_SETTING = "Unit of the population"
YEAR_SETTING = "Starting year, and years in a period"


class Start(NamedTuple):
    """The populations as a plan begins, the parcels under treatment, and for how much longer."""

    populations: FloatArray
    treated: BoolArray
    periods_left: FloatArray


def _rows_in(plan: VectorInput, numbers: FloatArray, run: Run) -> IntArray:
    """Each parcel's row in an earlier plan, or −1 where it has none."""
    placement = run.parcels.placement(plan.crs)
    shapes = shapely.from_wkb(as_shapes(list(plan.geometries.blobs())), on_invalid="ignore")
    # The parcels' own shapes were repaired and put on the map in the same way.
    is_polygon = (shapely.get_dimensions(shapes) == 2) & ~shapely.is_empty(shapes)
    shapes[is_polygon] = placement.on_map(placement.system.tidied(shapes[is_polygon])[0])
    earlier_ids = plan.fields.get(common.ID_FIELD.name)
    id_field = run[common.ID_FIELD]
    present_ids = run.parcels.cells(id_field) if id_field else None
    earlier = keys_of(numbers.tolist(), shapes, earlier_ids.values if earlier_ids else None)
    present = keys_of(run.parcels.ids.tolist(), placement.shapes, present_ids)
    rows = rows_among(present, earlier)
    # A parcel that the plan left out has a row with no results.
    return np.where(np.isnan(numbers[rows]), -1, rows) if len(numbers) else rows


def last_unit(plan: VectorInput) -> str:
    """The unit of an earlier plan's population, or "" if that is not known."""
    settings = plan.record.settings
    if UNIT_SETTING in settings:
        return settings[UNIT_SETTING]
    # A record with no unit still names its inputs.
    by_area = treatments.OCCUPANCY_POLYGONS.label in settings
    return SQUARE_METRES if by_area and treatments.COUNT_FIELD.label not in settings else ""


def last_calendar(plan: VectorInput) -> Calendar | None:
    """The years of an earlier plan, if it had any."""
    settings = plan.record.settings
    stated = settings.get(YEAR_SETTING) or f"{settings.get(treatments.START_YEAR.label)}, 1"
    numbers = re.fullmatch("([0-9]+), ([0-9]+)", stated)
    return Calendar(int(numbers[1]), int(numbers[2])) if numbers else None


def last_start(run: Run, plan: VectorInput) -> Start:
    """The start of an earlier plan, from its result layer."""
    numbers = result_field(plan, "parcel_no")
    if numbers is None:
        numbers = result_field(plan, "parcel")
    start = result_field(plan, "pop_start")
    treated = result_field(plan, "pre_treat")
    if numbers is None or start is None or treated is None:
        raise InputError(f"'{plan.name}' is no schedule. Choose a result of 'Schedule treatments'.")
    rows = _rows_in(plan, numbers, run)
    if (rows < 0).any():
        raise InputError(
            f"'{plan.name}' lacks {run.parcels.places.where(rows < 0)}. Choose the parcels that "
            "it was made for. If their shapes were edited since, choose their 'Parcel ids'."
        )
    account = run.accounts.of(plan)
    account.open("parcel", plan.ids)
    account.unit = last_unit(plan)
    is_planned = np.isin(np.arange(len(numbers)), rows)
    account.use(is_planned)
    account.leave_out(~is_planned & (start > 0), "infested, but not being planned")
    account.skip(~is_planned, "not being planned")
    left = result_field(plan, "pre_left")
    left = np.full(len(start), run[treatments.DURATION]) if left is None else np.nan_to_num(left)
    return Start(np.nan_to_num(start[rows]), treated[rows] == 1, left[rows])


def _with_sightings(
    run: Run, layer: RecordSource, forecast: Start, efficacy: float, unit: str
) -> Start:
    """The `forecast`, corrected wherever a new record tells of a parcel."""
    seen = read_sightings(run, layer, unit, last_calendar(run.needed(treatments.LAST_PLAN)))
    least = 1 / IN_SQUARE_METRES.get(unit, 1.0)
    at_least = np.maximum(forecast.populations, least)
    found = np.where(seen.uncounted, np.maximum(seen.populations, at_least), seen.populations)
    if seen.uncounted.any():
        run.warn(
            f"The invader was seen but not counted in {run.parcels.places.where(seen.uncounted)}. "
            f"There the forecast stands, and is at least {least:g}."
        )
    visited = counted(seen.visited.sum(), "parcel")
    run.note(f"In {visited}, the records of '{layer.name}' replace that.")
    treated = forecast.treated
    came_back = treated & (found > 0)
    if efficacy == 1 and came_back.any():
        run.warn(
            f"The invader was found after treatment in {run.parcels.places.where(came_back)}, "
            "which can therefore be treated again."
        )
        treated = treated & ~came_back
    populations = np.where(seen.visited, found, forecast.populations)
    return Start(populations, treated, forecast.periods_left)


def rolled_forward(run: Run, last: InvasionProblem, unit: str) -> Start:
    """The start one period after `last`, which has every treated parcel as already treated.

    Its population is in the `unit`.
    """
    populations = simulate(replace(last, periods=1), 0)[1]
    treated = last.already_treated
    run.note(
        "The starting population is the last plan's, one period on, with "
        f"{counted(treated.sum(), 'parcel')} under treatment."
    )
    periods_left = np.maximum(last.periods_left - 1, 0)
    if last.duration:
        treated = treated & (periods_left > 0)
    start = Start(populations, treated, periods_left)
    if layer := run[treatments.FOUND_RECORDS]:
        return _with_sightings(run, layer, start, last.efficacy, unit)
    return start
