"""One measurement, in a process of its own: python -m benchmark.measure CASE SEED METHOD."""

from __future__ import annotations

import json
import math
import os
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

from robust_conservation import solver
from robust_conservation.solver.invasion.problem._evaluate import schedule_objective
from robust_conservation.solver.reserve.problem._decisions import Decisions
from robust_conservation.solver.reserve.problem._goal import goal_for
from robust_conservation.solver.reserve.search._direct import ReserveSearch
from robust_conservation.solver.reserve.search._exact import full_milp, solve_exactly
from robust_conservation.solver.reserve.search._scaled import Scaled

from .cases import CASES, Case


def _of_proof(proof: Any) -> dict[str, Any]:
    return {
        "value": proof.objective,
        "bound": proof.bound,
        "gap": proof.gap,
        "proven": proof.status == "optimal",
    }


def automatic(case: Case, problem: Any, seed: int) -> dict[str, Any]:
    limits = solver.Limits(case.gap, case.seconds, seed)
    if isinstance(problem, solver.InvasionProblem):
        plan = solver.schedule_treatments(problem, limits)
        if problem.ceiling is None:
            return _of_proof(plan)
        rules = (solver.rule_of_thumb(problem, outliers_first=each) for each in (False, True))
        best_rule = min(schedule_objective(problem, rule) for rule in rules)
        return {**_of_proof(plan), "seconds": plan.seconds, "rule": best_rule}
    if isinstance(problem, solver.ZoneProblem):
        return _of_proof(solver.zone_reserves(problem, limits, budget=case.budget))
    if case.points is not None:
        frontier = solver.trace_frontier(problem, case.points, limits)
        points = frontier.points
        enough = len(frontier.points) >= case.points
        return {
            "value": len(points),
            "gap": max(p.gap for p in points),
            "proven": enough and frontier.status == "optimal",
        }
    if case.budget is not None:
        return _of_proof(solver.budget_reserves(problem, case.budget, limits))
    return _of_proof(solver.select_reserves(problem, limits))


def full(case: Case, problem: Any, seed: int) -> dict[str, Any]:
    limits = solver.Limits(case.gap, case.cap, seed, solver.Method.FULL_MILP)
    if isinstance(problem, solver.InvasionProblem):
        log: list[solver.Progress] = []
        plan = solver.schedule_treatments(problem, limits, solver.Monitor(log.append))
        early = max((step.bound for step in log if step.seconds <= case.seconds), default=0.0)
        return {**_of_proof(plan), "early_bound": early}
    if isinstance(problem, solver.ZoneProblem):
        try:
            return _of_proof(solver.zone_reserves(problem, limits))
        except solver.NoPlanError:
            return {"value": math.inf, "bound": 0.0, "gap": 1.0, "proven": False}
    if case.points is not None:
        from .paper_frontier import paper_frontier

        costs, finished = paper_frontier(problem, case.cap)
        return {"value": len(costs), "proven": finished}
    # The clock starts once the matrix is ready, so that HiGHS is not charged for Pyomo's time.
    zoning = problem._zoning
    goal = goal_for(zoning, case.budget)
    scaled = Scaled(
        Decisions.of(zoning),
        goal,
        ReserveSearch(zoning, goal, solver.Limits(case.gap, math.inf, seed)),
    )
    milp = full_milp(scaled)
    scaled.search = search = ReserveSearch(zoning, goal, limits)
    search.run(partial(solve_exactly, scaled, milp))
    return {
        "value": search.objective,
        "bound": search.bound,
        "gap": search.gap,
        "proven": search.proven,
        "seconds": search.elapsed,
    }


def main() -> None:
    case = CASES[int(sys.argv[1])]
    seed = int(sys.argv[2])
    method = sys.argv[3]
    problem = case.build(seed)
    start = time.monotonic()
    result = {"automatic": automatic, "full": full}[method](case, problem, seed)
    # getrusage would count the peak of the parent too.
    megabytes = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    print(
        json.dumps({"seconds": time.monotonic() - start, "megabytes": megabytes, **result}),
        flush=True,
    )
    os._exit(0)  # HiGHS may be overrunning its limit on another thread.


if __name__ == "__main__":
    main()
