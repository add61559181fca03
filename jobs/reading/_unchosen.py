"""Warn of a field of the parcels that was not chosen, and that would change the plan."""

from __future__ import annotations

import numpy as np

from ...geodata.internal import Places, read_numbers
from ...options import FieldInput, reserves
from ...solver import InputError
from .._run import Run


def _holds_anything(field: FieldInput) -> bool:
    try:
        numbers = read_numbers(field.values, "", Places("row", field.values), flags=True)
    except InputError:
        return False
    return bool(np.nan_to_num(numbers).any())


def warn_of_unchosen_fields(run: Run) -> None:
    """Warn of a field named like a cost or a lock, where no option gives that."""
    with run.only_looking():
        for pattern, (option, other) in reserves.TELLING_FIELDS.items():
            if run[option] or run[other]:
                continue
            for field in run.parcel_source.named_fields:
                is_unused = not run.accounts.parcels.has_taken(field.name)
                if pattern.fullmatch(field.name) and is_unused and _holds_anything(field):
                    run.warn(
                        f"The field '{field.name}' of '{run.parcels.name}' is not used. For it to "
                        f"count, choose it as '{option.label}'."
                    )
