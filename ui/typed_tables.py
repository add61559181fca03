"""Small tables that are typed into the planner, such as zones and side limits."""

from __future__ import annotations

import csv
import hashlib
import io
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication

from .. import files
from ..options import Option

Rows = list[dict[str, str]]


def kept_file(kind: str, content: bytes) -> str:
    """Write a table into the profile, named by its content, for the history to repeat a run."""
    folder = Path(QgsApplication.qgisSettingsDirPath(), "robust_conservation", kind)
    path = folder / f"{kind}-{hashlib.sha256(content).hexdigest()[:12]}.csv"
    folder.mkdir(parents=True, exist_ok=True)
    if not path.exists() or path.read_bytes() != content:
        files.write(path, content)
    return str(path)


def file_of_rows(option: Option[Any], rows: Rows) -> str:
    """The path of a CSV file of typed rows, with the columns that the option declares today."""
    text = io.StringIO()
    writer = csv.DictWriter(text, option.columns, extrasaction="ignore")
    writer.writeheader()
    writer.writerows(rows)
    return kept_file(option.name.lower(), text.getvalue().encode("utf-8-sig"))


def is_typed(option: Option[Any], value: Any) -> bool:
    """Whether a parameter is the file of a typed table, and no layer."""
    return bool(option.columns) and isinstance(value, str) and value.endswith(".csv")
