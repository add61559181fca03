"""Lists for the field, whose rows have a longitude and a latitude."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsFields, QgsGeometry, QgsPointXY

from ...options import GPS, Option, outputs
from ...report import Column, Table
from .. import qt
from ..reading import Features
from .sheets import Sheet


def _points(table: Table) -> Features:
    points = Features(table.title, QgsCoordinateReferenceSystem(GPS), QgsFields(), qt.POINT)
    for x, y in zip(table.column("lon").values.tolist(), table.column("lat").values.tolist()):
        points.rows.append(QgsFeature())
        if math.isfinite(x + y):
            points.rows[-1].setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
    return points


def _waypoint_columns(table: Table) -> list[Column]:
    """The name and the one line of text that a GPS shows of each row."""
    told = [c for c in table.columns if c.name not in ("label", "lon", "lat")]
    texts = [
        "; ".join(f"{c.alias}: {c.text(row)}" for c in told if c.text(row) != "–")
        for row in range(len(table))
    ]
    return [replace(table.column("label"), name="name"), Column("desc", "", texts, "text")]


def goes_to_the_field(output: Option[Any], suffix: str) -> bool:
    """Whether an output is written as points. The survey sheet is only if it is for a GPS."""
    return output.located and (
        suffix == ".gpx" or output in (outputs.WORK_LIST, outputs.SEARCH_LIST)
    )


def located_sheet(table: Table, suffix: str) -> Sheet:
    """A point for each row. A spreadsheet gets the columns alone."""
    points = _points(table)
    columns = _waypoint_columns(table) if suffix == ".gpx" else table.columns
    return Sheet(columns, points, points.rows)
