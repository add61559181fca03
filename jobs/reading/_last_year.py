"""Whether the last year of some records is whole, or had only begun when they were exported."""

from __future__ import annotations

import numpy as np

from ...geodata.internal import UNKNOWN, Records, spelt
from ...options import fitting
from ...solver.internal import counted, percent
from .._run import Run

# A year has hardly begun if earlier years had under this share of their records by its last day.
_HARDLY_BEGUN = 0.25
# Or it looks unfinished if it has under this share of the records of a typical recent year.
_FEW = 0.1
_RECENT_YEARS = 3


def last_whole_year(run: Run, records: Records, *, may_drop: bool) -> int:
    """The last year to fit. With `may_drop`, one that has hardly begun is left out."""
    if records.dating is None:
        return 0
    days = records.dating.days[records.account.kept]
    years, in_year = np.divmod(days, 10_000)
    last = int(years.max())
    is_recent = (years < last) & (years >= last - _RECENT_YEARS)
    if not is_recent.any():
        return last
    count = np.count_nonzero(years == last)
    typical = np.median(np.unique(years[is_recent], return_counts=True)[1])
    earlier = in_year[is_recent & (in_year // 100 != UNKNOWN)]
    share = np.mean(earlier <= in_year[years == last].max()) if len(earlier) else 1.0
    option = f"'{fitting.LAST_YEAR.label}'"
    if share < _HARDLY_BEGUN and count < typical / 2:
        cause = (
            f"The records end on {spelt(days.max())}. By that day, earlier years had "
            f"{percent(share)} of theirs, so {last} is not complete."
        )
        if may_drop:
            run.warn(f"{cause} It is left out. To use it, set {option} to {last}.")
            return last - 1
        run.warn(f"{cause} It still counts as a whole year, since a fit needs three periods.")
    elif count < _FEW * typical:
        run.warn(
            f"{last} has {counted(count, 'record')}, and the years before about {typical:,.0f}. If "
            f"it is not complete, set {option} to {last - 1}."
        )
    return last
