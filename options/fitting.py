"""Options of the fit of the spread to dated records."""

from __future__ import annotations

from dataclasses import replace

from . import common, declare, records, treatments
from .common import PARCELS
from .declare import Alternatives, Section, tr

RECORDS = declare.records(
    "RECORDS",
    tr("Dated records"),
    tr("Sightings or infested areas. A negative result, or a count of 0, is an absence."),
)
ABSENCES = declare.records(
    "ABSENCES", tr("Absences"), tr("Searches that found nothing, with the same date field.")
)
DATE_FIELD = declare.field_of_layer(
    "DATE_FIELD",
    tr("Date field"),
    tr("A date or a year. A usual one, such as 'eventDate', is found."),
    RECORDS,
    ABSENCES,
)
COUNT_FIELD = declare.field_of_layer(
    "COUNT_FIELD",
    tr("Count field"),
    tr("Only for counts that are repeated each period. Without it, a record means invaded."),
    RECORDS,
)
SPECIES_FIELD = replace(treatments.SPECIES_FIELD, parents=(RECORDS,))
SPECIES = replace(treatments.SPECIES, parents=(SPECIES_FIELD,))
YEARLY_RASTERS = declare.rasters(
    "YEARLY_RASTERS",
    tr("Yearly rasters"),
    tr("In place of records: a band for each year, with the year in its name."),
)
DATED = Section(
    tr("Parcels and records"),
    PARCELS,
    RECORDS,
    DATE_FIELD,
    COUNT_FIELD,
    SPECIES_FIELD,
    SPECIES,
    YEARLY_RASTERS,
)
ONE_SOURCE = Alternatives((RECORDS, YEARLY_RASTERS), needed=True, exclusive=True)

PERIOD_YEARS = declare.whole(
    "PERIOD_YEARS",
    tr("Years in a period"),
    tr("Use more than 1 where surveys were rarer. A schedule's periods are then this long too."),
    1,
    1,
    100,
)
FORECAST_YEARS = declare.whole(
    "FORECAST_YEARS",
    tr("Years to forecast"),
    tr("The hindcasts look just as far ahead, where the records allow it."),
    3,
    1,
    100,
)
TIME = Section(tr("Time"), PERIOD_YEARS, FORECAST_YEARS)

RASTER_YEARS = declare.optional_text(
    "RASTER_YEARS",
    tr("Years of the rasters"),
    tr("Where their names do not tell: a year for each band in order, such as 2016; 2017; 2018."),
)
RASTER_VALUES = declare.choice(
    "RASTER_VALUES",
    tr("The rasters hold"),
    tr("With presences, a parcel is invaded from its first value above 0."),
    [tr("Presences"), tr("Counts")],
)
LAST_YEAR = declare.whole(
    "LAST_YEAR",
    tr("Last year to use"),
    tr("Leave out a year that is not fully surveyed yet. 0 takes the last year with a record."),
    0,
    0,
    9000,
)
SURVEYED_ONLY = declare.switch(
    "SURVEYED_ONLY",
    tr("No record means not surveyed"),
    tr(
        "Then only absences show that a parcel was free. Otherwise it is free until it is recorded."
    ),
)
MORE_RECORDS = Section(
    tr("More about the records"),
    LAST_YEAR,
    ABSENCES,
    SURVEYED_ONLY,
    treatments.BLANK_COUNT,
    RASTER_YEARS,
    RASTER_VALUES,
    advanced=True,
)

READING = Section(
    records.TITLE,
    records.of_layers(records.STATUS_FIELD, RECORDS),
    records.PRESENT_VALUES,
    records.DATE_ORDER,
    records.SINCE_YEAR,
    records.of_layers(records.SITE_FIELD, RECORDS),
    records.of_layers(records.UNCERTAINTY_FIELD, RECORDS),
    records.COUNT_UNIT,
    records.IGNORED_FIELDS,
    advanced=True,
)

HOST_RASTER = replace(
    treatments.HOST_RASTER, help=tr("The fit finds how much the host's density matters.")
)
SUITABILITY_FIELD = declare.field(
    "SUITABILITY_FIELD",
    tr("Hosts or suitability, by field"),
    tr("0 keeps the invader out, unless it was recorded in such a parcel."),
    parent=PARCELS,
)
PAST_TREATMENTS = declare.records(
    "PAST_TREATMENTS",
    tr("Past treatments"),
    tr("The fit finds how much less a treated parcel spread, until it was recorded again."),
)
TREATMENT_DATE_FIELD = declare.field_of_layer(
    "TREATMENT_DATE_FIELD", tr("Date of treatment"), tr("A date or a year."), PAST_TREATMENTS
)
TREATMENT_RASTERS = declare.rasters(
    "TREATMENT_RASTERS",
    tr("Past treatments, as yearly rasters"),
    tr("A band for each year, above 0 where it was treated."),
)
TREATMENT_YEARS = replace(RASTER_YEARS, name="TREATMENT_YEARS", label=tr("Years of those rasters"))
SEED = replace(common.SEED, help=tr("Of the random futures behind the ranges."))
CAUSES = Section(
    tr("Hosts, treatments and reach"),
    HOST_RASTER,
    SUITABILITY_FIELD,
    PAST_TREATMENTS,
    TREATMENT_DATE_FIELD,
    TREATMENT_RASTERS,
    TREATMENT_YEARS,
    treatments.MAX_DISTANCE,
    SEED,
    advanced=True,
)
