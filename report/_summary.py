"""Which sentences of findings a view puts first. All views ask here, and so agree."""

from __future__ import annotations

from collections.abc import Iterable

from ._content import Findings, Part


def headline(findings: Findings) -> str:
    """The sentence that opens a summary: a test's verdict, or else what the plan is."""
    return next(iter(findings.said(*Part)), "")


def below_headline(findings: Findings, parts: Iterable[Part] = Part) -> list[str]:
    """The sentences of these parts of a summary, apart from its headline.

    >>> findings = Findings("A frontier")
    >>> findings.say(Part.SURVEY, "Survey two parcels.")
    >>> findings.say(Part.PLAN, "It costs 5.", "Of that, 2 is new.")
    >>> headline(findings), below_headline(findings, [Part.PLAN])
    ('It costs 5.', ['Of that, 2 is new.'])
    """
    opening = headline(findings)
    return [sentence for sentence in findings.said(*parts) if sentence != opening]


def main_claim(findings: Findings) -> str:
    """What is proven about the plan. Empty if the findings have no proof."""
    return next(iter(findings.proof), "")


def small_print(findings: Findings) -> list[str]:
    """The rest of the proof, and the assumptions."""
    claim = main_claim(findings)
    return [sentence for sentence in findings.proof if sentence != claim] + findings.assumptions
