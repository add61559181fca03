"""Options that say how a layer of records is read. Each task gives the fields their layers."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from . import declare
from .declare import Option, tr

COUNT_FIELD = declare.field_of_layer(
    "COUNT_FIELD",
    tr("Count field"),
    tr("The number seen at each record. Yes and no count as 1 and 0."),
)
SPECIES_FIELD = declare.field_name(
    "SPECIES_FIELD",
    tr("Species field"),
    tr("The records' field that names the species. A usual one, such as 'species', is found."),
)
SPECIES = declare.field_value(
    "SPECIES",
    tr("Species"),
    tr(
        "Only the records of this species count, with its subspecies. Separate several names by "
        "semicolons."
    ),
    SPECIES_FIELD,
)
STATUS_FIELD = declare.field_name(
    "STATUS_FIELD",
    tr("Result field"),
    tr("It tells finds from absences. A usual one, such as 'occurrenceStatus', is found."),
)
PRESENT_VALUES = declare.optional_text(
    "PRESENT_VALUES",
    tr("Results that mean a find"),
    tr(
        "Separated by semicolons. Any other result is an absence. Usual words, such as 'present' "
        "and 'not detected', are known."
    ),
)
DATE_FIELD = declare.field_name(
    "DATE_FIELD",
    tr("Date field"),
    tr("A date or a year. A site's latest visit stands. A usual one, such as 'date', is found."),
)
DATE_ORDER = declare.choice(
    "DATE_ORDER",
    tr("Order in dates such as 05/06/19"),
    tr("The column as a whole usually tells."),
    [tr("The order that fits"), tr("The day first"), tr("The month first"), tr("The year first")],
)
SINCE_YEAR = declare.whole(
    "SINCE_YEAR",
    tr("Only records since the year"),
    tr("Older records are left out. 0 takes all."),
    0,
    0,
    9000,
)
SITE_FIELD = declare.field_name(
    "SITE_FIELD",
    tr("Site field"),
    tr(
        "It names the trap, plot or patch that was visited. With none, a site is one place, to "
        "the metre. A usual one is found, if each of its sites is small."
    ),
)
UNCERTAINTY_FIELD = declare.field_name(
    "UNCERTAINTY_FIELD",
    tr("Precision field (m)"),
    tr(
        "How far off a point may be. One that is blurred beyond its parcel is spread over those "
        "around, or is left out of a fit. A usual one is found."
    ),
)
COUNT_UNIT = declare.choice(
    "COUNT_UNIT",
    tr("Unit of the counts"),
    tr("A schedule keeps it, so that next year's records are read in the same."),
    [tr("As the layer says"), tr("Individuals"), tr("Square metres"), tr("Hectares"), tr("Acres")],
)
BLANK_COUNT = declare.number(
    "BLANK_COUNT",
    tr("A record with no count stands for"),
    tr("Set 1 if a sighting without a number means at least one."),
    0.0,
)
IGNORED_FIELDS = declare.optional_text(
    "IGNORED_FIELDS",
    tr("Fields to ignore"),
    tr("Separated by semicolons. They are never taken for a result, a date or anything else."),
)
FIELDS = (COUNT_FIELD, SPECIES_FIELD, STATUS_FIELD, DATE_FIELD, SITE_FIELD, UNCERTAINTY_FIELD)
ALL = (
    *FIELDS,
    SPECIES,
    PRESENT_VALUES,
    DATE_ORDER,
    SINCE_YEAR,
    COUNT_UNIT,
    BLANK_COUNT,
    IGNORED_FIELDS,
)
TITLE = tr("How records are read")


def of_layers(option: Option[Any], *layers: Option[Any]) -> Option[Any]:
    """One of the fields above, as a field of these layers."""
    return replace(option, parents=layers)


def split_list(text: str | None) -> list[str]:
    """The items of a list that semicolons separate."""
    return [item.strip() for item in (text or "").split(";") if item.strip()]
