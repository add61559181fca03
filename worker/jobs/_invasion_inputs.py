"""From a job's inputs to an InvasionProblem."""

from __future__ import annotations

import numpy as np

from ...geodata import Kernel, Spread, SpreadRates, spread_rates
from ...geodata._values import Places
from ...report import Findings
from ...report._words import percent
from ...report.treatments import _worst_case_words
from ...solver import InvasionProblem, simulate
from ...solver._arrays import FloatArray
from ...solver._errors import figure
from ..messages import JobError, Outcome
from ._parcels import checked_numbers
from ._reserve_inputs import read_uncertainty
from ._run import Run


def _populations(run: Run) -> FloatArray:
    if raster := run["OCCUPANCY_RASTER"]:
        run.note(
            f"The population is band {raster.bands[0]} ({raster.band_names[0]}) of '{raster.name}'."
        )
        with run.about("OCCUPANCY_RASTER"):
            return run.parcels.amounts([raster], mean=bool(run["STATISTIC"]))[0].values[0]
    if layer := run["OCCUPANCY_POINTS"]:
        counts = np.ones(len(layer.ids))
        for name, values in layer.fields.items():
            with run.about("COUNT_FIELD"):
                what, places = f"The field '{name}' of '{layer.name}'", Places("point", layer.ids)
                counts = checked_numbers(values, what, places, run.warn, run["BLANK_COUNT"])
        with run.about("OCCUPANCY_POINTS"):
            return run.parcels.point_shares(layer) @ counts
    with run.about("OCCUPANCY_FIELD"):
        return run.parcels.numbers(run["OCCUPANCY_FIELD"], blank=0.0)


def _field(run: Run, parameter: str, default: float, least: float = 0.0) -> FloatArray:
    with run.about(parameter):
        if run[parameter] is None:
            return np.full(len(run.parcels), default)
        return run.parcels.numbers(run[parameter], least=least)


def _growth(run: Run) -> FloatArray:
    growth = _field(run, "GROWTH_FIELD", run["GROWTH"], least=-1.0)
    if raster := run["HOST_RASTER"]:
        with run.about("HOST_RASTER"):
            read = run.parcels.amounts([raster])[0]
        density = read.values[0] / read.cells
        run.note(
            f"Growth is in proportion to the density of '{raster.name}', and is in full where that "
            "is highest."
        )
        growth = growth * density / (density.max() or 1.0)
    return growth


def _spread(run: Run) -> SpreadRates:
    with run.about("MAX_DISTANCE"):
        spread = Spread(
            run["DISTANCE_UNIT"] or None,
            run["MAX_DISTANCE"] or None,
            Kernel(run["KERNEL"]),
            run["EXPONENT"],
            run["BY_AREA"],
            run["CONSERVING"],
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


def read_problem(run: Run) -> tuple[InvasionProblem, Outcome]:
    """The problem, and a preview of it for the dialog."""
    parcels = run.parcels
    if run["BUDGET"] is not None and run["COST_FIELD"] is None:
        raise JobError("A budget needs a field with each parcel's treatment cost.", "COST_FIELD")
    if run["BUDGET"] is None and run["COST_FIELD"] is not None:
        run.warn("Treatment costs have no effect without a budget for each period.")
    run.stage("Working out the spread")
    spread, populations, barred = _spread(run), _populations(run), {}
    for parameter in ("UNTREATABLE_FIELD", "TREATED_FIELD"):
        with run.about(parameter):
            barred[parameter] = parcels.flags(run[parameter])
    problem = InvasionProblem(
        populations,
        spread.rates,
        run["PERIODS"],
        run["CAPACITY"],
        _growth(run),
        read_uncertainty(run),
        run.share("RETENTION", "The retention") * spread.staying,
        _field(run, "COST_FIELD", 1.0),
        run["BUDGET"],
        barred["UNTREATABLE_FIELD"],
        barred["TREATED_FIELD"],
        _field(run, "DAMAGE_FIELD", 1.0),
        run.share("EFFICACY", "The efficacy"),
        run["START_BETA"] * populations + _field(run, "START_RANGE_FIELD", 0.0),
    )
    with run.about("PERIODS"):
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
    doubt = _worst_case_words(problem) if problem.is_robust else "The estimates are taken as exact."
    return problem, Outcome(Findings("", [doubt, implied]))
