"""Colours that stay apart for colour-blind readers, and the map classes made of them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ._content import MapClass

# Okabe and Ito's palette.
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
VERMILION = "#d55e00"
SKY = "#56b4e9"
PINK = "#cc79a7"
SERIES = (BLUE, ORANGE, GREEN, PINK, VERMILION, SKY)
PALE = "#f2f2ee"
GREY = "#a6a6a6"
DARK = "#12395b"
# Ramps that change steadily in lightness.
EARLY_TO_LATE = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
WARM = ("#fee391", "#fec44f", "#ec7014", "#993404")
COOL = ("#c6dbef", "#6baed6", "#2171b5", "#08306b")
# The top of the highest class. JSON and QGIS's expressions have no infinity.
_OPEN_END = 1e300


def ramp(stops: tuple[str, ...], count: int) -> list[str]:
    """This many colours, evenly spaced along a ramp."""
    channels = np.array([list(bytes.fromhex(stop[1:])) for stop in stops]).T
    places = np.linspace(0, len(stops) - 1, count) if count > 1 else np.array([len(stops) / 2])
    mixed = np.array([np.interp(places, range(len(stops)), channel) for channel in channels]).T
    return ["#" + bytes(colour.round().astype(np.uint8)).hex() for colour in mixed]


def equal_to(label: str, colour: str, **values: int) -> MapClass:
    """The class of the parcels whose fields have these whole values."""
    return MapClass(label, colour, [[name, v - 0.5, v + 0.5] for name, v in values.items()])


def graded(
    field: str,
    values: Any,
    words: str,
    stops: tuple[str, ...] = WARM,
    show: Callable[[float], str] = lambda value: f"{float(f'{value:.3g}'):,g}",
    quantiles: tuple[float, ...] = (0.4, 0.7, 0.9),
) -> list[MapClass]:
    """Up to four classes of the values above zero, the highest first."""
    positive = np.asarray(values)[np.asarray(values) > 0]
    if not positive.size:
        return []
    cuts = {float(f"{cut:.2g}") for cut in np.quantile(positive, quantiles)}
    edges = [0.0, *sorted(c for c in cuts if positive.min() <= c < positive.max()), _OPEN_END]
    grades = {1: [""], 2: ["low", "high"], 3: ["low", "medium", "high"]}
    names = grades.get(len(edges) - 1, ["low", "medium", "high", "highest"])
    classes = []
    for name, colour, low, high in zip(names, ramp(stops, len(names)), edges, edges[1:]):
        if low and high == _OPEN_END:
            span = f"over {show(low)}"
        else:
            span = f"up to {show(min(high, positive.max()))}"
        label = f"{words}: {name} ({span})" if name else f"{words} ({span})"
        classes.append(MapClass(label, colour, [[field, low, high]]))
    return classes[::-1]
