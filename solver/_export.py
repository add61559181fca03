"""The full MILP, for other solvers."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ._errors import InputError


def write_model(model: Any, path: str | Path) -> None:
    """Write a Pyomo model as an .lp or .mps file."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError(f"'{Path(path).name}' must end in .lp or .mps.")
    model.write(str(path), format=suffix[1:], io_options={"symbolic_solver_labels": True})
