"""From a job's inputs to an InvasionProblem."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geodata import Kernel, Spread, SpreadRates, spread_rates
from ..options import FieldInput, Option, common, treatments
from ..report import Findings
from ..report.internal import percent, worst_spread_words
from ..solver import InvasionProblem, Uncertainty, simulate
from ..solver.internal import FloatArray, figure
from ._populations import read_populations
from ._rolling import last_start, rolled_forward
from ._run import Run
from .messages import JobError, Outcome


def _field(
    run: Run, option: Option[FieldInput | None], default: float, least: float = 0.0
) -> FloatArray:
    if (field := run[option]) is None:
        return np.full(len(run.parcels), default)
    with run.about(option):
        return run.parcels.numbers(field, least=least)


def _growth(run: Run) -> FloatArray:
    growth = _field(run, treatments.GROWTH_FIELD, run[treatments.GROWTH], least=-1.0)
    if raster := run[treatments.HOST_RASTER]:
        with run.about(treatments.HOST_RASTER):
            density = run.parcels.densities(raster)
        run.note(
            f"Growth is in proportion to the density of '{raster.name}', and is in full where that "
            "is highest."
        )
        growth = growth * density / (density.max() or 1.0)
    return growth


def _spread(run: Run) -> SpreadRates:
    with run.about(treatments.MAX_DISTANCE):
        spread = Spread(
            unit=run[treatments.DISTANCE_UNIT] or None,
            max_distance=run[treatments.MAX_DISTANCE] or None,
            kernel=Kernel(run[treatments.KERNEL]),
            exponent=run[treatments.EXPONENT],
            by_area=run[treatments.BY_AREA],
            conserving=run[treatments.CONSERVING],
        )
        ground = (
            run.parcels.ground("a distance")
            if spread.unit or spread.max_distance
            else run.parcels.plane
        )
        rates = spread_rates(ground, spread, run.warn)
    law = "exp(−d)" if spread.kernel == Kernel.EXPONENTIAL else f"1/d^{spread.exponent:g}"
    run.note(
        f"Spread follows {law}, with d between centroids"
        + (f", and is zero beyond {figure(spread.max_distance)} m" if spread.max_distance else "")
        + ". It is scaled by the receiving parcel's area" * spread.by_area
        + (
            ". What spreads leaves its source."
            if spread.conserving
            else ". What spreads adds to the population."
        )
    )
    return rates


def _start_ranges(run: Run, populations: FloatArray) -> FloatArray:
    missed = _field(run, treatments.START_RANGE_FIELD, 0.0)
    return run[treatments.START_BETA] * populations + missed


def read_problem(run: Run, uncertainty: Uncertainty) -> tuple[InvasionProblem, Outcome]:
    """The problem, and a preview of it for the planner."""
    if run[treatments.BUDGET] is not None and run[treatments.COST_FIELD] is None:
        raise JobError(
            "A budget needs a field with each parcel's treatment cost.", treatments.COST_FIELD.name
        )
    if run[treatments.BUDGET] is None and run[treatments.COST_FIELD] is not None:
        run.warn("Treatment costs have no effect without a budget for each period.")
    run.stage("Working out the spread")
    spread, last_plan = _spread(run), run[treatments.LAST_PLAN]
    treated = run.flags(treatments.TREATED_FIELD) | (run.listed(treatments.TREATED_PARCELS) > 0)
    if last_plan:
        with run.about(treatments.LAST_PLAN):
            populations, earlier = last_start(run, last_plan)
        treated |= earlier
    else:
        populations = read_populations(run)
        if run[treatments.FOUND_RECORDS]:
            run.warn("What was found is used only with last period's schedule.")
    problem = InvasionProblem(
        populations=populations,
        rates=spread.rates,
        growth=_growth(run),
        uncertainty=uncertainty,
        retention=run[treatments.RETENTION] * spread.staying,
        costs=_field(run, treatments.COST_FIELD, 1.0),
        untreatable=run.flags(treatments.UNTREATABLE_FIELD)
        | (run.listed(treatments.UNTREATABLE_PARCELS) > 0),
        already_treated=treated,
        damage=_field(run, treatments.DAMAGE_FIELD, 1.0),
        start_ranges=_start_ranges(run, populations),
        **run.problem_fields(),
    )
    if last_plan:
        populations, treated = rolled_forward(run, problem)
        ranges = _start_ranges(run, populations)
        problem = replace(
            problem, populations=populations, already_treated=treated, start_ranges=ranges
        )
    with run.about(treatments.PERIODS):
        totals = simulate(problem, 0).sum(axis=1)
    implied = (
        f"The distance unit is {figure(spread.unit)} m. A typical neighbour, "
        f"{figure(spread.spacing)} m "
        f"away, receives {percent(spread.neighbour_rate)} of a parcel's population in each period."
    )
    if totals[0]:
        implied += (
            " Untreated, the population grows by a factor of "
            f"{(totals[-1] / totals[0]) ** (1 / problem.periods):.3g} a period."
        )
    run.note(implied)
    doubt = (
        worst_spread_words(problem) if problem.is_robust else "The estimates are taken as exact."
    )
    return problem, Outcome(
        Findings(""), remarks={common.BETA.name: doubt, treatments.GROWTH.name: implied}
    )
