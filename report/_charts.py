"""Draw charts and maps with matplotlib. It is imported late, and pyplot never is."""

from __future__ import annotations

import unicodedata
from typing import Any

import numpy as np

from ..options import printable
from ._colours import SERIES, VERMILION
from ._content import Chart, MapStyle

_MOST_OUTLINES = 60_000
# In Latin letters. A longer name would leave the bars no room in the planner.
_WIDEST_NAME = 31


def _literal(text: str) -> str:
    return printable(text).replace("$", r"\$")  # or matplotlib would read it as a formula


def _legend_label(text: str) -> str:
    """A label that matplotlib shows. It would leave out one that starts with an underscore."""
    label = _literal(text)
    return f"\N{ZERO WIDTH SPACE}{label}" if label.startswith("_") else label


def _letter_width(letter: str) -> int:
    """A letter's width in Latin letters: 0 for an accent, and 2 for a Chinese character."""
    if unicodedata.category(letter) == "Mn":
        return 0
    return 2 if unicodedata.east_asian_width(letter) in ("W", "F") else 1


def _shortened(name: str) -> str:
    """The name, or as much of it as fits beside a bar."""
    widths = np.cumsum([_letter_width(letter) for letter in name])
    if not name or widths[-1] <= _WIDEST_NAME:
        return name
    kept = np.count_nonzero(widths < _WIDEST_NAME)
    return f"{name[:kept]}…"


def _tick(value: float, _: Any) -> str:
    return f"{value:,.10g}" if 1e-4 <= abs(value) < 1e10 else f"{value:.3g}"


def _year(value: float, _: Any) -> str:
    return f"{value:.0f}"


def _bars(axes: Any, chart: Chart, ink: str) -> None:
    rows = np.arange(len(chart.categories))
    height = 0.8 / len(chart.series)
    for index, (series, colour) in enumerate(zip(chart.series, SERIES)):
        offset = (index + 0.5) * height - 0.4
        label = _legend_label(series.label)
        axes.barh(rows + offset, series.y, height, color=colour, label=label, zorder=2)
    names = [_shortened(name) for name in chart.categories]
    axes.set_yticks(rows)
    axes.set_yticklabels([_literal(name) for name in names], fontsize=8 if len(rows) > 8 else 9)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.grid(False, axis="y")
    if chart.reference is not None:
        axes.axvline(chart.reference, color=ink, linewidth=1.2, label="Target", zorder=3)


def _lines(axes: Any, chart: Chart, ink: str) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

    for index, series in enumerate(chart.series):
        line = {"line": "-", "dashed": "--", "points": ""}[series.style]
        has_markers = len(series.x) <= 60 or len(chart.series) == 1
        marker = "osD^vP"[index % 6] if has_markers else ""
        axes.plot(
            series.x, series.y, linestyle=line, marker=marker, markersize=4.5,
            color=SERIES[index % len(SERIES)], label=_legend_label(series.label),
        )  # fmt: skip
    first = chart.series[0]
    if chart.marked is not None:
        axes.plot(
            first.x[chart.marked], first.y[chart.marked], "o", markersize=13, markeredgewidth=2,
            markerfacecolor="none", color=VERMILION, label="Shown on the map",
        )  # fmt: skip
    for note, x, y in zip(chart.notes, first.x, first.y):
        axes.annotate(
            _literal(note), (x, y), (7, 5), textcoords="offset points", fontsize=8, color=ink
        )
    if chart.log_y:
        axes.set_yscale("log")
        axes.yaxis.set_minor_formatter(NullFormatter())
    if all(float(x).is_integer() for x in first.x):
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6))
    axes.yaxis.set_major_formatter(FuncFormatter(_tick))


def draw_chart(
    chart: Chart,
    width: float = 7.0,
    height: float = 3.6,
    ink: str = "#222222",
    paper: str = "white",
) -> Any:
    """A matplotlib Figure, of a size in inches."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter

    figure = Figure((width, height), facecolor=paper, constrained_layout=True)
    axes = figure.add_subplot(facecolor=paper)
    axes.grid(color=ink, alpha=0.13)
    if chart.categories:
        _bars(axes, chart, ink)
    else:
        _lines(axes, chart, ink)
    axes.xaxis.set_major_formatter(FuncFormatter(_year if chart.x_label == "Year" else _tick))
    axes.set_xlabel(_literal(chart.x_label), color=ink, fontsize=9)
    axes.set_ylabel(_literal(chart.y_label), color=ink, fontsize=9)
    axes.tick_params(colors=ink, which="both")
    axes.tick_params(axis="x" if chart.categories else "both", labelsize=9)
    for side, spine in axes.spines.items():
        spine.set(color=ink, visible=side in ("left", "bottom"))
    if len(axes.get_legend_handles_labels()[0]) > 1:
        above = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncol": 4, "borderaxespad": 0}
        axes.legend(
            frameon=False, fontsize=8.5, labelcolor=ink, **(above if chart.categories else {})
        )
    return figure


def _draw_as_squares(axes: Any, shapes: np.ndarray, colours: np.ndarray, side: float) -> None:
    """Draw each parcel as a square at its centroid. `side` is in points."""
    import shapely

    x, y = shapely.get_coordinates(shapely.centroid(shapes)).T
    axes.scatter(x, y, s=max(side, 0.5) ** 2, c=colours, marker="s", linewidths=0)


def _draw_as_polygons(axes: Any, shapes: np.ndarray, colours: np.ndarray) -> None:
    """Draw each parcel as one path, with all its parts and holes."""
    import shapely
    from matplotlib.collections import PathCollection
    from matplotlib.path import Path

    polygons, parcel_of_polygon = shapely.get_parts(shapely.normalize(shapes), return_index=True)
    rings, polygon_of_ring = shapely.get_rings(polygons, return_index=True)
    points, ring_of_point = shapely.get_coordinates(rings, return_index=True)
    starts_a_ring = np.r_[True, np.diff(ring_of_point) > 0]
    codes = np.where(starts_a_ring, Path.MOVETO, Path.LINETO)
    parcel_of_point = parcel_of_polygon[polygon_of_ring[ring_of_point]]
    breaks = np.searchsorted(parcel_of_point, np.arange(1, len(shapes)))
    paths = list(map(Path, np.split(points, breaks), np.split(codes, breaks)))
    edges = "#00000055" if len(shapes) < 5000 else "face"
    axes.add_collection(
        PathCollection(paths, facecolors=colours, edgecolors=edges, linewidths=0.25)
    )


def _draw_scale_bar(axes: Any, west: float, east: float, level: float) -> None:
    """Draw a bar of a round length, about a fifth of the map's width. Units are metres."""
    length = float(f"{(east - west) / 5:.1g}")
    axes.plot([west, west + length], [level, level], color="#222222", linewidth=2)
    label = f"  {length / 1000:,g} km" if length >= 1000 else f"  {length:g} m"
    axes.text(west + length, level, label, va="center", fontsize=9)


def _draw_north_arrow(axes: Any, north: float) -> None:
    tail = -26 * np.sin(np.radians(north)), -26 * np.cos(np.radians(north))
    axes.annotate(
        "N", (1.035, 0.93), tail, xycoords="axes fraction", textcoords="offset points",
        ha="center", va="center", annotation_clip=False,
        arrowprops={"arrowstyle": "-|>", "color": "#222222"},
    )  # fmt: skip


def draw_map(
    style: MapStyle,
    fields: dict[str, np.ndarray],
    shapes: np.ndarray,
    width: float,
    metric: bool,
    north: float | None = None,
) -> Any:
    """A matplotlib Figure of shapely polygons on a plane. A `metric` one gets a scale bar.

    `north` is the direction of north, in degrees clockwise from up.
    """
    import shapely
    from matplotlib.figure import Figure

    colours = np.full(len(shapes), style.classes[-1].colour)
    for group in style.classes:
        if group.tests:
            colours[group.holds(fields)] = group.colour
    west, south, east, top = shapely.total_bounds(shapes)
    figure = Figure((width, width * np.clip((top - south) / (east - west), 0.3, 0.58) * 1.08))
    axes = figure.add_axes((0.01, 0.01, 0.92, 0.98), aspect="equal")
    axes.set(xlim=(west, east), ylim=(south - 0.08 * (top - south), top))
    axes.set_axis_off()
    if len(shapes) > _MOST_OUTLINES:
        side = np.sqrt(np.median(shapely.area(shapes))) / (east - west) * width * 72
        _draw_as_squares(axes, shapes, colours, side)
    else:
        _draw_as_polygons(axes, shapes, colours)
    if metric:
        _draw_scale_bar(axes, west, east, level=south - 0.05 * (top - south))
    if north is not None:
        _draw_north_arrow(axes, north)
    return figure
