"""The sweep over α and β, for reserves and treatments alike."""

from __future__ import annotations

from ...geodata._targets import require_share
from ...report.sweeps import describe_sweep
from ...solver import InvasionProblem, ReserveProblem, sweep_uncertainty
from ..messages import Outcome
from ._run import Run


def run_sweep(run: Run, problem: ReserveProblem | InvasionProblem, preview: Outcome) -> Outcome:
    alphas, betas = run.numbers("ALPHAS", "The list of α"), run.numbers("BETAS", "The list of β")
    with run.about("ALPHAS"):
        require_share(max(alphas), "α")
    clock = run.start_solving(preview)
    cells = sweep_uncertainty(problem, alphas, betas, clock.limits, clock.monitor)
    findings = describe_sweep(problem, cells)
    values = {
        "SOLVED": sum(cell.plan is not None for cell in cells),
        "INFEASIBLE": sum(cell.infeasible for cell in cells),
    }
    return Outcome(findings, values, {"SWEEP": findings.tables[0]})
