"""Read Marxan projects."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...solver import Adjacency, InputError, ReserveProblem
from ...solver.internal import MOST_RELIABILITY, BoolArray, FloatArray, IntArray, Matrix, listing
from .._accounts import Accounts, settled
from .._notes import Warn, warn_user
from ..tables._layout import read_table
from ..tables._table import Table
from ._columns import read_by_position
from ._settings import Settings

# A planning unit's status.
LOCKED_IN = 2
LOCKED_OUT = 3
# These change what a Marxan run is after, and so earn a warning where they are set.
_IGNORED_COLUMNS = ("target2", "targetocc", "sepnum", "sepdistance")
_USED_FEATURE_COLUMNS = ("", "id", "name", "prop", "target", "amount", "ptarget1d", "ptarget2d")
# Marxan's own further columns, which guide its search or its reports.
_OF_MARXANS_SEARCH = (
    "spf",
    "type",
    "xloc",
    "yloc",
    "prob",
    "ptarget1d",
    "ptarget2d",
    *_IGNORED_COLUMNS,
)
# A float holds no greater id exactly.
_GREATEST_ID = 2**53


@dataclass(frozen=True, eq=False)
class MarxanProject:
    """A `problem` with no α or β, its planning units' `ids`, and the settings that it ignores."""

    problem: ReserveProblem
    ids: IntArray
    unused: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class MarxanFiles:
    """What projects with and without zones have in common.

    `ids` are those of the planning units, and `species` those of the features. `units` is the
    planning unit file. The features that are `switched_off` have no targets, not even in a zone.
    """

    problem: ReserveProblem
    ids: IntArray
    species: IntArray
    units: Table
    switched_off: BoolArray
    unused: tuple[str, ...]


def column_of(table: Table, column: str | int, default: float | None = None) -> FloatArray:
    """A number of 0 or more for each row. A blank is the `default`, or is refused."""
    values = table.numbers(column)
    if default is not None:
        values = np.where(np.isnan(values), default, values)
    wrong = ~np.isfinite(values) | (values < 0)
    if wrong.any():
        raise InputError(
            f"{table.title_of(column)} needs a number of 0 or more on each line. "
            f"Correct {table.where(wrong)}."
        )
    return values


def costs_of(units: Table, column: str) -> FloatArray:
    """A column of costs. As in Marxan, every unit costs 1 where there is no such column."""
    return column_of(units, column, default=None if column in units.header else 1)


def ids_of(table: Table, column: str | int) -> IntArray:
    """A column of whole numbers that refer to planning units, features or zones."""
    values = column_of(table, column)
    wrong = (values % 1 > 0) | (values > _GREATEST_ID)
    if wrong.any():
        raise InputError(
            f"Ids in '{table.name}' must be whole numbers. Correct {table.where(wrong)}."
        )
    return values.astype(np.int64)


def distinct_ids_of(table: Table, column: str | int) -> IntArray:
    """The ids that a file defines, one on each row."""
    ids = ids_of(table, column)
    if not len(ids):
        raise InputError(f"'{table.name}' has no rows. Check that it is the right file.")
    _, first_uses = np.unique(ids, return_index=True)
    repeated = np.ones(len(ids), dtype=bool)
    repeated[first_uses] = False
    if repeated.any():
        raise InputError(f"'{table.name}' repeats an id on {table.where(repeated)}. Correct it.")
    return ids


def positions(ids: IntArray, wanted: ArrayLike) -> IntArray:
    """Where each of `wanted` stands among `ids`, and −1 where it does not."""
    order = np.argsort(ids)
    ranks = np.searchsorted(ids, wanted, sorter=order)
    found = order[np.minimum(ranks, len(ids) - 1)]
    return np.where(ids[found] == wanted, found, -1)


def _units(table: Table, column: int, ids: IntArray) -> IntArray:
    """The position of the planning unit that each row names in this column."""
    found = positions(ids, ids_of(table, column))
    if (found < 0).any():
        raise InputError(
            f"'{table.name}' names planning units that the planning unit file lacks, on "
            f"{table.where(found < 0)}. Add them there, or remove the lines."
        )
    return found


def _set_or_blank(table: Table, column: str) -> FloatArray:
    """A column's numbers, with NaN for blanks, and for the −1 that Marxan writes for none."""
    values = table.numbers(column, percent=column == "prop")
    wrong = np.isinf(values) | ((values < 0) & (values != -1))
    if wrong.any():
        raise InputError(
            f"{table.title_of(column)} needs a number of 0 or more, or -1 for none. "
            f"Correct {table.where(wrong)}."
        )
    if column == "prop" and (values > 1).any():
        most = np.nanmax(values)
        raise InputError(
            f"'prop' in '{table.name}' is a share from 0 to 1, but is {most:g}. "
            f"For {most:g}%, enter {most / 100:g}."
        )
    return np.where(values == -1, np.nan, values)


def _chances(table: Table, column: str, default: float) -> FloatArray:
    """A column of chances, with the `default` where none is set."""
    values = _set_or_blank(table, column)
    if (values > 1).any():
        raise InputError(
            f"{table.title_of(column)} holds chances, from 0 to 1. "
            f"Correct {table.where(values > 1)}."
        )
    return np.where(np.isnan(values), default, values)


def _amounts(table: Table, species: IntArray, ids: IntArray) -> tuple[Matrix, Matrix]:
    """The amounts by feature and planning unit, and their chances of presence."""
    if not table.rows:
        raise InputError(f"'{table.name}' needs rows of species, pu and amount, in that order.")
    features = positions(species, ids_of(table, 0))
    units = _units(table, 1, ids)
    values = column_of(table, 2)
    known = features >= 0
    table.account.leave_out(~known, "for features with no target")
    last_first = np.flatnonzero(known)[::-1]
    pairs = features[last_first] * len(ids) + units[last_first]
    _, last_uses = np.unique(pairs, return_index=True)
    kept = last_first[last_uses]
    is_last = table.flagged(kept)
    table.account.use(is_last)
    table.account.leave_out(
        ~is_last, "whose feature and unit come again", "As in Marxan, the last counts."
    )
    places = (features[kept], units[kept])
    shape = (len(species), len(ids))
    amounts = sparse.csr_matrix((values[kept], places), shape)
    presence = sparse.csr_matrix((_chances(table, "prob", 1)[kept], places), shape)
    return amounts, presence


def _with_chances(
    problem: ReserveProblem, presence: Matrix, units: Table, spec: Table, warn: Warn
) -> ReserveProblem:
    """Add Marxan's chances of loss (PROB1D) and of presence (PROB2D), and its targets on them.

    A feature that is to hold with a chance under both takes the higher chance for both.
    """
    loss = _chances(units, "prob", 0)
    against_loss = _chances(spec, "ptarget1d", 0)
    against_absence = _chances(spec, "ptarget2d", 0)
    may_be_absent = bool((presence.data < 1).any())
    wanted = np.zeros(len(spec.rows))
    if loss.any():
        wanted = np.maximum(wanted, against_loss)
    if may_be_absent:
        wanted = np.maximum(wanted, against_absence)
    if (loss.any() or may_be_absent) and not wanted.any():
        warn(
            "The project has a column 'prob' and no ptarget1d or ptarget2d for it, so it is not "
            "used."
        )
    if may_be_absent and against_absence.any():
        problem = replace(problem, amounts=problem.amounts.multiply(presence), presence=presence)
    if against_loss.any():
        problem = replace(problem, loss=loss)
    return replace(problem, own_reliability=np.minimum(wanted, MOST_RELIABILITY))


def _with_block_targets(
    targets: FloatArray, spec: Table, blocks: Table, totals: FloatArray
) -> FloatArray:
    """The targets, in which a feature with none takes that of the first block of its type."""
    targets = targets.copy()
    feature_types = spec.numbers("type")
    block_types = _set_or_blank(blocks, "type")
    shares = _set_or_blank(blocks, "prop")
    amounts = _set_or_blank(blocks, "target")
    for block_type, share, amount in zip(block_types, shares, amounts):
        unset = np.isnan(targets) & (feature_types == block_type)
        if share > 0:
            targets[unset] = share * totals[unset]
        elif amount > 0:
            targets[unset] = amount
    is_first = blocks.flagged(np.unique(block_types, return_index=True)[1])
    blocks.account.skip(~np.isin(block_types, feature_types), "of a type that no feature has")
    blocks.account.skip(~is_first, "of a type that came earlier")
    blocks.account.use()
    return targets


def _switched_off(spec: Table, names: list[str]) -> BoolArray:
    """The features whose penalty factor is 0, so that Marxan does not seek their targets."""
    is_off = spec.numbers("spf") == 0
    if is_off.all():
        spec.warn(
            f"Every spf in '{spec.name}' is 0, so Marxan would seek no target. Here all are met."
        )
        return ~is_off
    if is_off.any():
        off = listing(name for name, flag in zip(names, is_off) if flag)
        spec.warn(
            f"'{spec.name}' has an spf of 0 for {off}. As in Marxan, their targets are not sought. "
            "For them to count, give any spf above 0."
        )
    return is_off


def _targets(
    spec: Table, blocks: Table | None, totals: FloatArray, *, has_zone_targets: bool
) -> FloatArray:
    """Each feature's target. Its own share wins, then its own amount, and then its block."""
    if blocks is None and not spec.heading(("prop", "target", "amount")):
        if has_zone_targets:
            return np.zeros(len(totals))
        raise InputError(f"'{spec.name}' needs a column 'prop' or 'target'.")
    targets = _set_or_blank(spec, "target" if "target" in spec.header else "amount")
    if blocks is not None:
        targets = _with_block_targets(targets, spec, blocks, totals)
    shares = _set_or_blank(spec, "prop")
    targets = np.where(shares > 0, shares * totals, targets)
    unset = np.isnan(targets) & (shares != 0)
    if unset.any() and not has_zone_targets:
        spec.warn(f"'{spec.name}' sets no target on {spec.where(unset)}. That counts as 0.")
    return np.nan_to_num(targets)


def _adjacency(table: Table, ids: IntArray) -> Adjacency:
    """The boundary file's lengths. A row that names one unit twice gives an exposed edge."""
    ends = np.sort(np.c_[_units(table, 0, ids), _units(table, 1, ids)])
    lengths = column_of(table, 2)
    is_exposed = ends[:, 0] == ends[:, 1]
    pairs = ends[~is_exposed]
    shared = lengths[~is_exposed]
    keys = pairs @ [len(ids), 1]
    _, first_rows, pair_of_row = np.unique(keys, return_index=True, return_inverse=True)
    if not np.allclose(shared, shared[first_rows][pair_of_row], rtol=1e-6, atol=0):
        table.warn(
            f"'{table.name}' gives some pairs twice, with different lengths. The first counts."
        )
    is_first = table.flagged(np.flatnonzero(~is_exposed)[first_rows])
    table.account.use(is_first | is_exposed)
    table.account.skip(~is_first & ~is_exposed, "for a pair that came earlier")
    exposed = np.bincount(ends[is_exposed, 0], lengths[is_exposed], len(ids))
    return Adjacency(pairs[first_rows], shared[first_rows], exposed)


def _links(table: Table, ids: IntArray) -> Matrix:
    """The boundary file as one-way links.

    As in Marxan, repeats add up, and a unit's link to itself counts for nothing.
    """
    starts = _units(table, 0, ids)
    ends = _units(table, 1, ids)
    table.account.skip(starts == ends, "from a unit to itself")
    table.account.use()
    values = np.where(starts != ends, column_of(table, 2), 0.0)
    return sparse.csr_matrix((values, (starts, ends)), (len(ids), len(ids)))


def _boundaries(settings: Settings, ids: IntArray, accounts: Accounts) -> dict[str, Any]:
    """The arguments of the problem that the boundary file sets."""
    warn = accounts.warn
    weight = settings.number("BLM", "CM")
    key = "BOUNDNAME" if settings.names("BOUNDNAME") else "CONNECTIONNAME"
    if not settings.names(key):
        if weight:
            warn("The project has a BLM and names no boundary file, so the BLM has no effect.")
        return {}
    path = settings.find(key)
    if path is None:
        warn(f"{settings.lacks(key)} As in Marxan, the plan is made with no boundaries.")
        return {}
    table = read_by_position(accounts.new(path.name, "Boundaries"), path, "id1", "id2", "boundary")
    if settings.is_directed:
        return {"links": _links(table, ids), "link_penalty": weight}
    return {"adjacency": _adjacency(table, ids), "boundary_penalty": weight}


def _statuses(units: Table) -> FloatArray:
    status = column_of(units, "status", 0)
    wrong = ~np.isin(status, range(4))
    if wrong.any():
        raise InputError(
            f"A status in '{units.name}' is 0, 1, 2 or 3. Correct {units.where(wrong)}."
        )
    return status


def _feature_names(spec: Table, species: IntArray) -> list[str]:
    """Each feature's name, or else its id. A name that is repeated gets the id added."""
    names = [name or str(number) for name, number in zip(spec.labels("name"), species)]
    spec.warn_of_guess(names)
    uses = Counter(names)
    return [
        name if uses[name] == 1 else f"{name} ({number})" for name, number in zip(names, species)
    ]


def _warn_of_ignored(settings: Settings, tables: list[Table], warn: Warn) -> None:
    """Warn of the settings and columns that would change the problem in Marxan."""
    columns = list(_IGNORED_COLUMNS)
    if settings.has_zones:
        columns.append("prob")
    ignored = settings.ignored()
    for table in tables:
        table.pass_over(*_OF_MARXANS_SEARCH)
        for column in columns:
            if (table.glance(column) > 0).any():
                ignored.append(f"{column} in '{table.name}'")
    if ignored:
        warn(f"The project uses {', '.join(ignored)}, which this plan does not take into account.")


def has_zones(input_file: str | Path) -> bool:
    """Whether an input.dat is that of a Marxan with Zones project."""
    return Settings(Path(input_file), Accounts(lambda _: None)).has_zones


def read_marxan(input_file: str | Path, warn: Warn = warn_user) -> MarxanProject:
    """Read the project of an input.dat. Its BLM becomes the penalty on boundaries, or on links."""
    with settled(warn) as accounts:
        return marxan_project(input_file, accounts)


def marxan_project(input_file: str | Path, accounts: Accounts) -> MarxanProject:
    """As `read_marxan`, with an account of each file."""
    settings = Settings(Path(input_file), accounts)
    if settings.has_zones:
        raise InputError(
            f"'{Path(input_file).name}' is a Marxan with Zones project. Read it with "
            "read_marxan_zones."
        )
    files = read_files(settings, accounts)
    return MarxanProject(files.problem, files.ids, files.unused)


def read_files(settings: Settings, accounts: Accounts) -> MarxanFiles:
    """Read the files of planning units, features, amounts, blocks and boundaries."""
    warn = accounts.warn

    def by_headings(path: Path, taken_for: str, key: str) -> Table:
        return read_table(accounts.new(path.name, taken_for), path, [key])

    units = by_headings(settings.file("PUNAME", "pu.dat"), "Planning units", "id")
    spec_key = "FEATNAME" if settings.names("FEATNAME") else "SPECNAME"
    spec = by_headings(settings.file(spec_key, "spec.dat"), "Features", "id")
    path = settings.file("PUVSPRNAME", "puvspr.dat")
    matrix = read_by_position(accounts.new(path.name, "Amounts"), path, "feature", "unit", "amount")
    tables = [spec, units, matrix]
    unused_columns = set(spec.header) - set(_USED_FEATURE_COLUMNS)
    blocks = None
    if settings.names("BLOCKDEFNAME"):
        blocks = by_headings(settings.file("BLOCKDEFNAME"), "Targets by type", "type")
        tables.append(blocks)
        unused_columns.discard("type")
    ids = distinct_ids_of(units, "id")
    species = distinct_ids_of(spec, "id")
    status = _statuses(units)
    if "cost" not in units.header and not settings.names("COSTSNAME"):
        warn(f"'{units.name}' has no column 'cost'. As in Marxan, every unit costs 1.")
    amounts, presence = _amounts(matrix, species, ids)
    names = _feature_names(spec, species)
    boundaries = _boundaries(settings, ids, accounts)
    _warn_of_ignored(settings, tables, warn)
    has_zone_targets = settings.names("ZONETARGETNAME") or settings.names("ZONETARGET2NAME")
    totals = amounts @ np.ones(len(ids))
    targets = _targets(spec, blocks, totals, has_zone_targets=has_zone_targets)
    switched_off = _switched_off(spec, names)
    units.account.use()
    spec.account.use()
    problem = ReserveProblem(
        costs=costs_of(units, "cost"),
        amounts=amounts,
        targets=np.where(switched_off, 0.0, targets),
        locked_in=status == LOCKED_IN,
        locked_out=status == LOCKED_OUT,
        names=names,
        edge_factor=1.0,
        **boundaries,
    )
    if not settings.has_zones and settings.number("PROBABILITYWEIGHTING", default=1.0) > 0:
        problem = _with_chances(problem, presence, units, spec, warn)
    unused = (*settings.unused, *sorted(unused_columns))
    return MarxanFiles(problem, ids, species, units, switched_off, unused)
