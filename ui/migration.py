"""Bring a run of an earlier format up to date as it is read. Its files stay as they are.

Format 1 has no digests and no checksums, and need have no edits. In formats 1 and 2, the sentences
of a summary have no named parts, and a ledger does not know its rules.
"""

from __future__ import annotations

from typing import Any

from ..jobs import Outcome
from ..options import Task, reserves
from ..report import Findings, Part
from .stored_values import HOW_SAFE

FIRST_WITH_PARTS = 3


def with_all_entries(stored: dict[str, Any]) -> dict[str, Any]:
    """The content of a run's file, with the entries that format 1 lacks."""
    if stored["format"] > 1:
        return stored
    return {"edits": [], "digests": {}, "checksums": {}, **stored}


def drop_later_options(task: Task, parameters: dict[str, Any], values: dict[str, Any]) -> None:
    """Take out of a run's settings the options that its task has gained since the run.

    Tasks share their settings, so a run's `values` may hold a chance or a rule that was chosen for
    another task. Going on from the run must not put those in force. Every option with a default is
    among the `parameters` of a run whose task had that option.
    """
    gained = [
        name
        for name, option in task.options.items()
        if option.default is not None and name not in parameters
    ]
    if reserves.RELIABILITY.name in gained:
        gained += [HOW_SAFE, reserves.LOSS_FIELD.name]
    for name in gained:
        values.pop(name, None)


def _part_of_a_frontiers(sentence: str) -> Part:
    """What a sentence on one plan of a frontier is about. Formats 1 and 2 are in English alone."""
    if sentence.startswith("Surveys would pay"):
        return Part.SURVEY
    if "ensemble" in sentence:
        return Part.SCENARIOS
    return Part.TRIALS


def _name(findings: Findings, opening: list[Part], *, of_a_frontier: bool) -> None:
    """Name the first sentences by the `opening` parts, and then the rest."""
    parts = opening[: len(findings.summary)]
    for sentence in findings.summary[len(opening) :]:
        parts.append(_part_of_a_frontiers(sentence) if of_a_frontier else Part.NOTES)
    findings.parts = [part.value for part in parts]


def name_the_sentences(outcome: Outcome) -> None:
    """Give each sentence of formats 1 and 2 a part, so that it shows where it used to."""
    if not outcome.alternatives:
        _name(outcome.findings, [Part.PLAN], of_a_frontier=False)
        return
    _name(outcome.findings, [Part.PLAN, Part.STUDY], of_a_frontier=True)
    for plan in outcome.alternatives:
        _name(plan, [Part.PLAN], of_a_frontier=True)
