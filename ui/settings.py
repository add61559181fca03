"""The planner's settings, which are kept with the project."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsProject

_SCOPE, _KEY = "robust_conservation", "planner"
# Raise this with any change of layout, and migrate older ones in `load`.
FORMAT = 1


class Settings:
    """`values` hold each family's parameters by name, and `tasks` each page's algorithm."""

    def __init__(self) -> None:
        self.values: dict[str, dict[str, Any]] = {}
        self.tasks: dict[str, str] = {}
        self.unreadable = False

    def family(self, name: str) -> dict[str, Any]:
        return self.values.setdefault(name, {})

    def load(self) -> None:
        text = QgsProject.instance().readEntry(_SCOPE, _KEY)[0]
        self.values, self.tasks, self.unreadable = {}, {}, False
        if not text:
            return
        try:
            stored = json.loads(text)
            if stored["format"] != FORMAT:
                raise ValueError(stored["format"])
            self.values = {name: dict(values) for name, values in stored["values"].items()}
            self.tasks = dict(stored["tasks"])
        except (ValueError, KeyError, TypeError, AttributeError):
            self.unreadable = True

    def save(self) -> None:
        if not self.unreadable:  # What a later version wrote must survive this one.
            stored = {"format": FORMAT, "values": self.values, "tasks": self.tasks}
            QgsProject.instance().writeEntry(_SCOPE, _KEY, json.dumps(stored))
