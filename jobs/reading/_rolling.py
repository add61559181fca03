"""Move last period's schedule on by one period, with what was treated and what was found."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ...geodata.internal import as_shapes
from ...options import VectorInput, common, treatments
from ...solver import InputError, InvasionProblem, simulate
from ...solver.internal import BoolArray, FloatArray, IntArray, counted
from .._parcel_keys import keys_of, rows_among
from .._run import Run
from ._populations import findings
from ._results import result_field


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


def last_start(run: Run, plan: VectorInput) -> tuple[FloatArray, BoolArray, FloatArray]:
    """That plan's starting populations, the parcels that were under treatment, and for how long."""
    numbers = result_field(plan, "parcel_no")
    numbers = result_field(plan, "parcel") if numbers is None else numbers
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
    left = result_field(plan, "pre_left")
    left = np.full(len(start), run[treatments.DURATION]) if left is None else np.nan_to_num(left)
    return np.nan_to_num(start[rows]), treated[rows] == 1, left[rows]


def rolled_forward(run: Run, last: InvasionProblem) -> tuple[FloatArray, BoolArray, FloatArray]:
    """`last` has every parcel that was treated as already treated."""
    populations = simulate(replace(last, periods=1), 0)[1]
    treated = last.already_treated
    run.note(
        "The starting population is the last plan's, one period on, with "
        f"{counted(treated.sum(), 'parcel')} under treatment."
    )
    left = np.maximum(last.periods_left - 1, 0)
    treated = treated & ((left > 0) | (not last.duration))
    if layer := run[treatments.FOUND_RECORDS]:
        with run.about(treatments.FOUND_RECORDS):
            found, visited, uncounted = findings(run, layer)
        found = np.where(uncounted, np.maximum(found, np.maximum(populations, 1)), found)
        if uncounted.any():
            run.warn(
                f"The invader was seen but not counted in {run.parcels.places.where(uncounted)}. "
                "There the forecast stands, and is at least 1."
            )
        populations = np.where(visited, found, populations)
        run.note(
            f"In {counted(visited.sum(), 'parcel')}, the records of '{layer.name}' replace that."
        )
        if last.efficacy == 1 and (back := treated & (found > 0)).any():
            run.warn(
                f"The invader was found after treatment in {run.parcels.places.where(back)}, "
                "which can therefore be treated again."
            )
            treated = treated & ~back
    return populations, treated, left
