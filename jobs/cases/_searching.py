"""The job that shares out a search for unseen infestations."""

from __future__ import annotations

import numpy as np

from ...options import outputs, returns, searching, treatments
from ...report import Findings
from ...report.treatments import describe_search
from ...solver import SearchProblem, plan_search, unseen_infestations
from ...solver.internal import FloatArray, counted
from .._run import Run
from ..messages import JobError, Outcome
from ..reading._idle_options import check_search, given
from ..reading._invader import read_invader
from ..reading._invasion import preview_of
from ..reading._populations import Population


def _suspicions(start: Population) -> FloatArray:
    """The chance of each parcel that only a blurred sighting may lie in, and elsewhere 0."""
    if start.chances is None:
        return np.zeros(len(start.amounts))
    return np.where(start.chances < 1, start.chances, 0.0)


def _chances_and_harms(run: Run) -> tuple[FloatArray, FloatArray, Outcome]:
    """Each from its field, or else from the spread, and a preview of that for the planner."""
    own_chances = run[searching.CHANCE_FIELD]
    own_harms = run[searching.HARM_FIELD]
    chances = run.numbers(searching.CHANCE_FIELD, 0.0)
    harms = run.numbers(searching.HARM_FIELD, 1.0)
    if chances.max() > 1:
        raise JobError(
            "A chance is at most 1: for 20%, write 0.2. Correct "
            f"{run.parcels.places.where(chances > 1)}.",
            searching.CHANCE_FIELD.name,
        )
    has_invader = bool(given(run, [*treatments.POPULATIONS, treatments.FIT_FILE]))
    uses_spread = not own_chances or (has_invader and not own_harms)
    check_search(run, uses_spread=uses_spread)
    if not uses_spread:
        if not own_harms:
            run.note("An unseen infestation does a harm of 1, wherever it is.")
        return chances, harms, Outcome(Findings(""))
    invader = read_invader(run)
    start = invader.start(run)
    suspicions = _suspicions(start)
    invasion = invader.problem(run, np.where(suspicions > 0, 0.0, start.amounts))
    preview = preview_of(run, invader, invasion)
    unseen = unseen_infestations(invasion)
    if not own_chances:
        chances = unseen.chances + suspicions * (1 - unseen.chances)
        run.note(
            "A parcel's chance is that of anything arriving in the next period. Parcels that are "
            "known to be infested need no search."
        )
        if suspicions.any():
            run.note("A blurred sighting adds to the chance of each parcel that it may lie in.")
    if not own_harms:
        harms = unseen.harms
        run.note(
            "The harm is the damage that one founder would add over "
            f"{counted(invasion.periods, 'period')} with no action, to first order."
        )
    return chances, harms, preview


def plan(run: Run) -> Outcome:
    """Share a search budget among the parcels."""
    parcels = run.parcels
    budget = run[searching.BUDGET]
    if budget is None and not run[searching.HARM_FIELD]:
        raise JobError(
            f"Give a '{searching.BUDGET.label}'. Without one, '{searching.HARM_FIELD.label}' must "
            "be a field in the unit of the effort.",
            searching.BUDGET.name,
        )
    chances, harms, preview = _chances_and_harms(run)
    problem = SearchProblem(
        chances=chances,
        harms=harms,
        detection=run.numbers(searching.DETECTION_FIELD, run[searching.DETECTION]),
        harms_if_found=run.numbers(searching.FOUND_HARM_FIELD, 0.0),
        areas=None if run[searching.DETECTION_FIELD] else parcels.plane.areas,
    )
    dearer_if_found = (problem.harms_if_found > harms) & (chances > 0)
    if dearer_if_found.any():
        run.warn(
            "Finding the invader does more harm than missing it in "
            f"{parcels.places.where(dearer_if_found)}. They are not searched."
        )
    run.end_check(preview)
    search = plan_search(problem, budget)
    outcome = Outcome(describe_search(problem, search, parcels.ids))
    outcome.give(
        {
            returns.TOTAL_EFFORT: search.total_effort,
            returns.EXPECTED_HARM: search.expected_harm,
            returns.EXPECTED_COST: search.expected_harm + search.total_effort,
            returns.HARM_UNSEARCHED: search.unsearched_harm,
        }
    )
    outcome.add(outputs.SEARCH_LIST, outcome.findings.table("search"))
    return outcome
