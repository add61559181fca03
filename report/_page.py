"""The report: one HTML page with everything inside it."""

from __future__ import annotations

import base64
import datetime
import io
from collections.abc import Callable, Iterable
from html import escape
from typing import Any

from .. import __version__
from ._charts import draw_chart, draw_map
from ._colours import PALE
from ._content import Chart, Column, Findings, MapStyle, Table
from ._inputs import INPUTS_TABLE, inputs_in_words
from ._summary import below_headline, headline

# The markup is plain enough for Qt's text documents, which make the PDF.
_MOST_ROWS = 15
_MOST_LETTERS = 260
_MOST_WARNINGS = 4
_PAGE_WIDTH = 610
_STYLE = """
body { font-family: "Segoe UI", system-ui, sans-serif; font-size: 14px; color: #222;
       background: #fff; max-width: 46rem; margin: 2rem auto; padding: 0 1rem;
       overflow-wrap: anywhere }
h1 { margin-bottom: 0; color: #12395b } h2 { margin-top: 18px; margin-bottom: 6px; font-size: 17px }
p { margin-top: 6px; margin-bottom: 6px } .lead { font-size: 16px; font-weight: 600 }
.caption { font-weight: 600; break-after: avoid } .small { font-size: 11px; color: #555 }
img { max-width: 100%; height: auto }
table { border-collapse: collapse; font-size: 11px; overflow-wrap: break-word }
th, td { padding: 2px 4px; border-bottom: 1px solid #ddd; vertical-align: top }
th { border-bottom: 1px solid #222; vertical-align: bottom; font-size: 10px; font-weight: normal }
.facts { font-size: 14px } .settings td { overflow-wrap: anywhere }
.warnings { border-left: 4px solid #e69f00; margin-top: 0; font-size: 12px }
@page { margin: 16mm }
@media print { body { margin: 0; padding: 0 } tr { break-inside: avoid } h2 { break-after: avoid } }
"""


def _short(text: str) -> str:
    return escape(text if len(text) <= _MOST_LETTERS else f"{text[:_MOST_LETTERS]}…")


def _image(figure: Any, kind: str, data: bytes, title: str) -> str:
    """The tag that shows a figure. `data` is the figure as a file of the media type `kind`."""
    source = base64.b64encode(data).decode()
    width, height = figure.get_size_inches()
    shown = min(_PAGE_WIDTH, round(95 * width))
    size = f'width="{shown}" height="{round(shown * height / width)}"'
    return f'<img alt="{escape(title)}" {size} src="data:image/{kind};base64,{source}">'


def chart_size(chart: Chart) -> tuple[float, float]:
    """A chart's width and height in the report, in inches."""
    bars = 1 + 0.09 * len(chart.categories) * (len(chart.series) + 0.5)
    return 8.0, max(2.2, bars) if chart.categories else 3.0


def _figure(title: str, content: str) -> str:
    """A title above a picture, as a table's one cell, so that no page ends between them."""
    return (
        f'<table><tr><td style="border: none"><b>{escape(title)}</b><br>{content}</td></tr></table>'
    )


def _chart(chart: Chart) -> str:
    from ._svg import svg_of

    figure = draw_chart(chart, *chart_size(chart))
    return _figure(chart.title, _image(figure, "svg+xml", svg_of(figure), chart.title))


def _map(
    style: MapStyle,
    findings: Findings,
    width: float,
    shapes: Any,
    metric: bool,
    north: float | None,
) -> str:
    """A map of the parcels, with its key."""
    fields = {column.name: column.values for column in findings.fields}
    figure = draw_map(style, fields, shapes, width, metric, north)
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=170)
    picture = _image(figure, "png", png.getvalue(), style.title)
    # Without the left-to-right mark, two Arabic names would swap places, and so swap colours.
    keys = " &nbsp; ".join(
        f'&lrm;<span style="color: {"#bbb" if group.colour == PALE else group.colour}">'
        f"{'□' if group.colour == PALE else '■'}</span>&nbsp;{escape(group.label)}"
        for group in style.classes
    )
    return _figure(style.title, f"{picture}<br>{keys}")


def table_columns(table: Table) -> list[Column]:
    """The columns to show a reader, who needs no coordinates and no number beside a name."""
    names = [column.name for column in table.columns]
    hidden = ("lon", "lat", "parcel" if "label" in names else "")
    shown = (column for column in table.columns if column.name not in hidden)
    return sorted(shown, key=lambda column: column.name not in ("rank", "label"))


def _rows_shown(table: Table, has_names: bool) -> tuple[list[int], str]:
    """The rows that fit into the report, and the words for that choice if some are left out."""
    if len(table) <= _MOST_ROWS:
        return list(range(len(table))), ""
    if table.order is None:
        return list(range(_MOST_ROWS)), "The first"
    rows = table.order[:_MOST_ROWS].tolist()
    if has_names:
        return rows, "The most critical"
    return sorted(rows), "A choice of"


def _table(table: Table) -> str:
    columns = table_columns(table)
    # Among many columns, Qt would otherwise give names no more room than numbers.
    text_look = 'width="25%" align="left"' if len(columns) > 5 else 'align="left"'
    looks = [text_look if column.kind == "text" else 'align="right"' for column in columns]

    def row(tag: str, cells: Iterable[str]) -> str:
        texts = (f"<{tag} {look}>{_short(cell)}</{tag}>" for look, cell in zip(looks, cells))
        return f"<tr>{''.join(texts)}</tr>"

    rows, which = _rows_shown(table, has_names=columns[0].kind == "text")
    more = f'<p class="small">{which} {len(rows)} of {len(table):,} rows.</p>' if which else ""
    head = row("th", (column.alias for column in columns))
    body = "".join(row("td", (column.text(index) for column in columns)) for index in rows)
    content = f'<table width="100%"><thead>{head}</thead>{body}</table>'
    return f"<h2>{escape(table.title)}</h2>{content}{more}"


def _pairs(pairs: dict[str, str], style: str, as_html: Callable[[str], str] = _short) -> str:
    """A table of names and their values."""
    rows = "".join(
        f'<tr><td width="38%">{escape(name)}</td><td>{as_html(value)}</td></tr>'
        for name, value in pairs.items()
    )
    return f'<table class="{style}" width="100%">{rows}</table>' if rows else ""


def _what_was_read(table: Table) -> str:
    return f"<h2>{escape(table.title)}</h2>{_pairs(inputs_in_words(table), 'settings', escape)}"


def _list(title: str, items: list[str], style: str = "") -> str:
    entries = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f'<h2>{title}</h2><ul class="{style}">{entries}</ul>' if items else ""


def _first_page(findings: Findings, picture: str) -> list[str]:
    """The parts of the report's first page, which must stand alone and fit on one sheet."""
    shown = [text if len(text) < 200 else f"{text[:200]}…" for text in findings.warnings]
    if len(shown) > _MOST_WARNINGS:
        shown[_MOST_WARNINGS - 1 :] = [
            f"And {len(shown) - _MOST_WARNINGS + 1} more: see the details."
        ]
    today = datetime.date.today()
    return [
        f"<h1>{escape(findings.title)}</h1>",
        f'<p class="small">{today.day} {today:%B %Y}</p>',
        f'<p class="lead">{escape(headline(findings))}</p>' if findings.summary else "",
        _pairs(findings.facts, "facts"),
        picture,
        *(f"<p>{escape(text)}</p>" for text in below_headline(findings)),
        _list("Warnings", shown, "warnings"),
        '<h2 style="page-break-before: always">Details</h2>',
        _list("All warnings", findings.warnings, "warnings") if shown != findings.warnings else "",
    ]


def render_report(
    findings: Findings, shapes: Any = None, *, metric: bool = True, north: float | None = None
) -> str:
    """The page as text. `shapes` are the parcels on a plane, such as `Ground.shapes`.

    With `north`, in degrees clockwise from up, the maps get an arrow.
    """
    styles = [] if shapes is None else findings.maps
    maps = [
        _map(style, findings, 5.0 if index else 7.0, shapes, metric, north)
        for index, style in enumerate(styles)
    ]
    tables = list(filter(len, findings.tables))
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(findings.title)}</title><style>{_STYLE}</style></head><body>",
            *_first_page(findings, "".join(maps[:1])),
            *map(_chart, findings.charts),
            *(_table(table) for table in tables if table.name != INPUTS_TABLE),
            *maps[1:],
            _list("What is proven, and what is not", findings.proof),
            _list("Assumptions", findings.assumptions),
            *(_what_was_read(table) for table in tables if table.name == INPUTS_TABLE),
            "<h2>Inputs and settings</h2>" if findings.settings else "",
            _pairs(findings.settings, "settings"),
            f'<p class="small">Made with Robust Conservation {__version__}. The models follow '
            "Haider, Charkhgard and Kwon, <i>A Robust Optimization Approach for Solving Problems "
            "in Conservation Planning</i>.</p></body></html>",
        ]
    )
