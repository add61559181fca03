"""Our plans beside those of HiGHS, SCIP and CP-SAT on the full MILP, at equal time."""

from __future__ import annotations

import math
import os
import re
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from robust_conservation import geodata, solver
from robust_conservation.solver.internal import summarise, zoning_of
from scripts.run_sample import ROOT

from . import real_data
from .markdown import table

# Apart from the plugin's packages, since OR-Tools brings its own numpy and HiGHS.
_PACKAGES = ROOT / "build/rivals"
_SECONDS = 10
_GRACE = 30
# Each prints the variables that are 1.
_SCRIPTS = {
    "SCIP": """
import pyscipopt
model = pyscipopt.Model(); model.hideOutput(); model.readProblem(path)
model.setParam("limits/time", seconds); model.optimize()
if model.getNSols(): print(*(v.name for v in model.getVars() if model.getVal(v) > 0.5))
""",
    "CP-SAT": """
from ortools.linear_solver.python import model_builder
model, sat = model_builder.Model(), model_builder.Solver("sat"); model.import_from_mps_file(path)
sat.set_time_limit_in_seconds(seconds); sat.set_solver_specific_parameters("num_workers: 2")
if sat.solve(model).name in ("OPTIMAL", "FEASIBLE"):
    print(*(v.name for v in model.get_variables() if sat.value(v) > 0.5))
""",
}


def _value(problem: solver.ReserveProblem, selected: np.ndarray) -> float:
    reserve = solver.evaluate_reserve(problem, selected)
    return (
        reserve.cost + summarise(zoning_of(problem), selected).penalty
        if reserve.met.all()
        else math.inf
    )


def _rival(script: str, problem: solver.ReserveProblem, model: Path) -> float:
    command = [sys.executable, "-c", f"path, seconds = {str(model)!r}, {_SECONDS}{script}"]
    with suppress(subprocess.TimeoutExpired):
        environment = {**os.environ, "PYTHONPATH": str(_PACKAGES)}
        done = subprocess.run(
            command,
            env=environment,
            stdout=subprocess.PIPE,
            text=True,
            check=True,
            timeout=_SECONDS + _GRACE,
        )
        taken = list(map(int, re.findall(r"\bselect\D(\d+)", done.stdout)))
        return _value(problem, np.isin(range(problem.parcels), taken))
    return math.inf


def _own(problem: solver.ReserveProblem, method: solver.Method) -> float:
    with suppress(solver.NoPlanError):
        return solver.select_reserves(problem, solver.Limits(0, _SECONDS, 1, method)).objective
    return math.inf


def measure_rivals() -> str:
    if not _PACKAGES.is_dir():
        install = ["pip", "install", "--quiet", "--target", str(_PACKAGES), "ortools", "pyscipopt"]
        subprocess.run([sys.executable, "-m", *install], check=True)
    reef = geodata.read_marxan(real_data.DATA / "marxan_reef/input_no_connect.dat", lambda _: None)
    problems = {
        "Tasmania, α = 0": real_data.tasmania(),
        "Tasmania, (0.25, 0.2)": real_data.tasmania(0.25, 0.2),
        "Tasmania, α = 0, penalty 0.0005": real_data.tasmania(locks=True, boundary_penalty=0.0005),
        "Washington, α = 0": real_data.washington(),
        "The reef project": reef.problem,
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for label, problem in problems.items():
            solver.write_model(solver.reserve_model(problem), model := Path(folder, "model.mps"))
            values = [_own(problem, method) for method in solver.Method]
            values += [_rival(script, problem, model) for script in _SCRIPTS.values()]
            verdict = "met" if values[0] <= min(values) * (1 + 1e-7) else "**missed**"
            rows.append([label, *("–" if math.isinf(x) else f"{x:,.1f}" for x in values), verdict])
    return table([f"best plan in {_SECONDS} s", "ours", "HiGHS", *_SCRIPTS, "no worse"], rows)


if __name__ == "__main__":
    print(measure_rivals())
