"""Move last period's schedule on by one period, with what was treated and what was found."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geodata.internal import positions
from ..options import VectorInput, treatments
from ..solver import InputError, InvasionProblem, simulate
from ..solver.internal import BoolArray, FloatArray, counted
from ._populations import findings
from ._results import result_field
from ._run import Run


def last_start(run: Run, plan: VectorInput) -> tuple[FloatArray, BoolArray, FloatArray]:
    """That plan's starting populations, the parcels that were under treatment, and for how long."""
    numbers = result_field(plan, "parcel_no")
    numbers = result_field(plan, "parcel") if numbers is None else numbers
    start, treated = result_field(plan, "pop_start"), result_field(plan, "pre_treat")
    if numbers is None or start is None or treated is None:
        raise InputError(f"'{plan.name}' is no schedule. Choose a result of 'Schedule treatments'.")
    rows = positions(np.nan_to_num(numbers, nan=-0.5), run.parcels.ids)
    if (rows < 0).any():
        raise InputError(
            f"'{plan.name}' lacks {run.parcels.places.where(rows < 0)}. Choose the parcels that "
            "it was made for."
        )
    left = result_field(plan, "pre_left")
    left = np.full(len(start), run[treatments.DURATION]) if left is None else np.nan_to_num(left)
    return np.nan_to_num(start[rows]), treated[rows] == 1, left[rows]


def rolled_forward(run: Run, last: InvasionProblem) -> tuple[FloatArray, BoolArray, FloatArray]:
    """`last` has every parcel that was treated as already treated."""
    populations, treated = simulate(replace(last, periods=1), 0)[1], last.already_treated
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
