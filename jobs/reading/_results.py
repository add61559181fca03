"""Read an earlier result layer."""

from __future__ import annotations

from ...geodata.internal import Places, read_numbers
from ...options import VectorInput
from ...solver.internal import FloatArray


def result_field(layer: VectorInput, name: str) -> FloatArray | None:
    """The numbers in the field of this name, or None where the layer has no such field."""
    for field in layer.extras:
        if field.name == name:
            what = f"The field '{name}' of '{layer.name}'"
            return read_numbers(field.values, what, Places("row", layer.ids))
    return None
