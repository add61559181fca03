"""Findings on the stress test of a reserve."""

from __future__ import annotations

import numpy as np

from ..solver import ReserveStress, Trials
from ..solver.internal import Chance, PlanSummary, WorstCase, counted, figure, percent
from ._content import Column, Findings, Part
from ._plan import describe_plan
from ._reserve_maps import graded_map
from ._safety import add_miss_rates
from ._survey import Survey
from ._words import percent_towards


def _verdict(plan: PlanSummary, stress: ReserveStress) -> str:
    safety = plan.zoning.safety
    rate = percent(stress.any_miss_rate)
    words = f"This reserve misses at least one target in {rate} of the random trials."
    if plan.met.all() or isinstance(safety, Chance):
        return words
    missed = counted(np.count_nonzero(~plan.met), "target")
    return f"{words} {safety.case.capitalize()}, it misses {missed}."


def _margin_words(plan: PlanSummary, stress: ReserveStress) -> str:
    least = stress.largest_beta.min()
    if np.isnan(least):
        return "It misses a target even if the estimates are exact."
    if np.isinf(least) or not isinstance(plan.zoning.safety, WorstCase):
        return ""
    most = percent_towards(least, up=False)
    return f"At this α, every target survives errors of up to {most} (β)."


def describe_stress(
    plan: PlanSummary,
    survey: Survey,
    stress: ReserveStress,
    trials: Trials,
    nominal: ReserveStress | None,
) -> Findings:
    """`nominal` is the deterministic plan under the same trials."""
    zoning = plan.zoning
    findings = describe_plan(plan, "Stress test of a reserve")
    findings.say(Part.VERDICT, _verdict(plan, stress))
    findings.say(Part.SAFETY, _margin_words(plan, stress))
    if nominal is not None:
        findings.say(
            Part.PRICE,
            f"The deterministic plan costs {figure(nominal.cost)}, and misses a target in "
            f"{percent(nominal.any_miss_rate)} of the same trials.",
        )
    findings.say(Part.SURVEY, survey.words())
    findings.proof = ["The trials are a sample, and prove nothing."]
    if not isinstance(zoning.safety, Chance):
        findings.proof.insert(0, "The worst case and the largest β are exact.")
    betas = Column("max_beta", "Largest β survived", stress.largest_beta)
    findings.table("targets").columns.append(betas)
    others = None if nominal is None else nominal.miss_rates
    findings.charts = [
        add_miss_rates(findings, trials, stress.miss_rates, others),
        *findings.charts,
    ]
    findings.tables.append(survey.table)

    per_target = np.zeros(len(zoning.targets))
    np.divide(1, zoning.targets, out=per_target, where=zoning.targets > 0)
    losses = stress.losses.T @ per_target
    blame = Column("worst_loss", "Worst-case loss, in shares of targets", losses)
    findings.fields += [blame, survey.total, *survey.feature_fields()]
    behind = graded_map(zoning, "Parcels behind the worst case", blame, "Loss", "no loss")
    findings.maps = [behind, survey.map()]
    return findings
