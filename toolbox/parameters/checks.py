"""What can be said of an algorithm's parameters before any layer is read."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)

from ...jobs import JobError
from ...options import Kind, Option, Task, marxan, outputs, reserves
from ..qt import tr
from ..sources import without_secrets


def given(parameters: dict[str, Any], name: str, context: QgsProcessingContext) -> Any:
    """A parameter's own value, or None where it is unset."""
    value: Any = parameters.get(name)
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink  # In a batch, an output that is left empty comes as one of these.
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext(), None)[0]
    blank = value is None or (isinstance(value, (str, list)) and not any(value))
    return None if blank or (type(value).__name__ == "QVariant" and value.isNull()) else value


def _quoted(option: Option[Any]) -> str:
    return f"'{tr(option.label)}'"


def _problems(task: Task, chosen: set[Option[Any]]) -> Iterator[JobError]:
    for option in task.options.values():
        has_default = option.default is not None or option.kind is Kind.SINK
        if option.required and not has_default and option not in chosen:
            yield JobError(tr("{} is needed.").format(_quoted(option)), option.name)
        if option.kind is Kind.FIELD and option.parent and option in chosen:
            parent = task.options[option.parent.name]
            if not chosen & {task.options.get(each.name) for each in option.parents}:
                text = tr("{} is a field of {}, so choose that layer too.")
                yield JobError(text.format(_quoted(option), _quoted(parent)), parent.name)
    for group in task.alternatives:
        names = ", ".join(map(_quoted, group.options))
        found = [option for option in group.options if option in chosen]
        if group.needed and not found:
            usual = ", ".join(_quoted(option) for option in group.options if not option.is_result)
            yield JobError(tr("Give one of {}.").format(usual), group.options[0].name)
        if group.exclusive and len(found) > 1:
            yield JobError(tr("Give just one of {}.").format(names), found[0].name)
    if marxan.UNITS in chosen and marxan.ID_FIELD not in chosen:
        text = tr("Choose the field that holds the planning units' ids.")
        yield JobError(text, marxan.ID_FIELD.name)
    if {outputs.OUTPUT_RASTER, reserves.PARCELS_OR_CELLS} <= chosen:
        text = tr("A raster result needs the cost raster's cells as the parcels. Clear 'Parcels'.")
        yield JobError(text, reserves.PARCELS_OR_CELLS.name)


def first_problem(
    task: Task, parameters: dict[str, Any], context: QgsProcessingContext
) -> JobError | None:
    """The first parameter that is missing, or given twice. None if all are in order."""
    options = task.options.items()
    chosen = {option for name, option in options if given(parameters, name, context) is not None}
    return next(_problems(task, chosen), None)


def refusal(option: Option[Any], value: Any) -> str:
    """The message for a value that QGIS refuses. QGIS's own would only name the parameter."""
    remedy = tr("Check that it is there, undamaged, and of the right kind.")
    if option.kind is Kind.CHOICE:
        remedy = tr("Give a number from {:g} to {:g}.").format(0, len(option.choices) - 1)
    elif option.most is not None:
        remedy = tr("Give a number from {:g} to {:g}.").format(option.least, option.most)
    elif option.kind in (Kind.NUMBER, Kind.WHOLE):
        remedy = tr("Give {:g} or more.").format(option.least)
    text = tr("'{}' ({}) cannot be {}.").format(
        tr(option.label), option.name, without_secrets(str(value))
    )
    return f"{text} {remedy}"
