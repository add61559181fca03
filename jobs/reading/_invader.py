"""How the invader spreads and grows: from the options, or from a fit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ...geodata import Kernel, Spread, SpreadRates, spread_rates
from ...geodata.internal import moving_rates, with_links
from ...options import common, treatments
from ...report.internal import VERDICTS, percent
from ...solver.internal import FloatArray, counted, figure, listing
from .._run import Run
from ._fit_file import Fit, read_fit
from ._populations import read_populations
from ._raster_values import raster_values

_GUESS = (
    "The forecast rests on a guess: nothing says how far this invader spreads, so the size of the "
    "parcels decides it. Enter how far it moves in a year, or fit the spread to dated records."
)


@dataclass(frozen=True)
class Invader:
    """`fields` are those of an InvasionProblem. `reach` says what the spread amounts to."""

    fields: dict[str, Any]
    reach: str
    fit: Fit | None

    def start(self, run: Run) -> FloatArray:
        if self.fit and not any(run[option] for option in treatments.POPULATIONS):
            run.note(f"The starting population is the fit's, of {self.fit.last_year}.")
            return self.fit.populations
        return self.as_modelled(run, read_populations(run))

    def as_modelled(self, run: Run, populations: FloatArray) -> FloatArray:
        """A fit to presences knows only the chance that a parcel is invaded."""
        ceiling = self.fields["ceiling"]
        if self.fit and not self.fit.counts and populations.max() > 1:
            run.note("The fit is of presences, so each infested parcel counts as 1.")
            return np.minimum(populations, 1)
        if ceiling is not None and (above := populations > ceiling * (1 + 1e-9)).any():
            run.warn(
                f"The population starts above the ceiling in {run.parcels.places.where(above)}. "
                "There the ceiling is raised to it."
            )
        return populations


def _fit(run: Run, path: str) -> Fit:
    with run.about(treatments.FIT_FILE):
        fit, elsewhere = read_fit(path, run.parcels)
    if elsewhere.any():
        run.warn(
            f"The fit has {counted(np.count_nonzero(elsewhere), 'infested parcel')} besides those "
            "that are planned. What spreads from them is left out."
        )
    if unused := [f"'{x.label}'" for x in treatments.FITTED if run[x] not in (None, x.default)]:
        run.warn(f"The fit takes the place of {listing(unused)}.")
    for option in treatments.FITTED:
        run.job.settings.pop(option.label, None)
    if fit.verdict != "skilful":
        run.warn(f"{VERDICTS.get(fit.verdict, '')} This result is only as good as that fit.")
    run.note(
        f"The spread, the growth and the ceiling are from a fit to records up to {fit.last_year}. "
        f"A period is {counted(fit.period_years, 'year')}."
        + " A population is the chance that a parcel is invaded."
        * (not fit.counts)
    )
    return fit


def _growth(run: Run) -> FloatArray:
    growth = run.numbers(treatments.GROWTH_FIELD, run[treatments.GROWTH], least=-1.0)
    if raster := run[treatments.HOST_RASTER]:
        with run.about(treatments.HOST_RASTER):
            density = run.parcels.densities(raster)
        run.note(
            f"Growth is in proportion to the density of '{raster.name}', and is in full where that "
            "is highest."
        )
        growth = growth * density / (density.max() or 1.0)
    return growth


def _ceiling(run: Run) -> FloatArray | float | None:
    if raster := run[treatments.CEILING_RASTER]:
        with run.about(treatments.CEILING_RASTER):
            return raster_values(run, [raster])[0].values[0]
    if run[treatments.CEILING_FIELD]:
        return run.numbers(treatments.CEILING_FIELD, 0.0)
    return run[treatments.CEILING]


def _by_kernel(run: Run, spread: Spread, *, fitted: bool = False) -> SpreadRates:
    needs_metres = not fitted and (spread.unit or spread.max_distance)
    ground = run.parcels.ground("a distance") if needs_metres else run.parcels.plane
    rates = spread_rates(ground, spread, (lambda _: None) if fitted else run.warn)
    law = "exp(−d)" if spread.kernel == Kernel.EXPONENTIAL else f"1/d^{spread.exponent:.3g}"
    if spread.strength:
        run.note(
            f"Spread follows {f'{figure(spread.strength)} × ' * (spread.strength != 1)}{law}, "
            "with d between centroids"
            + (
                f", and is zero beyond {figure(spread.max_distance)} m"
                if spread.max_distance
                else ""
            )
            + ". It is scaled by the receiving parcel's area" * spread.by_area
            + (
                ". What spreads leaves its source."
                if spread.conserving
                else ". What spreads adds to the population."
            )
        )
    return rates


def _stated_spread(run: Run) -> SpreadRates:
    strength = run[treatments.STRENGTH]
    farthest = run[treatments.MAX_DISTANCE] or None
    if (metres := run[treatments.SPREAD_DISTANCE]) is not None:
        shaping = treatments.KERNEL, treatments.EXPONENT, treatments.BY_AREA
        if unused := [f"'{x.label}'" for x in shaping if run[x] != x.default]:
            run.warn(f"How far it moves in a year takes the place of {listing(unused)}.")
        run.note(
            f"On average, the invader ends a period {figure(metres)} m from where it began, and "
            "the chance falls exponentially with distance. What spreads leaves its source."
        )
        if not metres or not strength:
            return spread_rates(run.parcels.plane, Spread(strength=0))
        return moving_rates(run.parcels.ground("a distance"), metres, farthest, strength, run.warn)
    if strength and not run[treatments.DISTANCE_UNIT]:
        run.warn(_GUESS)
    spread = Spread(
        unit=run[treatments.DISTANCE_UNIT] or None,
        max_distance=farthest,
        kernel=Kernel(run[treatments.KERNEL]),
        exponent=run[treatments.EXPONENT],
        by_area=run[treatments.BY_AREA],
        conserving=run[treatments.CONSERVING],
        strength=strength,
    )
    return _by_kernel(run, spread)


def _fitted_spread(run: Run, fit: Fit) -> SpreadRates:
    strength = fit.strength * run[treatments.STRENGTH]
    law = Spread(fit.unit, fit.max_distance, Kernel(fit.kernel), fit.exponent, strength=strength)
    spread = _by_kernel(run, law, fitted=True)
    rates = spread.rates
    if sparse.issparse(rates):
        return replace(spread, rates=rates @ sparse.diags(fit.suitability))
    rates *= fit.suitability
    return spread


def read_invader(run: Run) -> Invader:
    run.stage("Working out the spread")
    fit = _fit(run, path) if (path := run[treatments.FIT_FILE]) else None
    with run.about(treatments.MAX_DISTANCE):
        spread = _fitted_spread(run, fit) if fit else _stated_spread(run)
    reach = (
        f"The distance unit is {figure(spread.unit)} m. "
        * (run[treatments.SPREAD_DISTANCE] is None)
        + f"A typical neighbour, {figure(spread.spacing)} m away, receives "
        f"{percent(spread.neighbour_rate)} of a parcel's population in each period."
    )
    if table := run[treatments.SPREAD_TABLE]:
        with run.about(treatments.SPREAD_TABLE):
            links = run.parcels.links(table, run[common.ID_FIELD])
        moves = not fit and (
            run[treatments.CONSERVING] or run[treatments.SPREAD_DISTANCE] is not None
        )
        spread = with_links(spread, links, conserving=moves)
        run.note(f"It also spreads along the {counted(links.nnz, 'link')} of '{table.name}'.")
        if links.max() > 1:
            run.warn(
                f"'{table.name}' has rates of up to {figure(links.max())}. A rate is a share of "
                "the source's population: for 20%, write 0.2."
            )
    fields = {
        "rates": spread.rates,
        "growth": fit.growth if fit else _growth(run),
        "retention": 1.0 if fit else run[treatments.RETENTION] * spread.staying,
        "ceiling": fit.ceiling if fit else _ceiling(run),
        "arrivals": run.numbers(
            treatments.ARRIVALS_FIELD, fit.arrivals if fit else run[treatments.ARRIVALS]
        ),
        "damage": run.numbers(treatments.DAMAGE_FIELD, 1.0),
    }
    return Invader(fields, reach, fit)
