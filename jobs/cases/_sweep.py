"""The sweep over α and β, for reserves and treatments alike."""

from __future__ import annotations

import re

import numpy as np

from ...geodata.internal import Places, read_numbers, require_share
from ...options import Option, common, outputs, returns
from ...report.sweeps import describe_sweep
from ...solver import InputError, InvasionProblem, ReserveProblem, sweep_uncertainty
from .._run import Run
from ..messages import Outcome
from ..reading._reserve import Doubt, read_problem

_MOST_SETTINGS = 20


def _numbers(run: Run, option: Option[str], what: str) -> list[float]:
    """A list that the user typed, such as "0, 0.1, 0.25" or "0; 0,1; 0,25"."""
    text = run[option]
    separator = ","
    if ";" in text:
        separator = ";"
    elif " " in text.strip():
        separator = r",\s+|\s+"
    parts = [part for part in re.split(separator, text) if part.strip()]
    with run.about(option):
        values = read_numbers(parts, what, Places("value", range(1, len(parts) + 1)), percent=True)
        if not (0 < len(values) <= _MOST_SETTINGS and (np.isfinite(values) & (values >= 0)).all()):
            raise InputError(
                f"{what} needs 1 to {_MOST_SETTINGS} numbers that are not negative, such as "
                "0.1; 0.2."
            )
    return sorted(set(values.tolist()))


def run_sweep(run: Run, problem: ReserveProblem | InvasionProblem, preview: Outcome) -> Outcome:
    alphas = _numbers(run, common.ALPHAS, "The list of α")
    betas = _numbers(run, common.BETAS, "The list of β")
    with run.about(common.ALPHAS):
        require_share(max(alphas), "α")
    clock = run.start_solving(preview)
    cells = sweep_uncertainty(problem, alphas, betas, clock.limits, clock.monitor)
    outcome = Outcome(describe_sweep(problem, cells))
    outcome.give(
        {
            returns.SOLVED: sum(cell.plan is not None for cell in cells),
            returns.INFEASIBLE: sum(cell.infeasible for cell in cells),
        }
    )
    outcome.add(outputs.SWEEP, outcome.findings.table("sweep"))
    return outcome


def sweep_reserves(run: Run) -> Outcome:
    return run_sweep(run, *read_problem(run, Doubt.SWEPT))
