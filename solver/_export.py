"""The full MILP, for other solvers."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ._errors import InputError


def write_model(model: Any, path: str | Path) -> None:
    """Write a Pyomo model as an .lp or .mps file."""
    from pyomo.opt import ProblemFormat

    formats = {".lp": ProblemFormat.cpxlp, ".mps": ProblemFormat.mps}
    suffix = Path(path).suffix.lower()
    if suffix not in formats:
        raise InputError(f"'{Path(path).name}' must end in .lp or .mps.")
    model.write(str(path), format=formats[suffix], io_options={"symbolic_solver_labels": True})
