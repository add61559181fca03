"""Read Marxan with Zones projects."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import sparse

from ...solver import InputError, ReserveProblem, Zone, ZoneProblem
from ...solver.internal import BoolArray, FloatArray, IntArray, Matrix
from .._accounts import Accounts, settled
from .._names import name_key, nearest
from .._notes import Warn, warn_user
from ..tables._table import Table
from ._columns import read_by_position
from ._project import (
    MarxanFiles,
    column_of,
    costs_of,
    distinct_ids_of,
    ids_of,
    positions,
    read_files,
)
from ._settings import Settings

# The types of a target within a zone. Types 0 and 1 are on amounts, and 0 and 2 are absolute.
_SHARE_TYPES = (1, 3)
_OCCURRENCE_TYPES = (2, 3)


@dataclass(frozen=True, eq=False)
class MarxanZones:
    """A `problem` with no α or β, its planning units' `ids`, and the settings that it ignores.

    `codes` are the project's zone ids for the problem's numbers 0, 1, 2…. A zone that costs and
    counts nothing serves as 0, under the name `idle`. Marxan's score is the objective plus BLM ×
    `constant`. Features that are `occurrences` count planning units, for targets on those.
    """

    problem: ZoneProblem
    ids: IntArray
    codes: IntArray
    idle: str
    constant: float
    occurrences: BoolArray
    unused: tuple[str, ...]


def _among(table: Table, column: int, ids: IntArray, noun: str) -> IntArray:
    """The position among `ids` of the id that each row gives in this column."""
    found = positions(ids, ids_of(table, column))
    if (found < 0).any():
        raise InputError(
            f"'{table.name}' names a {noun} that the project lacks, on "
            f"{table.where(found < 0)}. Add it, or remove the lines."
        )
    return found


class _ZoneFiles:
    """The files that only a project with zones has. `codes` and `names` are those of its zones.

    Where a file is absent, Marxan's default tells the available zone from all others, and `note`
    hears of that.
    """

    def __init__(
        self, settings: Settings, files: MarxanFiles, accounts: Accounts, note: Warn
    ) -> None:
        self._settings = settings
        self._files = files
        self._accounts = accounts
        self._note = note
        self.codes = np.array([1, 2])
        self.names = ["available", "reserved"]
        if table := self._table("ZONESNAME", "zone", "zone name"):
            self.codes = distinct_ids_of(table, 0)
            self.names = [name or str(code) for name, code in zip(table.labels(1), self.codes)]
            table.warn_of_guess(self.names)
        available_code = settings.number("AVAILABLEZONE", default=self.codes[0])
        available = int((self.codes == available_code).argmax())
        self._is_reserved = np.arange(len(self.codes)) != available
        self._available_name = self.names[available]

    def _table(self, key: str, *kinds: str) -> Table | None:
        """The file of this setting, with columns of these `kinds`. None if it names none."""
        if not self._settings.names(key):
            return None
        path = self._settings.file(key)
        table = read_by_position(self._accounts.new(path.name, key), path, *kinds)
        table.account.use()  # A row is refused, or else is left out by name.
        return table

    def _warn_of_repeats(self, table: Table, *columns: int) -> None:
        """Leave out each row whose subject, in these columns, comes again later."""
        subjects = np.column_stack([table.numbers(column) for column in columns])
        _, from_the_end = np.unique(subjects[::-1], axis=0, return_index=True)
        is_last = table.flagged(len(subjects) - 1 - from_the_end)
        table.account.leave_out(~is_last, "whose subject comes again", "The last counts.")

    def _zones(self, table: Table, column: int = 0) -> IntArray:
        return _among(table, column, self.codes, "zone")

    def _units(self, table: Table, column: int) -> IntArray:
        return _among(table, column, self._files.ids, "planning unit")

    def _features(self, table: Table, column: int, *, takes_all: bool = False) -> list[list[int]]:
        """The features of each row: none for an unknown id, which Marxan skips, and else one.

        In a file that `takes_all`, −1 stands for every feature.
        """
        species = self._files.species
        given = table.numbers(column)
        features = []
        for feature_id, position in zip(given, positions(species, given).tolist()):
            if takes_all and feature_id == -1:
                features.append(list(range(len(species))))
            elif position >= 0:
                features.append([position])
            else:
                features.append([])
        is_unknown = np.array([not each for each in features], dtype=bool)
        table.account.leave_out(is_unknown, "for unknown features")
        return features

    def _cost_columns(self) -> tuple[IntArray, list[str]]:
        """The id of each kind of cost, and its column in the planning unit file."""
        table = self._table("COSTSNAME", "cost", "cost name")
        if table is None:
            return np.ones(1, int), ["cost"]
        units = self._files.units
        ids = distinct_ids_of(table, 0)
        names = [name_key(cell) for cell in table.cells(1)]
        for name in names:
            if name not in units.header:
                raise InputError(
                    f"'{table.name}' names the cost '{name}', which is no column of "
                    f"'{units.name}'." + (nearest(name, units.header) or " Add it there.")
                )
        return ids, names

    def costs(self) -> FloatArray:
        """The costs by zone and planning unit."""
        ids, names = self._cost_columns()
        layers = np.array([costs_of(self._files.units, name) for name in names])
        multipliers = np.zeros((len(self.codes), len(ids)))
        if table := self._table("ZONECOSTNAME", "zone", "cost", "figure"):
            self._warn_of_repeats(table, 0, 1)
            values = column_of(table, 2)
            multipliers[self._zones(table), _among(table, 1, ids, "cost")] = values
        else:
            multipliers[self._is_reserved] = 1
            self._note(
                f"With no zone cost file, costs count in full in all but '{self._available_name}'."
            )
        return multipliers @ layers

    def contributions(self) -> list[FloatArray | Matrix]:
        """For each zone, the share of amounts that counts: by feature, or by feature and unit."""
        shares = np.zeros((len(self.codes), len(self._files.species)))
        if table := self._table("ZONECONTRIBNAME", "zone", "feature", "figure"):
            self._warn_of_repeats(table, 0, 1)
            rows = zip(self._zones(table), self._features(table, 1), column_of(table, 2))
            for zone, features, share in rows:
                shares[zone, features] = share
        elif table := self._table("ZONECONTRIB2NAME", "zone", "figure"):
            self._warn_of_repeats(table, 0)
            shares[self._zones(table)] = column_of(table, 1)[:, None]
        elif table := self._table("ZONECONTRIB3NAME", "zone", "unit", "feature", "figure"):
            self._warn_of_repeats(table, 0, 1, 2)
            return self._contributions_by_unit(table)
        else:
            shares[self._is_reserved] = 1
            self._note(
                "With no contribution file, amounts count in full in all but "
                f"'{self._available_name}', as in Marxan with Zones 2."
            )
        return list(shares)

    def _contributions_by_unit(self, table: Table) -> list[Matrix]:
        shape = (len(self._files.species), len(self._files.ids))
        matrices = [sparse.dok_matrix(shape) for _ in self.codes]
        units = self._units(table, 1)
        rows = zip(self._zones(table), units, self._features(table, 2), column_of(table, 3))
        for zone, unit, features, share in rows:
            for feature in features:
                matrices[zone][feature, unit] = share
        return [matrix.tocsr() for matrix in matrices]

    def _target_rows(
        self, key: str, *, by_feature: bool
    ) -> list[tuple[int, list[int], float, int]]:
        """The zone, the features, the value and the type of each row in a file of targets."""
        value_column = 2 if by_feature else 1
        kinds = ("zone", "feature", "figure") if by_feature else ("zone", "figure")
        table = self._table(key, *kinds)
        if table is None:
            return []
        values = column_of(table, value_column)
        types = column_of(table, value_column + 1, default=0)
        wrong = ~np.isin(types, range(4)) | (np.isin(types, _SHARE_TYPES) & (values > 1))
        if wrong.any():
            raise InputError(
                f"In '{table.name}', a target's type is 0, 1, 2 or 3, and types 1 and 3 are "
                f"shares from 0 to 1. Correct {table.where(wrong)}."
            )
        if by_feature:
            features = self._features(table, 1, takes_all=True)
        else:
            features = [list(range(len(self._files.species)))] * len(values)
        return list(zip(self._zones(table), features, values, types.astype(int)))

    def targets(self, amounts: Matrix) -> tuple[FloatArray, FloatArray]:
        """The targets on amounts, and those on occurrences, each by zone and feature."""
        total_amounts = amounts @ np.ones(amounts.shape[1])
        total_occurrences = (amounts > 0).getnnz(axis=1)
        on_amounts = np.zeros((len(self.codes), amounts.shape[0]))
        on_occurrences = np.zeros_like(on_amounts)
        rows = self._target_rows("ZONETARGETNAME", by_feature=True)
        rows += self._target_rows("ZONETARGET2NAME", by_feature=False)
        for zone, features, value, target_type in rows:
            counts_units = target_type in _OCCURRENCE_TYPES
            targets = on_occurrences if counts_units else on_amounts
            totals = total_occurrences if counts_units else total_amounts
            is_share = target_type in _SHARE_TYPES
            targets[zone, features] = value * totals[features] if is_share else value
        on_amounts[:, self._files.switched_off] = 0
        on_occurrences[:, self._files.switched_off] = 0
        return on_amounts, np.ceil(on_occurrences.round(9))

    def boundaries(self) -> FloatArray:
        """What an edge counts between each two zones."""
        key = "ZONEBOUNDCOSTNAME"
        if not self._settings.names(key):
            key = "ZONECONNECTIONCOSTNAME"
        table = self._table(key, "zone1", "zone2", "figure")
        if table is None:
            if self._files.problem.adjacency is not None:
                self._note(
                    "With no zone boundary file, an edge counts 1 between "
                    f"'{self._available_name}' and another zone, as in Marxan with Zones 2."
                )
            return (self._is_reserved[:, None] != self._is_reserved).astype(float)
        costs = np.zeros((len(self.codes), len(self.codes)))
        for one, other, cost in zip(self._zones(table), self._zones(table, 1), column_of(table, 2)):
            costs[one, other] = cost
            costs[other, one] = cost
        return costs

    def allowed(self) -> BoolArray:
        """Which zones each planning unit may have, by zone and unit. A lock wins."""
        allowed = np.ones((len(self.codes), len(self._files.ids)), dtype=bool)
        if table := self._table("PUZONENAME", "unit", "zone"):
            self._restrict(allowed, table)
        if table := self._table("PULOCKNAME", "unit", "zone"):
            units = self._restrict(allowed, table)
            twice = allowed[:, units].sum(axis=0) > 1
            if twice.any():
                raise InputError(
                    f"'{table.name}' locks a planning unit to two zones, on "
                    f"{table.where(twice)}. Keep one."
                )
        return allowed

    def _restrict(self, allowed: BoolArray, table: Table) -> IntArray:
        """Allow the table's units only the zones that it lists. Returns each row's unit."""
        units = self._units(table, 0)
        allowed[:, units] = False
        allowed[self._zones(table, 1), units] = True
        return units


def _with_occurrences(landscape: ReserveProblem, features: IntArray) -> ReserveProblem:
    """Add a feature for each of these, which is 1 in every planning unit where that one occurs."""
    occurrences = (landscape.amounts[features] > 0).astype(float)
    names = [f"Occurrences of {landscape.names[feature]}" for feature in features]
    return replace(
        landscape,
        amounts=sparse.vstack([landscape.amounts, occurrences]),
        targets=np.r_[landscape.targets, np.zeros(len(features))],
        names=[*landscape.names, *names],
        weights=1.0,
        own_reliability=0.0,
    )


def _padded(shares: FloatArray | Matrix, count: int) -> FloatArray | Matrix:
    """A zone's contributions, with 0 for so many further features."""
    if sparse.issparse(shares):
        return sparse.vstack([shares, sparse.csr_matrix((count, shares.shape[1]))], format="csr")
    return np.r_[shares, np.zeros(count)]


def _read_zones(zone_files: _ZoneFiles, amounts: Matrix) -> tuple[list[Zone], IntArray]:
    """All zones of the project, and the features that have a target on occurrences in any zone."""
    on_amounts, on_occurrences = zone_files.targets(amounts)
    costs = zone_files.costs()
    contributions = zone_files.contributions()
    counted_features = np.flatnonzero(on_occurrences.any(axis=0))
    zones = []
    for index, name in enumerate(zone_files.names):
        shares = _padded(contributions[index], len(counted_features))
        targets = np.r_[on_amounts[index], on_occurrences[index, counted_features]]
        zones.append(Zone(name, costs[index], shares, targets))
    return zones, counted_features


def _idle_zone(zones: list[Zone]) -> int | None:
    """The first zone that costs and counts nothing, unless that is the only zone."""
    if len(zones) > 1:
        for index, zone in enumerate(zones):
            if not (zone.costs.any() or zone.contributions.sum() or zone.targets.any()):
                return index
    return None


def read_marxan_zones(
    input_file: str | Path, warn: Warn = warn_user, note: Warn = warn_user
) -> MarxanZones:
    """Read the Marxan with Zones project of an input.dat. `note` hears of defaults taken."""
    with settled(warn) as accounts:
        return marxan_zones(input_file, accounts, note)


def marxan_zones(input_file: str | Path, accounts: Accounts, note: Warn) -> MarxanZones:
    """As `read_marxan_zones`, with an account of each file."""
    settings = Settings(Path(input_file), accounts)
    files = read_files(settings, accounts)
    zone_files = _ZoneFiles(settings, files, accounts, note)
    landscape = files.problem
    if landscape.locked_in.any() or landscape.locked_out.any():
        accounts.warn(
            f"The status in '{files.units.name}' is not used. Lock units with PULOCKNAME."
        )
    zones, counted_features = _read_zones(zone_files, landscape.amounts)
    idle = _idle_zone(zones)
    active = [index for index in range(len(zones)) if index != idle]
    # With no idle zone, number 0 is a copy of the first zone that no unit may have.
    order = [0 if idle is None else idle, *active]
    allowed = zone_files.allowed()[order]
    codes = zone_files.codes[order]
    if idle is None:
        allowed[0] = False
        codes[0] = -1
    unlocked = replace(landscape, locked_in=None, locked_out=None)
    landscape = _with_occurrences(unlocked, counted_features)
    boundaries = zone_files.boundaries()[np.ix_(order, order)]
    adjacency = landscape.adjacency
    return MarxanZones(
        problem=ZoneProblem(landscape, [zones[index] for index in active], allowed, boundaries),
        ids=files.ids,
        codes=codes,
        idle="" if idle is None else zone_files.names[idle],
        constant=0.0 if adjacency is None else float(adjacency.exposed.sum()),
        occurrences=np.arange(len(landscape.targets)) >= len(files.species),
        unused=files.unused,
    )
