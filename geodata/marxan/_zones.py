"""Read Marxan with Zones projects. Their further files go by the position of columns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import sparse

from ...solver import InputError, ReserveProblem, Zone, ZoneProblem
from ...solver.internal import BoolArray, FloatArray, IntArray, Matrix, counted
from .._notes import Warn, warn_user
from ..tables._table import Table, name_key, nearest, read_table
from ..tables._values import Places, tidy
from ._project import MarxanFiles, column_of, ids_of, positions, read_files
from ._settings import Settings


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


class _Reader:
    def __init__(self, settings: Settings, files: MarxanFiles, warn: Warn, note: Warn) -> None:
        self._settings = settings
        self._files = files
        self._warn = warn
        self._note = note
        self.codes = np.array([1, 2])
        self.names = ["available", "reserved"]
        if table := self._table("ZONESNAME", 2):
            self.codes = ids_of(table, 0, distinct=True)
            self.names = [tidy(x) or str(code) for x, code in zip(table.cells(1), self.codes)]
            table.warn_of_guess(self.names, warn)
        available = settings.number("AVAILABLEZONE", default=self.codes[0])
        self._is_used = np.arange(len(self.codes)) != (self.codes == available).argmax()
        self._first = self.names[int(self._is_used.argmin())]

    def _table(self, key: str, columns: int) -> Table | None:
        is_named = self._settings.names(key)
        return read_table(self._settings.file(key), columns=columns) if is_named else None

    def _among(self, table: Table, column: int, ids: IntArray, what: str) -> IntArray:
        found = positions(ids, ids_of(table, column))
        if (found < 0).any():
            raise InputError(
                f"'{table.name}' names a {what} that the project lacks, on "
                f"{Places('line', table.lines).where(found < 0)}. Add it, or remove the lines."
            )
        return found

    def _zones(self, table: Table, column: int = 0) -> IntArray:
        return self._among(table, column, self.codes, "zone")

    def _features(self, table: Table, column: int, every: bool = False) -> list[IntArray]:
        """Each row's. Marxan skips those that it does not know."""
        species = self._files.species
        given = table.numbers(column)
        found = positions(species, given)
        for_all = (given == -1) & every
        if strange := np.count_nonzero((found < 0) & ~for_all):
            self._warn(f"'{table.name}' has {counted(strange, 'row')} for unknown features.")
        return [
            np.arange(len(species)) if a else np.array([k] * int(k >= 0), int)
            for k, a in zip(found, for_all)
        ]

    def costs(self) -> FloatArray:
        """By zone and planning unit."""
        units = self._files.units
        ids = np.ones(1, int)
        names = ["cost"]
        if table := self._table("COSTSNAME", 2):
            ids = ids_of(table, 0, distinct=True)
            names = list(map(name_key, table.cells(1)))
            for name in (name for name in names if name not in units.header):
                raise InputError(
                    f"'{table.name}' names the cost '{name}', which is no column of "
                    f"'{units.name}'." + (nearest(name, units.header) or " Add it there.")
                )
        layers = np.array([column_of(units, x, None if x in units.header else 1) for x in names])
        multipliers = np.zeros((len(self.codes), len(ids)))
        if table := self._table("ZONECOSTNAME", 3):
            multipliers[self._zones(table), self._among(table, 1, ids, "cost")] = column_of(
                table, 2
            )
        else:
            multipliers[self._is_used] = 1
            self._note(f"With no zone cost file, costs count in full in all but '{self._first}'.")
        return multipliers @ layers

    def contributions(self) -> list[FloatArray | Matrix]:
        """Each zone's: by feature, or by feature and planning unit."""
        shares = np.zeros((len(self.codes), len(self._files.species)))
        if table := self._table("ZONECONTRIBNAME", 3):
            rows = zip(self._zones(table), self._features(table, 1), column_of(table, 2))
            for zone, features, share in rows:
                shares[zone, features] = share
        elif table := self._table("ZONECONTRIB2NAME", 2):
            shares[self._zones(table)] = column_of(table, 1)[:, None]
        elif table := self._table("ZONECONTRIB3NAME", 4):
            shape = len(self._files.species), len(self._files.ids)
            matrices = [sparse.dok_matrix(shape) for _ in self.codes]
            units = self._among(table, 1, self._files.ids, "planning unit")
            for zone, unit, features, share in zip(
                self._zones(table), units, self._features(table, 2), column_of(table, 3)
            ):
                for feature in features:
                    matrices[zone][feature, unit] = share
            return [matrix.tocsr() for matrix in matrices]
        else:
            shares[self._is_used] = 1
            self._note(
                f"With no contribution file, amounts count in full in all but '{self._first}', as "
                "in Marxan with Zones 2."
            )
        return list(shares)

    def targets(self, amounts: Matrix) -> FloatArray:
        """Those on amounts and those on occurrences, each by zone and feature."""
        totals = np.array([amounts @ np.ones(amounts.shape[1]), (amounts > 0).getnnz(axis=1)])
        targets = np.zeros((2, len(self.codes), amounts.shape[0]))
        for key, at in (("ZONETARGETNAME", 2), ("ZONETARGET2NAME", 1)):
            if (table := self._table(key, at + 1)) is None:
                continue
            values = column_of(table, at)
            kinds = column_of(table, at + 1, 0)
            if (wrong := ~np.isin(kinds, range(4)) | ((kinds % 2 == 1) & (values > 1))).any():
                raise InputError(
                    f"In '{table.name}', a target's type is 0, 1, 2 or 3, and types 1 and 3 are "
                    f"shares from 0 to 1. Correct {Places('line', table.lines).where(wrong)}."
                )
            every = [np.arange(amounts.shape[0])] * len(values)
            features = self._features(table, 1, every=True) if at == 2 else every
            for zone, which, value, kind in zip(
                self._zones(table), features, values, kinds.astype(int)
            ):
                targets[kind // 2, zone, which] = value * (
                    totals[kind // 2, which] if kind % 2 else 1
                )
        targets[1] = np.ceil(targets[1].round(9))
        return targets

    def boundaries(self) -> FloatArray:
        costs = np.zeros((len(self.codes),) * 2)
        if table := self._table("ZONEBOUNDCOSTNAME", 3) or self._table("ZONECONNECTIONCOSTNAME", 3):
            for one, other, cost in zip(
                self._zones(table), self._zones(table, 1), column_of(table, 2)
            ):
                costs[one, other] = costs[other, one] = cost
            return costs
        if self._files.problem.adjacency is not None:
            self._note(
                f"With no zone boundary file, an edge counts 1 between '{self._first}' and another "
                "zone, as in Marxan with Zones 2."
            )
        return 1.0 * (self._is_used[:, None] != self._is_used)

    def allowed(self) -> BoolArray:
        """By zone and planning unit. A lock wins."""
        allowed = np.ones((len(self.codes), len(self._files.ids)), dtype=bool)
        for key in ("PUZONENAME", "PULOCKNAME"):
            if table := self._table(key, 2):
                units = self._among(table, 0, self._files.ids, "planning unit")
                allowed[:, units] = False
                allowed[self._zones(table, 1), units] = True
                if key == "PULOCKNAME" and (twice := allowed[:, units].sum(axis=0) > 1).any():
                    raise InputError(
                        f"'{table.name}' locks a planning unit to two zones, on "
                        f"{Places('line', table.lines).where(twice)}. Keep one."
                    )
        return allowed


def _with_occurrences(land: ReserveProblem, counted_ones: IntArray) -> ReserveProblem:
    return replace(
        land,
        amounts=sparse.vstack([land.amounts, 1.0 * (land.amounts[counted_ones] > 0)]),
        targets=np.r_[land.targets, 0 * counted_ones],
        names=[*land.names, *(f"Occurrences of {land.names[k]}" for k in counted_ones)],
        weights=1.0,
        own_reliability=0.0,
    )


def _padded(shares: FloatArray | Matrix, count: int) -> FloatArray | Matrix:
    if sparse.issparse(shares):
        return sparse.vstack([shares, sparse.csr_matrix((count, shares.shape[1]))], format="csr")
    return np.r_[shares, np.zeros(count)]


def read_marxan_zones(
    input_file: str | Path, warn: Warn = warn_user, note: Warn = warn_user
) -> MarxanZones:
    """Read the Marxan with Zones project of an input.dat. `note` hears of defaults taken."""
    settings = Settings(Path(input_file), warn)
    files = read_files(settings, warn)
    reader = _Reader(settings, files, warn, note)
    land = files.problem
    if land.locked_in.any() or land.locked_out.any():
        warn(f"The status in '{files.units.name}' is not used. Lock units with PULOCKNAME.")
    (of_amounts, of_occurrences) = reader.targets(land.amounts)
    costs = reader.costs()
    extra = np.flatnonzero(of_occurrences.any(axis=0))
    zones = [
        Zone(name, cost, _padded(shares, len(extra)), np.r_[own, occurrences[extra]])
        for name, cost, shares, own, occurrences in zip(
            reader.names, costs, reader.contributions(), of_amounts, of_occurrences
        )
    ]
    idle = [
        n
        for n, z in enumerate(zones)
        if not (z.costs.any() or z.contributions.sum() or z.targets.any())
    ]
    idle = idle[: min(len(zones) - 1, 1)]
    # With no idle zone, number 0 is a copy of the first that no unit may have.
    order = [*(idle or [0]), *(n for n in range(len(zones)) if n not in idle)]
    allowed = reader.allowed()[order]
    codes = reader.codes[order]
    if not idle:
        allowed[0] = False
        codes[0] = -1
    land = _with_occurrences(replace(land, locked_in=None, locked_out=None), extra)
    problem = ZoneProblem(
        land, [zones[n] for n in order[1:]], allowed, reader.boundaries()[np.ix_(order, order)]
    )
    return MarxanZones(
        problem,
        files.ids,
        codes,
        reader.names[idle[0]] if idle else "",
        0.0 if land.adjacency is None else float(land.adjacency.exposed.sum()),
        np.arange(len(land.targets)) >= len(files.species),
        files.unused,
    )
