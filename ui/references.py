"""Keep what a form refers to the same: its layers, its fields and its lists of parcels."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..jobs import JobError
from ..options import Kind, Option
from ..toolbox import name_of, tr
from .choices import Choices
from .known_layers import Missing, follow_layers, missing_inputs
from .parcel_keys import ParcelSource
from .parcel_lists import forget_lost_parcels, lost_parcels, renumber


class MissingError(JobError):
    """Something that the settings refer to is gone."""


def parcel_source(choices: Choices) -> ParcelSource | None:
    return ParcelSource.chosen_in(choices.in_force())


def _lists(choices: Choices) -> list[Option[Any]]:
    """The task's lists of parcels, such as its locks."""
    if not choices.has_shared_parcels:
        return []
    return [option for option in choices.task.options.values() if option.from_the_map]


def _species_without_a_field(choices: Choices) -> Iterator[Missing]:
    """Each chosen species whose field is gone. All species would otherwise be added up."""
    for name, species in choices.in_force().items():
        option = choices.task.options[name]
        if species and option.kind is Kind.FIELD_VALUE:
            layer, field = choices.species_field(option)
            if layer is not None and layer.isValid() and not field:
                text = tr("'{}' is chosen, but '{}' has no field that names its species.")
                yield Missing(option, species, text.format(species, name_of(layer)))


def _missing(choices: Choices) -> list[Missing]:
    missing = missing_inputs(choices.task, choices.in_force(), choices.values)
    missing += _species_without_a_field(choices)
    source = parcel_source(choices)
    for option in _lists(choices):
        if source is not None and (lost := lost_parcels(choices.values, option)):
            missing.append(Missing(option, "", source.lacks(lost, option.name)))
    return missing


def recognise(choices: Choices) -> MissingError | None:
    """Find again all that the settings refer to. The error names what is gone."""
    follow_layers(choices.values)
    if (source := parcel_source(choices)) is not None:
        for option in _lists(choices):
            renumber(choices.values, option, source)
    if not (missing := _missing(choices)):
        return None
    remedy = tr("Bring that back, or choose anew, or go on without it.")
    return MissingError("\n".join([*(each.text for each in missing), remedy]))


def forget_what_is_missing(choices: Choices) -> None:
    """Take the layers, fields and parcels that are gone out of the settings."""
    for each in _missing(choices):
        if each.option.from_the_map:
            forget_lost_parcels(choices.values, each.option)
        elif each.option.many:
            chosen = choices.in_force()[each.option.name]
            choices.set(each.option, [item for item in chosen if item != each.item])
        else:
            choices.set(each.option, None)
