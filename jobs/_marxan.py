"""The jobs on Marxan projects."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geodata import read_marxan, write_marxan, write_marxan_solution
from ..geodata.internal import positions
from ..options import FieldInput, marxan, outputs, reserves
from ..report import Column
from ..report.internal import describe_export
from ..solver import BudgetRule, InputError, Uncertainty
from ..solver.internal import IntArray
from ._reserve_inputs import Doubt, preview_of, read_problem, stated_chance
from ._reserves import cheapest
from ._run import Run
from .messages import JobError, Outcome


def _join(run: Run, field: FieldInput, ids: IntArray) -> IntArray:
    """The planning unit of each polygon, or −1."""
    with run.about(marxan.ID_FIELD):
        units = positions(ids, run.parcels.numbers_or_blanks(field))
        if (units < 0).all():
            raise InputError(
                f"No value of '{field.name}' is a planning unit's id. Choose the field "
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
    with run.about(marxan.INPUT_FILE):
        project = read_marxan(run[marxan.INPUT_FILE], run.warn)
    uncertainty = replace(run.uncertainty, rule=BudgetRule(run[reserves.ALPHA_RULE]))
    problem = replace(project.problem, uncertainty=uncertainty, **stated_chance(run))
    if problem.own_reliability.any():
        run.note(
            "Each target holds with the project's own chance for it. That takes the place of α."
        )
        if not problem.reliability:  # As in Marxan, amounts are otherwise exact.
            problem = replace(problem, uncertainty=Uncertainty())
    if (penalty := run[marxan.BLM]) is not None:
        if penalty and problem.adjacency is None:
            raise JobError(
                "The project has no boundary file, so a BLM has nothing to act on. Leave it empty.",
                marxan.BLM.name,
            )
        problem = replace(problem, boundary_penalty=penalty)
    with run.about(next((rule for rule in reserves.SHAPE_RULES if run[rule]), marxan.INPUT_FILE)):
        problem = replace(problem, **run.problem_fields())
    preview = preview_of(run, problem)
    run.note(
        f"Not used from the Marxan project: {', '.join(project.unused) or 'nothing'}. Every target "
        "is met in full, so no penalty factor is needed."
    )
    field = run[marxan.ID_FIELD]
    units = None if field is None else _join(run, field, project.ids)
    plan, outcome = cheapest(run, problem, preview)
    if path := run.wanted(outputs.BEST_FILE):
        write_marxan_solution(path, project.ids, plan.selected)
    if units is None:
        outcome.findings.fields.insert(0, Column("id", "Planning unit", project.ids, "id"))
    else:
        for column in outcome.findings.fields:
            column.values = np.where(units >= 0, column.values[units], np.nan)
    return outcome


def export(run: Run) -> Outcome:
    problem, preview = read_problem(
        run, Doubt.NONE, needs_boundary=bool(run.job.parcels and run.job.parcels.crs)
    )
    run.end_check(preview)
    folder = run.wanted(outputs.FOLDER)
    assert folder is not None
    write_marxan(problem, folder)
    return Outcome(describe_export(problem))
