"""Write Marxan projects and solutions."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ... import files
from ...solver import Adjacency, InputError, ReserveProblem, ZoneProblem
from ...solver.internal import IntArray, Matrix
from ..tables._table import Row
from ._project import LOCKED_IN, LOCKED_OUT

# What Marxan needs for a run of its own, after the BLM.
_RUN_SETTINGS = {
    "PROP": 0.5, "RANDSEED": -1, "NUMREPS": 100,
    "NUMITNS": 1000000, "STARTTEMP": -1, "NUMTEMP": 10000, "COSTTHRESH": 0,
    "INPUTDIR": "input", "PUNAME": "pu.dat", "SPECNAME": "spec.dat", "PUVSPRNAME": "puvspr.dat",
    "SCENNAME": "output", "OUTPUTDIR": "output", "SAVERUN": 3, "SAVEBEST": 3, "SAVESUMMARY": 3,
    "SAVETARGMET": 3, "SAVESUMSOLN": 3, "SAVELOG": 2, "RUNMODE": 1, "MISSLEVEL": 1,
    "ITIMPTYPE": 0, "HEURTYPE": -1, "CLUMPTYPE": 0, "VERBOSITY": 2,
}  # fmt: skip
# The penalty factor of every feature.
_SPF = 100
# Marxan's zone 1 is 'available', which stands for none. The problem's zones follow it.
_FIRST_ZONE = 2


def _write_rows(path: Path, header: Sequence[str], rows: Iterable[Row]) -> None:
    with files.replacing(path) as staged, staged.open("x", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def write_marxan_solution(path: str | Path, ids: IntArray, selected: ArrayLike) -> None:
    """Write a plan as Marxan writes its best solution."""
    _write_rows(Path(path), ("PUID", "SOLUTION"), zip(ids.tolist(), map(int, selected)))


def write_zone_solution(path: str | Path, ids: IntArray, zones: IntArray) -> None:
    """Write a zoning as Marxan with Zones writes its best solution."""
    _write_rows(Path(path), ("planning_unit", "zone"), zip(ids.tolist(), zones.tolist()))


def _plain(name: str, otherwise: str) -> str:
    """A name of letters, digits and underscores alone.

    Marxan splits lines at spaces and most punctuation, and a spreadsheet would run a formula.
    """
    return re.sub(r"\W+", "_", name).strip("_") or otherwise


def _entries(matrix: Matrix, first_row: int = 1) -> list[tuple[int, int, float]]:
    """The row, column and value of each entry that is not 0. Columns count from 1."""
    entries = sparse.coo_matrix(matrix)
    rows = (entries.row + first_row).tolist()
    columns = (entries.col + 1).tolist()
    return list(zip(rows, columns, entries.data.tolist()))


class _ZoneWriter:
    """Writes the files of a project with zones. `settings` name those that were written."""

    def __init__(self, problem: ZoneProblem, folder: Path) -> None:
        self._problem = problem
        self._folder = folder
        self.settings: dict[str, str] = {}

    def _write(self, name: str, header: str, rows: Sequence[Row]) -> None:
        if rows:  # Marxan refuses an empty file.
            _write_rows(self._folder / f"input/{name}.dat", header.split(), rows)
            self.settings[f"{name.upper()}NAME"] = f"{name}.dat"

    def write_zones_and_costs(self) -> None:
        """Each zone gets a kind of cost of its own, as a column of the planning unit file."""
        zones = self._problem.zones
        columns = [f"cost{number}" for number, _ in enumerate(zones, _FIRST_ZONE)]
        by_unit = np.column_stack([zone.costs for zone in zones]).tolist()
        units = [(unit, *costs) for unit, costs in enumerate(by_unit, 1)]
        self._write("pu", " ".join(["id", *columns]), units)
        names = ["available", *(_plain(zone.name, "zone") for zone in zones)]
        # Names such as A+ and A- must stay apart without their signs.
        names = [
            f"{name}_{number}" if number > 1 and names.count(name) > 1 else name
            for number, name in enumerate(names, 1)
        ]
        self._write("zones", "zoneid zonename", list(enumerate(names, 1)))
        self._write("costs", "costid costname", list(enumerate(columns, 1)))
        multipliers = _entries(np.eye(len(zones)), _FIRST_ZONE)
        self._write("zonecost", "zoneid costid multiplier", multipliers)

    def write_contributions(self) -> None:
        """A row of 0 stands in for none, since with no file, Marxan would count all in full."""
        by_zone = [zone.contributions for zone in self._problem.zones]
        if not any(sparse.issparse(shares) for shares in by_zone):
            by_feature = _entries(by_zone, _FIRST_ZONE) or [(_FIRST_ZONE, 1, 0)]
            self._write("zonecontrib", "zoneid speciesid fraction", by_feature)
            return
        occurs = (self._problem.landscape.amounts > 0).astype(float)
        rows: list[Row] = []
        for zone, shares in enumerate(by_zone, _FIRST_ZONE):
            by_unit = occurs.multiply(shares if sparse.issparse(shares) else shares[:, None])
            rows += [(zone, *entry) for entry in _entries(by_unit.T)]
        rows = rows or [(_FIRST_ZONE, 1, 1, 0)]
        self._write("zonecontrib3", "zoneid puid speciesid fraction", rows)

    def write_targets(self) -> None:
        """Every target is an amount, which is type 0."""
        targets = _entries([zone.targets for zone in self._problem.zones], _FIRST_ZONE)
        rows = [(*entry, 0) for entry in targets]
        self._write("zonetarget", "zoneid speciesid target targettype", rows)

    def write_boundaries(self) -> None:
        rows = [
            (one + 1, other + 1, float(cost))
            for (one, other), cost in np.ndenumerate(self._problem.boundaries)
            if one <= other
        ]
        self._write("zoneboundcost", "zoneid1 zoneid2 cost", rows)

    def write_choices(self) -> None:
        """A unit with one choice is locked, and one with some choices but not all is restricted."""
        allowed = self._problem.allowed
        choices = allowed.sum(axis=0)
        locked = choices == 1
        restricted = (choices > 1) & (choices < len(allowed))
        for name, units in (("pulock", locked), ("puzone", restricted)):
            rows = [(unit, zone) for unit, zone, _ in _entries((allowed & units).T)]
            self._write(name, "puid zoneid", rows)


def _write_zones(problem: ZoneProblem, folder: Path) -> dict[str, str]:
    """Write the files of the zones. Returns the settings that name them."""
    writer = _ZoneWriter(problem, folder)
    writer.write_zones_and_costs()
    writer.write_contributions()
    writer.write_targets()
    writer.write_boundaries()
    writer.write_choices()
    return {**writer.settings, "AVAILABLEZONE": "1"}


def _write_landscape(problem: ReserveProblem, folder: Path) -> None:
    """Write the files of planning units, features and amounts."""
    status = np.select([problem.locked_in, problem.locked_out], [LOCKED_IN, LOCKED_OUT], 0)
    units = zip(range(1, problem.parcels + 1), problem.costs.tolist(), status.tolist())
    _write_rows(folder / "input/pu.dat", ("id", "cost", "status"), units)
    features = [
        (number, target, _SPF, _plain(name, "feature"))
        for number, (target, name) in enumerate(zip(problem.targets.tolist(), problem.names), 1)
    ]
    _write_rows(folder / "input/spec.dat", ("id", "target", "spf", "name"), features)
    amounts = _entries(problem.amounts.tocsc())  # Marxan needs these in the order of the units.
    _write_rows(folder / "input/puvspr.dat", ("species", "pu", "amount"), amounts)


def _boundary_rows(adjacency: Adjacency, edge_factor: float) -> list[tuple[int, int, float]]:
    """The rows of a boundary file, in which an exposed edge lies between a unit and itself."""
    exposed = (edge_factor * adjacency.exposed).tolist()
    rows = [(unit, unit, length) for unit, length in enumerate(exposed, 1) if length]
    pairs = (np.sort(adjacency.pairs) + 1).tolist()
    rows += [
        (one, other, length) for (one, other), length in zip(pairs, adjacency.lengths.tolist())
    ]
    return sorted(rows)


def write_marxan(problem: ReserveProblem | ZoneProblem, folder: str | Path) -> Path:
    """Write the estimates as a project, with ids from 1. Returns the path of its input.dat."""
    folder = Path(folder)
    has_zones = isinstance(problem, ZoneProblem)
    landscape = problem.landscape if isinstance(problem, ZoneProblem) else problem
    has_links = landscape.links is not None
    if landscape.limits or (has_links and (has_zones or landscape.boundary_penalty)):
        raise InputError(
            "Marxan has no side limits, and no links beside zones or boundaries. Leave them out."
        )
    if isinstance(problem, ZoneProblem) and problem.limits:
        raise InputError("Marxan with Zones has no side limits. Leave them out.")
    if isinstance(problem, ZoneProblem) and any(zone.amounts is not None for zone in problem.zones):
        raise InputError(
            "Marxan with Zones has no amounts that differ by zone. Leave out the column 'zone' of "
            "the amounts, and give the zones contributions instead."
        )
    for part in ("input", "output"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    _write_landscape(landscape, folder)
    weight = landscape.link_penalty if has_links else landscape.boundary_penalty
    settings = {"BLM": repr(float(weight)), **_RUN_SETTINGS}
    if isinstance(problem, ZoneProblem):
        settings.update(_write_zones(problem, folder))
    boundary_file = folder / "input/bound.dat"
    boundary_header = ("id1", "id2", "boundary")
    if has_links:
        _write_rows(boundary_file, boundary_header, _entries(landscape.links))
        settings.update(BOUNDNAME=boundary_file.name, ASYMMETRICCONNECTIVITY=1)
    elif landscape.adjacency is not None:
        # A zoning pays for no exposed edge.
        edge_factor = 0.0 if has_zones else landscape.edge_factor
        _write_rows(
            boundary_file, boundary_header, _boundary_rows(landscape.adjacency, edge_factor)
        )
        settings["BOUNDNAME"] = boundary_file.name
    lines = "".join(f"{key} {value}\n" for key, value in settings.items())
    files.write(folder / "input.dat", f"Written by Robust Conservation\n\n{lines}")
    return folder / "input.dat"
