"""From dated records or yearly rasters to what was seen and treated in each period."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...geodata.internal import (
    Purpose,
    Records,
    Statistic,
    day_of,
    distances_between,
    keep_each_years_latest,
    year_in,
    years_of_the_next_visit,
)
from ...options import Option, RasterInput, fitting, treatments
from ...report.internal import Calendar
from ...solver import InputError, InvasionRecords
from ...solver.internal import (
    LEAST_PERIODS,
    BoolArray,
    FloatArray,
    Matrix,
    counted,
    require_modest_history,
)
from .._run import Run
from ._idle_options import check_fit
from ._last_year import last_whole_year
from ._raster_values import band_names
from ._records import RecordSource, records_of

# Earlier presences are there from the first period. Earlier counts are left out.
_MOST_PERIODS = 30
# Counts that vanish more often than this were hardly repeated.
_MOST_VANISHING = 0.35
# Rounding gives a parcel a trace of the cells that it only touches: under this share of the median.
_TRACE = 1e-6


@dataclass(frozen=True)
class _Dated:
    """The year of each record or band, which is NaN for one that does not count.

    By parcel and record, `covers` is 1 where the record tells of the parcel, and `amounts` is
    what it found there. Those of a layer come with its `records`.
    """

    years: FloatArray
    covers: Matrix
    amounts: Matrix
    records: Records | None = None


def _from_layer(run: Run, option: Option[Any], source: RecordSource, purpose: Purpose) -> _Dated:
    """The records of a layer or table that can be put into one parcel and year."""
    records = records_of(run, option, source, purpose)
    account = records.account
    account.unit = records.amounts.unit if purpose is Purpose.HISTORY else ""
    account.leave_out(
        records.blurred, "too blurred to tell the parcel", "Larger parcels would let them count."
    )
    if records.is_counted:
        # A sighting with no number is no absence.
        account.skip(records.amounts.uncounted & (records.amounts.values == 0), "with no count")
        keep_each_years_latest(records)
    years = np.full(len(records.found), np.nan) if records.dating is None else records.dating.years
    covers = records.covers
    amounts = records.shares.multiply(covers) @ sparse.diags(records.amounts.values)
    return _Dated(np.where(account.kept, years, np.nan), covers, amounts, records)


def _band_years(names: list[str], text: str | None, label: str) -> FloatArray:
    """Each band's year: from the `text` of the option with this `label`, or else from its name."""
    bands = counted(len(names), "band")
    if text:
        parts = [part for part in re.split(r"[;,\s]+", text) if part]
        stated = [
            int(part) if re.fullmatch("[0-9]{1,4}", part) else day_of(part) // 10_000
            for part in parts
        ]
        if len(stated) != len(names) or min(stated) <= 0:
            raise InputError(f"List one year for each of the {bands}.")
        return np.array(stated, dtype=float)
    years = [year_in(name) for name in names]
    for name, year in zip(names, years):
        if year is None or years.count(year) > 1:
            raise InputError(
                f"The name '{name}' does not tell a year of its own. Under '{label}', list the "
                f"years of the {bands} in order."
            )
    return np.array(years, dtype=float)


def _from_rasters(
    run: Run, option: Option[list[RasterInput]], stated: Option[str | None]
) -> _Dated:
    """The bands of some rasters, dated by their names or by the years that are `stated`."""
    rasters = run[option]
    with run.about(option):
        readings = run.parcels.amounts(rasters, Statistic.SUM)
    names = band_names(rasters, readings)
    with run.about(stated):
        years = _band_years(names, run[stated], stated.label)
    listed = ", ".join(f"'{name}' is {year:.0f}" for name, year in zip(names, years))
    run.note(f"Years: {listed}.")
    values = np.vstack([reading.values for reading in readings])
    if values.any():
        values[values < _TRACE * np.median(values[values > 0])] = 0
    covered = np.vstack([reading.has_data for reading in readings])
    if run[fitting.SURVEYED_ONLY]:
        return _Dated(years, covered.T.astype(float), values.T)
    # Where other years have zeros, no data is hardly another way to write one.
    has_zeros = (covered & (values == 0)).any(axis=0)
    gaps = has_zeros & ~covered.all(axis=0)
    if gaps.any() and option is fitting.YEARLY_RASTERS:
        run.warn(
            f"In some years, the rasters have no data for {counted(gaps.sum(), 'parcel')}. That "
            "counts as none found. If they were not surveyed, tick "
            f"'{fitting.SURVEYED_ONLY.label}'."
        )
    return _Dated(years, np.ones(values.T.shape), values.T)


def _surveys(run: Run) -> list[_Dated]:
    """What was seen: first the rasters or records, and then any absences."""
    surveys = []
    if run[fitting.YEARLY_RASTERS]:
        surveys.append(_from_rasters(run, fitting.YEARLY_RASTERS, fitting.RASTER_YEARS))
    for option, purpose in (
        (fitting.RECORDS, Purpose.HISTORY),
        (fitting.ABSENCES, Purpose.SEARCHES),
    ):
        if layer := run[option]:
            surveys.append(_from_layer(run, option, layer, purpose))
    return surveys


def _past_treatments(run: Run) -> list[_Dated]:
    treated = []
    if layer := run[fitting.PAST_TREATMENTS]:
        treated.append(_from_layer(run, fitting.PAST_TREATMENTS, layer, Purpose.TREATMENTS))
    if run[fitting.TREATMENT_RASTERS]:
        treated.append(_from_rasters(run, fitting.TREATMENT_RASTERS, fitting.TREATMENT_YEARS))
    return treated


def _calendar(run: Run, seen: _Dated) -> tuple[Calendar, int]:
    """The last year of each period, and the number of periods."""
    step = run[fitting.PERIOD_YEARS]
    stated = run[fitting.LAST_YEAR]
    known = seen.years <= (stated or np.inf)
    is_sighting = np.asarray(seen.amounts.sum(axis=0)).ravel() > 0
    found = seen.years[known & is_sighting]
    if not found.size:
        raise InputError(
            "No dated record of the invader lies in a parcel, in the years that are used."
        )
    latest = seen.years[known].max()
    last = stated or int(latest)
    if seen.records is not None and not stated:
        last = last_whole_year(
            run, seen.records, may_drop=last - found.min() >= LEAST_PERIODS * step
        )
    count = min(int(last - found.min()) // step + 1, _MOST_PERIODS)
    if count < LEAST_PERIODS:
        raise InputError(
            f"The records run from {found.min():.0f} to {last}, which makes "
            f"{counted(count, 'period')}. A fit needs three: two to learn from, and one to test "
            "on. Use shorter periods, or enter how far it moves in a year in the schedule."
        )
    if latest <= last - step:
        run.warn(f"There is no record after {latest:.0f}. Up to {last}, that counts as no spread.")
    if last >= datetime.date.today().year and not stated:
        run.warn(
            f"The last record is of {last}, which is not over. If that is a slip, or the year's "
            f"surveys are not complete, set '{fitting.LAST_YEAR.label}'."
        )
    return Calendar(last - step * (count - 1), step), count


def _in_periods(years: FloatArray, calendar: Calendar, count: int, *, lumped: bool) -> BoolArray:
    """Flags by record and period. If `lumped`, the first period takes all that is earlier."""
    periods = np.ceil((years - calendar.start) / calendar.step)
    if lumped:
        periods = np.maximum(periods, 0)
    return periods[:, None] == np.arange(count)


def _by_period(by_record: Matrix, within: BoolArray) -> FloatArray:
    """Values by parcel and record, summed by period and parcel."""
    # Period by period, since a million records in thirty periods would take much memory.
    return np.array([by_record @ flags.astype(float) for flags in within.T])


def _surveyed(run: Run, visited: BoolArray, found: FloatArray, *, counts: bool) -> BoolArray:
    """Where the state is known, by period and parcel."""
    has_data = visited.any(axis=1)
    empty = np.count_nonzero(~has_data)
    if empty > len(visited) / 3:
        run.warn(
            f"{empty} of the {len(visited)} periods have no record. Longer periods may suit better."
        )
    if run[fitting.SURVEYED_ONLY]:
        if not (visited & (found == 0)).any():
            with run.about(fitting.SURVEYED_ONLY):
                raise InputError(
                    f"With '{fitting.SURVEYED_ONLY.label}', the fit needs absences. Give some, as "
                    f"under '{fitting.ABSENCES.label}'."
                )
        return visited
    surveyed = np.ones_like(visited)
    if counts or run[fitting.YEARLY_RASTERS]:  # A period with no data at all was not surveyed.
        surveyed[~has_data] = False
    return surveyed


def _standing_finds(survey: _Dated, calendar: Calendar, count: int) -> BoolArray:
    """By period and parcel: whether it has a find whose site has not been visited since."""
    if survey.records is None:
        return np.zeros((count, survey.covers.shape[0]), dtype=bool)
    ends = calendar.of(np.arange(count))
    next_years = years_of_the_next_visit(survey.records)
    stands = (survey.years[:, None] <= ends) & (next_years[:, None] > ends)
    return _by_period(survey.covers, stands & survey.records.found[:, None]) > 0


def _freeing(survey: _Dated, within: BoolArray, calendar: Calendar) -> BoolArray:
    """By period and parcel: where a survey that finds nothing shows the whole parcel to be free.

    One empty point does not, while a find at another site of that parcel stands.
    """
    visited = _by_period(survey.covers, within) > 0
    if survey.records is None:
        return visited
    are_areas = (survey.records.overlay.kinds > 0)[:, None]
    searched_widely = _by_period(survey.covers, within & are_areas) > 0
    return searched_widely | (visited & ~_standing_finds(survey, calendar, within.shape[1]))


def _close(dated: _Dated, within: BoolArray, last_year: int, words: str = "") -> None:
    """Enter in the account which records lie `within` a period. `words` say what they stand for."""
    if dated.records is None:
        return
    account = dated.records.account
    account.skip(dated.years > last_year, f"from after {last_year}")
    account.skip(~within.any(axis=1), "from a year that does not stand for a period")
    if words:
        account.use(words=words)
    dated.records.close()


def _hosts(run: Run) -> FloatArray:
    """A row for each parcel, with its suitability and any density of hosts."""
    columns = [run.numbers(fitting.SUITABILITY_FIELD, 1.0)]
    if raster := run[fitting.HOST_RASTER]:
        with run.about(fitting.HOST_RASTER):
            columns.append(run.parcels.densities(raster))
    return np.column_stack(columns)


def _warn_of_losses(run: Run, history: InvasionRecords) -> None:
    """Warn where the invader seems to vanish, and of treatments that the fit cannot use."""
    invaded = history.state[:-1] > 0
    lost = invaded & (history.state[1:] == 0)
    if not history.counts and lost.any():
        run.warn(
            "An absence frees a whole parcel, and did so in "
            f"{run.parcels.places.where(lost.any(axis=0))}. If those searches covered only a "
            "part, leave them out."
        )
    if history.counts and lost.sum() > _MOST_VANISHING * invaded.sum():
        run.warn(
            "Many parcels have a count in one period and none in the next, so they seem not to be "
            "counted again each time. Fit presences instead: clear the count field."
        )
    if history.treated.any() and not history.shows_efficacy:
        run.warn("No record follows a treatment of an invaded parcel, so treatments are left out.")


def read_history(run: Run) -> tuple[InvasionRecords, Calendar]:
    """What was seen and treated in each period, and the years of those periods."""
    check_fit(run)
    surveys = _surveys(run)
    past_treatments = _past_treatments(run)
    has_rasters = bool(run[fitting.YEARLY_RASTERS])
    counts = bool(run[fitting.RASTER_VALUES] if has_rasters else run[fitting.COUNT_FIELD])
    with run.about(fitting.PERIOD_YEARS):
        calendar, periods = _calendar(run, surveys[0])
    require_modest_history(periods, len(run.parcels))
    found = np.zeros((periods, len(run.parcels)))
    visited = np.zeros(found.shape, dtype=bool)
    freeing = np.zeros(found.shape, dtype=bool)
    treated = np.zeros(found.shape, dtype=bool)
    last_year = calendar.of(periods - 1)
    for survey in surveys:
        within = _in_periods(survey.years, calendar, periods, lumped=not counts)
        if counts:  # Of a period's years, the last that has data stands for it.
            years = survey.years[:, None]
            within &= years == [survey.years[flags].max(initial=0) for flags in within.T]
        visited |= _by_period(survey.covers, within) > 0
        freeing |= _freeing(survey, within, calendar)
        found += _by_period(survey.amounts, within)
        _close(survey, within, last_year)
    for work in past_treatments:
        within = _in_periods(work.years, calendar, periods, lumped=not counts)
        treated |= _by_period(work.amounts, within) > 0
        _close(work, within, last_year, "used")
    surveyed = _surveyed(run, visited, found, counts=counts)
    with run.about(treatments.MAX_DISTANCE):
        farthest = run[treatments.MAX_DISTANCE] or None
        distances, spacing = distances_between(run.parcels.ground("the spread"), farthest)
    history = InvasionRecords(
        found=found,
        distances=distances,
        counts=counts,
        absent=False if has_rasters else freeing & (found == 0),
        surveyed=surveyed,
        treated=treated,
        spacing=spacing,
        hosts=_hosts(run),
        areas=run.parcels.plane.areas,
    )
    _warn_of_losses(run, history)
    return history, calendar
