"""From dated records or yearly rasters to what was seen and treated in each period."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...geodata.internal import Places, Statistic, distances_between, read_years, year_in
from ...options import Option, RasterInput, VectorInput, fitting, treatments
from ...report.internal import Calendar
from ...solver import InputError
from ...solver.internal import BoolArray, FloatArray, Matrix, Records, counted
from .._run import Run
from . import _records as records
from ._populations import nowhere, of_the_species
from ._raster_values import band_names

# Earlier presences are there from the first period. Earlier counts are left out.
_MOST_PERIODS = 30
# Each takes some 1.5 kB in the fit.
_MOST_PARCEL_PERIODS = 1_200_000
# Counts that vanish more often than this were hardly repeated.
_MOST_VANISHING = 0.35
# A polygon that reaches into a parcel by under this share of its largest part only grazes it.
_GRAZING = 1e-3
# Parcels whose areas differ by this factor differ in how much they catch.
_UNEVEN = 1.5


@dataclass(frozen=True)
class _Dated:
    """For each record or band: its year, and columns of the parcels it `covers` and `amounts`."""

    years: FloatArray
    covers: Matrix
    amounts: Matrix


def _from_layer(
    run: Run, option: Option[Any], layer: VectorInput, dates: Option[str | None]
) -> _Dated:
    if (field := layer.fields.get(dates.name)) is None:
        with run.about(dates):
            raise InputError(f"Choose the field of '{layer.name}' that holds the date or the year.")
    chosen = np.ones(len(layer.ids), dtype=bool)
    if option is fitting.RECORDS or records.usual_species(layer):
        chosen = of_the_species(run, layer, fitting.SPECIES)
    with run.about(dates):
        what = f"The field '{field.name}' of '{layer.name}'"
        values = [value if wanted else None for value, wanted in zip(field.values, chosen)]
        years = read_years(values, what, Places("record", layer.ids))
    if undated := np.count_nonzero(chosen & np.isnan(years)):
        run.warn(f"{what} has no date for {counted(undated, 'record')}. They do not count.")
    chosen &= ~np.isnan(years)
    with run.about(option):
        overlay = run.parcels.overlay(layer)
        shares = overlay.shares().tocsc()
        if not shares.nnz:
            raise nowhere(layer)
    records.warn_of_shapeless(run, layer, overlay, chosen)
    records.warn_of_outside(run, layer, shares, chosen & (overlay.kinds >= 0))
    covers = shares.copy()
    largest = np.repeat(shares.max(axis=0).toarray().ravel(), np.diff(shares.indptr))
    covers.data = 1.0 * (shares.data > _GRAZING * largest)
    present = chosen & records.present(run, layer)
    numbers = records.counts(run, layer, present, fitting.COUNT_FIELD, run[treatments.BLANK_COUNT])
    if not run[treatments.BLANK_COUNT]:  # A sighting with no number is no absence.
        chosen &= ~records.uncounted(layer, fitting.COUNT_FIELD, present)
    amounts = shares.multiply(covers) @ sparse.diags(numbers * (option is not fitting.ABSENCES))
    return _Dated(np.where(chosen & (covers.getnnz(axis=0) > 0), years, np.nan), covers, amounts)


def _from_rasters(
    run: Run, option: Option[list[RasterInput]], stated: Option[str | None]
) -> _Dated:
    rasters = run[option]
    with run.about(option):
        readings = run.parcels.amounts(rasters, Statistic.SUM)
    names = band_names(rasters, readings)
    values = np.vstack([each.values for each in readings])
    with run.about(stated):
        years: Any = [year_in(name) for name in names]
        if text := run[stated]:
            parts = list(filter(None, re.split(r"[;,\s]+", text)))
            years = read_years(
                parts, f"'{stated.label}'", Places("value", range(1, len(parts) + 1))
            )
        elif None in years or len(set(years)) < len(years):
            odd = next(n for n, year in zip(names, years) if year is None or years.count(year) > 1)
            raise InputError(
                f"The name '{odd}' does not tell a year of its own. Under '{stated.label}', list "
                f"the years of the {counted(len(names), 'band')} in order."
            )
        if len(years) != len(names) or np.isnan(years).any():
            raise InputError(f"List one year for each of the {counted(len(names), 'band')}.")
    run.note("Years: " + ", ".join(f"'{n}' is {year:.0f}" for n, year in zip(names, years)) + ".")
    # Rounding gives a parcel a trace of the cells that it only touches.
    values[values < 1e-6 * np.median(values[values > 0]) if values.any() else slice(0)] = 0
    covered = np.vstack([each.has_data for each in readings])
    if run[fitting.SURVEYED_ONLY]:
        return _Dated(np.array(years, dtype=float), 1.0 * covered.T, values.T)
    # Where other years have zeros, no data is hardly another way to write one.
    gaps = (~covered & (covered & (values == 0)).any(axis=0)).any(axis=0)
    if gaps.any() and option is fitting.YEARLY_RASTERS:
        run.warn(
            f"In some years, the rasters have no data for {counted(gaps.sum(), 'parcel')}. That "
            "counts as none found. If they were not surveyed, tick "
            f"'{fitting.SURVEYED_ONLY.label}'."
        )
    return _Dated(np.array(years, dtype=float), np.ones(values.T.shape), values.T)


def _sources(run: Run) -> tuple[list[_Dated], list[_Dated]]:
    """What was seen, and what was treated."""
    layers = [(option, run[option]) for option in (fitting.RECORDS, fitting.ABSENCES)]
    seen = [_from_layer(run, option, x, fitting.DATE_FIELD) for option, x in layers if x]
    treated = []
    if run[fitting.YEARLY_RASTERS]:
        seen.insert(0, _from_rasters(run, fitting.YEARLY_RASTERS, fitting.RASTER_YEARS))
    if layer := run[fitting.PAST_TREATMENTS]:
        treated.append(
            _from_layer(run, fitting.PAST_TREATMENTS, layer, fitting.TREATMENT_DATE_FIELD)
        )
    if run[fitting.TREATMENT_RASTERS]:
        treated.append(_from_rasters(run, fitting.TREATMENT_RASTERS, fitting.TREATMENT_YEARS))
    return seen, treated


def _calendar(run: Run, seen: _Dated) -> tuple[Calendar, int]:
    """The last year of each period, and the number of periods."""
    step = run[fitting.PERIOD_YEARS]
    stated = run[fitting.LAST_YEAR]
    known = seen.years <= (stated or np.inf)
    found = seen.years[known & (np.asarray(seen.amounts.sum(axis=0)).ravel() > 0)]
    if not found.size:
        raise InputError(
            "No dated record of the invader lies in a parcel, in the years that are used."
        )
    last = stated or int(seen.years[known].max())
    count = min(int(last - found.min()) // step + 1, _MOST_PERIODS)
    if count < 3:
        raise InputError(
            f"The records run from {found.min():.0f} to {last}, which makes "
            f"{counted(count, 'period')}. A fit needs three: two to learn from, and one to test "
            "on. Use shorter periods, or enter how far it moves in a year in the schedule."
        )
    if (latest := seen.years[known].max()) <= last - step:
        run.warn(f"There is no record after {latest:.0f}. Up to {last}, that counts as no spread.")
    if last >= datetime.date.today().year and not stated:
        run.warn(
            f"The last record is of {last}, which is not over. If that is a slip, or the year's "
            f"surveys are not complete, set '{fitting.LAST_YEAR.label}'."
        )
    return Calendar(last - step * (count - 1), step), count


def _periods(years: FloatArray, calendar: Calendar, count: int, *, lumped: bool) -> BoolArray:
    """By column and period. If `lumped`, the first period takes all that is earlier."""
    periods = np.ceil((years - calendar.start) / calendar.step)
    return (np.maximum(periods, 0) if lumped else periods)[:, None] == np.arange(count)


def _covariates(run: Run) -> tuple[FloatArray, BoolArray]:
    """What may make a parcel easier to invade, and the parcels with no hosts."""
    parcels = run.parcels
    columns = []
    hosts = [run.numbers(fitting.SUITABILITY_FIELD, 1.0)]
    if raster := run[fitting.HOST_RASTER]:
        with run.about(fitting.HOST_RASTER):
            hosts.append(parcels.densities(raster))
    for each in (each for each in hosts if each.any()):
        typical = np.median(each[each > 0])
        columns += [1.0 * (each == 0), np.log(np.where(each > 0, each / typical, 1)).clip(-5, 5)]
    small, typical, large = np.quantile(parcels.plane.areas, [0.05, 0.5, 0.95])
    if large > _UNEVEN * small:
        columns.append(np.log(parcels.plane.areas / typical).clip(-5, 5))
    varied = [column for column in columns if np.ptp(column) > 1e-6]
    return np.array(varied).reshape(len(varied), len(parcels)).T, np.any(
        [x == 0 for x in hosts if x.any()] or [hosts[0] < 0], axis=0
    )


def _warn_of_losses(run: Run, history: Records) -> None:
    before = history.state[:-1] > 0
    after = history.state[1:] > 0
    lost = (before & ~after).any(axis=0)
    if not history.counts and lost.any():
        run.warn(
            f"An absence frees a whole parcel, and did so in {run.parcels.places.where(lost)}. If "
            "those searches covered only a part, leave them out."
        )
    if history.counts and (before & ~after).sum() > _MOST_VANISHING * before.sum():
        run.warn(
            "Many parcels have a count in one period and none in the next, so they seem not to be "
            "counted again each time. Fit presences instead: clear the count field."
        )
    if history.treated.any() and not history.checked[:-1].any():
        run.warn("No record follows a treatment of an invaded parcel, so treatments are left out.")


def read_history(run: Run) -> tuple[Records, Calendar]:
    seen, treatments_made = _sources(run)
    counts = bool(
        run[fitting.RASTER_VALUES] if run[fitting.YEARLY_RASTERS] else run[fitting.COUNT_FIELD]
    )
    with run.about(fitting.PERIOD_YEARS):
        calendar, periods = _calendar(run, seen[0])
    if periods * len(run.parcels) > _MOST_PARCEL_PERIODS:
        raise InputError(
            f"{len(run.parcels):,} parcels over {periods} periods is more than fits in memory. Use "
            "larger parcels, or longer periods."
        )
    found, visits, treated = np.zeros((3, periods, len(run.parcels)))
    for each in seen:
        within = _periods(each.years, calendar, periods, lumped=not counts)
        if counts:  # Of a period's years, the last that has data stands for it.
            within &= each.years[:, None] == np.where(within, each.years[:, None], 0).max(axis=0)
        visits += (each.covers @ (1.0 * within)).T
        found += (each.amounts @ (1.0 * within)).T
    for each in treatments_made:
        treated += (
            each.amounts @ (1.0 * _periods(each.years, calendar, periods, lumped=not counts))
        ).T
    # With counts or rasters, a period with no data at all was not surveyed.
    has_data = visits.any(axis=1, keepdims=True) | (not counts and not run[fitting.YEARLY_RASTERS])
    surveyed = visits > 0 if run[fitting.SURVEYED_ONLY] else has_data & np.ones_like(found, bool)
    if (empty := np.count_nonzero(~visits.any(axis=1))) > periods / 3:
        run.warn(
            f"{empty} of the {periods} periods have no record. Longer periods may suit better."
        )
    absent = (visits > 0) & (found == 0) & (not run[fitting.YEARLY_RASTERS])
    if run[fitting.SURVEYED_ONLY] and not (surveyed & (found == 0)).any():
        with run.about(fitting.SURVEYED_ONLY):
            raise InputError(
                "Where no record means not surveyed, the fit needs absences. Give some."
            )
    with run.about(treatments.MAX_DISTANCE):
        farthest = run[treatments.MAX_DISTANCE] or None
        distances, spacing = distances_between(run.parcels.ground("the spread"), farthest)
    history = Records(
        found, absent, surveyed, treated > 0, counts, distances, spacing, *_covariates(run)
    )
    _warn_of_losses(run, history)
    return history, calendar
