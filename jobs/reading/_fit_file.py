"""The file that carries a fit into a schedule or a search. `docs/results.md` describes it."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ... import files
from ...options import ParcelKey
from ...solver import InputError
from ...solver.internal import FloatArray
from .._parcel_keys import keys_of, rows_among
from .._parcels import Parcels

# Raise this with any change to the file, and migrate older ones in `read_fit`.
FORMAT = 1
_KIND = "Robust Conservation: fit of the spread"
_WHOLE_NUMBERS = ("kernel", "period_years", "last_year")
_BY_PARCEL = ("middles", "suitability", "populations")


@dataclass(frozen=True)
class Fit:
    """What a fit file holds. The `strength` is that of forecasts, after any damping.

    Parcels are known by their `middles`, in their layer's CRS, since ids can change.
    """

    kernel: int
    unit: float
    exponent: float
    strength: float
    max_distance: float | None
    growth: float
    ceiling: float
    arrivals: float
    beta: float
    counts: bool
    period_years: int
    last_year: int
    species: str
    verdict: str
    middles: FloatArray
    suitability: FloatArray
    populations: FloatArray


def middles_of(parcels: Parcels) -> FloatArray:
    """Each parcel's centroid, in its layer's CRS."""
    return shapely.get_coordinates(shapely.centroid(parcels.placement("").shapes))


def write_fit(path: Path, fit: Fit) -> None:
    """Write the fit as JSON, with a line for each entry."""
    stored = {"kind": _KIND, "format": FORMAT, **asdict(fit)}
    for name in _BY_PARCEL:
        stored[name] = stored[name].tolist()
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in stored.items())
    files.write(path, "{\n" + ",\n".join(lines) + "\n}\n")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def _is_amount(value: Any) -> bool:
    return _is_number(value) and value >= 0


def _is_positive(value: Any) -> bool:
    return _is_number(value) and value > 0


def _is_count(value: Any) -> bool:
    return _is_positive(value) and value == int(value)


def _is_point(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 2 and all(map(_is_number, value))


def _list_of(test: Callable[[Any], bool]) -> Callable[[Any], bool]:
    """A test for a list that is not empty, and all of whose items pass the `test`."""
    return lambda value: isinstance(value, list) and bool(value) and all(map(test, value))


# What each entry of the file must hold.
_ENTRIES: dict[str, Callable[[Any], bool]] = {
    "kernel": lambda value: _is_number(value) and value in (0, 1),
    "unit": _is_positive,
    "exponent": _is_positive,
    "strength": _is_amount,
    "max_distance": lambda value: value is None or _is_amount(value),
    "growth": lambda value: _is_number(value) and value >= -1,
    "ceiling": _is_amount,
    "arrivals": _is_amount,
    "beta": _is_amount,
    "counts": lambda value: isinstance(value, bool),
    "period_years": _is_count,
    "last_year": _is_count,
    "species": lambda value: isinstance(value, str),
    "verdict": lambda value: isinstance(value, str),
    "middles": _list_of(_is_point),
    "suitability": _list_of(_is_amount),
    "populations": _list_of(_is_amount),
}


def _damage(path: Path, cause: str) -> InputError:
    return InputError(
        f"'{path}' is no fit, or is damaged: {cause}. Make one with 'Fit the spread to records'."
    )


def _parsed(path: Path) -> Fit:
    """The fit in a file, with every entry checked."""
    try:
        stored = json.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"'{path}' cannot be opened. Check that it is there.") from error
    except (ValueError, RecursionError) as error:
        raise _damage(path, "it cannot be read as JSON") from error
    if not isinstance(stored, dict) or stored.get("kind") != _KIND:
        raise _damage(path, "it does not say that it is a fit")
    if not _is_count(stored.get("format")):
        raise _damage(path, "its 'format' is missing or wrong")
    if stored["format"] > FORMAT:
        raise InputError(f"'{path.name}' is from a later version. Update the plugin, or fit again.")
    for name, is_sound in _ENTRIES.items():
        if name not in stored or not is_sound(stored[name]):
            raise _damage(path, f"its '{name}' is missing or wrong")
    if len({len(stored[name]) for name in _BY_PARCEL}) > 1:
        raise _damage(path, "its lists of parcels differ in length")
    for name in _BY_PARCEL:
        stored[name] = np.array(stored[name], dtype=float)
    for name in _WHOLE_NUMBERS:
        stored[name] = int(stored[name])
    return Fit(**{name: stored[name] for name in _ENTRIES})


def read_fit(name: str, parcels: Parcels) -> tuple[Fit, FloatArray]:
    """The fit on these parcels, and the populations of those that it has besides."""
    path = Path(name)
    fit = _parsed(path)
    # A fit holds no numbers, so only their order can tell two parcels of one shape apart.
    fitted = [ParcelKey(row, x, y) for row, (x, y) in enumerate(fit.middles.tolist())]
    present = keys_of(range(len(parcels)), parcels.placement("").shapes, None)
    rows = rows_among(present, fitted)
    if (rows < 0).any():
        raise InputError(
            f"'{path.name}' was fitted on other parcels, or in another CRS: it lacks "
            f"{parcels.places.where(rows < 0)}. Choose the parcels of the fit, or fit again."
        )
    on_these = replace(
        fit,
        middles=fit.middles[rows],
        suitability=fit.suitability[rows],
        populations=fit.populations[rows],
    )
    return on_these, np.delete(fit.populations, rows)
