"""Sentences that several kinds of findings share."""

from __future__ import annotations

import math

import numpy as np

from ..solver import InvasionProblem, Proof, Trials
from ..solver.internal import GAP_TOLERANCE, IntArray, figure, inflows_in_doubt, percent


def percent_towards(share: float, *, up: bool) -> str:
    """Format a limit as a percentage, rounded up or down so that it stays true.

    >>> percent_towards(0.01234, up=True), percent_towards(0.196, up=False)
    ('1.3%', '19%')
    >>> percent_towards(0.01, up=True), percent_towards(0.9951, up=True)
    ('1%', '100%')
    """
    if share < 1e-4:
        return "0.01%" if up and share else "0%"
    step = min(10.0 ** (math.floor(math.log10(share)) - 1), 0.01)
    steps = round(share / step, 6)
    return percent(step * (math.ceil(steps) if up else math.floor(steps)))


def compared(value: float, base: float) -> str:
    """Words that compare a value with a base, to stand between their two names.

    >>> compared(110, 100), compared(5, 10), compared(3, 3)
    ('10% more than', '50% less than', 'the same as')
    """
    if abs(value - base) <= 1e-9 * abs(base):
        return "the same as"
    size = percent(abs(value / base - 1)) if base else figure(value)
    if value > base:
        return f"{size} more than"
    return f"{size} less than"


UNPROVEN = (
    "Nothing is proven yet about how good {} is. More time would help, or fewer and larger "
    "parcels, or fewer periods and rules. The automatic method is far faster than the full MILP."
)


def proves_nothing(gap: float) -> bool:
    """Whether a gap is so wide that it would be shown as 100%."""
    return gap > 0.99


def proof_words(proof: Proof, what: str) -> list[str]:
    """Sentences on what is proven of a plan. `what` names the objective, such as "a cost"."""
    if proof.gap <= GAP_TOLERANCE:
        claim = f"It is proven that no plan has {what} below this one's."
    elif proves_nothing(proof.gap):
        claim = UNPROVEN.format("this plan")
    else:
        most = percent_towards(proof.gap - GAP_TOLERANCE, up=True)
        claim = (
            f"It is proven that no plan has {what} below {figure(proof.bound, down=True)}, so the "
            f"best possible plan is at most {most} better than "
            "this one. It is not proven that this plan is the very best."
        )
    ending = f"The search took {proof.seconds:.1f} s, and ended because {proof.stop_reason.value}."
    return [
        claim,
        ending,
        "Every figure here was computed from the plan itself, apart from the search.",
    ]


def trial_words(trials: Trials, what: str) -> str:
    """Describe how the random trials are drawn. `what` names the uncertain quantity."""
    if trials.correlation:
        dependence = (
            "Errors in different parcels are tied by a Gaussian copula of correlation "
            f"{trials.correlation:g}."
        )
    else:
        dependence = "Errors are independent of each other."
    return (
        f"In each of {trials.count:,} random trials (seed {trials.seed}), {what} is drawn "
        f"uniformly from its range, above or below the estimate. {dependence} Real errors may "
        "behave otherwise: a shared bias in the surveys does more harm than independent errors."
    )


def worst_spread_words(problem: InvasionProblem) -> str:
    """Describe the worst case that a schedule of treatments is planned against."""
    count = round(inflows_in_doubt(problem), 1)
    whole = max(round(count), 1)
    beta = percent(float(np.max(problem.uncertainty.beta)))
    # Where the count is not whole, the last inflow counts only in part.
    if count < 1:
        inflows = f"each parcel's largest inflow is up to {beta} stronger"
    elif count == 1:
        inflows = f"each parcel's largest inflow is {beta} stronger"
    elif whole == 1:
        inflows = f"each parcel's largest inflow is about {beta} stronger"
    elif count == whole:
        inflows = f"each parcel's {whole:,} largest inflows are {beta} stronger"
    else:
        inflows = f"each parcel's {whole:,} largest inflows are about {beta} stronger"
    if problem.start_ranges.any():
        sentences = [
            f"In the worst case, {inflows} than estimated, in every period, and the starting "
            "populations are at the top of their ranges."
        ]
    else:
        sentences = [f"In the worst case, {inflows} than estimated, in every period."]
    if problem.growth_beta:
        sentences.append(f"Growth is {percent(problem.growth_beta)} higher.")
    if problem.efficacy_beta:
        sentences.append(f"Efficacy is {percent(problem.efficacy_beta)} lower.")
    return " ".join(sentences)


def fine_percent(share: float) -> str:
    """A share of trials, to a tenth of a per cent. Only 1 is shown as 100%.

    >>> fine_percent(0.9531), fine_percent(0.99971), fine_percent(1)
    ('95.3%', '99.97%', '100%')
    """
    return percent(share) if share > 0.999 else f"{share:.1%}"


def along(count: int, shown: int) -> IntArray:
    """An order for a curve's rows: the plan on the map, and then others all along the curve."""
    spread_out = np.linspace(0, count - 1, 14).round().astype(int)
    with_repeats = np.r_[shown, spread_out, np.arange(count)]
    first_mentions = dict.fromkeys(with_repeats.tolist())
    return np.array(list(first_mentions))
