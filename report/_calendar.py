"""The years of periods."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ..solver.internal import IntArray


class Calendar(NamedTuple):
    """Period 0 ends in the year `start`, and each lasts `step` years."""

    start: int
    step: int = 1

    def of(self, periods: IntArray | int) -> IntArray | int:
        """The year in which a period ends, or that of each of several."""
        return self.start + self.step * periods
