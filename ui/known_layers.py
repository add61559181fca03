"""The one way to recognise a layer or a field that settings or a run refer to.

A layer is the one with its id, or else one that has been added since from the same source. A field
is the one with its name. What cannot be found is named, and never counts as not chosen.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsProject

from ..options import Kind, Option, Task, reserves
from ..toolbox import file_of, name_of, tr, without_secrets
from .runs import OUR_FOLDER
from .stored_values import LAYERS, TARGETS
from .typed_tables import is_typed

# QGIS makes a layer's id of its first name, and this.
_END_OF_AN_ID = re.compile(r"_[0-9a-f]{8}(_[0-9a-f]{4}){3}_[0-9a-f]{12}$")
# What follows a layer's name in the names of its features: a band, its points, or a class.
_AFTER_THE_NAME = r"(?: \d+| \(points\)|: .*)?"


def _texts(value: Any) -> list[str]:
    """The ids or names in a value that may be one or several."""
    items = value if isinstance(value, list) else [value]
    return [item for item in items if isinstance(item, str) and item]


def _description(layer: Any) -> dict[str, str]:
    """What a layer is known by. Its `place` outlasts a move of the project or of its runs."""
    source = without_secrets(layer.source())
    place = source
    if in_a_run := OUR_FOLDER.search(source):
        place = source[in_a_run.start() :]
    elif file := file_of(layer):
        place = source.replace(file, str(QgsProject.instance().writePath(file)))
    return {"name": name_of(layer), "source": source, "place": place.replace("\\", "/")}


def _has_same_data(layer: Any, known: dict[str, str]) -> bool:
    description = _description(layer)
    return any(description[side] == known[side] for side in ("source", "place"))


def layer_now(key: str, values: dict[str, Any]) -> Any:
    """The layer that the id `key` of these settings stands for today, or None."""
    project = QgsProject.instance()
    known = values.get(LAYERS, {})
    if (layer := project.mapLayer(key)) is not None or key not in known:
        return layer
    others = [x for x in project.mapLayers().values() if x.id() not in known]
    same = [x for x in others if _has_same_data(x, known[key])]
    return min(same, key=lambda layer: name_of(layer) != known[key]["name"], default=None)


def with_todays_ids(chosen: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    """`chosen`, with the id that each layer that the settings `values` know has today."""
    layers = {key: layer_now(key, values) for key in values.get(LAYERS, {})}
    ids = {key: layer.id() for key, layer in layers.items() if layer is not None}

    def today(value: Any) -> Any:
        if isinstance(value, list):
            return [today(item) for item in value]
        return ids.get(value, value) if isinstance(value, str) else value

    return {name: today(value) for name, value in chosen.items()}


def feature_name_now(feature: str, values: dict[str, Any]) -> str:
    """The name that a feature has today, where it is called after a layer that was renamed."""
    sources: list[Option[Any]] = [reserves.VALUE_RASTERS, reserves.CLASS_RASTERS]
    if not values.get(reserves.NAME_FIELD.name):
        sources.append(reserves.VALUE_LAYERS)
    known = values.get(LAYERS, {})
    keys = [key for each in sources for key in _texts(values.get(each.name)) if key in known]
    # The longest name first, since "owl 2" may be a layer, and not the second band of "owl".
    for key in sorted(keys, key=lambda key: -len(known[key]["name"])):
        former = known[key]["name"]
        if re.fullmatch(re.escape(former) + _AFTER_THE_NAME, feature):
            layer = layer_now(key, values)
            return feature if layer is None else name_of(layer) + feature[len(former) :]
    return feature


def follow_layers(values: dict[str, Any]) -> None:
    """Bring settings up to date with layers that were renamed, or removed and added again."""
    if own := values.get(TARGETS):
        renamed = {feature_name_now(name, values): own[name] for name in own}
        own.clear()  # The table of targets holds this very dictionary.
        own.update(renamed)
    values.update(with_todays_ids(values, values))
    former = values.get(LAYERS, {})
    known = {}
    for key in (text for value in values.values() for text in _texts(value)):
        if (layer := QgsProject.instance().mapLayer(key)) is not None:
            known[key] = _description(layer)
        elif key in former:
            known[key] = former[key]
    values[LAYERS] = known


@dataclass
class Missing:
    """Something that an option refers to, and that is gone. `item` is its id or its name."""

    option: Option[Any]
    item: str
    text: str


def _missing_layers(option: Option[Any], value: Any, values: dict[str, Any]) -> Iterator[Missing]:
    if option is reserves.TARGET_TABLE or is_typed(option, value):
        return
    for key in _texts(value):
        if QgsProject.instance().mapLayer(key) is None:
            name = values.get(LAYERS, {}).get(key, {}).get("name") or _END_OF_AN_ID.sub("", key)
            text = tr("The layer '{}', chosen as '{}', is no longer in the project.")
            yield Missing(option, key, text.format(name, tr(option.label)))


def is_split_by_the_job(field: Option[Any], layer: Any) -> bool:
    """Whether a field is of a plain table of records, whose header QGIS may not have found.

    Under a title, only the job knows the names, and it names one that is missing.
    """
    return any(parent.holds_records for parent in field.parents) and not layer.isSpatial()


def _missing_fields(option: Option[Any], chosen: dict[str, Any]) -> Iterator[Missing]:
    keys = [key for parent in option.parents for key in _texts(chosen.get(parent.name))]
    layer = QgsProject.instance().mapLayer(keys[0]) if keys else None
    if layer is None or not layer.isValid():  # That is said of the layer.
        return
    if is_split_by_the_job(option, layer):
        return
    for name in _texts(chosen[option.name]):
        if name not in layer.fields().names():
            text = tr("The field '{}', chosen as '{}', is not in '{}'.")
            yield Missing(option, name, text.format(name, tr(option.label), name_of(layer)))


def missing_inputs(task: Task, chosen: dict[str, Any], values: dict[str, Any]) -> list[Missing]:
    """The layers and fields that are gone, of those `chosen` for a task by parameter."""
    missing: list[Missing] = []
    for option in (task.options[name] for name in chosen if name in task.options):
        if option.is_layer:
            missing += _missing_layers(option, chosen[option.name], values)
        elif option.kind in (Kind.FIELD, Kind.FIELD_NAME):
            missing += _missing_fields(option, chosen)
    return missing
