"""The planner's settings, which are kept with the project."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsProject

from ..toolbox import tr
from .stored_values import dict_of, is_text, wrong_entries

_SCOPE = "robust_conservation"
_KEY = "planner"
# Raise this with any change of layout, and migrate older ones in `load`. Format 1 lacks what
# layers and locked parcels are recognised by. The planner learns that as it opens the settings.
FORMAT = 2


class Settings:
    """What is chosen in the planner.

    `values` hold each family's parameters by name, and `tasks` each page's algorithm. `problem`
    says what of the stored settings could not be read. `chosen_outputs` are the files that this
    user has named since the project was opened.
    """

    def __init__(self) -> None:
        self.values: dict[str, dict[str, Any]] = {}
        self.tasks: dict[str, str] = {}
        self.chosen_outputs: set[str] = set()
        self.problem = ""
        self._is_from_later_version = False

    def family(self, name: str) -> dict[str, Any]:
        return self.values.setdefault(name, {})

    @property
    def are_blank(self) -> bool:
        """Whether the settings are those of a new project."""
        chosen = (value for values in self.values.values() for value in values.values())
        return not (self.tasks or self.problem) and all(value == {} for value in chosen)

    def load(self) -> None:
        self.values = {}
        self.tasks = {}
        self.chosen_outputs = set()
        self.problem = ""
        self._is_from_later_version = False
        text = QgsProject.instance().readEntry(_SCOPE, _KEY)[0]
        try:
            if text:
                self._take(json.loads(text))
        except (ValueError, KeyError, TypeError):
            self.problem = tr("This project's settings are damaged. Choose them anew.")

    def _take(self, stored: dict[str, Any]) -> None:
        if stored["format"] > FORMAT:
            self._is_from_later_version = True
            self.problem = tr(
                "This project's settings come from a later version. They are left as they are, "
                "and changes are not kept."
            )
            return
        has_families = dict_of(lambda values: isinstance(values, dict))(stored["values"])
        if not (has_families and dict_of(is_text)(stored["tasks"])):
            raise ValueError(stored)
        self.values = stored["values"]
        self.tasks = stored["tasks"]
        dropped = []
        for values in self.values.values():
            for name in wrong_entries(values):
                del values[name]
                dropped.append(name)
        if dropped:
            text = tr("These settings of the project are damaged, and must be chosen anew: {}.")
            self.problem = text.format(", ".join(dropped))

    def save(self) -> None:
        if not self._is_from_later_version:
            stored = {"format": FORMAT, "values": self.values, "tasks": self.tasks}
            QgsProject.instance().writeEntry(_SCOPE, _KEY, json.dumps(stored))
