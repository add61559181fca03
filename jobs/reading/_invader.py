"""How the invader spreads and grows: from the options, or from a fit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ...geodata import Kernel, Spread, SpreadRates, spread_rates
from ...geodata.internal import IN_SQUARE_METRES, moving_rates, with_links
from ...options import TableInput, common, treatments
from ...report.internal import VERDICTS, percent
from ...solver import InvasionProblem, Verdict
from ...solver.internal import FloatArray, Matrix, counted, figure
from .._run import Run
from ._fit_file import Fit, read_fit
from ._found_since import CHANCE
from ._idle_options import check_invader
from ._last_plan import UNIT_SETTING
from ._populations import Population, read_populations
from ._raster_values import raster_values

# A population that passes its ceiling by less than this share is only rounded.
_CEILING_ROUNDING = 1e-9
_GUESS = (
    "The forecast rests on a guess: nothing says how far this invader spreads, so the size of the "
    "parcels decides it. Enter how far it moves in a year, or fit the spread to dated records."
)


def _as_chances(run: Run, population: Population) -> FloatArray:
    """A population as a fit of presences knows it: the chance that each parcel is invaded."""
    amounts = population.amounts
    partial = (amounts > 0) & (amounts < 1)
    may_be_chances = amounts.max() <= 1 and population.unit not in IN_SQUARE_METRES
    if population.chances is None and may_be_chances and partial.any():
        run.warn(
            f"The fit is of presences, and no starting population is above 1. So one such as "
            f"{figure(amounts[partial][0])} is taken as the chance that the parcel is invaded. If "
            "it is an amount, give 1 wherever there is any."
        )
        return amounts
    run.note("The fit is of presences, so each infested parcel counts as 1.")
    return (amounts > 0).astype(float) if population.chances is None else population.chances


@dataclass(frozen=True)
class Invader:
    """The fields of an InvasionProblem that describe the invader, and any `fit` behind them.

    `reach` says in words what the spread amounts to.
    """

    rates: Matrix
    growth: FloatArray | float
    retention: FloatArray | float
    ceiling: FloatArray | float | None
    arrivals: FloatArray
    damage: FloatArray
    reach: str
    fit: Fit | None

    def problem(self, run: Run, populations: FloatArray, **treatment: Any) -> InvasionProblem:
        """The invasion from these populations, with further fields of the problem."""
        fields = {"capacity": 0, **run.problem_fields(), **treatment}
        return InvasionProblem(
            populations=populations,
            rates=self.rates,
            growth=self.growth,
            retention=self.retention,
            ceiling=self.ceiling,
            arrivals=self.arrivals,
            damage=self.damage,
            **fields,
        )

    @property
    def knows_only_presence(self) -> bool:
        return self.fit is not None and not self.fit.counts

    def start(self, run: Run) -> Population:
        """The starting population: the one that was given, or else the fit's.

        Its unit goes into the record of the run.
        """
        if self.fit and not any(run[option] for option in treatments.POPULATIONS):
            run.note(f"The starting population is the fit's, of {self.fit.last_year}.")
            start = Population(self.fit.populations, "as in the fit" if self.fit.counts else CHANCE)
        elif self.knows_only_presence:
            read = read_populations(run, as_presence=True)
            start = replace(read, amounts=_as_chances(run, read), unit=CHANCE)
        else:
            read = read_populations(run, as_presence=False)
            start = replace(read, amounts=self.within_the_ceiling(run, read.amounts))
        run.job.settings[UNIT_SETTING] = start.unit
        return start

    def within_the_ceiling(self, run: Run, populations: FloatArray) -> FloatArray:
        """The populations, with a warning where they raise the ceiling."""
        if self.ceiling is not None:
            above = populations > self.ceiling * (1 + _CEILING_ROUNDING)
            if above.any():
                run.warn(
                    "The population starts above the ceiling in "
                    f"{run.parcels.places.where(above)}. There the ceiling is raised to it."
                )
        return populations


def _load_fit(run: Run, path: str) -> Fit:
    """Read a fit, and say what it brings and how far it can be trusted."""
    with run.about(treatments.FIT_FILE):
        fit, elsewhere = read_fit(path, run.parcels)
    account = run.accounts.under(treatments.FIT_FILE).new(Path(path).name, "A fit to records")
    account.use_whole("parcel", len(fit.populations))
    account.leave_out_besides(range(len(elsewhere)), "not being planned", is_quiet=True)
    if elsewhere.any():
        run.warn(
            f"The fit has {counted(np.count_nonzero(elsewhere), 'infested parcel')} besides those "
            "that are planned. What spreads from them is left out."
        )
    for option in treatments.FITTED:
        run.job.settings.pop(option.label, None)
    if fit.verdict != Verdict.SKILFUL.value:
        words = {verdict.value: sentence for verdict, sentence in VERDICTS.items()}
        run.warn(f"{words.get(fit.verdict, '')} This result is only as good as that fit.")
    run.note(
        f"The spread, the growth and the ceiling are from a fit to records up to {fit.last_year}. "
        f"A period is {counted(fit.period_years, 'year')}."
    )
    if not fit.counts:
        run.note("A population is the chance that a parcel is invaded.")
    return fit


def _growth(run: Run) -> FloatArray:
    """Each parcel's growth in a period, scaled by any hosts."""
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


def _note_kernel(run: Run, spread: Spread) -> None:
    """Say by which law the invader spreads, if it does."""
    if not spread.strength:
        return
    law = "exp(−d)" if spread.kernel == Kernel.EXPONENTIAL else f"1/d^{spread.exponent:.3g}"
    if spread.strength != 1:
        law = f"{figure(spread.strength)} × {law}"
    if spread.max_distance:
        farthest = figure(spread.max_distance)
        sentences = [
            f"Spread follows {law}, with d between centroids, and is zero beyond {farthest} m."
        ]
    else:
        sentences = [f"Spread follows {law}, with d between centroids."]
    if spread.by_area:
        sentences.append("It is scaled by the receiving parcel's area.")
    if spread.conserving:
        sentences.append("What spreads leaves its source.")
    else:
        sentences.append("What spreads adds to the population.")
    run.note(" ".join(sentences))


def _moving_spread(run: Run, metres: float) -> SpreadRates:
    """The spread of an invader that moves so far in a period, on average."""
    strength = run[treatments.STRENGTH]
    run.note(
        f"On average, the invader ends a period {figure(metres)} m from where it began, and "
        "the chance falls exponentially with distance. What spreads leaves its source."
    )
    if not metres or not strength:
        return spread_rates(run.parcels.plane, Spread(strength=0))
    farthest = run[treatments.MAX_DISTANCE] or None
    return moving_rates(run.parcels.ground("a distance"), metres, farthest, strength, run.warn)


def _kernel_spread(run: Run) -> SpreadRates:
    """The spread by the kernel that the options state."""
    spread = Spread(
        unit=run[treatments.DISTANCE_UNIT] or None,
        max_distance=run[treatments.MAX_DISTANCE] or None,
        kernel=Kernel(run[treatments.KERNEL]),
        exponent=run[treatments.EXPONENT],
        by_area=run[treatments.BY_AREA],
        conserving=run[treatments.CONSERVING],
        strength=run[treatments.STRENGTH],
    )
    if spread.strength and not spread.unit:
        run.warn(_GUESS)
    needs_metres = spread.unit or spread.max_distance
    ground = run.parcels.ground("a distance") if needs_metres else run.parcels.plane
    rates = spread_rates(ground, spread, run.warn)
    _note_kernel(run, spread)
    return rates


def _fitted_spread(run: Run, fit: Fit) -> SpreadRates:
    """The spread of a fit. Its settings came from records, so they draw no warnings."""
    strength = fit.strength * run[treatments.STRENGTH]
    law = Spread(fit.unit, fit.max_distance, Kernel(fit.kernel), fit.exponent, strength=strength)
    spread = spread_rates(run.parcels.plane, law, lambda _: None)
    _note_kernel(run, law)
    rates = spread.rates
    if sparse.issparse(rates):
        return replace(spread, rates=rates @ sparse.diags(fit.suitability))
    rates *= fit.suitability  # In place, since a copy may not fit in memory.
    return spread


def _spread_by_distance(run: Run, fit: Fit | None) -> SpreadRates:
    if fit:
        return _fitted_spread(run, fit)
    metres = run[treatments.SPREAD_DISTANCE]
    return _kernel_spread(run) if metres is None else _moving_spread(run, metres)


def _reach_words(run: Run, spread: SpreadRates) -> str:
    """What the spread by distance amounts to."""
    neighbour = (
        f"A typical neighbour, {figure(spread.spacing)} m away, receives "
        f"{percent(spread.neighbour_rate)} of a parcel's population in each period."
    )
    if run[treatments.SPREAD_DISTANCE] is not None:
        return neighbour
    return f"The distance unit is {figure(spread.unit)} m. {neighbour}"


def _along_links(run: Run, spread: SpreadRates, table: TableInput) -> SpreadRates:
    """The spread, with that along the links of a table added."""
    with run.about(treatments.SPREAD_TABLE):
        links = run.parcels.links(table, run[common.ID_FIELD])
    moves = run[treatments.CONSERVING] or run[treatments.SPREAD_DISTANCE] is not None
    spread = with_links(spread, links, conserving=moves and not run[treatments.FIT_FILE])
    run.note(f"It also spreads along the {counted(links.nnz, 'link')} of '{table.name}'.")
    if links.max() > 1:
        run.warn(
            f"'{table.name}' has rates of up to {figure(links.max())}. A rate is a share of "
            "the source's population: for 20%, write 0.2."
        )
    return spread


def read_invader(run: Run) -> Invader:
    """The invader as the options describe it, or as a fit does."""
    run.stage("Working out the spread")
    path = run[treatments.FIT_FILE]
    fit = _load_fit(run, path) if path else None
    check_invader(run)
    with run.about(treatments.MAX_DISTANCE):
        spread = _spread_by_distance(run, fit)
    reach = _reach_words(run, spread)
    if table := run[treatments.SPREAD_TABLE]:
        spread = _along_links(run, spread, table)
    common_arrivals = fit.arrivals if fit else run[treatments.ARRIVALS]
    return Invader(
        rates=spread.rates,
        growth=fit.growth if fit else _growth(run),
        retention=1.0 if fit else run[treatments.RETENTION] * spread.staying,
        ceiling=fit.ceiling if fit else _ceiling(run),
        arrivals=run.numbers(treatments.ARRIVALS_FIELD, common_arrivals),
        damage=run.numbers(treatments.DAMAGE_FIELD, 1.0),
        reach=reach,
        fit=fit,
    )
