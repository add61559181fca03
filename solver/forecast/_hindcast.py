"""Score forecasts from past periods against what followed, and judge the fit's skill by them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from .._arrays import BoolArray, FloatArray
from ._ranges import Forecast, counted_parcels
from ._records import InvasionRecords

# With fewer new invasions to learn from, or to be tested on, a score is mostly luck.
_LEAST_LEARNT = 20
_LEAST_TESTED = 10
# A skilful fit has under this share of the error of "nothing changes".
_CLEARLY_BETTER = 0.95


class Verdict(Enum):
    """Whether a fit forecast past periods better than simple guesses did."""

    SKILFUL = "skilful"
    WEAK = "weak"
    UNSKILLED = "unskilled"
    TOO_FEW = "too few"


@dataclass(frozen=True, eq=False)
class Hindcast:
    """A past `forecast` beside what followed by the period `end`.

    The total was `observed`, and would be `unchanged` if nothing had changed. The other figures
    are of the `scored` parcels, which were free at the start and surveyed at the end.

    A Brier score is the mean squared error of the chances. An AUC is the chance that an invaded
    parcel ranks above a free one. The guess "nearest" names the parcels closest to an
    infestation, as many as the forecast expects.
    """

    forecast: Forecast
    end: int
    scored: BoolArray
    observed: float
    unchanged: float
    newly_invaded: int
    brier: float
    brier_no_change: float
    brier_nearest: float
    auc: float
    auc_nearest: float


def _auc(scores: FloatArray, invaded: BoolArray) -> float:
    """The chance that an invaded parcel scores above a free one. A tie counts as half."""
    if invaded.all() or not invaded.any():
        return np.nan
    free = np.sort(scores[~invaded])
    below = np.searchsorted(free, scores[invaded], "left").mean()
    not_above = np.searchsorted(free, scores[invaded], "right").mean()
    return float((below + not_above) / 2 / len(free))


def _brier(chances: FloatArray | float, invaded: BoolArray) -> float:
    return ((chances - invaded) ** 2).sum() / max(len(invaded), 1)


def _nearest_are_next(metres: FloatArray, count: float) -> FloatArray:
    """Chances that name so many of the nearest parcels. Those at one distance share the rest."""
    in_order = np.sort(metres)
    nearer = np.searchsorted(in_order, metres, "left")
    as_near = np.searchsorted(in_order, metres, "right")
    return np.clip((count - nearer) / (as_near - nearer), 0, 1)


def scored_hindcast(records: InvasionRecords, forecast: Forecast) -> Hindcast:
    """Hold a past forecast against the records of its last period."""
    start = forecast.start
    end = start + len(forecast.totals)
    counted = counted_parcels(records, start, end)
    scored = records.surveyed[end] & (records.state[start] == 0)
    invaded = records.state[end][scored] > 0
    chances = forecast.chances[scored]
    metres = records._nearest_infestation(start)[scored].round()
    return Hindcast(
        forecast=forecast,
        end=end,
        scored=scored,
        observed=float(records.state[end] @ counted),
        unchanged=float(records.state[start] @ counted),
        newly_invaded=int(invaded.sum()),
        brier=_brier(chances, invaded),
        brier_no_change=_brier(0.0, invaded),
        brier_nearest=_brier(_nearest_are_next(metres, chances.sum()), invaded),
        auc=_auc(forecast.populations[-1][scored], invaded),
        auc_nearest=_auc(-metres, invaded),
    )


def brier_ratio(hindcasts: Sequence[Hindcast]) -> float | None:
    """All hindcasts' Brier score, as a share of that of "nothing changes", if anything did."""
    no_change = sum(each.brier_no_change for each in hindcasts)
    if not no_change:
        return None
    return float(sum(each.brier for each in hindcasts) / no_change)


def verdict_of(records: InvasionRecords, hindcasts: Sequence[Hindcast]) -> Verdict:
    """Judge the fit by all its hindcasts together."""
    ratio = brier_ratio(hindcasts)
    learnt = np.count_nonzero((records.state[:-1] == 0) & (records.state[1:] > 0))
    tested = sum(each.newly_invaded for each in hindcasts)
    if ratio is None or tested < _LEAST_TESTED or learnt < _LEAST_LEARNT:
        return Verdict.TOO_FEW
    own_miss = sum(abs(each.forecast.totals[-1] - each.observed) for each in hindcasts)
    no_change_miss = sum(abs(each.unchanged - each.observed) for each in hindcasts)
    if ratio >= 1 or (records.counts and own_miss >= no_change_miss):
        return Verdict.UNSKILLED
    own_error = sum(each.brier for each in hindcasts)
    nearest_error = sum(each.brier_nearest for each in hindcasts)
    holds_lately = hindcasts[-1].brier < hindcasts[-1].brier_no_change
    if ratio < _CLEARLY_BETTER and own_error < nearest_error and holds_lately:
        return Verdict.SKILFUL
    return Verdict.WEAK
