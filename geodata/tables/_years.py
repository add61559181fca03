"""The year in a name or a date."""

from __future__ import annotations

import re

# A year from 1500 to 2999 that stands alone, or begins a date such as 20190501.
YEAR = re.compile(r"(?<![0-9])(1[5-9][0-9]{2}|2[0-9]{3})(?:[01][0-9][0-3][0-9])?(?![0-9])")


def year_in(name: str) -> int | None:
    """The one year that a name holds.

    >>> year_in("inf_2016_eu"), year_in("stack 2017-2018"), year_in("band 3")
    (2016, None, None)
    """
    years = set(YEAR.findall(name))
    return int(years.pop()) if len(years) == 1 else None
