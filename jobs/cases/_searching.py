"""The job that shares out a search for unseen infestations."""

from __future__ import annotations

import numpy as np

from ...options import outputs, returns, searching, treatments
from ...report import Findings
from ...report.internal import Lookout, describe_search
from ...solver import InputError, InvasionProblem
from ...solver.internal import FloatArray, counted, search_efforts, unseen_infestations
from .._run import Run
from ..messages import JobError, Outcome
from ..reading._invader import read_invader
from ..reading._invasion import preview_of


def _chances_and_harms(run: Run) -> tuple[FloatArray, FloatArray, Outcome]:
    own_chances = run[searching.CHANCE_FIELD]
    own_harms = run[searching.HARM_FIELD]
    chances = run.numbers(searching.CHANCE_FIELD, 0.0)
    harms = run.numbers(searching.HARM_FIELD, 1.0)
    if (wrong := chances > 1).any():
        with run.about(searching.CHANCE_FIELD):
            raise InputError(
                "A chance is at most 1: for 20%, write 0.2. Correct "
                f"{run.parcels.places.where(wrong)}."
            )
    has_invader = any(run[option] for option in (*treatments.POPULATIONS, treatments.FIT_FILE))
    if own_chances and (own_harms or not has_invader):
        if not own_harms:
            run.note("An unseen infestation does a harm of 1, wherever it is.")
        return chances, harms, Outcome(Findings(""))
    invader = read_invader(run)
    problem = InvasionProblem(
        invader.start(run), capacity=0, **invader.fields, **run.problem_fields()
    )
    preview = preview_of(run, invader, problem)
    forecast = unseen_infestations(problem)
    if not own_chances:
        run.note(
            "A parcel's chance is that of anything arriving in the next period. Parcels that are "
            "known to be infested need no search."
        )
    if not own_harms:
        run.note(
            "The harm is the damage that one founder would add over "
            f"{counted(problem.periods, 'period')} with no action, to first order."
        )
    return chances if own_chances else forecast[0], harms if own_harms else forecast[1], preview


def plan(run: Run) -> Outcome:
    parcels = run.parcels
    budget = run[searching.BUDGET]
    if budget is None and not run[searching.HARM_FIELD]:
        raise JobError(
            "Give a search budget. Without one, the harm must be a field in the unit of the "
            "effort.",
            searching.BUDGET.name,
        )
    chances, harms, preview = _chances_and_harms(run)
    detection = run.numbers(searching.DETECTION_FIELD, run[searching.DETECTION])
    if not run[searching.DETECTION_FIELD]:
        detection *= np.median(parcels.plane.areas) / parcels.plane.areas
    if_found = run.numbers(searching.FOUND_HARM_FIELD, 0.0)
    if (dearer := (if_found > harms) & (chances > 0)).any():
        run.warn(
            "Finding the invader does more harm than missing it in "
            f"{parcels.places.where(dearer)}. They are not searched."
        )
    run.end_check(preview)
    efforts = search_efforts(chances * (harms - if_found), detection, budget)
    lookout = Lookout(chances, harms, if_found, detection)
    outcome = Outcome(describe_search(lookout, efforts, budget, parcels.ids))
    listed = outcome.findings.table("search")
    harm = lookout.expected_harm(efforts)
    outcome.give(
        {
            returns.TOTAL_EFFORT: float(efforts.sum()),
            returns.EXPECTED_HARM: harm,
            returns.EXPECTED_COST: harm + float(efforts.sum()),
            returns.HARM_UNSEARCHED: lookout.expected_harm(0 * efforts),
        }
    )
    outcome.add(outputs.SEARCH_LIST, listed)
    return outcome
