"""The jobs on zones."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ... import solver
from ...geodata.internal import boundaries_from, table_of, zone_numbers, zones_from
from ...options import FieldInput, Option, TableInput, common, outputs, returns, zones
from ...report import Findings
from ...report.internal import add_zone_trials, describe_zoning, zoning_price_words
from ...solver import PlanningError, ZoneEvaluation, ZonePlan, ZoneProblem
from ...solver.internal import Clock, FloatArray, IntArray, require_zonable, zone_costs, zone_misses
from .._run import Run, proof_values
from ..messages import JobError, Outcome
from ..reading._named_values import named_values
from ..reading._reserve import Doubt, read_problem
from ._reserves import NOMINAL_SHARE, add_limits, aside

_TRIAL_SHARE = 0.03


def _zones_in(run: Run, option: Option[FieldInput | None], names: list[str]) -> IntArray:
    if (field := run[option]) is None:
        return np.zeros(len(run.parcels), dtype=int)
    with run.about(option):
        cells = list(run.parcels.cells(field))
        what = f"The field '{field.name}'"
        return zone_numbers(cells, names, what, run.parcels.places).clip(min=0)


def with_zones(
    run: Run, landscape: solver.ReserveProblem, option: Option[TableInput | None]
) -> ZoneProblem:
    source = run.needed(option)
    totals = landscape.amounts @ np.ones(landscape.parcels)
    with run.about(option):
        table = table_of(source, ["zone"], run.warn)
        values = named_values(run, landscape)
        listed, places = zones_from(table, landscape.names, totals, values, run.warn)
    names = [zone.name for zone in listed]
    boundaries = None
    allowed = np.ones((len(listed) + 1, landscape.parcels), dtype=bool)
    allowed[0] = (landscape.locked_out | (not run[zones.EVERY_PARCEL])) & ~landscape.locked_in
    for number, where in enumerate(places, 1):
        allowed[number] = ~landscape.locked_out & (True if where is None else where)
    locks = _zones_in(run, zones.ZONE_LOCK_FIELD, names)
    allowed &= (locks == 0) | (locks == np.arange(len(allowed))[:, None])
    if (stuck := ~allowed.any(axis=0)).any():
        raise JobError(
            f"No choice is left for {run.parcels.places.where(stuck)}. It must have a zone, and "
            "is locked out, or the zone is not allowed there. Clear a lock, or allow a zone.",
            (zones.ZONE_LOCK_FIELD if locks[stuck].any() else option).name,
        )
    if pairs := run[zones.ZONE_BOUNDARY_TABLE]:
        with run.about(zones.ZONE_BOUNDARY_TABLE):
            boundaries = boundaries_from(table_of(pairs, ["from"], run.warn), names)
        if not landscape.boundary_penalty:
            run.warn("Boundary costs between zones need a boundary penalty above 0 to count.")
    with run.about(option):
        return ZoneProblem(landscape, listed, allowed, boundaries)


def _read(run: Run) -> tuple[ZoneProblem, Outcome]:
    landscape, preview = read_problem(run, Doubt.STATED)
    return with_zones(run, landscape, zones.ZONE_TABLE), preview


def _outcome(
    problem: ZoneProblem, numbers: IntArray, evaluation: ZoneEvaluation, findings: Findings
) -> Outcome:
    outcome = Outcome(findings)
    is_free = problem.allowed.sum(axis=0) > 1
    new = float(zone_costs(problem, numbers)[is_free].sum())
    outcome.give({returns.COST: evaluation.cost, returns.NEW_COST: new})
    outcome.add(outputs.TARGETS, findings.table("targets"))
    outcome.add(outputs.ZONES, findings.table("zones"))
    add_limits(outcome, problem.landscape, numbers > 0)
    outcome.styles[outputs.OUTPUT_RASTER.name] = findings.maps[0]
    return outcome


def _areas(run: Run) -> FloatArray | None:
    is_placed = common.ID_FIELD in run and run.job.parcels is not None and run.job.parcels.crs
    return run.parcels.plane.areas / 1e4 if is_placed else None


def _try(
    run: Run, outcome: Outcome, problem: ZoneProblem, plans: list[IntArray], clock: Clock
) -> None:
    """The first of the `plans`, beside the deterministic one if there is a second."""
    run.stage("Running the trials")
    trials = run.trials_in_time(clock, lambda few: [zone_misses(problem, x, few) for x in plans])
    misses = [zone_misses(problem, plan, trials) for plan in plans]
    add_zone_trials(outcome.findings, trials, *misses)
    rates = [float(each.any(axis=1).mean()) for each in misses]
    outcome.give(dict(zip((returns.MISS_RATE, returns.NOMINAL_MISS_RATE), [*rates, None])))


def _nominal(problem: ZoneProblem, start: IntArray, clock: Clock) -> ZonePlan | None:
    exact = replace(problem, landscape=problem.landscape.deterministic())
    with suppress(PlanningError):
        watch = clock.watch("Deterministic plan, for comparison")
        plan = solver.zone_reserves(exact, clock.limits, watch, starts=[start])
        if plan.status == "optimal" or not np.array_equal(plan.zones, start):
            return plan
    return None


def cheapest_zoning(
    run: Run, problem: ZoneProblem, preview: Outcome, codes: IntArray | None = None, idle: str = ""
) -> tuple[ZonePlan, Outcome]:
    """`codes` go into the field 'zone', for no zone and for each. `idle` names the first."""
    if run.job.check_only:
        try:
            require_zonable(problem)
        except PlanningError as error:
            preview.obstacle = str(error)
            preview.obstacle_at = zones.ZONE_TABLE.name
    run.write_model(lambda: solver.zone_model(problem))
    clock = run.start_solving(preview)
    is_robust = problem.landscape.is_robust
    limits = clock.share(1 - is_robust * (NOMINAL_SHARE + _TRIAL_SHARE))
    plan = solver.zone_reserves(problem, limits, clock.monitor)
    findings = describe_zoning(problem, plan.zones, plan, _areas(run), codes, idle)
    outcome = _outcome(problem, plan.zones, plan, findings)
    briefly = Clock(aside(plan, clock), clock.monitor)
    nominal = _nominal(problem, plan.zones, briefly) if is_robust else plan
    if is_robust and nominal:
        findings.summary.append(zoning_price_words(problem, plan, nominal))
    outcome.give({**proof_values(plan), returns.NOMINAL_COST: nominal.cost if nominal else None})
    if common.TRIALS in run:
        others = [nominal.zones] if nominal and is_robust else []
        _try(run, outcome, problem, [plan.zones, *others], clock)
    return plan, outcome


def select(run: Run) -> Outcome:
    return cheapest_zoning(run, *_read(run))[1]


def stress(run: Run) -> Outcome:
    problem, preview = _read(run)
    numbers = _zones_in(run, zones.PLAN_FIELD, [zone.name for zone in problem.zones])
    numbers = numbers + run.listed(zones.PLAN_PARCELS)
    with run.about(zones.PLAN_PARCELS):
        evaluation = solver.evaluate_zones(problem, numbers)
    clock = run.start_solving(preview)
    findings = describe_zoning(problem, numbers, evaluation, _areas(run))
    outcome = _outcome(problem, numbers, evaluation, findings)
    if (barred := ~problem.allowed[numbers, np.arange(len(numbers))]).any():
        findings.warnings[0] += (
            f" See the locks and 'allowed' of {run.parcels.places.where(barred)}."
        )
    nominal = _nominal(problem, numbers, Clock(clock.share(0.5), clock.monitor))
    _try(run, outcome, problem, [numbers, *([nominal.zones] if nominal else [])], clock)
    findings.summary.insert(0, findings.summary.pop())
    outcome.give({returns.TARGETS_MET: int(evaluation.met.sum())})
    return outcome
