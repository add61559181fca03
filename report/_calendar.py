"""The years of periods."""

from __future__ import annotations

from typing import Any, NamedTuple


class Calendar(NamedTuple):
    """Period 0 ends in the year `start`, and each lasts `step` years."""

    start: int
    step: int = 1

    def of(self, periods: Any) -> Any:
        return self.start + self.step * periods
