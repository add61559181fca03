"""The report: one HTML page with everything inside it."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Iterable
from html import escape
from typing import Any

from .. import __version__
from ._charts import draw_chart, draw_map
from ._content import Chart, Findings, MapStyle, Table

_MOST_ROWS = 500
_STYLE = """
body { font: 15px/1.5 system-ui, "Segoe UI", sans-serif; color: #222; background: #fff;
       max-width: 52rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { margin-bottom: .6rem; color: #12395b } h2 { margin: 1.8rem 0 .5rem; font-size: 1.2rem }
h1 + p { font-size: 1.15rem; font-weight: 600 }
figure { margin: 1.2rem 0 } figcaption { font-weight: 600 } img { max-width: 100% }
.maps { display: grid; grid-template-columns: repeat(auto-fit, minmax(20rem, 1fr)); gap: 0 1.5rem }
.key { display: inline-block; margin-right: .9rem; font-size: .8rem }
.key i { display: inline-block; width: .8rem; height: .8rem; margin-right: .3rem;
         border: 1px solid #888; vertical-align: -.1rem; print-color-adjust: exact;
         -webkit-print-color-adjust: exact }
table { border-collapse: collapse; width: 100%; font-size: .88rem; overflow-wrap: break-word }
th, td { padding: .2rem .5rem; border-bottom: 1px solid #ddd; text-align: right }
th { border-bottom-color: #222; vertical-align: bottom } .text { text-align: left }
.settings td { overflow-wrap: anywhere; width: 50% }
.warnings { border-left: 4px solid #e69f00; padding-left: 1.6rem }
footer { margin-top: 2rem; color: #555; font-size: .8rem }
@page { margin: 16mm }
@media print { body { margin: 0; font-size: 10.5pt } figure, tr { break-inside: avoid }
               h2 { break-after: avoid } }
"""


def _image(figure: Any, kind: str, title: str) -> str:
    import matplotlib

    data = io.BytesIO()
    # As text, names in any script are drawn with the reader's own fonts.
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(data, format=kind.removesuffix("+xml"), dpi=170)
    source = base64.b64encode(data.getvalue()).decode()
    picture = f'<img alt="{escape(title)}" src="data:image/{kind};base64,{source}">'
    return f"<figcaption>{escape(title)}</figcaption>{picture}"


def _chart(chart: Chart) -> str:
    height = (
        max(2.4, 1 + 0.13 * len(chart.categories) * (len(chart.series) + 0.5))
        if chart.categories
        else 3.6
    )
    return f"<figure>{_image(draw_chart(chart, 8.0, height), 'svg+xml', chart.title)}</figure>"


def _map(style: MapStyle, findings: Findings, shapes: Any, metric: bool) -> str:
    fields = {column.name: column.values for column in findings.fields}
    figure = draw_map(style, fields, shapes, 7.0 if len(findings.maps) == 1 else 4.5, metric)
    keys = "".join(
        f'<span class="key"><i style="background:{group.colour}"></i>{escape(group.label)}</span>'
        for group in style.classes
    )
    return f"<figure>{_image(figure, 'png', style.title)}<div>{keys}</div></figure>"


def _table(table: Table) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        pairs = zip(table.columns, cells)
        return "<tr>" + "".join(f'<{tag} class="{c.kind}">{escape(x)}</{tag}>' for c, x in pairs)

    head = row("th", (column.alias for column in table.columns))
    rows = range(min(len(table), _MOST_ROWS))
    body = "".join(row("td", (column.text(index) for column in table.columns)) for index in rows)
    more = f"<p>These are the first {len(rows)} of {len(table):,} rows.</p>" * (
        len(rows) < len(table)
    )
    return f"<h2>{escape(table.title)}</h2><table><thead>{head}</thead>{body}</table>{more}"


def _list(title: str, items: list[str], style: str = "") -> str:
    entries = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f'<h2>{title}</h2><ul class="{style}">{entries}</ul>' if items else ""


def render_report(findings: Findings, shapes: Any = None, *, metric: bool = True) -> str:
    """The page as text. `shapes` are the parcels on a plane, such as `Ground.shapes`."""
    maps = [] if shapes is None else findings.maps
    settings = "".join(
        f'<tr><td class="text">{escape(name)}<td class="text">{escape(value)}'
        for name, value in findings.settings.items()
    )
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(findings.title)}</title><style>{_STYLE}</style>",
            f"<h1>{escape(findings.title)}</h1>",
            *(f"<p>{escape(paragraph)}</p>" for paragraph in findings.summary),
            f'<div class="maps">{"".join(_map(m, findings, shapes, metric) for m in maps)}</div>',
            _list("Warnings", findings.warnings, "warnings"),
            *map(_chart, findings.charts),
            *map(_table, findings.tables),
            _list("What is proven, and what is not", findings.proof),
            _list("Assumptions", findings.assumptions),
            f'<h2>Inputs and settings</h2><table class="settings">{settings}</table>'
            * bool(settings),
            f"<footer>Made with Robust Conservation {__version__}. The models follow Haider, "
            "Charkhgard and Kwon, <i>A Robust Optimization Approach for Solving Problems in "
            "Conservation Planning</i>.</footer></html>",
        ]
    )
