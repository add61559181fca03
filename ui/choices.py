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
    reserves,
    treatments,
    usual_species_field,
)
from .runs import where_it_is_now
from .stored_values import HOW_SAFE, PARCEL_KEYS, SELECTED_ONLY
from .typed_tables import file_of_rows

_TEMPORARY = "TEMPORARY_OUTPUT"


class HowSafe(IntEnum):
    WORST_CASE = 0
    CHANCE = 1
    SCENARIOS = 2


_RANGES = (
    common.BETA,
    reserves.RANGE_SOURCE,
    reserves.RANGE_MULTIPLE,
    reserves.SURVEYED_FIELD,
    reserves.SURVEYED_RANGE,
)
# A task offers an answer if it has the first of its options.
_OWN_OPTIONS: dict[HowSafe, tuple[Option[Any], ...]] = {
    HowSafe.WORST_CASE: (common.ALPHA, reserves.ALPHA_RULE, reserves.SCALE_EPSILON, *_RANGES),
    HowSafe.CHANCE: (reserves.RELIABILITY, common.CORRELATION, reserves.LOSS_FIELD, *_RANGES),
    HowSafe.SCENARIOS: reserves.SCENARIO_RULES,
}
_IMPLIED: dict[tuple[HowSafe, Option[Any]], Any] = {
    (HowSafe.CHANCE, reserves.RELIABILITY): 0.95,
    (HowSafe.SCENARIOS, reserves.ENSEMBLE_RULE): 1,
    (HowSafe.SCENARIOS, reserves.RANGE_SOURCE): 2,
}


def is_tick_box_output(option: Option[Any]) -> bool:
    """Extra layers are just switched on, and come as temporary layers."""
    is_layer = option.kind in (Kind.SINK, Kind.RASTER_OUTPUT)
    return is_layer and not (option.required or option.file_filter)


class Choices:
    """Tasks of one family share `values`, so that inputs are chosen once."""

    def __init__(self, algorithm: Any, values: dict[str, Any]) -> None:
        self.algorithm = algorithm
        self.values = values
        self.task: Task = algorithm.task

    def __contains__(self, option: Option[Any]) -> bool:
        return option in self.task.options.values()

    def _key(self, option: Option[Any]) -> str:
        # A stress test is given a result as its parcels, which no other task should inherit.
        tests_a_result = option.name == common.PARCELS.name and "PLAN_FIELD" in self.task.options
        own = option.kept_by_task or option.is_output or tests_a_result
        return f"{self.task.id}.{option.name}" if own else option.name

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
        """What belongs to a layer other than the parcels waits until that layer is chosen."""
        if option is treatments.SPECIES and self.get(common.AMOUNT_TABLE):
            return True
        waits = option.parent is not None and option.parent.name != common.PARCELS.name
        return not waits or self.parent_layer(option) is not None

    @property
    def how_safe(self) -> HowSafe:
        chosen = HowSafe(self.values.get(HOW_SAFE, 0))
        return chosen if _OWN_OPTIONS[chosen][0] in self else HowSafe.WORST_CASE

    def is_set_aside(self, option: Option[Any]) -> bool:
        """Whether a fit or another kind of safety takes its place. What was entered is kept."""
        if reserves.RELIABILITY in self and any(option in own for own in _OWN_OPTIONS.values()):
            in_trials = common.TRIALS in self and option in (
                common.CORRELATION,
                reserves.LOSS_FIELD,
            )
            return not (in_trials or option in _OWN_OPTIONS[self.how_safe])
        if not (treatments.FIT_FILE in self and self._stored(treatments.FIT_FILE)):
            return False
        return option in treatments.FITTED or (
            option is common.BETA and not self.get(treatments.OWN_BETA)
        )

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
        if option is treatments.START_YEAR:
            return value or datetime.date.today().year
        if option is treatments.FIT_FILE:
            return where_it_is_now(value) if value else None
        if self.is_set_aside(option):
            return _IMPLIED.get((self.how_safe, option), option.default)
        if usual := _IMPLIED.get((self.how_safe, option)):
            return value or usual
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
            names = layer.fields().names() if layer is not None else []
            if option.many:
                return [each for each in value or [] if each in names]
            return value if value in names else None
        return option.default if value is None else value

    def set(self, option: Option[Any], value: Any) -> None:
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
        value = self.get(option)
        is_main = option.name == outputs.OUTPUT.name
        if option is outputs.REPORT:
            return value or _TEMPORARY
        if is_main or (value and is_tick_box_output(option)):
            where = value if isinstance(value, str) else _TEMPORARY
            return QgsProcessingOutputLayerDefinition(where, QgsProject.instance())
        return value or None

    def parameters(self, *, outputs: bool) -> dict[str, Any]:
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
