"""The jobs on Marxan projects."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...geodata import write_marxan, write_marxan_solution
from ...geodata.internal import (
    has_zones,
    marxan_project,
    marxan_zones,
    positions,
    write_zone_solution,
)
from ...options import FieldInput, common, marxan, outputs, reserves, returns, zones
from ...report import Column, Part
from ...report.internal import describe_export
from ...solver import BudgetRule, InputError, ReserveProblem, Uncertainty, ZoneProblem
from ...solver.internal import IntArray, listing, zoning_of
from .._run import Run
from ..messages import JobError, Outcome
from ..reading._idle_reserve_options import warn_of_no_alpha
from ..reading._reserve import Doubt, preview_of, read_problem
from ..reading._safety import stated_chance
from ..reading._zones import read_zones
from ._outcomes import zone_labels
from ._selecting import select_plan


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


def _as_asked(run: Run, problem: ReserveProblem) -> ReserveProblem:
    uncertainty = replace(run.uncertainty, rule=BudgetRule(run[reserves.ALPHA_RULE]))
    problem = replace(problem, uncertainty=uncertainty, **stated_chance(run))
    if problem.own_reliability.any():
        chances = zip(problem.names, problem.own_reliability)
        run.note(
            "The project's own chances take the place of α: "
            f"{listing((f'{name} {chance:.4g}' for name, chance in chances if chance), 20)}. Any "
            "other target holds on average."
        )
        if not problem.reliability:  # As in Marxan, amounts are otherwise exact.
            problem = replace(problem, uncertainty=Uncertainty())
    else:
        warn_of_no_alpha(run)
    if (penalty := run[marxan.BLM]) is not None and problem.links is not None:
        problem = replace(problem, link_penalty=penalty)
    elif penalty is not None:
        if penalty and problem.adjacency is None:
            raise JobError(
                "The project has no boundary file, so a BLM has nothing to act on. Leave it empty.",
                marxan.BLM.name,
            )
        problem = replace(problem, boundary_penalty=penalty)
    rule = next((rule for rule in reserves.SHAPE_RULES if run[rule]), None)
    if rule is not None and problem.adjacency is None:
        cause = "has no boundary file"
        if problem.links is not None:
            cause = "has directed links in its boundary file, by ASYMMETRICCONNECTIVITY"
        raise JobError(
            f"'{rule.label}' needs to know which units share an edge, but the project under "
            f"'{marxan.INPUT_FILE.label}' {cause}. "
            "Switch the rule off, or give a boundary file of shared edges.",
            rule.name,
        )
    return replace(problem, **run.problem_fields())


def _units(run: Run, ids: IntArray, unused: tuple[str, ...]) -> IntArray | None:
    """Tell what is not used of the project. Returns each polygon's unit, if there are polygons."""
    if unused:
        run.note(f"Not used from the Marxan project: {', '.join(unused)}.")
    run.note("Every target is met in full, so no penalty factor is needed.")
    field = run[marxan.ID_FIELD]
    return None if field is None else _join(run, field, ids)


def _placed(outcome: Outcome, ids: IntArray, units: IntArray | None) -> Outcome:
    if units is None:
        unit_ids = Column("id", "Planning unit", ids, "id")
        outcome.findings.fields = [unit_ids, *outcome.findings.fields]
        return outcome
    for column in outcome.findings.fields:
        if column.kind == "text":
            column.values = [column.values[unit] if unit >= 0 else "" for unit in units.tolist()]
        else:
            column.values = np.where(units >= 0, column.values[units], np.nan)
    return outcome


def _solve_zones(run: Run) -> Outcome:
    with run.about(marxan.INPUT_FILE):
        project = marxan_zones(
            run[marxan.INPUT_FILE], run.accounts.under(marxan.INPUT_FILE), run.note
        )
    land = _as_asked(run, project.problem.landscape)
    preview = preview_of(run, land)
    if project.occurrences.any():  # They are counts of units, which no error changes.
        betas = np.where(project.occurrences, 0.0, run[common.BETA])
        land = replace(land, uncertainty=replace(land.uncertainty, beta=betas))
    if land.adjacency is not None and not land.boundary_penalty:
        run.warn(
            "The BLM is 0, so boundaries count for nothing, as in Marxan with Zones 4. Version 2 "
            "ignores the BLM: for its problem, set the BLM to 1."
        )
    with run.about(marxan.INPUT_FILE):
        problem = replace(project.problem, landscape=land)
    units = _units(run, project.ids, project.unused)
    labels = replace(zone_labels(run), codes=project.codes, no_zone=project.idle)
    plan, proof, outcome = select_plan(run, zoning_of(problem), preview, labels=labels)
    constant = land.boundary_penalty * project.constant
    outcome.give({returns.MARXAN_SCORE: proof.objective + constant})
    if constant:
        outcome.findings.say(
            Part.NOTES,
            f"Marxan's score for it is {proof.objective + constant:,.2f}. Of that, {constant:,.2f} "
            "is the units' boundaries with themselves, which no plan changes. The objective and "
            "the gap leave that out.",
        )
    if path := run.wanted(outputs.BEST_FILE):
        write_zone_solution(path, project.ids, project.codes[plan.zones])
    return _placed(outcome, project.ids, units)


def solve(run: Run) -> Outcome:
    with run.about(marxan.INPUT_FILE):
        is_zoned = has_zones(run[marxan.INPUT_FILE])
    if is_zoned:
        return _solve_zones(run)
    with run.about(marxan.INPUT_FILE):
        project = marxan_project(run[marxan.INPUT_FILE], run.accounts.under(marxan.INPUT_FILE))
    problem = _as_asked(run, project.problem)
    preview = preview_of(run, problem)
    units = _units(run, project.ids, project.unused)
    plan, proof, outcome = select_plan(run, zoning_of(problem), preview)
    outcome.give({returns.MARXAN_SCORE: proof.objective})
    if path := run.wanted(outputs.BEST_FILE):
        write_marxan_solution(path, project.ids, plan.selected)
    return _placed(outcome, project.ids, units)


def export(run: Run) -> Outcome:
    has_metres = bool(run.job.parcels and run.job.parcels.crs)
    zoned: ZoneProblem | None = None
    if run[zones.EXPORTED_TABLE]:
        zoned, preview = read_zones(
            run, zones.EXPORTED_TABLE, Doubt.NONE, needs_boundary=has_metres
        )
        problem = zoned.landscape
    else:
        problem, preview = read_problem(run, Doubt.NONE, needs_boundary=has_metres)
    run.end_check(preview)
    folder = run.wanted(outputs.FOLDER)
    if folder is None:
        raise JobError("Choose a folder for the Marxan files.", outputs.FOLDER.name)
    write_marxan(zoned or problem, folder)
    findings = describe_export(problem)
    if zoned:
        findings.say(
            Part.NOTES,
            "It is for Marxan with Zones. Its zone 1, 'available', stands for no zone, and yours "
            "follow from 2.",
        )
    return Outcome(findings)
