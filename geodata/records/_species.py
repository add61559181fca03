"""Which records are of the chosen species. A subspecies, or a name with its author, is too."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...options import records, usual_species_field
from ...solver import InputError
from ...solver.internal import IntArray, listing
from .._names import key_of, name_key, nearest
from .._notes import Warn
from ._columns import Column, Columns, RecordError

# The planner offers so many species to choose among.
_MOST_OFFERED = 5000
# A Latin name, and then a rank, an author, or a third name.
_WITHIN_A_SPECIES = re.compile(
    r"([A-Z][a-z]+ (?:[x×] ?)?[a-z-]{3,}) (?:(?:subsp|ssp|var|subvar|f|forma|cv)\b.*|[('A-ZÀ-Þ].*|"
    r"[a-z-]{3,}(?: [(A-ZÀ-Þ].*)?)"
)


def species_of(name: str) -> str:
    """The key of the species that a name belongs to.

    >>> [species_of(x) for x in ("Planta mala ssp. pessima", "Planta mala L.", "Giant Hogweed Fly")]
    ['planta mala', 'planta mala', 'giant hogweed fly']
    """
    within = _WITHIN_A_SPECIES.fullmatch(name)
    return key_of(within[1] if within else name)


def names_of_species(names: Sequence[str], wanted: str, where: str, warn: Warn) -> list[str]:
    """Those of the `names` that are of the `wanted` species, which semicolons separate."""
    known = [name for name in dict.fromkeys(names) if name]
    # A name may hold a semicolon itself.
    asked = [wanted] if key_of(wanted) in map(key_of, known) else records.split_list(wanted)
    chosen = []
    for each in asked:
        own = [name for name in known if key_of(each) in (key_of(name), species_of(name))]
        if not own:
            raise InputError(
                f"{where} has no species '{each}'.{nearest(each, known)} "
                f"It has {listing(known) or 'none'}."
            )
        chosen += own
    beginnings = tuple(f"{name_key(each)} " for each in asked)
    species = set(map(species_of, chosen))
    akin = [x for x in known if name_key(x).startswith(beginnings) or species_of(x) in species]
    if left_out := [name for name in akin if name not in chosen]:
        warn(
            f"{where} also has {listing(left_out, 4)}, which do not count. To include one, add it "
            f"to '{records.SPECIES.label}' after a semicolon."
        )
    return chosen


def warn_of_several(where: str, names: Sequence[str], remedy: str, warn: Warn) -> None:
    """Warn that several species are taken for one. The `names` have the commonest first."""
    species: dict[str, str] = {}
    for name in filter(None, names):
        species.setdefault(species_of(name), name)
    if len(species) > 1:
        warn(
            f"{where} holds {len(species):,} species ({listing(species.values(), 3)}), and they "
            f"are added up as one. {remedy}"
        )


def species_column(columns: Columns) -> Column | None:
    """The column that names the species: the chosen one, or else one with a usual name."""
    free = columns.free
    return columns.chosen(records.SPECIES_FIELD) or free.get(usual_species_field(free))


def choose_species(columns: Columns, remedy: str, *, is_needed: bool) -> IntArray:
    """Leave out the records of other species. Returns a number for each record's species.

    Unless it `is_needed`, a layer with no column of species is taken to be of the chosen one.
    """
    account = columns.account
    where = f"'{account.name}'"
    wanted = columns.choices[records.SPECIES]
    column = species_column(columns)
    if column is None:
        if wanted and is_needed:
            raise RecordError(
                f"Choose the field of {where} that names the species.", records.SPECIES
            )
        return np.zeros(len(account.kept), dtype=int)
    all_names = list(column.counts(account.kept))
    names = all_names
    if wanted:
        try:
            names = names_of_species(names, wanted, where, account.warn)
        except InputError as error:
            raise RecordError(str(error), records.SPECIES) from error
        account.leave_out(~column.by_record(bool, bool), f"with no name in '{column.name}'")
        account.skip(~column.by_record(set(names).__contains__, bool), "of other species")
    else:
        warn_of_several(where, names, remedy, account.warn)
    use = columns.take(column, "Species", records.SPECIES_FIELD, listing(filter(None, names), 4))
    use.values = list(filter(None, all_names))[:_MOST_OFFERED]
    return column.groups(species_of)
