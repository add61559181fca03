"""Each feature's target, weight and uncertainty, from shares, mappings by name, or a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Union

import numpy as np
from numpy.typing import ArrayLike

from ..geodata import TargetTable, read_targets
from ..geodata.internal import Warn, require_share
from ..solver import InputError, Uncertainty
from ..solver.internal import FloatArray, listing

if TYPE_CHECKING:
    from pandas import DataFrame, Series

# Values by a feature's name, in which * stands for any text.
ByName = Union[Mapping[str, float], "Series"]
Targets = Union[float, ByName, "DataFrame", str, "PathLike[str]"]


def _table_by_name(
    values: ByName, column: str, argument: str, names: Sequence[str], warn: Warn
) -> TargetTable:
    """A target table in which only this `column` is filled in."""
    if not hasattr(values, "items"):
        raise InputError(f"'{argument}' goes by the features' names, as in {{'{names[0]}': 0.3}}.")
    rows = [("feature", column), *values.items()]
    return read_targets(rows, names, label=argument, warn=warn)


def target_table(targets: Targets | None, names: Sequence[str], warn: Warn) -> TargetTable:
    """The target table that the argument `targets` stands for."""
    if targets is None:
        return read_targets(None, names)
    if isinstance(targets, Real):
        share = float(targets)
        require_share(share, "The target")
        if not share >= 0:
            raise InputError(f"The target is a share from 0 to 1, but is {share:g}.")
        return replace(read_targets(None, names), share=np.full(len(names), share))
    if isinstance(targets, (str, PathLike)):
        return read_targets(Path(targets), names, warn=warn)
    if hasattr(targets, "columns"):
        frame: DataFrame = targets
        if frame.index.name == "feature":
            frame = frame.reset_index()
        cells = frame.astype(object).where(frame.notna(), None)
        rows = [list(frame.columns), *cells.to_numpy().tolist()]
        return read_targets(rows, names, label="targets", warn=warn)
    return _table_by_name(targets, "share", "targets", names, warn)


def target_amounts_of(
    table: TargetTable, amounts: ByName | None, names: Sequence[str], totals: FloatArray, warn: Warn
) -> FloatArray:
    """Each feature's target as an amount. One of the `amounts` wins over the `table`."""
    targets = table.targets(totals, default_share=np.nan)
    if amounts is not None:
        given = _table_by_name(amounts, "amount", "target_amounts", names, warn).amount
        targets = _filled(given, targets)
    lacking = [name for name, target in zip(names, targets) if np.isnan(target)]
    if lacking:
        raise InputError(
            f"There is no target for {listing(lacking)}. Give one share for all, as in "
            "targets=0.3, or name the rest with a star, as in targets={'*': 0.3}."
        )
    return targets


def weights_of(
    table: TargetTable, weights: ByName | ArrayLike, names: Sequence[str], warn: Warn
) -> FloatArray:
    """Each feature's weight. One that is given by name wins over the `table`, and that over 1."""
    if hasattr(weights, "items"):
        given = _table_by_name(weights, "weight", "weights", names, warn).weight
        return _filled(given, _filled(table.weight, 1.0))
    return _filled(table.weight, weights)


def uncertainty_of(table: TargetTable, usual: Uncertainty) -> Uncertainty:
    """The `usual` uncertainty, but with a feature's own α and β where the `table` has them."""
    return replace(
        usual, alpha=_filled(table.alpha, usual.alpha), beta=_filled(table.beta, usual.beta)
    )


def _filled(values: FloatArray, others: ArrayLike) -> FloatArray:
    """The `values` by feature, with the `others` in place of NaN."""
    if np.shape(others) not in ((), values.shape):
        raise InputError(
            f"There are {len(values):,} features, but {np.size(others):,} weights or values of α "
            "or β. Give one for each feature, or one for all."
        )
    return np.where(np.isnan(values), others, values)
