"""What each parcel brings to a reserve, so that QGIS can judge a change by hand at once.

It needs numpy alone, since the solver's packages are not loaded into QGIS.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass
class Ledger:
    """Feature k has `amounts` and `ranges` in the parcels `members`, from `starts[k]` on.

    Where `ranges` is empty, they are `betas` × the amounts. `budgets` are Γ. A target holds at or
    above its `floors`.
    """

    names: list[str]
    costs: Any
    targets: Any
    floors: Any
    budgets: Any
    betas: Any
    starts: Any
    members: Any
    amounts: Any
    ranges: Any
    is_rough: bool = False

    def worst(self, feature: int, selected: Any) -> float:
        """The feature's amount when its Γ widest ranges in the reserve go wrong."""
        span = slice(self.starts[feature], self.starts[feature + 1])
        held = selected[self.members[span]]
        amounts = self.amounts[span][held]
        ranges = self.ranges[span][held] if len(self.ranges) else self.betas[feature] * amounts
        budget = self.budgets[feature]
        widest = np.sort(ranges)[::-1][: math.ceil(budget)]
        return float(amounts.sum() - widest @ np.minimum(budget - np.arange(len(widest)), 1))

    def all_worst(self, selected: Any) -> Any:
        return np.array([self.worst(feature, selected) for feature in range(len(self.names))])

    def held_by(self, parcel: int) -> Any:
        """The parcel's amount of each feature."""
        entries = np.flatnonzero(self.members == parcel)
        held = np.zeros(len(self.names))
        held[np.searchsorted(self.starts, entries, side="right") - 1] = self.amounts[entries]
        return held
