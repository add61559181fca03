"""The jobs on Marxan projects."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...geodata import read_marxan, write_marxan, write_marxan_solution
from ...geodata._marxan import positions
from ...report import Column, Findings, MapClass, MapStyle
from ...report._colours import PALE
from ...report._reserve_parts import guarantee
from ...solver import InputError
from ...solver._arrays import IntArray
from ..messages import JobError, Outcome
from ._reserve_inputs import read_problem, read_uncertainty, warn_of_large_beta
from ._reserves import cheapest
from ._run import Run


def _join(run: Run, ids: IntArray) -> IntArray:
    """The planning unit of each polygon, or −1."""
    with run.about("ID_FIELD"):
        units = positions(ids, run.parcels.numbers_or_blanks(run["ID_FIELD"]))
        if (units < 0).all():
            raise InputError(
                f"No value of '{run['ID_FIELD'].name}' is a planning unit's id. Choose the field "
                "with the ids."
            )
    if (units < 0).any():
        run.warn(
            f"No planning unit has the id of {run.parcels.places.where(units < 0)}. Their results "
            "are empty."
        )
    if unseen := len(ids) - len(np.unique(units[units >= 0])):
        run.warn(
            f"{unseen:,} planning units have no polygon. They are in the plan, but not on the map."
        )
    return units


def solve(run: Run) -> Outcome:
    with run.about("INPUT_FILE"):
        project = read_marxan(run["INPUT_FILE"], run.warn)
    problem = replace(project.problem, uncertainty=read_uncertainty(run))
    if run["BLM"] is not None:
        if run["BLM"] and problem.adjacency is None:
            raise JobError(
                "The project has no boundary file, so a BLM has nothing to act on. Leave it empty.",
                "BLM",
            )
        problem = replace(problem, boundary_penalty=run["BLM"])
    with run.about("CONNECTED" if run["CONNECTED"] else "MIN_NEIGHBOURS"):
        problem = replace(problem, min_neighbours=run["MIN_NEIGHBOURS"], connected=run["CONNECTED"])
    warn_of_large_beta(run, problem)
    run.note(
        f"Not used from the Marxan project: {', '.join(project.unused) or 'nothing'}. Every target "
        "is met in full, so no penalty factor is needed."
    )
    units = None if run.job.parcels is None else _join(run, project.ids)
    plan, outcome = cheapest(run, problem, Outcome(Findings("", [f"Holds {guarantee(problem)}."])))
    if path := run.wanted("BEST_FILE"):
        write_marxan_solution(path, project.ids, plan.selected)
    if units is None:
        outcome.findings.fields.insert(0, Column("id", "Planning unit", project.ids, "id"))
    else:
        for column in outcome.findings.fields:
            column.values = np.where(units >= 0, column.values[units], np.nan)
    return outcome


def export(run: Run) -> Outcome:
    problem, preview = read_problem(
        run, needs_boundary=bool(run.job.parcels and run.job.parcels.crs)
    )
    run.start_solving(preview)
    folder = run.wanted("FOLDER")
    assert folder is not None
    write_marxan(problem, folder)
    summary = [
        f"The Marxan project has {problem.parcels:,} planning units and {len(problem.names):,} "
        "features.",
        "It holds the estimates alone, since Marxan has no α or β. The field 'puid' joins its "
        "results to the parcels.",
    ]
    puid = Column("puid", "Marxan's planning unit id", np.arange(1, problem.parcels + 1), "id")
    style = MapStyle("Planning units", [MapClass("Planning unit", PALE)])
    return Outcome(Findings("Marxan project", summary, fields=[puid], maps=[style]))
