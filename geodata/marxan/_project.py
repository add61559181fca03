"""Read Marxan projects."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ...solver import Adjacency, InputError, ReserveProblem
from ...solver.internal import MOST_RELIABILITY, FloatArray, IntArray, Matrix, counted
from .._notes import Warn, warn_user
from ..tables._table import Table, read_table
from ..tables._values import Places, tidy
from ._settings import Settings

# These change what a Marxan run is after, and so earn a warning where they are set.
_MODEL_COLUMNS = ("target2", "targetocc", "sepnum", "sepdistance")


@dataclass(frozen=True, eq=False)
class MarxanProject:
    """A `problem` with no α or β, its planning units' `ids`, and the settings that it ignores."""

    problem: ReserveProblem
    ids: IntArray
    unused: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class MarxanFiles:
    """What projects with and without zones have in common."""

    problem: ReserveProblem
    ids: IntArray
    species: IntArray
    units: Table
    unused: tuple[str, ...]


def column_of(table: Table, column: str | int, default: float | None = None) -> FloatArray:
    values = table.numbers(column)
    values = values if default is None else np.where(np.isnan(values), default, values)
    if (wrong := ~np.isfinite(values) | (values < 0)).any():
        label = f"'{column}'" if isinstance(column, str) else column + 1
        raise InputError(
            f"Column {label} of '{table.name}' needs a number of 0 or more on each line. "
            f"Correct {Places('line', table.lines).where(wrong)}."
        )
    return values


def ids_of(table: Table, column: str | int = "id", *, distinct: bool = False) -> IntArray:
    values = column_of(table, column)
    lines = Places("line", table.lines)
    if (wrong := (values % 1 > 0) | (values > 2**53)).any():
        raise InputError(
            f"Ids in '{table.name}' must be whole numbers. Correct {lines.where(wrong)}."
        )
    if column == "id" or distinct:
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
    found = positions(ids, ids_of(table, column))
    if (found < 0).any():
        raise InputError(
            f"'{table.name}' names planning units that the planning unit file lacks, on "
            f"{Places('line', table.lines).where(found < 0)}. Add them there, or remove the lines."
        )
    return found


def _amounts(table: Table, species: IntArray, ids: IntArray, warn: Warn) -> tuple[Matrix, Matrix]:
    """The amounts, and their chances of presence."""
    if not table.rows or table.header[:1] in (["pu"], ["amount"]):
        raise InputError(f"'{table.name}' needs rows of species, pu and amount, in that order.")
    rows = positions(species, ids_of(table, 0))
    units = _units(table, 1, ids)
    values = column_of(table, 2)
    known = rows >= 0
    if not known.all():
        warn(f"'{table.name}' has {counted((~known).sum(), 'row')} for features with no target.")
    latest = np.flatnonzero(known)[::-1]
    kept = latest[np.unique(rows[latest] * len(ids) + units[latest], return_index=True)[1]]
    if repeats := len(latest) - len(kept):
        warn(
            f"'{table.name}' repeats a feature and unit on {counted(repeats, 'row')}. As in "
            "Marxan, the last counts."
        )
    places = (rows[kept], units[kept])
    shape = (len(species), len(ids))
    amounts, presence = (
        sparse.csr_matrix((x[kept], places), shape) for x in (values, _chances(table, "prob", 1))
    )
    return amounts, presence


def _chances(table: Table, column: str, default: float) -> FloatArray:
    values = _set_or_blank(table, column)
    if (wrong := values > 1).any():
        raise InputError(
            f"Column '{column}' of '{table.name}' holds chances, from 0 to 1. "
            f"Correct {Places('line', table.lines).where(wrong)}."
        )
    return np.where(np.isnan(values), default, values)


def _with_chances(
    problem: ReserveProblem, presence: Matrix, units: Table, spec: Table, warn: Warn
) -> ReserveProblem:
    """Marxan's PROB1D and PROB2D. A feature with a chance for both takes the higher for both."""
    loss, of_loss, of_presence = (
        _chances(units, "prob", 0),
        *(_chances(spec, x, 0) for x in ("ptarget1d", "ptarget2d")),
    )
    is_uncertain = bool((presence.data < 1).any())
    wanted = np.maximum(of_loss * loss.any(), of_presence * is_uncertain)
    if (loss.any() or is_uncertain) and not wanted.any():
        warn(
            "The project has a column 'prob' and no ptarget1d or ptarget2d for it, so it is not "
            "used."
        )
    if is_uncertain and of_presence.any():
        problem = replace(problem, amounts=problem.amounts.multiply(presence), presence=presence)
    return replace(
        problem, loss=loss * of_loss.any(), own_reliability=np.minimum(wanted, MOST_RELIABILITY)
    )


def _set_or_blank(table: Table, column: str) -> FloatArray:
    """Marxan writes −1 for a value that is not set."""
    values = table.numbers(column, percent=column == "prop")
    if (wrong := np.isinf(values) | ((values < 0) & (values != -1))).any():
        raise InputError(
            f"Column '{column}' of '{table.name}' needs a number of 0 or more, or -1 for none. "
            f"Correct {Places('line', table.lines).where(wrong)}."
        )
    if column == "prop" and (values > 1).any():
        most = np.nanmax(values)
        raise InputError(
            f"'prop' in '{table.name}' is a share from 0 to 1, but is {most:g}. "
            f"For {most:g}%, enter {most / 100:g}."
        )
    return np.where(values == -1, np.nan, values)


def _targets(spec: Table, blocks: Table | None, totals: FloatArray, warn: Warn) -> FloatArray:
    """A feature's own share wins, then its own target, and then the first block of its type."""
    if blocks is None and not {"prop", "target", "amount"} & set(spec.header):
        raise InputError(f"'{spec.name}' needs a column 'prop' or 'target'.")
    targets = _set_or_blank(spec, "target" if "target" in spec.header else "amount")
    if blocks is not None:
        kinds = spec.numbers("type")
        given = (_set_or_blank(blocks, name) for name in ("type", "prop", "target"))
        for kind, share, amount in zip(*given):
            if share > 0 or amount > 0:
                open_ = np.isnan(targets) & (kinds == kind)
                targets[open_] = share * totals[open_] if share > 0 else amount
    shares = _set_or_blank(spec, "prop")
    targets = np.where(shares > 0, shares * totals, targets)
    if (unset := np.isnan(targets) & (shares != 0)).any():
        lines = Places("line", spec.lines)
        warn(f"'{spec.name}' sets no target on {lines.where(unset)}. That counts as 0.")
    return np.nan_to_num(targets)


def _adjacency(table: Table, ids: IntArray, warn: Warn) -> Adjacency:
    ends = np.sort(np.c_[_units(table, 0, ids), _units(table, 1, ids)])
    lengths = column_of(table, 2)
    own = ends[:, 0] == ends[:, 1]
    keys = ends[~own] @ [len(ids), 1]
    _, first, same = np.unique(keys, return_index=True, return_inverse=True)
    if not np.allclose(lengths[~own], lengths[~own][first][same], rtol=1e-6, atol=0):
        warn(f"'{table.name}' gives some pairs twice, with different lengths. The first counts.")
    exposed = np.bincount(ends[own, 0], lengths[own], len(ids))
    return Adjacency(ends[~own][first], lengths[~own][first], exposed)


def _links(table: Table, ids: IntArray) -> Matrix:
    """As in Marxan, repeats add up, and a unit's link to itself counts for nothing."""
    one = _units(table, 0, ids)
    other = _units(table, 1, ids)
    return sparse.csr_matrix((column_of(table, 2) * (one != other), (one, other)), (len(ids),) * 2)


def _boundaries(settings: Settings, ids: IntArray, warn: Warn) -> dict[str, Any]:
    """The problem's fields that the boundary file sets."""
    weight = settings.number("BLM", "CM")
    for key in filter(settings.names, ("BOUNDNAME", "CONNECTIONNAME")):
        if (path := settings.find(key)) is None:
            warn(f"{settings.lacks(key)} As in Marxan, the plan is made with no boundaries.")
            return {}
        table = read_table(path, columns=3)
        if settings.is_directed:
            return {"links": _links(table, ids), "link_penalty": weight}
        return {"adjacency": _adjacency(table, ids, warn), "boundary_penalty": weight}
    if weight:
        warn("The project has a BLM and names no boundary file, so the BLM has no effect.")
    return {}


def has_zones(input_file: str | Path) -> bool:
    return Settings(Path(input_file), lambda _: None).has_zones


def read_marxan(input_file: str | Path, warn: Warn = warn_user) -> MarxanProject:
    """Read the project of an input.dat. Its BLM becomes the penalty on boundaries, or on links."""
    settings = Settings(Path(input_file), warn)
    if settings.has_zones:
        raise InputError(
            f"'{Path(input_file).name}' is a Marxan with Zones project. Read it with "
            "read_marxan_zones."
        )
    files = read_files(settings, warn)
    return MarxanProject(files.problem, files.ids, files.unused)


def read_files(settings: Settings, warn: Warn) -> MarxanFiles:
    units = read_table(settings.file("PUNAME", "pu.dat"), ["id"])
    features = "FEATNAME" if settings.names("FEATNAME") else "SPECNAME"
    spec = read_table(settings.file(features, "spec.dat"), ["id"])
    matrix = read_table(settings.file("PUVSPRNAME", "puvspr.dat"), columns=3)
    blocks = None
    if settings.names("BLOCKDEFNAME"):
        blocks = read_table(settings.file("BLOCKDEFNAME"), ["type"])
    ids = ids_of(units)
    species = ids_of(spec)
    status = column_of(units, "status", 0)
    if (wrong := ~np.isin(status, range(4))).any():
        lines = Places("line", units.lines)
        raise InputError(
            f"A status in '{units.name}' is 0, 1, 2 or 3. Correct {lines.where(wrong)}."
        )
    if "cost" not in units.header and not settings.names("COSTSNAME"):
        warn(f"'{units.name}' has no column 'cost'. As in Marxan, every unit costs 1.")
    amounts, presence = _amounts(matrix, species, ids, warn)
    given = [tidy(name) or str(number) for name, number in zip(spec.cells("name"), species)]
    spec.warn_of_guess(given, warn)
    boundaries = _boundaries(settings, ids, warn)
    ignored = settings.ignored()
    for table in (spec, units, matrix, *([blocks] if blocks else [])):
        used = [
            name
            for name in (*_MODEL_COLUMNS, *["prob"] * settings.has_zones)
            if (table.numbers(name) > 0).any()
        ]
        ignored += [f"{name} in '{table.name}'" for name in used]
    if ignored:
        warn(f"The project uses {', '.join(ignored)}, which this plan does not take into account.")
    problem = ReserveProblem(
        column_of(units, "cost", None if "cost" in units.header else 1),
        amounts,
        _targets(spec, blocks, amounts @ np.ones(len(ids)), warn),
        locked_in=status == 2,
        locked_out=status == 3,
        names=[n if given.count(n) == 1 else f"{n} ({i})" for n, i in zip(given, species)],
        edge_factor=1.0,
        **boundaries,
    )
    if not settings.has_zones and settings.number("PROBABILITYWEIGHTING", default=1.0) > 0:
        problem = _with_chances(problem, presence, units, spec, warn)
    used = [
        "ptarget1d",
        "ptarget2d",
        "id",
        "prop",
        "target",
        "amount",
        "name",
        "",
        "type" if blocks else "",
    ]
    return MarxanFiles(
        problem, ids, species, units, (*settings.unused, *sorted(set(spec.header) - set(used)))
    )
