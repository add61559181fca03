"""From a job's inputs to a ZoneProblem."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from ...geodata.internal import (
    as_label,
    boundaries_from,
    key_of,
    locks_to_no_zone,
    table_of,
    zone_limits_from,
    zone_names,
    zone_numbers,
    zones_from,
)
from ...options import FieldInput, Option, TableInput, reserves, zones
from ...solver import ReserveProblem, Zone, ZoneLimit, ZoneProblem
from ...solver.internal import BoolArray, FloatArray, IntArray, listing
from .._run import Run
from ..messages import JobError, Outcome
from ._doubts import FeatureGroup
from ._idle_reserve_options import warn_of_idle_tables
from ._named_values import named_values
from ._reserve import Doubt, read_landscape
from ._safety import error_left, stacked, surveyed_presence
from ._unchosen import warn_of_unchosen_fields


def _by_their_own_names(run: Run, field: FieldInput, names: list[str]) -> list[object]:
    """A field's cells. A result's numbers of zones become the names that they have in that result.

    The table of zones may since have been put in another order.
    """
    cells = list(run.parcels.cells(field))
    beside = {each.name: each for each in run.parcel_source.named_fields}
    if field.name != zones.NUMBER_FIELD or zones.NAME_FIELD not in beside:
        return cells
    numbers = list(map(key_of, cells))
    pairs = Counter(zip(numbers, map(as_label, run.parcels.cells(beside[zones.NAME_FIELD]))))
    # Where numbers were changed by hand, the commonest name of each is the true one.
    name_of = {number: name for (number, name), _ in reversed(pairs.most_common())}
    known = set(map(key_of, names))
    named = {number: name for number, name in name_of.items() if number not in ("", "0")}
    if all(key_of(name) in known for name in named.values()) and len(set(named.values())) == len(
        named
    ):
        position = {key_of(name): f"#{number}" for number, name in enumerate(names, 1)}
        return [position[key_of(named[x])] if x in named else x for x in numbers]
    if unknown := [name for name in named.values() if key_of(name) not in known and name]:
        run.warn(
            f"'{run.parcels.name}' calls its zones {listing(unknown)}, which the table of zones "
            f"lacks. So the numbers in '{field.name}' go by the order of that table."
        )
    return [f"#{number}" if number in named else number for number in numbers]


def zones_in(run: Run, option: Option[FieldInput | None], names: list[str]) -> IntArray:
    """Each parcel's number of a zone in a field: 0 for no zone, and −1 for a blank."""
    field = run[option]
    if field is None:
        return np.full(len(run.parcels), -1)
    with run.about(option):
        cells = _by_their_own_names(run, field, names)
        return zone_numbers(cells, names, f"The field '{field.name}'", run.parcels.places, run.warn)


def _allowed(
    run: Run,
    land: ReserveProblem,
    names: list[str],
    places: list[BoolArray | None],
    option: Option[TableInput | None],
) -> BoolArray:
    """A row for no zone and for each zone, which flags the parcels that may have it."""
    locks = zones_in(run, zones.ZONE_LOCK_FIELD, names)
    to_none = np.zeros(land.parcels, dtype=bool)
    if field := run[zones.ZONE_LOCK_FIELD]:
        to_none = locks_to_no_zone(list(run.parcels.cells(field)), locks)
    is_out = land.locked_out | to_none
    allowed = np.ones((len(names) + 1, land.parcels), dtype=bool)
    allowed[0] = ~land.locked_in
    if run[zones.EVERY_PARCEL]:
        allowed[0] &= is_out
    for number, where in enumerate(places, 1):
        allowed[number] = ~is_out if where is None else where & ~is_out
    allowed &= (locks <= 0) | (locks == np.arange(len(allowed))[:, None])
    if (stuck := ~allowed.any(axis=0)).any():
        is_locked = (locks > 0) | to_none
        raise JobError(
            f"No choice is left for {run.parcels.places.where(stuck)}. It must have a zone, and "
            "is locked out, or the zone is not allowed there. Clear a lock, or allow a zone.",
            (zones.ZONE_LOCK_FIELD if is_locked[stuck].any() else option).name,
        )
    return allowed


def _with_own_amounts(run: Run, listed: list[Zone], groups: list[FeatureGroup]) -> list[Zone]:
    """The zones, with what a parcel holds in each, where a table of amounts says so."""
    if not any(group.by_zone for group in groups):
        return listed
    run.note(
        "Amounts differ by zone. A feature's total, and so a target that is a share of it, counts "
        "each parcel in the zone where it holds most."
    )
    changed = []
    for number, zone in enumerate(listed):
        own = [group.by_zone[number] if group.by_zone else group for group in groups]
        presence = stacked(own, lambda group: group.presence)
        if presence is not None:
            presence = surveyed_presence(presence, error_left(run))
        amounts = stacked(own, lambda group: group.amounts)
        changed.append(replace(zone, amounts=amounts, presence=presence))
    return changed


def _boundaries(run: Run, names: list[str]) -> FloatArray | None:
    source = run[zones.ZONE_BOUNDARY_TABLE]
    if source is None:
        return None
    with run.about(zones.ZONE_BOUNDARY_TABLE):
        return boundaries_from(table_of(source, ["from"], run.accounts.of(source)), names)


def _limits(run: Run, land: ReserveProblem, listed: list[Zone]) -> list[ZoneLimit]:
    source = run.get(reserves.LIMIT_TABLE)
    if source is None:
        return []
    with run.about(reserves.LIMIT_TABLE):
        table = table_of(source, ["field"], run.accounts.of(source))
        limits = zone_limits_from(table, named_values(run, land), listed)
    alike = [limit.name for limit in limits if not np.ptp(limit.values, axis=0).any()]
    if run[zones.EVERY_PARCEL] and alike:
        run.warn(
            f"Beside '{zones.EVERY_PARCEL.label}', these '{reserves.LIMIT_TABLE.label}' have the "
            f"same sum in every plan: {listing(alike)}. For one to count, name a zone in its row."
        )
    return limits


def read_zones(
    run: Run,
    option: Option[TableInput | None] = zones.ZONE_TABLE,
    doubt: Doubt = Doubt.STATED,
    *,
    needs_boundary: bool = False,
) -> tuple[ZoneProblem, Outcome]:
    """The problem with the zones of that table, and a preview of it for the planner."""
    source = run.needed(option)
    with run.about(option):
        table = table_of(source, ["zone"], run.accounts.of(source))
        names = zone_names(table)
    landscape = read_landscape(run, doubt, needs_boundary=needs_boundary, zones=names)
    land = landscape.problem
    totals = land.amounts @ np.ones(land.parcels)
    with run.about(option):
        listed, places = zones_from(table, land.names, totals, named_values(run, land))
    listed = _with_own_amounts(run, listed, landscape.groups)
    allowed = _allowed(run, land, names, places, option)
    boundaries = _boundaries(run, names)
    limits = _limits(run, land, listed)
    warn_of_idle_tables(run)
    warn_of_unchosen_fields(run)
    with run.about(option):
        return ZoneProblem(land, listed, allowed, boundaries, limits), landscape.preview
