"""From a job's inputs to an InvasionProblem."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...options import common, treatments
from ...report import Findings
from ...report.internal import Calendar, worst_spread_words
from ...solver import InvasionProblem, Method, Uncertainty, simulate
from ...solver.internal import FloatArray, figure, require_close_rounding, require_linear
from .._run import Run
from ..messages import JobError, Outcome
from ._fit_file import Fit
from ._found_since import CHANCE
from ._idle_options import check_treatments, given, warn_of_replaced
from ._invader import Invader, read_invader
from ._last_plan import (
    UNIT_SETTING,
    YEAR_SETTING,
    Start,
    last_calendar,
    last_start,
    last_unit,
    rolled_forward,
)


def _start_ranges(run: Run, populations: FloatArray) -> FloatArray:
    """How much each starting population may exceed its estimate."""
    return run[treatments.START_BETA] * populations + run.numbers(treatments.START_RANGE_FIELD, 0.0)


def _uncertainty(run: Run, invader: Invader, stated: Uncertainty) -> Uncertainty:
    """The stated uncertainty, with a fit's β unless the user keeps their own."""
    if invader.fit is None or common.BETA not in run or run[treatments.OWN_BETA]:
        return stated
    run.job.settings[common.BETA.label] = f"{invader.fit.beta:.3g}, from the fit"
    if given(run, [common.BETA]):
        run.warn(
            f"'{treatments.FIT_FILE.label}' takes the place of '{common.BETA.label}'. To keep "
            f"yours, tick '{treatments.OWN_BETA.label}'."
        )
    run.note(
        f"β is {figure(invader.fit.beta)}, from the fit: with spread that much stronger, its "
        "forecast reaches the top of the range that its past errors gave."
    )
    return replace(stated, beta=invader.fit.beta)


def _calendar(run: Run, fit: Fit | None) -> Calendar:
    """The years of the periods. They follow on from the last plan's, or from a fit's last year."""
    option = treatments.START_YEAR
    stated = run.get(option) or option.default
    if fit and not given(run, treatments.ONE_POPULATION.options):
        if stated != fit.last_year:
            warn_of_replaced(run, treatments.FIT_FILE, option)
        return Calendar(fit.last_year, fit.period_years)
    step = fit.period_years if fit else 1
    last_plan = run[treatments.LAST_PLAN]
    last = last_calendar(last_plan) if last_plan else None
    if last is None:
        return Calendar(stated, step)
    following = last.of(1)
    if stated not in (option.default, following):
        run.warn(
            f"The last plan moves on to {following}, but '{option.label}' is {stated}. The "
            "population is moved on by just one period."
        )
    return Calendar(following if stated == option.default else stated, step)


def preview_of(run: Run, invader: Invader, problem: InvasionProblem) -> Outcome:
    """What the settings mean for these parcels, as remarks beside the planner's fields."""
    with run.about(treatments.PERIODS):
        totals = simulate(problem, 0).sum(axis=1)
    implied = invader.reach
    if totals[0]:
        factor = (totals[-1] / totals[0]) ** (1 / problem.periods)
        implied += f" Untreated, the population grows by a factor of {factor:.3g} a period."
    with run.about(treatments.MAX_DISTANCE):
        require_close_rounding(problem)
    run.note(implied)
    doubt = "The estimates are taken as exact."
    if problem.is_robust:
        doubt = worst_spread_words(problem)
    species = run[treatments.SPECIES]
    if not species and invader.fit:
        species = invader.fit.species
    if species:
        run.facts["Species"] = species
    remarks = {common.BETA.name: doubt, treatments.FIT_FILE.name: implied}
    return Outcome(Findings(""), remarks=remarks)


def _read_start(run: Run, invader: Invader) -> Start:
    """The start as it was given, or that of last period's schedule with what was treated since."""
    treated = run.flags(treatments.TREATED_FIELD) | (run.listed(treatments.TREATED_PARCELS) > 0)
    whole_duration = np.full(len(treated), run[treatments.DURATION])
    last_plan = run[treatments.LAST_PLAN]
    if not last_plan:
        return Start(invader.start(run).amounts, treated, whole_duration)
    with run.about(treatments.LAST_PLAN):
        earlier = last_start(run, last_plan)
    periods_left = np.where(treated, whole_duration, earlier.periods_left)
    return Start(earlier.populations, treated | earlier.treated, periods_left)


def _one_period_on(run: Run, invader: Invader, problem: InvasionProblem) -> InvasionProblem:
    """Last period's problem, moved on to the present."""
    unit = last_unit(run.needed(treatments.LAST_PLAN))
    if invader.knows_only_presence and unit != CHANCE:
        if unit or problem.populations.max() > 1:
            run.note("The fit is of presences, so each infested parcel counts as 1.")
            problem = replace(
                problem,
                populations=(problem.populations > 0).astype(float),
                ceiling=invader.ceiling,
            )
        unit = CHANCE
    if unit:
        run.job.settings[UNIT_SETTING] = unit
    start = rolled_forward(run, problem, unit)
    populations = invader.within_the_ceiling(run, start.populations)
    return replace(
        problem,
        populations=populations,
        already_treated=start.treated,
        periods_left=start.periods_left,
        start_ranges=_start_ranges(run, populations),
    )


def read_problem(run: Run, uncertainty: Uncertainty) -> tuple[InvasionProblem, Outcome, Calendar]:
    """The problem, a preview of it for the planner, and its years."""
    if run[treatments.BUDGET] is not None and run[treatments.COST_FIELD] is None:
        raise JobError(
            f"'{treatments.BUDGET.label}' needs a field with each parcel's treatment cost. Choose "
            f"it under '{treatments.COST_FIELD.label}'.",
            treatments.COST_FIELD.name,
        )
    invader = read_invader(run)
    start = _read_start(run, invader)
    untreatable = run.flags(treatments.UNTREATABLE_FIELD)
    problem = invader.problem(
        run,
        start.populations,
        uncertainty=_uncertainty(run, invader, uncertainty),
        costs=run.numbers(treatments.COST_FIELD, 1.0),
        untreatable=untreatable | (run.listed(treatments.UNTREATABLE_PARCELS) > 0),
        already_treated=start.treated,
        periods_left=start.periods_left,
        start_ranges=_start_ranges(run, start.populations),
    )
    if run[treatments.LAST_PLAN]:
        problem = _one_period_on(run, invader, problem)
    check_treatments(run, problem)
    if run[common.METHOD] == Method.FULL_MILP:
        with run.about(common.METHOD):
            require_linear(problem)
    calendar = _calendar(run, invader.fit)
    if calendar.start != treatments.START_YEAR.default:
        run.job.settings[YEAR_SETTING] = f"{calendar.start}, {calendar.step}"
    return problem, preview_of(run, invader, problem), calendar
