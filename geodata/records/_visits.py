"""What stands of a site that was visited more than once."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...options import records as options
from ...solver.internal import BoolArray, IntArray, counted, figure
from ._groups import greatest_in_group, group_numbers
from ._reader import Records

# A search within so many metres of an earlier find may have been a revisit.
_NEAR_METRES = 30.0
_LATER_VISIT = "replaced by a later visit"


def _replaced(records: Records, groups: IntArray) -> BoolArray:
    """The kept records that are not of the latest day in their group."""
    replaced = np.zeros(len(groups), dtype=bool)
    if records.dating is None:
        return replaced
    rows = np.flatnonzero(records.account.kept)
    days = records.dating.days[rows].clip(min=0)
    replaced[rows] = days < greatest_in_group(groups[rows], days)
    return replaced


def _by_site_and_year(records: Records) -> IntArray:
    years = records.sites * 0 if records.dating is None else records.dating.years
    return group_numbers(records.sites, years)


def _warn_of_the_order(records: Records, replaced_in_its_year: BoolArray) -> None:
    """The order of day and month matters only among a site's visits in one year."""
    if records.dating and records.dating.doubt and replaced_in_its_year.any():
        records.account.warn(f"{records.dating.doubt} Until then, the first counts.")


def keep_each_years_latest(records: Records) -> None:
    """Leave out each visit after which its site was visited again in the same year."""
    replaced = _replaced(records, _by_site_and_year(records))
    _warn_of_the_order(records, replaced)
    records.account.skip(replaced, _LATER_VISIT)


def _warn_of_finds_in_the_last_year(records: Records, replaced: BoolArray) -> None:
    """A trap that is empty in autumn does not show that the summer's invader is gone."""
    kept = records.account.kept
    groups = _by_site_and_year(records)
    standing = kept & ~replaced
    is_empty_now = ~np.isin(groups, groups[standing & records.found])
    lost = replaced & records.found & np.isin(groups, groups[standing]) & is_empty_now
    if lost.any():
        sites = counted(len(np.unique(records.sites[lost])), "site")
        records.account.warn(
            f"At {sites} of '{records.account.name}', the latest visit found nothing, though an "
            f"earlier one in the same year did ({records.account.where(lost)}). The latest stands. "
            "To count every find, list the field of dates under "
            f"{records.columns.quoted(options.IGNORED_FIELDS)}."
        )


def _remedy(records: Records) -> str:
    quoted = records.columns.quoted
    return (
        f"If those are revisits, choose the {quoted(options.SITE_FIELD)}, or leave out older "
        f"records with {quoted(options.SINCE_YEAR)}."
    )


def _warn_of_years_that_add_up(records: Records, years: IntArray) -> bool:
    rows = np.flatnonzero(records.account.kept & records.found & (years > 0))
    entries = records.covers[:, rows].tocoo()
    of_entries = years[rows][entries.col]
    is_older = of_entries < greatest_in_group(entries.row, of_entries)
    if parcels := len(np.unique(entries.row[is_older])):
        records.account.warn(
            f"In {counted(parcels, 'parcel')}, amounts of different years in "
            f"'{records.account.name}' are added up, since their places differ. {_remedy(records)}"
        )
    return bool(parcels)


def _warn_of_near_searches(records: Records, days: IntArray) -> None:
    kept = records.account.kept & (days > 0)
    finds = np.flatnonzero(kept & records.found)
    searches = np.flatnonzero(kept & ~records.found)
    if not (len(finds) and len(searches)):
        return
    tree = cKDTree(records.places[searches], balanced_tree=False, compact_nodes=False)
    apart, nearest = tree.query(records.places[finds], distance_upper_bound=_NEAR_METRES)
    is_near = np.isfinite(apart)
    if count := np.count_nonzero(days[searches[nearest[is_near]]] > days[finds[is_near]]):
        records.account.warn(
            f"In '{records.account.name}', {counted(count, 'find')} still count, though a later "
            f"search within {figure(_NEAR_METRES)} m found nothing. {_remedy(records)}"
        )


def keep_the_latest(records: Records, *, has_amounts: bool) -> None:
    """Leave out each visit after which its site was visited again.

    Where records that may be revisits still add up, that gets a warning. Sightings with no
    amounts are expected to add up over the years.
    """
    if records.dating is None:
        return
    replaced = _replaced(records, records.sites)
    if replaced.any():
        _warn_of_the_order(records, _replaced(records, _by_site_and_year(records)))
        _warn_of_finds_in_the_last_year(records, replaced)
    records.account.skip(replaced, _LATER_VISIT)
    was_found = np.isin(records.sites, records.sites[replaced & records.found])
    records.account.use(was_found & ~records.found, "did not find it again")
    if records.columns.choices[options.SITE_FIELD]:
        return
    if not (has_amounts and _warn_of_years_that_add_up(records, records.dating.years)):
        _warn_of_near_searches(records, records.dating.days)


def years_of_the_next_visit(records: Records) -> IntArray:
    """For each kept record, the next year in which its site was visited, or else 9999."""
    following = np.full(len(records.sites), 9999)
    if records.dating is None:
        return following
    rows = np.flatnonzero(records.account.kept)
    visits, visit_of_row = np.unique(
        records.sites[rows] * 10_000 + records.dating.years[rows], return_inverse=True
    )
    sites, years = np.divmod(visits, 10_000)
    next_years = np.where(np.r_[sites[1:], -1] == sites, np.r_[years[1:], 0], 9999)
    following[rows] = next_years[visit_of_row]
    return following
