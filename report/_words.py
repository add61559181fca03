"""Sentences that several kinds of findings share."""

from __future__ import annotations

from ..solver import Proof, Trials
from ..solver._errors import figure


def percent(share: float) -> str:
    """
    >>> percent(0.25), percent(0.01234), percent(0.00004), percent(0.9996)
    ('25%', '1.2%', 'under 0.01%', '99.96%')
    """
    if 0 < share < 1e-4:
        return "under 0.01%"
    if 0.995 < share < 1:
        return f"{min(100 * share, 99.99):.2f}%"
    return f"{100 * share:,.0f}%" if share >= 0.1 else f"{100 * share:.2g}%"


def compared(value: float, base: float) -> str:
    """
    >>> compared(110, 100), compared(5, 10), compared(3, 3)
    ('10% more than', '50% less than', 'the same as')
    """
    if abs(value - base) <= 1e-9 * abs(base):
        return "the same as"
    size = percent(abs(value / base - 1)) if base else figure(value)
    return f"{size} {'more' if value > base else 'less'} than"


def proof_words(proof: Proof, what: str) -> list[str]:
    """`what` is the objective, such as "a cost"."""
    if proof.gap <= 1e-8:
        claim = f"It is proven that no plan has {what} below this one's."
    else:
        claim = (
            f"It is proven that no plan has {what} below {figure(proof.bound, down=True)}, so the "
            f"best possible plan is at most {percent(proof.gap)} better than this one. It is "
            "not proven that this plan is the very best."
        )
    ending = f"The search took {proof.seconds:.1f} s, and ended because {proof.stop_reason.value}."
    return [
        claim,
        ending,
        "Every figure here was computed from the plan itself, apart from the search.",
    ]


def trial_words(trials: Trials, what: str) -> str:
    tie = "Errors are independent of each other"
    if trials.correlation:
        tie = (
            "Errors in different parcels are tied by a Gaussian copula of correlation "
            f"{trials.correlation:g}"
        )
    return (
        f"In each of {trials.count:,} random trials (seed {trials.seed}), {what} is drawn "
        f"uniformly from its range, above or below the estimate. {tie}. Real errors may behave "
        "otherwise: a shared bias in the surveys does more harm than independent errors."
    )
