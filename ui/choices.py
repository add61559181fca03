"""What the user has chosen for one algorithm, and the Processing parameters that follow."""

from __future__ import annotations

import datetime
from enum import IntEnum
from typing import Any

from qgis.core import (
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)

from ..options import (
    FEATURE_COLUMNS,
    Kind,
    Option,
    Task,
    common,
    outputs,
    records,
    reserves,
    treatments,
    usual_species_field,
)
from .known_layers import is_split_by_the_job
from .runs import where_it_is_now
from .stored_values import HOW_SAFE, PARCEL_KEYS, SELECTED_ONLY
from .typed_tables import file_of_rows

_TEMPORARY = "TEMPORARY_OUTPUT"


class HowSafe(IntEnum):
    """The kinds of safety that a form offers. Settings store these numbers."""

    WORST_CASE = 0
    CHANCE = 1
    SCENARIOS = 2


def _names(*options: Option[Any]) -> tuple[str, ...]:
    return tuple(option.name for option in options)


# Options on safety go by their names here, since a task may declare one with words of its own.
_RANGES = _names(
    common.BETA,
    reserves.RANGE_SOURCE,
    reserves.RANGE_MULTIPLE,
    reserves.SURVEYED_FIELD,
    reserves.SURVEYED_RANGE,
)
_OF_RECORDS = _names(
    records.PRESENT_VALUES,
    records.DATE_ORDER,
    records.SINCE_YEAR,
    records.COUNT_UNIT,
    records.IGNORED_FIELDS,
)
_OF_A_POPULATION = _names(*treatments.READING.options)
# What random trials use, whichever kind of safety the plan has.
_OF_TRIALS = _names(common.CORRELATION, reserves.LOSS_FIELD)
# The options of each kind of safety. A task offers a kind if it has the first of them.
_OWN_OPTIONS = {
    HowSafe.WORST_CASE: _names(common.ALPHA, reserves.ALPHA_RULE, reserves.SCALE_EPSILON) + _RANGES,
    HowSafe.CHANCE: _names(reserves.RELIABILITY) + _OF_TRIALS + _RANGES,
    HowSafe.SCENARIOS: _names(*reserves.SCENARIO_RULES),
}
# The values that make a kind of safety take effect, unless the user enters others.
_IMPLIED: dict[HowSafe, dict[str, float]] = {
    HowSafe.WORST_CASE: {},
    HowSafe.CHANCE: {reserves.RELIABILITY.name: 0.95},
    HowSafe.SCENARIOS: {reserves.ENSEMBLE_RULE.name: 1, reserves.RANGE_SOURCE.name: 2},
}


def is_tick_box_output(option: Option[Any]) -> bool:
    """Whether an output is an extra layer, which is just switched on and needs no file's name."""
    is_layer = option.kind in (Kind.SINK, Kind.RASTER_OUTPUT)
    return is_layer and not (option.required or option.file_filter)


class Choices:
    """The settings as one task sees them. The tasks of a family share their `values`."""

    def __init__(self, algorithm: Any, values: dict[str, Any]) -> None:
        self.algorithm = algorithm
        self.values = values
        self.task: Task = algorithm.task

    def __contains__(self, option: Option[Any]) -> bool:
        return option in self.task.options.values()

    def _key(self, option: Option[Any]) -> str:
        """The name under which `values` holds an option of this task."""
        # A fit reads other records than a schedule, so each has its own ways of reading them.
        if (
            option.name in _OF_A_POPULATION
            and treatments.OCCUPANCY_POINTS.name in self.task.options
        ):
            return f"population.{option.name}"
        # A stress test is given a result as its parcels, which no other task should inherit.
        is_stress_test = reserves.PLAN_FIELD.name in self.task.options
        tests_a_result = is_stress_test and option.name == common.PARCELS.name
        is_own = option.kept_by_task or option.is_output or tests_a_result
        return f"{self.task.id}.{option.name}" if is_own else option.name

    def _stored(self, option: Option[Any]) -> Any:
        shared = self.values.get(option.name) if option.is_layer else None
        return self.values.get(self._key(option), shared)

    @property
    def has_shared_parcels(self) -> bool:
        """Whether its parcels are those of its family, to which the lists of parcels belong."""
        return bool(self._stored(common.PARCELS) == self.values.get(common.PARCELS.name))

    def in_force(self) -> dict[str, Any]:
        """The inputs as they were chosen, by parameter, even where a layer or a field is gone."""
        options = self.task.options.items()
        return {
            name: self._stored(option)
            for name, option in options
            if not (option.is_output or self.is_set_aside(option))
        }

    def named_outputs(self) -> dict[Option[Any], str]:
        """The outputs that go to a file or a folder of the user's choice."""
        chosen = {x: self._stored(x) for x in self.task.options.values() if x.is_output}
        return {option: value for option, value in chosen.items() if isinstance(value, str)}

    def layer(self, option: Option[Any]) -> Any:
        """The layer that is chosen for an option, or None."""
        key = self._stored(option)
        return QgsProject.instance().mapLayer(key) if isinstance(key, str) else None

    def parent_layer(self, option: Option[Any]) -> Any:
        """The layer that a field, a band or a field's value is from."""
        for parent in option.parents:
            if parent.parents:
                return self.parent_layer(parent)
            chosen = self._stored(parent) or ""
            for key in chosen if isinstance(chosen, list) else [chosen]:
                if (layer := QgsProject.instance().mapLayer(key)) is not None:
                    return layer
        return None

    def applies(self, option: Option[Any]) -> bool:
        """Whether to show an option. One on a layer other than the parcels waits for that layer."""
        if option is treatments.SPECIES and self.get(common.AMOUNT_TABLE):
            return True
        waits = option.parent is not None and option.parent.name != common.PARCELS.name
        return not waits or self.parent_layer(option) is not None

    @property
    def kinds_of_safety(self) -> list[HowSafe]:
        """The kinds of safety that the task declares options for."""
        return [kind for kind, names in _OWN_OPTIONS.items() if names[0] in self.task.options]

    @property
    def how_safe(self) -> HowSafe:
        """The kind of safety in force: the chosen one if the task has it, else the worst case."""
        chosen = HowSafe(self.values.get(HOW_SAFE, HowSafe.WORST_CASE))
        return chosen if chosen in self.kinds_of_safety else HowSafe.WORST_CASE

    @property
    def has_records(self) -> bool:
        """Whether a layer of records is chosen."""
        return any(x.holds_records and self._stored(x) for x in self.task.options.values())

    @property
    def main_records(self) -> Any:
        """The layer of records that the options on reading are about, or None."""
        counts = self.task.options.get(records.COUNT_FIELD.name)
        return None if counts is None else self.parent_layer(counts)

    def forget_how_other_records_were_read(self) -> None:
        """Drop what was said of an earlier layer's columns, unless the new one has them too.

        The species stays, since all would otherwise be added up.
        """
        options = self.task.options
        names = self.main_records.fields().names()
        forgotten: list[Option[Any]] = [records.COUNT_UNIT, records.DATE_ORDER]
        for field in records.FIELDS:
            if (
                field is not records.SPECIES_FIELD
                and self._stored(options[field.name]) not in names
            ):
                forgotten.append(field)
        if records.STATUS_FIELD in forgotten:
            forgotten.append(records.PRESENT_VALUES)
        for option in forgotten:
            self.set(options[option.name], None)
        ignored = records.split_list(self.get(records.IGNORED_FIELDS))
        kept = [name for name in ignored if name in names]
        self.set(records.IGNORED_FIELDS, "; ".join(kept) or None)

    def is_set_aside(self, option: Option[Any]) -> bool:
        """Whether a fit or another kind of safety takes an option's place. Its value is kept.

        The same goes for how records are read, while there are none.
        """
        if option.name in _OF_RECORDS:
            return not self.has_records
        is_on_safety = any(option.name in names for names in _OWN_OPTIONS.values())
        if is_on_safety and len(self.kinds_of_safety) > 1:
            if option.name in _OF_TRIALS and common.TRIALS.name in self.task.options:
                return False
            return option.name not in _OWN_OPTIONS[self.how_safe]
        if not (treatments.FIT_FILE in self and self._stored(treatments.FIT_FILE)):
            return False
        if option is common.BETA:
            return not self.get(treatments.OWN_BETA)
        if option is treatments.START_YEAR:  # A fit's own population has its own year.
            return not any(map(self._stored, treatments.ONE_POPULATION.options))
        return option in treatments.FITTED

    def species_field(self, option: Option[Any]) -> tuple[Any, str]:
        """The layer and the field whose values an option chooses among."""
        layer = self.parent_layer(option)
        if layer is None:
            layer = self.layer(common.AMOUNT_TABLE)
            names = layer.fields().names() if layer is not None else []
            return layer, next((x for x in names if x.lower() in FEATURE_COLUMNS), "")
        return layer, self.get(option.parents[0]) or usual_species_field(layer.fields().names())

    def get(self, option: Option[Any]) -> Any:
        """The value to show and to use. `references` stops a run if a layer or field is gone."""
        value = self._stored(option)
        if option is treatments.START_YEAR and not self.is_set_aside(option):
            return value or datetime.date.today().year
        if option is treatments.FIT_FILE:
            return where_it_is_now(value) if value else None
        implied = _IMPLIED[self.how_safe]
        if self.is_set_aside(option):
            return implied.get(option.name, option.default)
        if option.name in implied:
            return value or implied[option.name]
        if option.from_the_map and not self.has_shared_parcels:
            return None  # Numbers belong to the layer on which they were chosen.
        if option.kind is Kind.LAYERS:
            return [key for key in value or [] if QgsProject.instance().mapLayer(key) is not None]
        if option.columns and isinstance(value, list):
            return value or None
        if option.is_layer:
            return value if self.layer(option) is not None else None
        if option.kind is Kind.FIELD_VALUE:
            return value if self.species_field(option)[1] else None
        if option.kind in (Kind.FIELD, Kind.FIELD_NAME):
            layer = self.parent_layer(option)
            if layer is not None and is_split_by_the_job(option, layer):
                return value
            names = layer.fields().names() if layer is not None else []
            if option.many:
                return [each for each in value or [] if each in names]
            return value if value in names else None
        return option.default if value is None else value

    def set(self, option: Option[Any], value: Any) -> None:
        """Store a value, and drop the values that cannot stand beside it."""
        was_rolled = treatments.LAST_PLAN in self and self._stored(treatments.LAST_PLAN)
        for group in self.task.alternatives:
            if value and group.exclusive and option in group.options:
                self.values.update(dict.fromkeys(map(self._key, group.options)))
        if option is reserves.VALUE_LAYERS and value and not self.get(option):
            names = QgsProject.instance().mapLayer(value[0]).fields().names()
            self.values[reserves.NAME_FIELD.name] = usual_species_field(names) or None
        self.values[self._key(option)] = value
        if was_rolled and not self._stored(treatments.LAST_PLAN):
            for each in (*treatments.ROLLING.options, treatments.START_YEAR, common.TITLE):
                self.values.pop(self._key(each), None)
                self.values.get(PARCEL_KEYS, {}).pop(each.name, None)

    def _destination(self, option: Option[Any]) -> Any:
        """The Processing parameter of an output. None if the output is not wanted."""
        value = self.get(option)
        is_main = option.name == outputs.OUTPUT.name
        if option is outputs.REPORT:
            return value or _TEMPORARY
        if is_main or (value and is_tick_box_output(option)):
            where = value if isinstance(value, str) else _TEMPORARY
            return QgsProcessingOutputLayerDefinition(where, QgsProject.instance())
        return value or None

    def parameters(self, *, outputs: bool) -> dict[str, Any]:
        """The Processing parameters. Without `outputs`, as for a check, no file is named."""
        parameters: dict[str, Any] = {}
        for name, option in self.task.options.items():
            value = self.get(option)
            if option.is_output and outputs:
                value = self._destination(option)
            elif option.is_output:
                value = _TEMPORARY if option.required else None
            elif option.columns and isinstance(value, list):
                value = file_of_rows(option, value)
            elif name == common.PARCELS.name and value and self.values.get(SELECTED_ONLY):
                value = QgsProcessingFeatureSourceDefinition(value, True)
            if value is not None and value != []:
                parameters[name] = value
        return parameters
