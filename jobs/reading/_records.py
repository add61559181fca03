"""What a layer's records stand for: which species, how many, and whether any were found."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...geodata.internal import (
    Overlay,
    Places,
    as_label,
    is_absence,
    name_key,
    nearest,
    read_numbers,
)
from ...options import (
    STATUS_FIELDS,
    FieldInput,
    Option,
    VectorInput,
    treatments,
    usual_species_field,
)
from ...solver import InputError
from ...solver.internal import BoolArray, FloatArray, Matrix, counted, listing
from .._parcels import checked_numbers, some_of
from .._run import Run


def present(run: Run, layer: VectorInput) -> BoolArray:
    """The records that do not say, as Darwin Core does, that nothing was found."""
    found = np.ones(len(layer.ids), dtype=bool)
    for field in layer.extras:
        if not STATUS_FIELDS.fullmatch(field.name):
            continue
        absent = np.array([is_absence(value) for value in field.values], dtype=bool)
        if absent.any():
            run.note(
                f"In '{layer.name}', '{field.name}' says ABSENT for "
                f"{counted(absent.sum(), 'record')}. They are no sightings."
            )
        found &= ~absent
    return found


def usual_species(layer: VectorInput) -> FieldInput | None:
    """The layer's field with a usual name for the species, if it has one."""
    fields = {field.name: field for field in layer.extras}
    return fields.get(usual_species_field(list(fields)))


def species_in(field: FieldInput | None) -> list[str]:
    """The species that a field names, the most recorded first, each as it was first spelt."""
    if field is None:
        return []
    spellings: dict[str, str] = {}
    counts: Counter[str] = Counter()
    for value in field.values:
        if label := as_label(value):
            spelling = spellings.setdefault(name_key(label), label)
            counts[spelling] += 1
    return [name for name, _ in counts.most_common()]


def of_species(names: Sequence[str], wanted: str, where: str) -> BoolArray:
    """Which of the `names` are among the `wanted`, which semicolons separate."""
    keys = [name_key(name) for name in names]
    chosen = [name for name in wanted.split(";") if name.strip()]
    if name_key(wanted) in keys:  # A name may hold a semicolon itself.
        chosen = [wanted]
    for name in chosen:
        if name_key(name) not in keys:
            known = list(dict.fromkeys(filter(None, names)))
            raise InputError(
                f"{where} has no species '{name.strip()}'.{nearest(name, known)} "
                f"It has {listing(known) or 'none'}."
            )
    return np.isin(keys, [name_key(name) for name in chosen])


def warn_of_several(run: Run, where: str, species: Sequence[str], remedy: str) -> None:
    """Warn that several species are taken for one."""
    if len(species) > 1:
        run.warn(
            f"{where} holds {len(species):,} species ({listing(species, 3)}), and they are added "
            f"up as one. {remedy}"
        )


def warn_of_shapeless(run: Run, layer: VectorInput, overlay: Overlay, chosen: BoolArray) -> None:
    """Warn of `chosen` records that have no geometry."""
    if count := np.count_nonzero(chosen & (overlay.kinds < 0)):
        run.warn(
            f"'{layer.name}' has no geometry for {counted(count, 'record')}. They do not count."
        )


def warn_of_outside(run: Run, layer: VectorInput, shares: Matrix, chosen: BoolArray) -> None:
    """Warn of `chosen` records that have a share in no parcel."""
    if outside := np.count_nonzero(chosen & (shares.getnnz(axis=0) == 0)):
        run.warn(
            f"Of the records of '{layer.name}', {outside:,} lie in no parcel, and do not count."
        )


def counts(
    run: Run, layer: VectorInput, chosen: BoolArray, option: Option[str | None], blank: float
) -> FloatArray:
    """What each of the `chosen` records stands for: 1, unless the `option` gives a field."""
    numbers = chosen.astype(float)
    rows = np.flatnonzero(chosen)
    if field := layer.fields.get(option.name):
        what = f"The field '{field.name}' of '{layer.name}'"
        places = Places("record", layer.ids[rows])
        remedy = ""
        if not blank:
            remedy = f" If they are sightings, set '{treatments.BLANK_COUNT.label}' to 1."
        with run.about(option):
            numbers[rows] = checked_numbers(
                some_of(field, rows), what, places, run.warn, blank, remedy=remedy
            )
    return numbers


def uncounted(layer: VectorInput, option: Option[str | None], chosen: BoolArray) -> BoolArray:
    """The `chosen` records whose count is empty, in the field that the `option` gives."""
    blank = np.zeros_like(chosen)
    rows = np.flatnonzero(chosen)
    if field := layer.fields.get(option.name):
        numbers = read_numbers(some_of(field, rows), field.name, Places("record", rows), flags=True)
        blank[rows] = np.isnan(numbers)
    return blank
