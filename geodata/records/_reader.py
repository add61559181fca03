"""The one reader of records. It serves fits, schedules, searches, rolling forward and reserves."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from scipy import sparse

from ...options import Attributes, records
from ...solver import InputError
from ...solver.internal import BoolArray, FloatArray, IntArray
from .._accounts import Account
from ..places._overlay import Overlay
from ._amounts import SIGHTINGS, Amounts, read_amounts
from ._blur import parcel_radii, read_radii, spread_over_parcels
from ._columns import Columns, RecordError
from ._dating import Dating, read_dating, warn_of_unused_dates
from ._results import read_results, warn_of_other_results
from ._sites import leave_out_copies, read_sites, same_places
from ._species import choose_species

# A polygon that reaches into a parcel by under this share of its largest part only grazes it.
_GRAZING = 1e-3


class Purpose(Enum):
    """What a layer of records is read for."""

    POPULATION = auto()  # what is there now
    HISTORY = auto()  # what was there in each year
    SEARCHES = auto()  # where and when nothing was found
    TREATMENTS = auto()  # where and when it was treated
    FEATURES = auto()  # what a reserve could hold

    @property
    def needs_dates(self) -> bool:
        return self in (Purpose.HISTORY, Purpose.SEARCHES, Purpose.TREATMENTS)


@dataclass(frozen=True, eq=False)
class Records:
    """A layer's records as visits.

    The arrays run over all rows, and `account.kept` flags those that count.
    `shares` run by parcel and record. `places` are in metres. A record is `blurred` where its
    radius of uncertainty exceeds its parcel's. Visits to one site, for one species, share a number
    in `sites`.
    """

    columns: Columns
    overlay: Overlay
    shares: sparse.csc_matrix
    places: FloatArray
    radii: FloatArray
    blurred: BoolArray
    found: BoolArray
    amounts: Amounts
    dating: Dating | None
    sites: IntArray

    @property
    def account(self) -> Account:
        return self.columns.account

    @property
    def is_counted(self) -> bool:
        """Whether a column gives the amounts. Otherwise each sighting is 1."""
        return self.amounts.unit != SIGHTINGS

    @property
    def covers(self) -> sparse.csc_matrix:
        """By parcel and record: 1 for each parcel that the record does more than graze."""
        shares = self.shares
        sizes = np.diff(shares.indptr)
        largest = np.maximum.reduceat(np.r_[shares.data, 0], shares.indptr[:-1])
        covers = shares.copy()
        covers.data = (shares.data > _GRAZING * np.repeat(largest, sizes)).astype(float)
        covers.eliminate_zeros()
        return covers

    def in_parcels(self, amounts: FloatArray) -> FloatArray:
        """The sum of the records' amounts in each parcel. A blurred one is spread around."""
        sums = self.shares @ np.where(self.blurred, 0.0, amounts)
        rows = np.flatnonzero(self.blurred & (amounts > 0))
        if len(rows):
            sums += self.spread(rows, amounts[rows])
        return sums

    def spread(self, rows: IntArray, amounts: FloatArray) -> FloatArray:
        """Each parcel's part of the amounts of these blurred records."""
        homes = self.shares.indices[self.shares.indptr[rows]]
        ground = self.overlay.ground
        return spread_over_parcels(ground, self.places[rows], self.radii[rows], homes, amounts)

    def close(self) -> None:
        """Enter all records that are still kept as used."""
        self.account.use(self.found & self.blurred, "found it, somewhere in several parcels")
        uncounted = self.found & self.amounts.uncounted
        self.account.use(uncounted & (self.amounts.values == 0), "with no count")
        self.account.use(uncounted, "found it, with no count")
        self.account.use(self.found, "found it")
        self.account.use(~self.found, "did not find it")


def nowhere(name: str) -> InputError:
    """The error for a layer that lies beside the parcels."""
    return InputError(
        f"No record of '{name}' lies in a parcel. Check both layers' CRS and filters. In a table, "
        "check that longitude and latitude are not swapped, and have their signs."
    )


def _require_dates(columns: Columns, dating: Dating | None, purpose: Purpose) -> None:
    """Leave out the records that are too old, and those with no date where one is needed."""
    account = columns.account
    since = columns.choices[records.SINCE_YEAR]
    if not (since or purpose.needs_dates):
        return
    if dating is None:
        needer = columns.quoted(records.SINCE_YEAR) if since else f"'{account.taken_for}'"
        raise RecordError(
            f"Choose the field of '{account.name}' that holds the date or the year: {needer} "
            f"cannot do without a {columns.quoted(records.DATE_FIELD)}.",
            records.DATE_FIELD,
        )
    account.leave_out(dating.days < 0, f"with no date in '{dating.column}'")
    account.skip(dating.years < (since or 0), f"from before {since}")


def _results(
    columns: Columns, purpose: Purpose, *, are_points: bool
) -> tuple[BoolArray, BoolArray, bool]:
    """Which records found it, which say so in words, and whether a column told."""
    account = columns.account
    nothing = np.zeros(len(account.kept), dtype=bool)
    if purpose is Purpose.TREATMENTS:
        return ~nothing, nothing, False
    only_clear = purpose in (Purpose.FEATURES, Purpose.SEARCHES) or not are_points
    results = read_results(columns, only_clear=only_clear)
    found, said_found = results or (~nothing, nothing)
    if purpose is Purpose.SEARCHES:
        account.leave_out(said_found, "saying that it was found", "Only absences count here.")
        return nothing, nothing, True
    return found, said_found, results is not None


def _blurred(overlay: Overlay, shares: sparse.csc_matrix, radii: FloatArray) -> BoolArray:
    inside = np.flatnonzero((np.diff(shares.indptr) > 0) & (overlay.kinds == 0))
    blurred = np.zeros(len(radii), dtype=bool)
    homes = shares.indices[shares.indptr[inside]]
    blurred[inside] = radii[inside] > parcel_radii(overlay.ground)[homes]
    return blurred


def _leave_out_the_outside(account: Account, inside: BoolArray, found: BoolArray) -> None:
    """Only a find that lies outside could have changed the plan."""
    others = np.count_nonzero(~inside & ~found & account.kept)
    besides = f"Those found it. Of those that did not, {others:,} lie outside." if others else ""
    account.leave_out(~inside & found, "outside the parcels", besides)
    account.skip(~inside, "outside the parcels")


def read_records(
    columns: Columns,
    attributes: Attributes,
    overlay: Overlay,
    purpose: Purpose,
    species: IntArray | None = None,
) -> Records:
    """Read the records of an `overlay`, and leave out those that cannot count, by their reasons.

    A reserve's reader gives each record's `species` itself. The caller closes the records.
    """
    account = columns.account
    if not len(overlay.kinds):
        account.warn(f"'{account.name}' has no records. Check the file, and the layer's filter.")
    if species is None:
        remedy = f"To plan for one, choose it under {columns.quoted(records.SPECIES)}."
        is_main = purpose in (Purpose.POPULATION, Purpose.HISTORY)
        species = choose_species(columns, remedy, is_needed=is_main)
        if is_main:
            columns.warn_of_ignored_names()
    account.leave_out(overlay.kinds < 0, "with no geometry")
    are_points = bool((overlay.kinds == 0).any())
    # A reserve takes ranges by their area, and they may be a whole world's.
    is_range = (overlay.kinds > 0) & (purpose is Purpose.FEATURES)
    shares = (overlay.shares([0]) if purpose is Purpose.FEATURES else overlay.shares()).tocsc()
    inside = (np.diff(shares.indptr) > 0) | (is_range & overlay.has_near())
    if len(inside) and not inside.any() and purpose is not Purpose.FEATURES:
        raise nowhere(account.name)
    account.skip(is_range & ~inside, "outside the parcels")
    dating = None
    if purpose is not Purpose.FEATURES:
        dating = read_dating(columns, account.kept, is_needed=purpose.needs_dates)
        _require_dates(columns, dating, purpose)
    radii = read_radii(columns) if are_points else None
    if not are_points:
        columns.warn_of_idle(records.UNCERTAINTY_FIELD, "since that has no points")
    if radii is None:
        radii = np.zeros(len(inside))
    found, said_found, has_results = _results(columns, purpose, are_points=are_points)
    _leave_out_the_outside(account, inside, found)
    amounts = read_amounts(columns, found, said_found)
    if amounts is None:
        amounts = Amounts(found.astype(float), SIGHTINGS, np.zeros_like(found))
    found = found & ((amounts.values > 0) | amounts.uncounted)
    places = overlay.places
    spots = same_places(places)
    days = None if dating is None else dating.days
    leave_out_copies(columns, attributes, spots, days, species, found, amounts.values)
    if dating is None and purpose is Purpose.POPULATION:
        warn_of_unused_dates(columns, spots)
    sites = spots if dating is None else read_sites(columns, spots, places, species)
    if purpose not in (Purpose.TREATMENTS, Purpose.SEARCHES):
        is_told = has_results or amounts.unit != SIGHTINGS
        is_suspicious = not is_told and are_points and purpose is not Purpose.FEATURES
        warn_of_other_results(columns, found & account.kept, is_suspicious=is_suspicious)
    blurred = _blurred(overlay, shares, radii)
    return Records(columns, overlay, shares, places, radii, blurred, found, amounts, dating, sites)
