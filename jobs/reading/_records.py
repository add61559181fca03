"""Open a job's layer or table of records, with the options that say how to read it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Union

import numpy as np

from ...geodata.internal import (
    Columns,
    Overlay,
    Purpose,
    RecordChoices,
    RecordError,
    Records,
    read_records,
    read_sheet,
)
from ...options import GPS, Attributes, Option, TableInput, VectorInput, fitting, records, reserves
from ...solver import InputError
from ...solver.internal import BoolArray, counted
from .._run import Run
from ..messages import JobError

RecordSource = Union[VectorInput, TableInput]

# These have no layer of their own, and go with the field that they are about.
_WITH_A_FIELD = {
    records.PRESENT_VALUES.name: records.STATUS_FIELD,
    records.COUNT_UNIT.name: records.COUNT_FIELD,
    records.BLANK_COUNT.name: records.COUNT_FIELD,
}


def _options_of(run: Run, layer: Option[Any]) -> dict[str, Option[Any]]:
    """The task's options for the records of this layer, by the names that the reader knows."""
    offered = {option.name: option for option in run.options}

    def applies(name: str) -> bool:
        field = offered.get(_WITH_A_FIELD[name].name if name in _WITH_A_FIELD else name)
        return field is not None and (
            field.name == records.SPECIES.name or not field.parents or layer in field.parents
        )

    known = (*records.ALL, reserves.NAME_FIELD)
    options = {x.name: offered[x.name] for x in known if x.name in offered and applies(x.name)}
    if layer is fitting.PAST_TREATMENTS:
        options[records.DATE_FIELD.name] = fitting.TREATMENT_DATE_FIELD
        del options[records.SINCE_YEAR.name]
    return options


@contextmanager
def about_records(run: Run, layer: Option[Any]) -> Iterator[None]:
    """Blame errors on the option that can put them right, or else on the layer."""
    with run.about(layer):
        try:
            yield
        except RecordError as error:
            blamed = _options_of(run, layer).get(error.option, layer)
            raise JobError(str(error), blamed.name) from error


def _from_table(run: Run, source: TableInput, choices: RecordChoices) -> tuple[Attributes, Overlay]:
    account = run.accounts.of(source)
    sheet = read_sheet(source, choices.texts, account)
    crs = source.crs
    if sheet.in_degrees:
        if not run.parcel_source.crs:
            raise InputError(
                f"'{run.parcels.name}' has no CRS, so the longitudes and latitudes of "
                f"'{source.name}' cannot be placed on it. Set its CRS in its properties."
            )
        crs = GPS
    if not source.coordinates:
        account.show_at(sheet.points, GPS if sheet.in_degrees else run.parcel_source.crs)
    return sheet.attributes, Overlay.of_points(run.parcels.placement(crs), sheet.points)


def open_records(
    run: Run, layer: Option[Any], source: RecordSource
) -> tuple[Columns, Attributes, Overlay]:
    """The columns and the places of the records that were given as this `layer`."""
    run.stage(f"Reading the records of '{source.name}'")
    options = _options_of(run, layer)
    choices = RecordChoices({name: run[option] for name, option in options.items()}, options)
    account = run.accounts.of(source)
    if isinstance(source, TableInput):
        attributes, overlay = _from_table(run, source, choices)
    else:
        attributes = source.attributes or Attributes([], [], np.arange(len(source.ids)))
        account.open("record", source.ids, attributes.names)
        overlay = run.parcels.overlay(source)
    return Columns(attributes, choices, account), attributes, overlay


def records_of(run: Run, layer: Option[Any], source: RecordSource, purpose: Purpose) -> Records:
    """The records that were given as this `layer`. The caller closes them."""
    with about_records(run, layer):
        return read_records(*open_records(run, layer, source), purpose)


def warn_of_blur(run: Run, read: Records, blurred: BoolArray) -> None:
    """Say that the flagged sightings are spread over several parcels, if there are any."""
    if blurred.any():
        run.warn(
            f"In '{read.account.name}', the place of {counted(blurred.sum(), 'sighting')} is "
            f"uncertain by more than a parcel, and by up to {read.radii[blurred].max():,.0f} m. "
            "Each is spread over the parcels that it may lie in."
        )
