"""Write Marxan projects and solutions."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..solver import ReserveProblem
from ..solver.internal import IntArray


def _write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def write_marxan_solution(path: str | Path, ids: IntArray, selected: Any) -> None:
    """Write a plan as Marxan writes its best solution."""
    _write_rows(Path(path), ("PUID", "SOLUTION"), zip(ids.tolist(), map(int, selected)))


def write_marxan(problem: ReserveProblem, folder: str | Path) -> Path:
    """Write the estimates as a project, with ids from 1. Returns the path of its input.dat."""
    folder = Path(folder)
    for part in ("input", "output"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    status = 2 * problem.locked_in + 3 * problem.locked_out
    units = zip(range(1, problem.parcels + 1), problem.costs.tolist(), status.tolist())
    _write_rows(folder / "input/pu.dat", ("id", "cost", "status"), units)
    # Marxan splits lines at spaces and most punctuation, and a spreadsheet would run a formula.
    names = [re.sub(r"\W+", "_", name).strip("_") or "feature" for name in problem.names]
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
    if (adjacency := problem.adjacency) is not None:
        outer = (problem.edge_factor * adjacency.exposed).tolist()
        edges = [(i, i, length) for i, length in enumerate(outer, 1) if length]
        edges += zip(*(np.sort(adjacency.pairs) + 1).T.tolist(), adjacency.lengths.tolist())
        _write_rows(folder / "input/bound.dat", ("id1", "id2", "boundary"), sorted(edges))
        settings["BOUNDNAME"] = "bound.dat"
    lines = "".join(f"{key} {value}\n" for key, value in settings.items())
    (folder / "input.dat").write_text(
        f"Written by Robust Conservation\n\n{lines}", encoding="utf-8"
    )
    return folder / "input.dat"
