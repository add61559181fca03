"""The file that carries a fit into a schedule or a search. `docs/results.md` describes it."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from .. import files
from ..solver import InputError
from ..solver.internal import FloatArray
from ._parcels import Parcels

# Raise this with any change to the file, and migrate older ones in `read_fit`.
FORMAT = 1
_KIND = "Robust Conservation: fit of the spread"
# A parcel is the same if its middle has moved by under this share of its width.
_MOST_SHIFT = 0.02
_BY_PARCEL = ("middles", "suitability", "populations")


@dataclass(frozen=True)
class Fit:
    """Parcels are known by their `middles`, in their layer's CRS, since ids can change."""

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
    middles: Any
    suitability: Any
    populations: Any


def middles_of(parcels: Parcels) -> FloatArray:
    return shapely.get_coordinates(shapely.centroid(parcels.placement("").shapes))


def write_fit(path: Path, fit: Fit) -> None:
    stored = {"kind": _KIND, "format": FORMAT, **asdict(fit)}
    stored.update((name, stored[name].tolist()) for name in _BY_PARCEL)
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in stored.items())
    files.write(path, "{\n" + ",\n".join(lines) + "\n}\n")


def _parsed(path: Path) -> Fit:
    stored = json.loads(path.read_text("utf-8-sig"))
    if stored.pop("kind") != _KIND:
        raise ValueError(path)
    if stored.pop("format") > FORMAT:
        raise InputError(f"'{path.name}' is from a later version. Update the plugin, or fit again.")
    stored.update((name, np.array(stored[name], dtype=float)) for name in _BY_PARCEL)
    fit = Fit(**stored)
    count, sizes = (
        len(fit.middles),
        (fit.strength, fit.ceiling, fit.arrivals, fit.beta, 1 + fit.growth),
    )
    numbers = np.r_[sizes, fit.max_distance or 0, fit.suitability, fit.populations].astype(float)
    is_whole = (
        fit.middles.shape == (count, 2) and len(fit.suitability) == len(fit.populations) == count
    )
    is_sound = np.isfinite([*numbers, *fit.middles.flat]).all() and numbers.min() >= 0
    if not (
        is_whole
        and is_sound
        and fit.kernel in (0, 1)
        and min(fit.unit, fit.exponent, fit.period_years, fit.last_year) > 0
    ):
        raise ValueError(path)
    return fit


def read_fit(name: str, parcels: Parcels) -> tuple[Fit, FloatArray]:
    """The fit on these parcels, and the populations of those that it has besides."""
    path = Path(name)
    try:
        fit = _parsed(path)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"'{path}' cannot be opened. Check that it is there.") from error
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"'{path.name}' is no fit, or is damaged. Make one with 'Fit the spread to records'."
        ) from error
    shifts, rows = cKDTree(fit.middles).query(middles_of(parcels))
    if (moved := shifts > _MOST_SHIFT * np.sqrt(shapely.area(parcels.placement("").shapes))).any():
        raise InputError(
            f"'{path.name}' was fitted on other parcels, or in another CRS: it lacks "
            f"{parcels.places.where(moved)}. Choose the parcels of the fit, or fit again."
        )
    on_these = replace(fit, **{name: getattr(fit, name)[rows] for name in _BY_PARCEL})
    return on_these, np.delete(fit.populations, rows)
