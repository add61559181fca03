"""Write Marxan projects and solutions."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ... import files
from ...solver import InputError, ReserveProblem, ZoneProblem
from ...solver.internal import IntArray


def _write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with files.replacing(path) as staged, staged.open("x", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def write_marxan_solution(path: str | Path, ids: IntArray, selected: Any) -> None:
    """Write a plan as Marxan writes its best solution."""
    _write_rows(Path(path), ("PUID", "SOLUTION"), zip(ids.tolist(), map(int, selected)))


def write_zone_solution(path: str | Path, ids: IntArray, zones: IntArray) -> None:
    _write_rows(Path(path), ("planning_unit", "zone"), zip(ids.tolist(), zones.tolist()))


def _plain(name: str, otherwise: str) -> str:
    """Marxan splits lines at spaces and most punctuation, and a spreadsheet would run a formula."""
    return re.sub(r"\W+", "_", name).strip("_") or otherwise


def _numbered(values: Any, first: tuple[int, int] = (1, 1)) -> list[tuple[int, int, float]]:
    """The row, column and value of what is not 0."""
    held = sparse.coo_matrix(values)
    return list(
        zip((held.row + first[0]).tolist(), (held.col + first[1]).tolist(), held.data.tolist())
    )


def _write_zones(problem: ZoneProblem, folder: Path) -> dict[str, str]:
    """Zone 1 is 'available', which stands for none. Returns the settings that name the files."""
    zones = problem.zones
    land = problem.landscape
    settings = {}

    def write(name: str, header: str, rows: Sequence[Sequence[Any]]) -> None:
        if rows:  # Marxan refuses an empty file.
            _write_rows(folder / f"input/{name}.dat", header.split(), rows)
            settings[f"{name.upper()}NAME"] = f"{name}.dat"

    costs = [f"cost{number}" for number in range(2, len(zones) + 2)]
    units = enumerate(np.column_stack([zone.costs for zone in zones]).tolist(), 1)
    write("pu", " ".join(["id", *costs]), [(i, *own) for i, own in units])
    names = ["available", *(_plain(zone.name, "zone") for zone in zones)]
    write("zones", "zoneid zonename", list(enumerate(names, 1)))
    write("costs", "costid costname", list(enumerate(costs, 1)))
    write("zonecost", "zoneid costid multiplier", _numbered(np.eye(len(zones)), (2, 1)))
    if any(sparse.issparse(zone.contributions) for zone in zones):
        held = (land.amounts > 0).astype(float)
        shares = (
            held.multiply(x if sparse.issparse(x) else x[:, None])
            for x in (z.contributions for z in zones)
        )
        rows = [(z, *row) for z, each in enumerate(shares, 2) for row in _numbered(each.T)]
        write("zonecontrib3", "zoneid puid speciesid fraction", rows or [(2, 1, 1, 0)])
    else:
        by_feature = _numbered([zone.contributions for zone in zones], (2, 1))
        write("zonecontrib", "zoneid speciesid fraction", by_feature or [(2, 1, 0)])
    targets = _numbered([zone.targets for zone in zones], (2, 1))
    write("zonetarget", "zoneid speciesid target targettype", [(*row, 0) for row in targets])
    pairs = [
        (a + 1, b + 1, float(cost)) for (a, b), cost in np.ndenumerate(problem.boundaries) if a <= b
    ]
    write("zoneboundcost", "zoneid1 zoneid2 cost", pairs)
    choices = problem.allowed.sum(axis=0)
    for name, units_in in (
        ("pulock", choices == 1),
        ("puzone", (choices > 1) & (choices <= len(zones))),
    ):
        write(name, "puid zoneid", [row[:2] for row in _numbered((problem.allowed & units_in).T)])
    return {**settings, "AVAILABLEZONE": "1"}


def write_marxan(problem: ReserveProblem | ZoneProblem, folder: str | Path) -> Path:
    """Write the estimates as a project, with ids from 1. Returns the path of its input.dat."""
    folder = Path(folder)
    zoned = problem if isinstance(problem, ZoneProblem) else None
    problem = problem.landscape if isinstance(problem, ZoneProblem) else problem
    if problem.limits or (problem.links is not None and (zoned or problem.boundary_penalty)):
        raise InputError(
            "Marxan has no side limits, and no links beside zones or boundaries. Leave them out."
        )
    for part in ("input", "output"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    status = 2 * problem.locked_in + 3 * problem.locked_out
    units = zip(range(1, problem.parcels + 1), problem.costs.tolist(), status.tolist())
    _write_rows(folder / "input/pu.dat", ("id", "cost", "status"), units)
    names = [_plain(name, "feature") for name in problem.names]
    species = [
        (k, t, 100, name) for k, (t, name) in enumerate(zip(problem.targets.tolist(), names), 1)
    ]
    _write_rows(folder / "input/spec.dat", ("id", "target", "spf", "name"), species)
    held = problem.amounts.tocsc().tocoo()  # Marxan needs these in the order of the units
    rows = zip((held.row + 1).tolist(), (held.col + 1).tolist(), held.data.tolist())
    _write_rows(folder / "input/puvspr.dat", ("species", "pu", "amount"), rows)
    settings = {
        "BLM": repr(float(problem.boundary_penalty)), "PROP": 0.5, "RANDSEED": -1, "NUMREPS": 100,
        "NUMITNS": 1000000, "STARTTEMP": -1, "NUMTEMP": 10000, "COSTTHRESH": 0,
        "INPUTDIR": "input", "PUNAME": "pu.dat", "SPECNAME": "spec.dat", "PUVSPRNAME": "puvspr.dat",
        "SCENNAME": "output", "OUTPUTDIR": "output", "SAVERUN": 3, "SAVEBEST": 3, "SAVESUMMARY": 3,
        "SAVETARGMET": 3, "SAVESUMSOLN": 3, "SAVELOG": 2, "RUNMODE": 1, "MISSLEVEL": 1,
        "ITIMPTYPE": 0, "HEURTYPE": -1, "CLUMPTYPE": 0, "VERBOSITY": 2,
    }  # fmt: skip
    if zoned:
        settings.update(_write_zones(zoned, folder))
    if problem.links is not None:
        _write_rows(
            folder / "input/bound.dat", ("id1", "id2", "boundary"), _numbered(problem.links)
        )
        settings.update(
            BOUNDNAME="bound.dat", ASYMMETRICCONNECTIVITY=1, BLM=repr(float(problem.link_penalty))
        )
    elif (adjacency := problem.adjacency) is not None:
        outer = ((not zoned) * problem.edge_factor * adjacency.exposed).tolist()
        edges = [(i, i, length) for i, length in enumerate(outer, 1) if length]
        edges += zip(*(np.sort(adjacency.pairs) + 1).T.tolist(), adjacency.lengths.tolist())
        _write_rows(folder / "input/bound.dat", ("id1", "id2", "boundary"), sorted(edges))
        settings["BOUNDNAME"] = "bound.dat"
    lines = "".join(f"{key} {value}\n" for key, value in settings.items())
    files.write(folder / "input.dat", f"Written by Robust Conservation\n\n{lines}")
    return folder / "input.dat"
