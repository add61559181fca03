"""Results in, charts and one HTML page out.

`report.reserves`, `report.frontier`, `report.treatments` and `report.sweeps` turn results into
Findings. They need the solver, so they are not imported here: QGIS loads this module.
"""

from ._charts import draw_chart
from ._content import Chart, Column, Findings, MapClass, MapStyle, Part, Series, Table
from ._page import render_report

__all__ = [
    "Chart",
    "Column",
    "Findings",
    "MapClass",
    "MapStyle",
    "Part",
    "Series",
    "Table",
    "draw_chart",
    "render_report",
]
