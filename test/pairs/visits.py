"""What a layer's records count, by the manual. Nothing here comes from the product."""

import numpy as np

from . import land

_IN_SQUARE_METRES = {"m2": 1, "ha": 1e4}
_DAY_MONTH_YEAR = {1: (0, 1, 2), 2: (1, 0, 2), 3: (2, 1, 0)}


def _finds(given, layer):
    """Whether each record found it. A field called 'result' is noticed, unless it is ignored."""
    name = given["STATUS_FIELD"]
    if given["PRESENT_VALUES"]:
        return np.array(layer.fields[name or "result"]) == given["PRESENT_VALUES"]
    # Beside a chosen field, to ignore another still ends the warning about it.
    if given["IGNORED_FIELDS"] != "result" and not name and "result" in layer.fields:
        name = "result"
    if not name:
        return np.ones(len(layer.parcels), bool)
    return ~np.isin(layer.fields[name], ["absent", "no"])


def _days(given, layer):
    """Each record's date as year, month and day, or None if no field is chosen."""
    if not given["DATE_FIELD"]:
        return None
    numbers = [list(map(int, text.split("/"))) for text in layer.fields[given["DATE_FIELD"]]]
    fitting = 2 if any(second > 12 for _, second, _ in numbers) else 1
    day, month, year = _DAY_MONTH_YEAR[given["DATE_ORDER"] or fitting]
    # A date with no such month is no date, and so comes before all others.
    return [(2000 + x[year], x[month], x[day]) if x[month] <= 12 else (0, 0, 0) for x in numbers]


def _latest(given, layer, kept, days):
    """The kept records after which no other visits their site, for their species."""
    sites = list(zip(layer.parcels, np.broadcast_to(layer.offsets, len(kept))))
    if given["SITE_FIELD"]:
        sites = layer.fields[given["SITE_FIELD"]]
    sites = list(zip(sites, layer.fields[given["SPECIES_FIELD"] or "species"]))
    visits = [(site, day) for site, day, is_kept in zip(sites, days, kept) if is_kept]
    is_last = [
        not any(x == site and later > day for x, later in visits) for site, day in zip(sites, days)
    ]
    return kept & is_last


def _amounts(given, layer):
    name = given["COUNT_FIELD"]
    if not name:
        return layer.sizes
    amounts = np.array(layer.fields[name], float)
    if not given["COUNT_UNIT"] and f"{name}_unit" in layer.fields:
        amounts *= [_IN_SQUARE_METRES[unit] for unit in layer.fields[f"{name}_unit"]]
    return np.where(np.isnan(amounts), given["BLANK_COUNT"], amounts)


def are_blurred(given, layer):
    """Those that are blurred at all are so by far more than the whole landscape."""
    if layer.shares is not None or not given["UNCERTAINTY_FIELD"]:
        return np.zeros(len(layer.parcels), bool)
    return np.array(layer.fields[given["UNCERTAINTY_FIELD"]]) > 1000


def in_parcels(given, layer, amounts):
    """The sum in each parcel. A blurred record is shared among all of them by their area."""
    blurred = are_blurred(given, layer)
    return layer.summed(amounts * ~blurred) + amounts[blurred].sum() * land.AREAS / land.AREAS.sum()


def standing(given, layer, *, takes_blurred=True):
    """Which records stand, which of those found it, and what each of those counts."""
    kept = np.ones(len(layer.parcels), bool)
    if given["SPECIES"]:
        kept = np.array(layer.fields[given["SPECIES_FIELD"] or "species"]) == given["SPECIES"]
    finds = _finds(given, layer)
    kept &= ~are_blurred(given, layer) | (finds & takes_blurred)
    if (days := _days(given, layer)) is not None:
        kept &= [year >= given["SINCE_YEAR"] for year, _, _ in days]
        kept = _latest(given, layer, kept, days)
    return kept, kept & finds, (kept & finds) * _amounts(given, layer)
