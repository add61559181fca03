"""Options of the search for unseen infestations."""

from __future__ import annotations

from dataclasses import replace

from . import declare, treatments
from .common import PARCELS
from .declare import Alternatives, Section, tr

BUDGET = declare.optional_number(
    "BUDGET",
    tr("Search budget"),
    tr(
        "In your unit of effort, such as days. With none, effort counts in the unit of the harm, "
        "and goes on for as long as it saves more than it costs."
    ),
    kept_by_task=True,
)
DETECTION = declare.number(
    "DETECTION",
    tr("Detection by a unit of effort (λ)"),
    tr(
        "Effort x finds an infestation with the chance 1 − exp(−λx). 0.7 means that one unit "
        "finds half of them, in a parcel of typical size. Larger parcels take longer."
    ),
    0.7,
)
EFFORT = Section(tr("Search"), BUDGET, DETECTION)

CHANCE_FIELD = declare.field(
    "CHANCE_FIELD",
    tr("Chance of an unseen infestation"),
    tr("From 0 to 1. Without it, the spread gives the chance for the next period."),
    parent=PARCELS,
)
HARM_FIELD = declare.field(
    "HARM_FIELD",
    tr("Harm if it stays unseen"),
    tr("Without it, the spread gives what one founder does over the periods."),
    parent=PARCELS,
)
FOUND_HARM_FIELD = declare.field(
    "FOUND_HARM_FIELD",
    tr("Harm if it is found"),
    tr("Such as the cost of removing it early. Without it, there is none."),
    parent=PARCELS,
)
DETECTION_FIELD = declare.field(
    "DETECTION_FIELD",
    tr("Detection, by field"),
    tr("Each parcel's own λ, in place of the common one."),
    parent=PARCELS,
)
OWN_FIGURES = Section(
    tr("Your own chances and harms"),
    CHANCE_FIELD,
    HARM_FIELD,
    FOUND_HARM_FIELD,
    DETECTION_FIELD,
    advanced=True,
)
ALTERNATIVES = (
    replace(treatments.ONE_POPULATION, options=treatments.POPULATIONS),
    Alternatives(
        (*treatments.POPULATIONS, treatments.FIT_FILE, CHANCE_FIELD), needed=True, exclusive=False
    ),
    *treatments.ONE_SPREAD,
)
