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
from ._invader import Invader, read_invader
from ._rolling import last_start, rolled_forward


def _start_ranges(run: Run, populations: FloatArray) -> FloatArray:
    return run[treatments.START_BETA] * populations + run.numbers(treatments.START_RANGE_FIELD, 0.0)


def _uncertainty(run: Run, invader: Invader, stated: Uncertainty) -> Uncertainty:
    if invader.fit is None or common.BETA not in run or run[treatments.OWN_BETA]:
        return stated
    run.job.settings[common.BETA.label] = f"{invader.fit.beta:.3g}, from the fit"
    if stated.beta != common.BETA.default:
        run.warn(
            "The fit's β takes the place of yours. To keep yours, tick "
            f"'{treatments.OWN_BETA.label}'."
        )
    run.note(
        f"β is {figure(invader.fit.beta)}, from the fit: with spread that much stronger, its "
        "forecast reaches the top of the range that its past errors gave."
    )
    return replace(stated, beta=invader.fit.beta)


def _calendar(run: Run, invader: Invader) -> Calendar:
    fit = invader.fit
    year = treatments.START_YEAR.default
    if treatments.START_YEAR in run:
        year = run[treatments.START_YEAR]
    if fit and not any(run[each] for each in treatments.ONE_POPULATION.options):
        year = fit.last_year
    return Calendar(year, fit.period_years if fit else 1)


def preview_of(run: Run, invader: Invader, problem: InvasionProblem) -> Outcome:
    """What the settings mean for these parcels."""
    with run.about(treatments.PERIODS):
        totals = simulate(problem, 0).sum(axis=1)
    implied = invader.reach
    if totals[0]:
        implied += (
            " Untreated, the population grows by a factor of "
            f"{(totals[-1] / totals[0]) ** (1 / problem.periods):.3g} a period."
        )
    with run.about(treatments.MAX_DISTANCE):
        require_close_rounding(problem)
    run.note(implied)
    doubt = (
        worst_spread_words(problem) if problem.is_robust else "The estimates are taken as exact."
    )
    if species := run[treatments.SPECIES] or (invader.fit and invader.fit.species):
        run.facts["Species"] = species
    return Outcome(
        Findings(""), remarks={common.BETA.name: doubt, treatments.FIT_FILE.name: implied}
    )


def read_problem(run: Run, uncertainty: Uncertainty) -> tuple[InvasionProblem, Outcome, Calendar]:
    """The problem, a preview of it for the planner, and its years."""
    if run[treatments.BUDGET] is not None and run[treatments.COST_FIELD] is None:
        raise JobError(
            "A budget needs a field with each parcel's treatment cost.", treatments.COST_FIELD.name
        )
    if run[treatments.BUDGET] is None and run[treatments.COST_FIELD] is not None:
        run.warn("Treatment costs have no effect without a budget for each period.")
    invader = read_invader(run)
    last_plan = run[treatments.LAST_PLAN]
    treated = run.flags(treatments.TREATED_FIELD) | (run.listed(treatments.TREATED_PARCELS) > 0)
    left = np.full(len(treated), run[treatments.DURATION])
    if last_plan:
        with run.about(treatments.LAST_PLAN):
            populations, earlier, earlier_left = last_start(run, last_plan)
        left = np.where(treated, left, earlier_left)
        treated = treated | earlier
    else:
        populations = invader.start(run)
        if run[treatments.FOUND_RECORDS]:
            run.warn("What was found is used only with last period's schedule.")
    problem = InvasionProblem(
        populations=populations,
        uncertainty=_uncertainty(run, invader, uncertainty),
        costs=run.numbers(treatments.COST_FIELD, 1.0),
        untreatable=run.flags(treatments.UNTREATABLE_FIELD)
        | (run.listed(treatments.UNTREATABLE_PARCELS) > 0),
        already_treated=treated,
        periods_left=left,
        start_ranges=_start_ranges(run, populations),
        **{"capacity": 0, **invader.fields, **run.problem_fields()},
    )
    if last_plan:
        populations, treated, left = rolled_forward(run, problem)
        populations = invader.as_modelled(run, populations)
        problem = replace(
            problem,
            populations=populations,
            already_treated=treated,
            periods_left=left,
            start_ranges=_start_ranges(run, populations),
        )
    if (
        common.ALPHA in run
        and (problem.growth_beta or problem.efficacy_beta)
        and not problem.is_robust
    ):
        run.warn("With α at 0, growth and efficacy are taken as exact too.")
    if problem.growth_beta and not problem.growth.any():
        run.warn("The growth is 0, so a share more of it changes nothing.")
    if run[common.METHOD] == Method.FULL_MILP:
        with run.about(common.METHOD):
            require_linear(problem)
    return problem, preview_of(run, invader, problem), _calendar(run, invader)
