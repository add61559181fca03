"""Which records found the invader: by the column that the user chose, or by one that is noticed."""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...options import is_an_amount, is_darwin_core_status, records, words_in
from ...solver.internal import BoolArray, IntArray, counted, listing
from .._names import key_of, nearest
from ..tables._words import is_yes_or_no, meaning_of, tells_of_absence
from ._columns import Column, Columns, RecordError

FOUND = 1
NOT_FOUND = 0
BLANK = -1
UNKNOWN = -2

_FOR = re.compile(
    r"presen\w*|detect\w*|found|establish(ed)?|infest(ed)?|occup\w+|positive|seen|observed|"
    r"results?|outcome|pa|aanwezig\w*|r[eé]sult\w+|ergebnis"
)
_AGAINST = re.compile(r"absen\w*|eradicated|cleared|negative|undetected|not|afwezig")
# These say nothing of whose presence it is.
_NEUTRAL = re.compile(
    r"status|occ|occurrence|is|was|species|survey|trap|test|sample|pest|final|or|p|a"
)
# Yes or no in these is known to be about something else.
_ABOUT_THE_RECORD = re.compile(
    r"has|obscured|repatriated|sequenced|cluster|captive|range|please|verif\w*|valid\w*|review\w*|"
    r"private|public|sensitive|photos?|images?|num|id|key|flag|fid|month|day|hour|code|"
    r"depth|elevation|altitude|accuracy|precision|uncertainty|distance|temperature"
)
# A column with more different values is no list of results.
_MOST_RESULTS = 12
# A column of whole numbers with at least this share of zeros may be a catch.
_ZEROS = 0.1
_MOST_DOUBTS = 3


class _Naming(IntEnum):
    """How clearly a column's name says that it holds results, the clearest first."""

    CLEAR = 0
    LIKELY = 1  # such as 'lyde_present', which may be about something else
    AMOUNT = 2
    NONE = 3


@dataclass(frozen=True, eq=False)
class _Candidate:
    """A column read as results. `verdicts` has FOUND, NOT_FOUND, BLANK or UNKNOWN by record."""

    column: Column
    naming: _Naming
    verdicts: IntArray


def _naming(name: str) -> _Naming:
    words = words_in(name)
    telling = [word for word in words if _FOR.fullmatch(word) or _AGAINST.fullmatch(word)]
    others = [word for word in words if word not in telling and not _NEUTRAL.fullmatch(word)]
    if is_darwin_core_status(name) or (not others and (telling or "status" in words)):
        return _Naming.CLEAR
    if telling:
        return _Naming.LIKELY
    return _Naming.AMOUNT if is_an_amount(name) else _Naming.NONE


def _is_negated(name: str) -> bool:
    """Whether yes means that nothing was found, as under 'absent' but not 'presence_absence'."""
    words = words_in(name)
    against = any(map(_AGAINST.fullmatch, words))
    return against and ("not" in words or not any(map(_FOR.fullmatch, words)))


def _by_words(column: Column) -> IntArray:
    is_negated = _is_negated(column.name)

    def verdict(label: str) -> int:
        meaning = meaning_of(label)
        if meaning is None:
            return UNKNOWN if label else BLANK
        return int(meaning != (is_negated and is_yes_or_no(label)))

    verdicts = column.by_record(verdict, np.int8)
    # Darwin Core takes a record for a sighting, as does a column that only marks the absences.
    marks_the_gone = is_negated or ("status" in words_in(column.name) and FOUND not in verdicts)
    if is_darwin_core_status(column.name) or marks_the_gone:
        verdicts[verdicts == BLANK] = FOUND
    return verdicts


def _by_numbers(column: Column, rows: BoolArray) -> IntArray | None:
    """A find wherever a number is above 0. None unless all are numbers, and some are 0."""
    numbers = column.numbers_if_all_are(rows)
    if numbers is None or (numbers < 0).any() or not (numbers == 0).any():
        return None
    return np.where(np.isnan(numbers), BLANK, numbers > 0).astype(np.int8)


def _by_listed_values(column: Column, listed: str, columns: Columns) -> IntArray:
    known = {key_of(label): label for label in column.labels if label}
    wanted = [listed] if key_of(listed) in known else records.split_list(listed)
    # A field of flags shows true or false, whichever way the user spells that.
    flags = {
        meaning_of(each) for each in wanted if is_yes_or_no(each) and key_of(each) not in known
    }
    keys = set(map(key_of, wanted))
    keys |= {key for key in known if is_yes_or_no(key) and meaning_of(key) in flags}
    lacking = [each for each in wanted if key_of(each) not in known and not is_yes_or_no(each)]
    if lacking or not keys & set(known):
        name = (lacking or wanted)[0]
        message = (
            f"{column.title}, the {columns.quoted(records.STATUS_FIELD)}, never holds "
            f"'{name}', which is under "
            f"{columns.quoted(records.PRESENT_VALUES)}.{nearest(name, known.values(), 0.6)} It "
            f"holds {listing(known.values())}."
        )
        if not keys & set(known):
            raise RecordError(message, records.PRESENT_VALUES)
        columns.account.warn(message)
    return column.by_record(lambda x: int(key_of(x) in keys) if x else BLANK, np.int8)


def _of_the_chosen(column: Column, rows: BoolArray, columns: Columns) -> IntArray:
    verdicts = _by_words(column)
    if UNKNOWN in verdicts[rows] and (by_numbers := _by_numbers(column, rows)) is not None:
        return by_numbers
    unknown = rows & (verdicts == UNKNOWN)
    if unknown.sum() > (rows & (verdicts >= 0)).sum():
        # The planner then offers the values to tick.
        use = columns.take(column, "Result", records.STATUS_FIELD)
        use.values = list(filter(None, column.counts(rows)))[:_MOST_RESULTS]
        raise RecordError(
            f"{column.title}, the {columns.quoted(records.STATUS_FIELD)}, holds "
            f"{listing(filter(None, column.counts(rows)))}. Under "
            f"{columns.quoted(records.PRESENT_VALUES)}, list those that mean a find.",
            records.PRESENT_VALUES,
        )
    return verdicts


def _candidate(column: Column, rows: BoolArray) -> _Candidate | None:
    """The column as results, if its name or its words say that it holds some."""
    naming = _naming(column.name)
    if naming is _Naming.AMOUNT:
        by_numbers = _by_numbers(column, rows)
        return None if by_numbers is None else _Candidate(column, naming, by_numbers)
    if len(column.values) > 4 * _MOST_RESULTS:
        return None
    counts = {label: count for label, count in column.counts(rows).items() if label}
    known = sum(count for label, count in counts.items() if meaning_of(label) is not None)
    if not known or 2 * known < sum(counts.values()):
        return None
    if all(map(is_yes_or_no, counts)) and words_in(column.name) == ("status",):
        naming = _Naming.LIKELY  # That may be the status of anything.
    if naming is _Naming.NONE:
        says_both = any(map(meaning_of, counts)) and any(map(tells_of_absence, counts))
        if not says_both or known < sum(counts.values()):
            return None
        naming = _Naming.LIKELY
    return _Candidate(column, naming, _by_words(column))


def _guessed(columns: Columns, rows: BoolArray, *, only_clear: bool) -> _Candidate | None:
    """The column whose name is clearest. Of several, the one that claims the fewest finds."""
    free = list(columns.free.values())
    if only_clear:
        free = [column for column in free if _naming(column.name) is _Naming.CLEAR]
    candidates = list(filter(None, (_candidate(column, rows) for column in free)))
    amounts = [each for each in candidates if each.naming is _Naming.AMOUNT]
    if len(amounts) > 1 or columns.choices[records.COUNT_FIELD]:
        # No adults says nothing of the larvae.
        candidates = [each for each in candidates if each.naming is not _Naming.AMOUNT]
    if only_clear:
        candidates = [each for each in candidates if each.naming is _Naming.CLEAR]

    def rank(candidate: _Candidate) -> tuple[int, bool, int]:
        verdicts = candidate.verdicts[rows]
        return candidate.naming, NOT_FOUND not in verdicts, np.count_nonzero(verdicts == FOUND)

    return min(candidates, key=rank, default=None)


def _denials(column: Column, found: BoolArray, *, is_suspicious: bool) -> BoolArray | None:
    """Of the records that count as `found`, those of which a column seems to say otherwise.

    Where no column gives the results, the reader `is_suspicious` of any yes and no, or zeros.
    """
    naming = _naming(column.name)
    if naming <= _Naming.LIKELY and (candidate := _candidate(column, found)) is not None:
        return found & (candidate.verdicts == NOT_FOUND)
    if any(map(tells_of_absence, column.values)):
        return found & column.by_record(tells_of_absence, bool)
    if not is_suspicious or any(map(_ABOUT_THE_RECORD.fullmatch, words_in(column.name))):
        return None
    if len(column.values) <= _MOST_RESULTS:
        meanings = [meaning_of(label) for label in column.counts(found) if label]
        if True in meanings and False in meanings and meanings.count(None) <= 1:
            return found & column.by_record(lambda label: meaning_of(label) is False, bool)
    by_numbers = _by_numbers(column, found)
    if by_numbers is None:
        return None
    zeros = found & (by_numbers == NOT_FOUND)
    are_counts = not np.nansum(column.numbers(found) % 1) and FOUND in by_numbers
    is_like_a_catch = are_counts and zeros.sum() >= _ZEROS * found.sum()
    return zeros if is_like_a_catch or naming is not _Naming.NONE else None


def warn_of_other_results(columns: Columns, found: BoolArray, *, is_suspicious: bool) -> None:
    """Warn of unused columns by which some of the records that count as `found` found nothing."""
    doubts = []
    for column in sorted(columns.free.values(), key=lambda column: _naming(column.name)):
        denied = _denials(column, found, is_suspicious=is_suspicious)
        has_codes = is_suspicious and _naming(column.name) is _Naming.CLEAR
        if denied is not None and denied.any():
            said = listing((f"'{label}'" for label in column.counts(denied)), 2)
            doubts.append(f"'{column.name}' has {said} for {denied.sum():,}")
        elif has_codes and denied is None and any(column.labels):
            said = listing((f"'{label}'" for label in column.counts(found) if label), 4)
            doubts.append(f"'{column.name}' has {said}")
    if doubts:
        columns.account.warn(
            f"In '{columns.account.name}', {counted(found.sum(), 'record')} count as sightings, "
            f"but a field that looks like a result may say otherwise: "
            f"{listing(doubts, _MOST_DOUBTS)}. "
            f"Choose it as {columns.quoted(records.STATUS_FIELD)}, or list it under "
            f"{columns.quoted(records.IGNORED_FIELDS)}."
        )


def _warn_of_the_guess(guess: _Candidate, rows: BoolArray, columns: Columns) -> None:
    """Warn where the name leaves doubt, with what any other column of results would give."""
    if guess.naming is _Naming.CLEAR or not (rows & (guess.verdicts != FOUND)).any():
        return
    finds = np.count_nonzero(rows & (guess.verdicts == FOUND))
    text = (
        f"'{guess.column.name}' was taken for the result of '{columns.account.name}', and by it "
        f"{finds:,} of {counted(rows.sum(), 'record')} are sightings."
    )
    for column in columns.free.values():
        if (other := _candidate(column, rows)) is not None and other.naming == guess.naming:
            text += (
                f" By '{column.name}', {np.count_nonzero(rows & (other.verdicts == FOUND)):,} are."
            )
    columns.account.warn(
        f"{text} Confirm it, or choose another, as {columns.quoted(records.STATUS_FIELD)}."
    )


def _enter(column: Column, verdicts: IntArray, rows: BoolArray, columns: Columns) -> None:
    """Enter the column in the account, and leave out the records that have no result in it."""
    finds = list(filter(None, column.counts(rows & (verdicts == FOUND))))
    others = list(filter(None, column.counts(rows & (verdicts != FOUND))))
    is_a_list = len(finds) + len(others) <= _MOST_RESULTS
    detail = f"found: {listing(finds) or 'none'}" if is_a_list else "found: above 0"
    use = columns.take(column, "Result", records.STATUS_FIELD, detail)
    use.rivals = [name for name in columns.free if _naming(name) <= _Naming.LIKELY]
    if is_a_list:
        use.values = finds + others
        use.chosen = finds
    account = columns.account
    account.leave_out(rows & (verdicts == BLANK), f"with no result in '{column.name}'")
    unknown = rows & (verdicts == UNKNOWN)
    account.leave_out(
        unknown,
        f"with an unclear result in '{column.name}'",
        f"They say {listing(column.counts(unknown), 4)}. To decide, list all that mean a find "
        f"under {columns.quoted(records.PRESENT_VALUES)}.",
    )


def _holding_the_values(listed: str, columns: Columns) -> Column | None:
    """The likeliest column for a list of values that was given with no field."""
    keys = set(map(key_of, records.split_list(listed)))
    few = (each for each in columns.free.values() if len(each.values) <= 4 * _MOST_RESULTS)
    holding = [column for column in few if keys & set(map(key_of, column.labels))]
    return min(holding, key=lambda column: _naming(column.name), default=None)


def read_results(columns: Columns, *, only_clear: bool) -> tuple[BoolArray, BoolArray] | None:
    """Which records found it, and which of those say so in words. None if no column tells.

    With `only_clear`, a column is guessed only if its name leaves no doubt.
    """
    rows = columns.account.kept
    listed = columns.choices[records.PRESENT_VALUES]
    column = columns.chosen(records.STATUS_FIELD)
    guess = None if column else _guessed(columns, rows, only_clear=only_clear)
    if listed:
        column = column or (guess.column if guess else _holding_the_values(listed, columns))
        if column is None:
            raise RecordError(
                f"No field of '{columns.account.name}' holds '{listed}', which is under "
                f"{columns.quoted(records.PRESENT_VALUES)}. Choose the "
                f"{columns.quoted(records.STATUS_FIELD)}, and see that it is not among the "
                f"{columns.quoted(records.IGNORED_FIELDS)}.",
                records.STATUS_FIELD,
            )
        verdicts = _by_listed_values(column, listed, columns)
    elif column is not None:
        verdicts = _of_the_chosen(column, rows, columns)
    elif guess is not None:
        column = guess.column
        verdicts = guess.verdicts
    else:
        return None
    _enter(column, verdicts, rows, columns)
    if guess is not None:
        _warn_of_the_guess(_Candidate(column, guess.naming, verdicts), rows, columns)
    found = verdicts == FOUND
    return found, found & column.by_record(bool, bool)
