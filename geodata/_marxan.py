"""Read Marxan projects."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from scipy import sparse

from ..solver import Adjacency, InputError, ReserveProblem
from ..solver.internal import FloatArray, IntArray
from ._notes import Warn, counted, warn_user
from ._tables import Table, read_table, read_text
from ._values import Places, read_numbers, tidy

_USED_SETTINGS = {
    "INPUTDIR", "PUNAME", "SPECNAME", "PUVSPRNAME", "BOUNDNAME", "CONNECTIONNAME", "BLM", "CM",
}  # fmt: skip
# These change what a Marxan run is after, and so earn a warning where they are switched on.
_MODEL_SETTINGS = ("COSTTHRESH", "BLOCKDEFNAME", "PROBABILITYWEIGHTING", "ASYMMETRICCONNECTIVITY")
_MODEL_COLUMNS = ("target2", "targetocc", "sepnum", "sepdistance", "ptarget1d", "ptarget2d")


@dataclass(frozen=True, eq=False)
class MarxanProject:
    """A deterministic `problem`, its planning units' `ids`, and the settings that it ignores."""

    problem: ReserveProblem
    ids: IntArray
    unused: tuple[str, ...]


def _settings(path: Path) -> dict[str, str]:
    settings: dict[str, str] = {}
    for line in read_text(path).splitlines():
        key, value = [*line.split(None, 1), "", ""][:2]
        if value and (re.fullmatch("[A-Z][A-Z0-9_]+", key) or key.upper() in _USED_SETTINGS):
            # Headings such as "Input Files" are no settings, and the first of two wins.
            settings.setdefault(key.upper(), value.strip().strip('"'))
    return settings


def _find(folder: Path, written: str) -> Path | None:
    """Follow a path as Windows would: with either slash, and in any letter case."""
    if Path(written).is_absolute() and Path(written).exists():
        return Path(written)
    for part in PureWindowsPath(written).parts:
        if not (folder / part).exists():
            entries = folder.iterdir() if folder.is_dir() else []
            part = next((e.name for e in entries if e.name.casefold() == part.casefold()), part)
        folder /= part
    return folder if folder.exists() else None


def _file(path: Path, settings: dict[str, str], name: str) -> Path:
    written = settings.get("INPUTDIR", ".")
    try:
        # A project from another machine may still name its old folder.
        options = (written, PureWindowsPath(written).name, "input", ".")
        folders = [folder for option in options if (folder := _find(path.parent, option))]
        found = _find(folders[0], name)
    except (OSError, ValueError):
        found = None
    if found is None:
        raise InputError(
            f"'{path.name}' names the file '{name}' in the folder '{written}', which is not "
            "there. Correct INPUTDIR or the file's name."
        )
    return found


def _column(table: Table, column: str | int, default: float | None = None) -> FloatArray:
    values = table.numbers(column, percent=column == "prop")
    values = values if default is None else np.where(np.isnan(values), default, values)
    if (wrong := ~np.isfinite(values) | (values < 0)).any():
        label = f"'{column}'" if isinstance(column, str) else column + 1
        raise InputError(
            f"Column {label} of '{table.name}' needs a number of 0 or more on each line. "
            f"Correct {Places('line', table.lines).where(wrong)}."
        )
    return values


def _ids(table: Table, column: str | int = "id") -> IntArray:
    values, lines = _column(table, column), Places("line", table.lines)
    if (wrong := (values % 1 > 0) | (values > 2**53)).any():
        raise InputError(
            f"Ids in '{table.name}' must be whole numbers. Correct {lines.where(wrong)}."
        )
    if column == "id":
        if not len(values):
            raise InputError(f"'{table.name}' has no rows. Check that it is the right file.")
        repeated = np.ones(len(values), dtype=bool)
        repeated[np.unique(values, return_index=True)[1]] = False
        if repeated.any():
            raise InputError(
                f"'{table.name}' repeats an id on {lines.where(repeated)}. Correct it."
            )
    return values.astype(np.int64)


def positions(ids: IntArray, wanted: Any) -> IntArray:
    """Where each of `wanted` stands among `ids`, and −1 where it does not."""
    order = np.argsort(ids)
    found = order[np.minimum(np.searchsorted(ids, wanted, sorter=order), len(ids) - 1)]
    return np.where(ids[found] == wanted, found, -1)


def _units(table: Table, column: int, ids: IntArray) -> IntArray:
    found = positions(ids, _ids(table, column))
    if (found < 0).any():
        raise InputError(
            f"'{table.name}' names planning units that the planning unit file lacks, on "
            f"{Places('line', table.lines).where(found < 0)}. Add them there, or remove the lines."
        )
    return found


def _amounts(table: Table, species: IntArray, ids: IntArray, warn: Warn) -> sparse.csr_matrix:
    if not table.rows or table.header[:1] in (["pu"], ["amount"]):
        raise InputError(f"'{table.name}' needs rows of species, pu and amount, in that order.")
    rows = positions(species, _ids(table, 0))
    units = _units(table, 1, ids)
    values = _column(table, 2)
    known = rows >= 0
    if not known.all():
        warn(f"'{table.name}' has {counted((~known).sum(), 'row')} for features with no target.")
    amounts = sparse.csr_matrix(
        (values[known], (rows[known], units[known])), (len(species), len(ids))
    )
    if repeats := known.sum() - amounts.nnz:
        warn(
            f"'{table.name}' repeats a feature and unit on {counted(repeats, 'row')}. They add up."
        )
    return amounts


def _adjacency(table: Table, ids: IntArray, warn: Warn) -> Adjacency:
    ends, lengths = np.sort(np.c_[_units(table, 0, ids), _units(table, 1, ids)]), _column(table, 2)
    own = ends[:, 0] == ends[:, 1]
    keys = ends[~own] @ [len(ids), 1]
    _, first, same = np.unique(keys, return_index=True, return_inverse=True)
    if not np.allclose(lengths[~own], lengths[~own][first][same], rtol=1e-6, atol=0):
        warn(f"'{table.name}' gives some pairs twice, with different lengths. The first counts.")
    exposed = np.bincount(ends[own, 0], lengths[own], len(ids))
    return Adjacency(ends[~own][first], lengths[~own][first], exposed)


def read_marxan(input_file: str | Path, warn: Warn = warn_user) -> MarxanProject:
    """Read the project that an input.dat describes. Its BLM becomes the boundary penalty."""
    path = Path(input_file)
    settings = _settings(path)
    if not _USED_SETTINGS & set(settings):
        raise InputError(f"'{path.name}' has no Marxan settings. Choose the project's input.dat.")
    units = read_table(_file(path, settings, settings.get("PUNAME", "pu.dat")), ["id"])
    spec = read_table(_file(path, settings, settings.get("SPECNAME", "spec.dat")), ["id"])
    matrix = _file(path, settings, settings.get("PUVSPRNAME", "puvspr.dat"))
    ids, species, status = _ids(units), _ids(spec), _column(units, "status", 0)
    if (wrong := ~np.isin(status, range(4))).any():
        lines = Places("line", units.lines)
        raise InputError(
            f"A status in '{units.name}' is 0, 1, 2 or 3. Correct {lines.where(wrong)}."
        )
    if not {"prop", "target", "amount"} & set(spec.header):
        raise InputError(f"'{spec.name}' needs a column 'prop' or 'target'.")
    amounts = _amounts(read_table(matrix, columns=3), species, ids, warn)
    shares = _column(spec, "prop", 0)
    if (shares > 1).any():
        raise InputError(
            f"'prop' in '{spec.name}' is a share from 0 to 1, but is {shares.max():g}. "
            f"For {shares.max():g}%, enter {shares.max() / 100:g}."
        )
    fixed = _column(spec, "target" if "target" in spec.header else "amount", 0)
    given = [tidy(name) or str(number) for name, number in zip(spec.cells("name"), species)]
    bound = settings.get("BOUNDNAME") or settings.get("CONNECTIONNAME")
    adjacency = None
    if bound and bound.upper() != "NULL":
        adjacency = _adjacency(read_table(_file(path, settings, bound), columns=3), ids, warn)
    written = [settings.get("BLM") or settings.get("CM") or "0"]
    blm = np.nan_to_num(read_numbers(written, f"'{path.name}'", Places("the setting", ["BLM"]))[0])
    ignored = [
        key
        for key in _MODEL_SETTINGS
        if re.search("[1-9a-df-z]", settings.get(key, "").split("E")[0])
    ]
    ignored += [column for column in _MODEL_COLUMNS if (spec.numbers(column) > 0).any()]
    if ignored:
        warn(f"The project uses {', '.join(ignored)}, which this plan does not take into account.")
    other_columns = sorted(set(spec.header) - {"id", "prop", "target", "amount", "name", ""})
    problem = ReserveProblem(
        _column(units, "cost", None if "cost" in units.header else 1),
        amounts,
        np.where(shares > 0, shares * (amounts @ np.ones(len(ids))), fixed),
        locked_in=status == 2,
        locked_out=status == 3,
        names=[n if given.count(n) == 1 else f"{n} ({i})" for n, i in zip(given, species)],
        adjacency=adjacency,
        boundary_penalty=float(blm) if adjacency else 0.0,
        edge_factor=1.0,
    )
    unused = [key for key in settings if key not in _USED_SETTINGS] + other_columns
    return MarxanProject(problem, ids, tuple(unused))
