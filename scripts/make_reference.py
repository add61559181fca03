"""Write docs/algorithms.md from the algorithms' own definitions and help."""

from __future__ import annotations

import os
from collections import defaultdict
from typing import Any

from qgis.core import QgsApplication

from benchmark.markdown import table
from robust_conservation.toolbox.provider import algorithms

from .run_sample import ROOT

PAGE = ROOT / "docs" / "algorithms.md"
_INTRODUCTION = """# Algorithms

Each is in the Processing toolbox under *Robust Conservation*, and works in batch mode, in models
and from the command line. [Results](results.md) lists the fields that come out. `make docs` writes
this page from the algorithms' help.

```sh
qgis_process run robustconservation:selectreserves -- PARCELS=parcels.gpkg COST_FIELD=cost \\
    VALUE_RASTERS=habitat.tif TARGET=0.3 ALPHA=0.1 BETA=0.2 OUTPUT=reserve.gpkg REPORT=report.html
```

On Debian 12 the program is `qgis_process.bin`. Repeat a parameter to give several layers or fields.
"""


def _row(definition: Any) -> tuple[str, ...]:
    meaning = f"{definition.description()}. {definition.help()}"
    default = definition.defaultValue()
    if definition.type() == "enum":
        meaning += (
            " " + "; ".join(f"{n}: {text}" for n, text in enumerate(definition.options())) + "."
        )
    if definition.isDestination() or default is None:
        default = ""
    return (
        f"`{definition.name()}`",
        meaning,
        f"{default:g}" if isinstance(default, float) else str(default),
    )


def reference() -> str:
    """A section that several algorithms share stands once, after them."""
    made = [each.create() for each in algorithms()]
    users = defaultdict(list)
    sections: dict[str, dict[str, list]] = {a.name(): defaultdict(list) for a in made}
    for algorithm in made:
        for section in algorithm.task.sections:
            rows = [_row(algorithm.parameterDefinition(option.name)) for option in section.options]
            sections[algorithm.name()][section.title] += rows
        for title, rows in sections[algorithm.name()].items():
            users[title, tuple(rows)].append(algorithm.name())
    shared: dict[str, tuple] = {}
    for (title, rows), names in sorted(users.items(), key=lambda item: -len(item[1])):
        if title and len(names) > 1:
            shared.setdefault(title, rows)

    parts = [_INTRODUCTION]
    header = ["parameter", "meaning", "default"]
    for algorithm in made:
        links = []
        own = []
        for title, rows in sections[algorithm.name()].items():
            if shared.get(title) == tuple(rows):
                links.append(f"[{title}](#{title.lower().replace(' ', '-')})")
            else:
                own += rows
        returns = "; ".join(f"`{each.name}` ({each.label})" for each in algorithm.task.returns)
        parts += [
            f"## {algorithm.displayName()}",
            f"`{algorithm.name()}`. {algorithm.shortHelpString()}",
        ]
        parts += [f"It takes: {', '.join(links)}. And:"] * bool(links)
        parts += [table(header, own), *[f"It returns: {returns}."] * bool(returns)]
    parts.append("## Shared parameters")
    for title, rows in sorted(shared.items()):
        parts += [f"### {title}", table(header, rows)]
    return "\n\n".join(part.strip() for part in parts) + "\n"


if __name__ == "__main__":
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application = QgsApplication([], False)
    PAGE.write_text(reference(), encoding="utf-8")
