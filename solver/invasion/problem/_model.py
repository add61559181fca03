"""D1 and R1 as the paper's full MILP."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from ..._arrays import FloatArray
from ..._errors import InputError
from ..._milp import require_modest_size
from ..spread._worst_inflows import largest_inflows
from ._dynamics import Dynamics
from ._evaluate import simulate
from ._invasion import InvasionProblem

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

# A rate in doubt adds a row and a variable.
_TERMS_WITH_A_RANGE = 5
# Keeps every population clear of its upper bound and its big-M, whatever the rounding.
_HEADROOM = 1.001


def model_terms(problem: InvasionProblem) -> int:
    """About how many terms the rows of the model have."""
    rates = problem.rates
    pairs = np.count_nonzero(rates) if isinstance(rates, np.ndarray) else rates.size
    terms = int(pairs + problem.parcels) * problem.periods
    return terms * _TERMS_WITH_A_RANGE if problem.is_robust else terms


def require_linear(problem: InvasionProblem) -> None:
    """Refuse a problem that has no MILP to solve or to write."""
    if problem._is_enclosed:
        raise InputError(
            "Spread between all pairs of so many parcels has no full MILP to solve or to write. "
            "Use the automatic method and no model file, or set a maximum distance."
        )
    if problem.ceiling is not None:
        raise InputError(
            "A ceiling makes the model nonlinear, so there is no full MILP to solve or to write. "
            "Use the automatic method and no model file, or remove the ceiling."
        )


def _largest_populations(
    problem: InvasionProblem, most_damage: float
) -> tuple[FloatArray, FloatArray]:
    """By period (0 to T) and parcel: the most there can be before treatment, and after it.

    Proposition 1: no population exceeds the worst case with nothing treated.
    """
    simulate(problem, 0, worst_case=True)  # refuses a population that overflows
    dynamics = Dynamics(problem)
    with np.errstate(divide="ignore"):
        caps = most_damage / dynamics.damages
    before = [dynamics.start]
    after = [dynamics.start]
    untreated = dynamics.surviving_of(np.zeros(caps.shape))
    for period, (surviving, cap) in enumerate(zip(untreated, caps)):
        extra = problem._beta * largest_inflows(problem.rates.T, after[-1], problem._gamma)
        arrivals = dynamics.arrivals(period, after[-1]) + dynamics.factor * extra
        before.append(dynamics.step(after[-1], arrivals))
        after.append(np.minimum(before[-1] * surviving, cap))
    return np.array(before), np.array(after)


def invasion_model(
    problem: InvasionProblem, *, tick: Callable[[], None] = lambda: None
) -> ConcreteModel:
    """The Pyomo model, which a ceiling makes nonlinear.

    `tick` is called often while it is built, and may raise to stop.
    """
    return build_model(problem, math.inf, tick)


def build_model(
    problem: InvasionProblem, most_damage: float, tick: Callable[[], None]
) -> ConcreteModel:
    """The model of the schedules that do at most `most_damage`. Others may be left out."""
    import pyomo.environ as pyo

    require_modest_size(model_terms(problem))
    m = pyo.ConcreteModel("R1" if problem.is_robust else "D1")
    m.parcels = pyo.RangeSet(0, problem.parcels - 1)
    m.periods = pyo.RangeSet(1, problem.periods)
    m.treat = pyo.Var(
        m.parcels,
        m.periods,
        domain=pyo.Binary,
        bounds=lambda _, i, t: (0, int(problem._treatable[i])),
    )
    spread = _SpreadRows(m, problem, most_damage)
    for i in m.parcels:
        for t in m.periods:
            tick()
            spread.add(i, t)
    _add_limits(m, problem)
    weights = np.outer(problem.damage, problem._weights).tolist()
    m.damage = pyo.Objective(
        expr=sum(weights[i][t - 1] * m.population[i, t] for i, t in m.population)
    )
    return m


class _SpreadRows:
    """Writes the populations, and the rows that carry them from one period to the next.

    As in the paper, i is a receiving parcel, j a source, and t a period. Pyomo's expressions have
    no common type.
    """

    def __init__(self, m: ConcreteModel, problem: InvasionProblem, most_damage: float) -> None:
        import pyomo.environ as pyo

        self._model = m
        self._problem = problem
        inflow = sparse.lil_matrix(problem.rates.T)
        self._sources = [dict(zip(row, rates)) for row, rates in zip(inflow.rows, inflow.data)]
        self._factor = (1 + problem._worst_growth).tolist()
        before_treatment, after_treatment = _largest_populations(problem, most_damage)
        self._big_m = before_treatment.tolist()
        self._most = after_treatment.tolist()
        m.population = pyo.Var(
            m.parcels, m.periods, bounds=lambda _, i, t: (0, _HEADROOM * after_treatment.item(t, i))
        )
        # The dual of the worst case: top(y, Γ) is the least Γ·level + Σ excess.
        m.level = pyo.Var(m.parcels, m.periods, domain=pyo.NonNegativeReals, dense=False)
        m.excess = pyo.Var(pyo.Any, domain=pyo.NonNegativeReals, dense=False)
        m.worst_case = pyo.ConstraintList()
        m.spread = pyo.ConstraintList()
        m.survival = pyo.ConstraintList()

    def _before(self, j: int, t: int) -> Any:
        """The parcel's population as the period begins."""
        return self._big_m[0][j] if t == 1 else self._model.population[j, t - 1]

    def _worst_extra(self, i: int, t: int, flows: dict[int, Any]) -> Any:
        """What the worst case adds to the `flows` into a parcel, with the rows that define it."""
        m = self._model
        beta = self._problem._beta
        widest = {
            j: beta * self._factor[i] * rate * self._most[t - 1][j]
            for j, rate in self._sources[i].items()
        }
        m.level[i, t].setub(_HEADROOM * max(widest.values(), default=0.0))
        for j, flow in flows.items():
            m.excess[j, i, t].setub(_HEADROOM * widest[j])
            m.worst_case.add(m.level[i, t] + m.excess[j, i, t] >= beta * flow)
        return self._problem._gamma * m.level[i, t] + sum(m.excess[j, i, t] for j in flows)

    def _within_ceiling(self, i: int, t: int, total: Any) -> Any:
        """What is left of the `total`, where newcomers need free room."""
        import pyomo.environ as pyo

        ceiling = float(self._problem.ceiling[i])
        if not ceiling:
            return 0.0
        staying = min(self._factor[i], 1) * float(self._problem.retention[i]) * self._before(i, t)
        return ceiling - (ceiling - staying) * pyo.exp((staying - total) / ceiling)

    def _grown(self, i: int, t: int) -> Any:
        """The parcel's population in the period, before treatment."""
        problem = self._problem
        factor = self._factor[i]
        flows = {j: factor * rate * self._before(j, t) for j, rate in self._sources[i].items()}
        grown = factor * float(problem.retention[i]) * self._before(i, t) + sum(flows.values())
        grown += factor * float(problem.arrivals[i])
        if problem._gamma > 0 and problem._beta > 0:
            grown += self._worst_extra(i, t, flows)
        if problem.ceiling is not None:
            grown = self._within_ceiling(i, t, grown)
        return grown

    def add(self, i: int, t: int) -> None:
        """Add the rows of one parcel and period."""
        m = self._model
        problem = self._problem
        efficacy = problem._worst_efficacy
        grown = self._grown(i, t)
        recent = range(max(t - problem._lasting, 0), t)
        treated = int(t <= problem._head_start[i]) + sum(m.treat[i, s + 1] for s in recent)
        removed = efficacy * _HEADROOM * self._big_m[t][i] * treated
        m.spread.add(m.population[i, t] + removed >= grown)
        if efficacy < 1:
            m.survival.add(m.population[i, t] >= (1 - efficacy) * grown)


def _add_limits(m: ConcreteModel, problem: InvasionProblem) -> None:
    """Each period's capacity and budget, and one treatment for a parcel where treatments last."""
    import pyomo.environ as pyo

    m.capacity = pyo.Constraint(
        m.periods, rule=lambda _, t: sum(m.treat[i, t] for i in m.parcels) <= problem._places
    )
    if not problem._wears_off:
        m.once = pyo.Constraint(
            m.parcels, rule=lambda _, i: sum(m.treat[i, t] for t in m.periods) <= 1
        )
    if problem._has_budget and problem.costs.any():
        shares = problem.costs / problem.costs.max()
        limit = problem._spending_limit / problem.costs.max()
        m.budget = pyo.Constraint(
            m.periods,
            rule=lambda _, t: sum(float(shares[i]) * m.treat[i, t] for i in m.parcels) <= limit,
        )
