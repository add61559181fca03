"""Warn of the invasion's options that were given, but do nothing beside another option.

There are three kinds: another option takes an option's place, an option lacks the one that it
works on, or another option's value leaves it nothing to do. A warning gives the labels of both.
A field without its layer never gets here, since the toolbox refuses it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, TypeVar, cast

from ...options import Option, common, fitting, records, searching, treatments
from ...solver import InvasionProblem
from .._accounting import is_given
from .._run import Run

Check = TypeVar("Check", bound=Callable[..., Any])

_OF_ALL_LAYERS = (records.DATE_ORDER, records.IGNORED_FIELDS)
_KERNEL_SHAPE = (treatments.KERNEL, treatments.EXPONENT, treatments.BY_AREA)
_RANGES = (
    common.BETA,
    treatments.START_BETA,
    treatments.START_RANGE_FIELD,
    treatments.GROWTH_BETA,
    treatments.EFFICACY_BETA,
    treatments.OWN_BETA,
)
_STARTING_POPULATION = (
    *treatments.INFESTATION.without(common.PARCELS).options,
    *treatments.READING.options,
    treatments.BLANK_COUNT,
    common.AMOUNT_TABLE,
    common.STATISTIC,
)
# All that a search needs only to work out chances or harms.
_INVADER = (
    *treatments.INFESTATION.without(common.PARCELS).options,
    *treatments.PACE.options,
    *treatments.SPREAD.options,
    *treatments.CEILINGS.options,
    *treatments.POPULATION.options,
    *treatments.READING.options,
)


def only_looking(check: Check) -> Check:
    """Mark a check, which looks at options and does not use them. Its first argument is the run."""

    @wraps(check)
    def looking(run: Run, *arguments: Any, **keywords: Any) -> Any:
        with run.only_looking():
            return check(run, *arguments, **keywords)

    return cast(Check, looking)


@only_looking
def given(run: Run, options: Iterable[Option[Any]]) -> list[Option[Any]]:
    """The options that the task has, and that are set to anything but their default."""
    return [option for option in options if option in run and is_given(option, run[option])]


def _labels(options: Iterable[Option[Any]], joint: str = ", ") -> str:
    return joint.join(f"'{option.label}'" for option in options)


def warn_of_replaced(run: Run, winner: Option[Any], *options: Option[Any]) -> None:
    """Where the `winner` is given, it takes the place of the `options`."""
    idle = given(run, options)
    if idle and given(run, [winner]):
        run.warn(f"'{winner.label}' takes the place of {_labels(idle)}.")


def _warn_of_lacking(run: Run, option: Option[Any], *needed: Option[Any]) -> None:
    """The `option` works only with one of those `needed`."""
    if given(run, [option]) and not given(run, needed):
        choices = _labels([each for each in needed if each in run], " or ")
        run.warn(f"'{option.label}' has no effect without {choices}.")


def _warn_at_zero(run: Run, zero: Option[Any], *options: Option[Any]) -> None:
    """The option `zero` is 0, which leaves the `options` nothing to do."""
    for option in given(run, options):
        run.warn(f"'{option.label}' has no effect while '{zero.label}' is 0.")


def _warn_beside(run: Run, cause: Option[Any], *options: Option[Any]) -> None:
    """The option `cause` is set in a way that leaves the `options` nothing to do."""
    for option in given(run, options):
        run.warn(f"'{option.label}' has no effect with this choice of '{cause.label}'.")


def _check_population(run: Run) -> None:
    for option in (treatments.SPECIES_FIELD, *treatments.READING.options):
        _warn_of_lacking(run, option, *treatments.RECORD_LAYERS)
    _warn_of_lacking(run, treatments.COUNT_UNIT, treatments.COUNT_FIELD)
    _warn_of_lacking(run, treatments.BLANK_COUNT, treatments.COUNT_FIELD)
    _warn_of_lacking(run, treatments.SPECIES, *treatments.RECORD_LAYERS, common.AMOUNT_TABLE)
    _warn_of_lacking(run, treatments.OCCUPANCY_BAND, treatments.OCCUPANCY_RASTER)
    _warn_of_lacking(run, common.STATISTIC, treatments.OCCUPANCY_RASTER, treatments.CEILING_RASTER)


def _check_stated_spread(run: Run) -> None:
    """The spread by distance, where no fit gives it."""
    distance = run[treatments.SPREAD_DISTANCE]
    if not run[treatments.STRENGTH]:
        reach = (treatments.SPREAD_DISTANCE, treatments.DISTANCE_UNIT, treatments.MAX_DISTANCE)
        _warn_at_zero(run, treatments.STRENGTH, *reach, *_KERNEL_SHAPE)
        if not run[treatments.SPREAD_TABLE]:
            _warn_at_zero(run, treatments.STRENGTH, treatments.CONSERVING)
    elif distance is not None:
        warn_of_replaced(run, treatments.SPREAD_DISTANCE, *_KERNEL_SHAPE)
        if not distance:
            _warn_at_zero(
                run, treatments.SPREAD_DISTANCE, treatments.STRENGTH, treatments.MAX_DISTANCE
            )
    elif given(run, [treatments.KERNEL]):
        _warn_beside(run, treatments.KERNEL, treatments.EXPONENT)


@only_looking
def check_invader(run: Run) -> None:
    """Warn of idle options of the starting population, the spread and the growth."""
    _check_population(run)
    if run[treatments.FIT_FILE]:
        warn_of_replaced(run, treatments.FIT_FILE, *treatments.FITTED)
        return
    _check_stated_spread(run)
    warn_of_replaced(run, treatments.GROWTH_FIELD, treatments.GROWTH)
    warn_of_replaced(run, treatments.ARRIVALS_FIELD, treatments.ARRIVALS)
    if not run[treatments.GROWTH] and not run[treatments.GROWTH_FIELD]:
        _warn_at_zero(run, treatments.GROWTH, treatments.HOST_RASTER)


def _check_ranges(run: Run, problem: InvasionProblem) -> None:
    """Each range needs something that it can raise."""
    if not problem.growth.any():
        sources = given(run, [treatments.FIT_FILE, treatments.GROWTH_FIELD])
        if sources:
            _warn_beside(run, sources[0], treatments.GROWTH_BETA)
        else:
            _warn_at_zero(run, treatments.GROWTH, treatments.GROWTH_BETA)
    # Random trials also lower a start, which no ceiling prevents.
    if problem.ceiling is not None and common.TRIALS not in run:
        can_rise = (problem.populations > 0) & (problem.populations < problem.ceiling)
        if not can_rise.any():
            sources = given(run, [treatments.FIT_FILE, *treatments.CEILINGS.options])
            _warn_beside(run, sources[0], treatments.START_BETA)
    if common.BETA in run and run[common.BETA] and not run[treatments.SPREAD_TABLE]:
        for option in (treatments.STRENGTH, treatments.SPREAD_DISTANCE):
            if run[option] == 0:
                _warn_at_zero(run, option, common.BETA, treatments.OWN_BETA)


def _check_alpha(run: Run, problem: InvasionProblem) -> None:
    """α and the ranges each need the other."""
    if not run[common.ALPHA]:
        ranges = [option for option in given(run, _RANGES) if run[option]]
        if ranges:
            run.warn(
                f"With '{common.ALPHA.label}' at 0, the worst case takes every estimate as exact, "
                f"and leaves out {_labels(ranges)}."
            )
    elif not problem.is_robust:
        if run[treatments.FIT_FILE] and not run[treatments.OWN_BETA]:
            _warn_beside(run, treatments.FIT_FILE, common.ALPHA)
        else:
            _warn_at_zero(run, common.BETA, common.ALPHA)


@only_looking
def check_treatments(run: Run, problem: InvasionProblem) -> None:
    """Warn of idle options of the treatments and of the uncertainty."""
    _warn_of_lacking(run, treatments.COST_FIELD, treatments.BUDGET)
    _warn_of_lacking(run, treatments.FOUND_RECORDS, treatments.LAST_PLAN)
    _warn_of_lacking(run, treatments.OWN_BETA, treatments.FIT_FILE)
    if common.BETAS in run and run[treatments.OWN_BETA]:
        run.warn(
            f"'{treatments.OWN_BETA.label}' has no effect here, since '{common.BETAS.label}' "
            "always take the place of the fit's."
        )
    _check_ranges(run, problem)
    if common.ALPHA in run:
        _check_alpha(run, problem)


@only_looking
def check_search(run: Run, *, uses_spread: bool) -> None:
    """Warn of options that a search's own chances, harms or detection leave idle."""
    warn_of_replaced(run, searching.DETECTION_FIELD, searching.DETECTION)
    own_harms = run[searching.HARM_FIELD]
    if not uses_spread:
        idle = given(run, _INVADER)
        if idle and own_harms:
            run.warn(
                f"'{searching.CHANCE_FIELD.label}' and '{searching.HARM_FIELD.label}' take the "
                f"place of {_labels(idle)}."
            )
        elif idle:
            run.warn(
                f"With '{searching.CHANCE_FIELD.label}' and no starting population, no spread is "
                f"worked out. That leaves out {_labels(idle)}."
            )
    elif own_harms:
        # Chances look only at what arrives in the next period.
        later = (treatments.PERIODS, treatments.DAMAGE_FIELD, treatments.RETENTION)
        warn_of_replaced(run, searching.HARM_FIELD, *later)
        if run[treatments.CEILING]:
            warn_of_replaced(run, searching.HARM_FIELD, treatments.CEILING)
    elif not given(run, [treatments.FIT_FILE, *treatments.CEILINGS.options]):
        # With no ceiling, a founder's harm does not depend on what else arrives.
        arrivals = (treatments.ARRIVALS, treatments.ARRIVALS_FIELD)
        warn_of_replaced(run, searching.CHANCE_FIELD, *arrivals)
        if run[searching.CHANCE_FIELD]:
            run.warn(
                f"With '{searching.CHANCE_FIELD.label}' and no ceiling, a founder's harm is the "
                "same whatever the starting population. So the amounts from "
                f"{_labels(given(run, _STARTING_POPULATION))} do not change the search."
            )


@only_looking
def check_fit(run: Run) -> None:
    """Warn of idle options of a fit to records."""
    for option in (fitting.SPECIES_FIELD, *fitting.READING.options):
        others = (fitting.ABSENCES, fitting.PAST_TREATMENTS) if option in _OF_ALL_LAYERS else ()
        _warn_of_lacking(run, option, fitting.RECORDS, *others)
    _warn_of_lacking(run, treatments.COUNT_UNIT, fitting.COUNT_FIELD)
    layers = (fitting.RECORDS, fitting.ABSENCES, fitting.PAST_TREATMENTS)
    if run[fitting.SPECIES] and not given(run, layers):
        run.warn(
            f"Without '{fitting.RECORDS.label}', '{fitting.SPECIES.label}' only names the fit. "
            "All that the rasters hold counts."
        )
    _warn_of_lacking(run, treatments.BLANK_COUNT, fitting.COUNT_FIELD)
    _warn_of_lacking(run, fitting.RASTER_YEARS, fitting.YEARLY_RASTERS)
    _warn_of_lacking(run, fitting.RASTER_VALUES, fitting.YEARLY_RASTERS)
    _warn_of_lacking(run, fitting.TREATMENT_YEARS, fitting.TREATMENT_RASTERS)
    sources = given(run, [fitting.YEARLY_RASTERS, fitting.COUNT_FIELD])
    if sources and given(run, [fitting.ABSENCES]) and not run[fitting.SURVEYED_ONLY]:
        run.warn(
            f"With '{sources[0].label}', a parcel with no record is free already, so "
            f"'{fitting.ABSENCES.label}' only show in which years there was a survey. If other "
            f"parcels were not surveyed, tick '{fitting.SURVEYED_ONLY.label}'."
        )
