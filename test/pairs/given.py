"""What the oracles share: options that know whether they were used, and ways to disagree."""

import numpy as np

from .land import COUNT, column


class DisagreementError(Exception):
    """A result is not what enumeration gives."""


class Given:
    """A case's values by option. An oracle reads one only where the manual says that it counts.

    So an option that is not among the `used` cannot matter, whatever the landscape. One that is
    used may still happen not to bind.
    """

    def __init__(self, values):
        self.values = values
        self.used = set()

    def __contains__(self, name):
        return name in self.values

    def __getitem__(self, name):
        """The value, or None if the task has no such option."""
        self.used.add(name)
        return self.values.get(name)

    def field(self, name, otherwise=0.0):
        """The parcels' values in the field that an option chooses."""
        return column(self[name]) if self[name] else np.full(COUNT, otherwise)

    def rows(self, name, *headings):
        """A table's rows that have any of these headings. Only such a row makes it used."""
        table = self.values.get(name)
        rows = table.rows() if table else []
        rows = [row for row in rows if any(row.get(each) is not None for each in headings)]
        if rows:
            self.used.add(name)
        return rows


def require(condition, what):
    if not condition:
        raise DisagreementError(what)


def require_between(what, found, low, high):
    """Each figure lies in its range, but for rounding. NaN stands for an empty one."""
    found = np.array(found, float)
    low = np.array(low, float)
    high = np.array(high, float)
    slack = 1e-5 * np.abs(found) + 1e-7
    if found.shape == low.shape:
        inside = (low - slack <= found) & (found <= high + slack)
        if (inside | (np.isnan(found) & np.isnan(low))).all():
            return
    wanted = low if np.array_equal(low, high, equal_nan=True) else f"from {low} to {high}"
    raise DisagreementError(f"{what} is {found}, and should be {wanted}")


def require_equal(what, found, wanted):
    require_between(what, found, wanted, wanted)


def top(values, budget):
    """Along the last axis: the sum of the `budget` largest, with a share of the next."""
    shares = np.clip(budget - np.arange(values.shape[-1]), 0, 1)
    return np.sort(values)[..., ::-1] @ shares
