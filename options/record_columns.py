"""What the name of a column says that it holds, in exports of portals and in crews' sheets."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache

# A shapefile cuts names to ten letters, and numbers those that then repeat.
_DARWIN_CORE_STATUS = re.compile(r"occurrence[ _]?status|occurrence|occurren_?\d+", re.IGNORECASE)
# Each list holds names without case, spaces and punctuation, the likeliest first.
_SPECIES = (
    "species", "speciesname", "scientificname", "scientific", "sciname", "binomial", "taxon",
    "taxonname", "latinname", "soort", "espece", "especie", "commonname", "comname",
)  # fmt: skip
_RECORD_IDS = ("occurrenceid", "gbifid", "recordid", "observationid", "uuid", "globalid")
_SITES = (
    "trapid", "trapname", "trap", "plotid", "plot", "patchid", "infestationid", "siteid",
    "sitecode", "sitename", "site", "stationid", "station", "locationid", "pointid",
)  # fmt: skip
# iNaturalist moves a sensitive record, and only the first of these says how far.
_UNCERTAINTIES = (
    "publicpositionalaccuracy", "coordinateuncertaintyinmeters", "coordinateuncertaintym",
    "coordinateuncertainty", "positionalaccuracy", "horizontalaccuracy", "gpsaccuracy",
    "uncertaintym", "uncertainty", "accuracym", "precisionm", "coordacc", "coordinate",
    "positional",
)  # fmt: skip
_DATES = (
    "eventdate", "observedon", "obsdate", "observationdate", "dateobserved", "dateofobservation",
    "surveydate", "visitdate", "sampledate", "date", "datetime", "datum", "fecha", "data",
)  # fmt: skip
_DATE_WORDS = {"date", "datum", "fecha", "timestamp"}
_YEAR_WORDS = {"year", "yr", "season", "jaar", "jahr", "année", "annee", "año", "ano"}
# These dates are of the paperwork, or are no dates at all.
_NOT_OF_THE_VISIT = re.compile(
    r"ent(ered|ry)?|up(dated?|loaded)?|creat\w*|modif\w*|edit\w*|identif\w*|interpreted|review\w*|"
    r"verif\w*|valid\w*|download\w*|export\w*|georeferenced|next|plann\w*|due|day|verbatim|"
    r"geodetic|vertical|aangemaakt|bewerkt|published|\d+"
)
_AMOUNT_WORDS = re.compile(
    r"count|n|num|number|qty|quantity|abundance|individuals|plants|stems|adults|larvae|nymphs|"
    r"eggs|catch|caught|captured|aantal|anzahl|nombre"
)
_NO_AMOUNT_WORDS = re.compile(
    r"id|catalog|record|specimen|field|trap|traps|site|plot|huc|phone|identification|type|units?|"
    r"observers?|visits?|sample|photos?|images?|employees|line|row|page"
)
_ROW_NUMBERS = ("", "fid", "ogcfid", "objectid", "oid", "esrioid", "index", "unnamed0")
_LONGITUDE = re.compile(
    r"(decimal|gps|dd)?(longitude|long?|lng)(dd|decimal|deg|degrees|wgs84|wgs)?"
)
_LATITUDE = re.compile(r"(decimal|gps|dd)?(latitude|lat)(dd|decimal|deg|degrees|wgs84|wgs)?")
_EASTING = re.compile(r"(utm|point|coord)?(x|e|east|easting)(coord|coordinate|utm|lambert\d*|m)?")
_NORTHING = re.compile(
    r"(utm|point|coord)?(y|n|north|northing)(coord|coordinate|utm|lambert\d*|m)?"
)


@lru_cache(maxsize=4096)
def words_in(name: str) -> tuple[str, ...]:
    """The words of a column's name, in small letters.

    >>> words_in("InfestAcre"), words_in("date_set (2nd)"), words_in("eDNA")
    (('infest', 'acre'), ('date', 'set', '2', 'nd'), ('e', 'dna'))
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def _joined(name: str) -> str:
    return "".join(words_in(name))


def _by_likelihood(names: Iterable[str], usual: tuple[str, ...]) -> list[str]:
    known = [name for name in names if _joined(name) in usual]
    return sorted(known, key=lambda name: usual.index(_joined(name)))


def is_darwin_core_status(name: str) -> bool:
    return bool(_DARWIN_CORE_STATUS.fullmatch(name))


def usual_species_field(names: Iterable[str]) -> str:
    """The field that most likely names the species, or "" if none does.

    Darwin Core's 'species' is cleaner than its 'scientificName', which holds authors too.
    """
    return next(iter(_by_likelihood(names, _SPECIES)), "")


def record_id_columns(names: Iterable[str]) -> list[str]:
    """The columns that may hold an id that a record keeps from one download to the next."""
    return _by_likelihood(names, _RECORD_IDS)


def site_columns(names: Iterable[str]) -> list[str]:
    return _by_likelihood(names, _SITES)


def uncertainty_columns(names: Iterable[str]) -> list[str]:
    return _by_likelihood(names, _UNCERTAINTIES)


def date_rank(name: str) -> int | None:
    """How likely a column is to hold the date of a visit, from 0 for the likeliest. None if not."""
    words = words_in(name)
    if _joined(name) in _DATES:
        return 0
    if any(map(_NOT_OF_THE_VISIT.fullmatch, words)):
        return None
    if _DATE_WORDS & set(words) or _joined(name).endswith("date"):
        return 1
    if _YEAR_WORDS & set(words):
        return 2 if len(words) == 1 else 3
    return None


def is_an_amount(name: str) -> bool:
    """Whether a column's name says that it counts what was found."""
    words = words_in(name)
    if any(map(_NO_AMOUNT_WORDS.fullmatch, words)):
        return False
    return any(map(_AMOUNT_WORDS.fullmatch, words)) or _joined(name) == "individual"


def numbers_the_rows(name: str) -> bool:
    return _joined(name) in _ROW_NUMBERS


def _pair(names: list[str], first: re.Pattern[str], second: re.Pattern[str]) -> list[str]:
    found = [
        next((name for name in names if kind.fullmatch(_joined(name))), "")
        for kind in (first, second)
    ]
    return found if all(found) else []


def degree_columns(names: list[str]) -> list[str]:
    """The columns of longitude and latitude. Empty unless there are both."""
    return _pair(names, _LONGITUDE, _LATITUDE)


def coordinate_columns(names: list[str]) -> list[str]:
    """The columns of longitude and latitude, or else of x and y. Empty if there is no such pair."""
    return degree_columns(names) or _pair(names, _EASTING, _NORTHING)


def is_worth_keeping(name: str) -> bool:
    """Whether a column may be needed even if it has a great many different values."""
    usual = (*_SPECIES, *_SITES, *_UNCERTAINTIES)
    may_be_dates = date_rank(name) is not None or "created" in words_in(name)
    return _joined(name) in usual or may_be_dates or is_an_amount(name)
