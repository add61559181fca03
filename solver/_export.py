"""Write the full MILP to a file, for other solvers."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ._errors import InputError

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel


def write_model(model: ConcreteModel, path: str | Path) -> None:
    """Write a Pyomo model as an .lp or .mps file."""
    from pyomo.opt import ProblemFormat

    formats = {".lp": ProblemFormat.cpxlp, ".mps": ProblemFormat.mps}
    suffix = Path(path).suffix.lower()
    if suffix not in formats:
        raise InputError(f"'{Path(path).name}' must end in .lp or .mps.")
    model.write(str(path), format=formats[suffix], io_options={"symbolic_solver_labels": True})
