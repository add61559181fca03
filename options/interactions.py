"""Options that do nothing beside, or without, another one. Every task warns of these by itself.

A test walks over all pairs of options, and fails on one that is ignored with no word.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from . import common, reserves, zones
from .declare import Option, Task, tr

_WITHOUT = tr("'{option}' has no effect without '{other}'.")
_BESIDE = tr("'{option}' has no effect beside '{other}', which takes its place.")
_NO_ZONELESS_PARCEL = tr(
    "'{option}' cannot change the plan beside '{other}', since it only tells parcels with a zone "
    "from those with none. It can only pass or fail. For it to count, let parcels have no "
    "zone."
)


class Given:
    """The values that a task was given, by the names of its options."""

    def __init__(self, task: Task, values: Mapping[str, Any]) -> None:
        self._task = task
        self._values = values

    def offers(self, option: Option[Any]) -> bool:
        return option.name in self._task.options

    def __getitem__(self, option: Option[Any]) -> Any:
        """The option's value, or None if the task lacks it."""
        return self._values.get(option.name) if self.offers(option) else None

    def is_set(self, option: Option[Any]) -> bool:
        """Whether the option asks for something: it has neither its default, nor 0."""
        return bool(self[option]) and self[option] != option.default

    @property
    def has_range_data(self) -> bool:
        return bool(self[reserves.RANGE_RASTERS] or self[reserves.RANGE_FIELDS])

    @property
    def has_trials(self) -> bool:
        """Whether amounts are drawn at random, for a chance or in a stress test."""
        return bool(self[reserves.RELIABILITY]) or self.offers(common.TRIALS)

    @property
    def is_a_test(self) -> bool:
        """Whether the task judges a given plan, and makes none."""
        return self.offers(reserves.PLAN_FIELD)


@dataclass(frozen=True)
class Idle:
    """Where the `option` is set and the `condition` holds, it does nothing, as the `words` say."""

    option: Option[Any]
    other: Option[Any]
    words: str
    condition: Callable[[Given], bool]


def _needs(option: Option[Any], *others: Option[Any]) -> Idle:
    """The option needs one of the others, where the task offers them."""

    def lacks_all(given: Given) -> bool:
        return given.offers(others[0]) and not any(given[other] for other in others)

    return Idle(option, others[0], _WITHOUT, lacks_all)


def _yields_to(option: Option[Any], other: Option[Any], words: str = _BESIDE) -> Idle:
    return Idle(option, other, words, lambda given: bool(given[other]))


def _asks_for_the_most_reliable(given: Given) -> bool:
    has_budget = given.offers(reserves.AIM) and given[reserves.BUDGET] is not None
    return has_budget and bool(given[reserves.RELIABILITY]) and not given[reserves.AIM]


_SAFETY = (
    *(
        _yields_to(option, other)
        for option in (common.ALPHA, reserves.ALPHA_RULE)
        for other in (reserves.RELIABILITY, reserves.ENSEMBLE_RULE)
    ),
    _yields_to(reserves.SCALE_EPSILON, reserves.RELIABILITY),
    Idle(
        common.BETA,
        reserves.ENSEMBLE_RULE,
        _BESIDE,
        lambda given: bool(given[reserves.ENSEMBLE_RULE]) and not given.has_trials,
    ),
    Idle(common.CORRELATION, reserves.RELIABILITY, _WITHOUT, lambda given: not given.has_trials),
    Idle(
        reserves.LOSS_FIELD,
        reserves.RELIABILITY,
        tr("'{option}' is planned for only with a '{other}'. Without that, the plan ignores it."),
        lambda given: not (given[reserves.RELIABILITY] or given.is_a_test),
    ),
    Idle(
        reserves.ENSEMBLE_LEVEL,
        reserves.ENSEMBLE_RULE,
        tr("'{option}' has an effect only with the last two choices of '{other}'."),
        lambda given: given[reserves.ENSEMBLE_RULE] in (0, 1),
    ),
)
_RANGES = (
    Idle(
        reserves.RANGE_MULTIPLE,
        reserves.RANGE_SOURCE,
        tr("'{option}' has an effect only where '{other}' is set to standard errors."),
        lambda given: given[reserves.RANGE_SOURCE] != 1,
    ),
    Idle(
        reserves.RANGE_SOURCE,
        reserves.RANGE_FIELDS,
        tr("'{option}' has no effect without '{other}' or rasters, so β gives the ranges."),
        lambda given: given[reserves.RANGE_SOURCE] in (1, 2) and not given.has_range_data,
    ),
    _needs(reserves.SURVEYED_RANGE, reserves.SURVEYED_FIELD),
)
_PENALTIES = (
    _needs(reserves.EDGE_FACTOR, reserves.BOUNDARY_PENALTY),
    _needs(zones.ZONE_BOUNDARY_TABLE, reserves.BOUNDARY_PENALTY),
    _needs(reserves.LINK_PENALTY, reserves.LINK_TABLE),
    _needs(reserves.LINK_TABLE, reserves.LINK_PENALTY),
    *(
        Idle(
            penalty,
            reserves.RELIABILITY,
            tr(
                "With a budget and a '{other}', the first aim takes the most reliable plan, and "
                "'{option}' only guides the search. For it to count in full, choose another aim."
            ),
            _asks_for_the_most_reliable,
        )
        for penalty in (
            reserves.BOUNDARY_PENALTY,
            reserves.EDGE_FACTOR,
            zones.ZONE_BOUNDARY_TABLE,
            reserves.LINK_TABLE,
            reserves.LINK_PENALTY,
        )
    ),
)
_INPUTS = (
    _needs(reserves.LOCK_COVER, reserves.LOCKED_IN_LAYER, reserves.LOCKED_OUT_LAYER),
    _needs(common.STATISTIC, reserves.VALUE_RASTERS, reserves.COST_RASTER, reserves.TABLE_RASTERS),
    _needs(reserves.CLASS_NAME_FIELD, reserves.CLASS_RASTERS),
    *(
        _needs(each, reserves.VALUE_LAYERS)
        for each in (reserves.NAME_FIELD, *reserves.READING.options)
    ),
)
_ZONES = (
    _yields_to(
        reserves.EDGE_FACTOR,
        zones.ZONE_TABLE,
        tr("'{option}' has no effect beside '{other}', where only shared edges count."),
    ),
    Idle(reserves.AIM, zones.BUDGET, _WITHOUT, lambda given: given[zones.BUDGET] is None),
    *(
        _needs(option, zones.ZONE_TABLE)
        for option in (zones.EVERY_PARCEL, zones.ZONE_LOCK_FIELD, zones.ZONE_BOUNDARY_TABLE)
    ),
    *(
        _yields_to(option, zones.EVERY_PARCEL, _NO_ZONELESS_PARCEL)
        for option in (reserves.LINK_TABLE, *reserves.SHAPE_RULES)
    ),
)
_RANKING = Idle(
    reserves.BALANCE,
    reserves.RANK_BY,
    tr("'{option}' has an effect only where '{other}' is set to coverage."),
    lambda given: not given[reserves.RANK_BY],
)
IDLE = (*_SAFETY, *_RANGES, *_PENALTIES, *_INPUTS, *_ZONES, _RANKING)


def idle_options(task: Task, values: Mapping[str, Any]) -> Iterator[str]:
    """A warning for each option that was given, and that the others leave with nothing to do."""
    given = Given(task, values)
    for rule in IDLE:
        if given.offers(rule.other) and given.is_set(rule.option) and rule.condition(given):
            labels = (task.options[each.name].label for each in (rule.option, rule.other))
            yield rule.words.format(**dict(zip(("option", "other"), labels)))
