"""Where to search for unseen infestations, after Hauser and McCarthy (2009)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import FloatArray, assign, quantities
from ..._errors import InputError, listing
from ..problem._dynamics import Dynamics
from ..problem._invasion import InvasionProblem


@dataclass(frozen=True, eq=False)
class UnseenInfestations:
    """Each parcel's chance to be newly invaded in the next period, and the harm of one founder."""

    chances: FloatArray
    harms: FloatArray


@dataclass(frozen=True, eq=False)
class SearchProblem:
    """Each parcel holds an unseen infestation with one of the `chances`.

    An infestation does its parcel's `harms` if it stays unseen, and its `harms_if_found` if not.
    Effort x finds it with the chance 1 − exp(−λx), where λ is the `detection`. With `areas`, λ
    holds for a parcel of the median area, and larger ones take longer in proportion.
    All but the chances may be given just once.
    """

    chances: FloatArray
    harms: ArrayLike = 1.0
    detection: ArrayLike = 0.7
    harms_if_found: ArrayLike = 0.0
    areas: ArrayLike = None

    def __post_init__(self) -> None:
        count = int(np.size(self.chances))
        if count == 0:
            raise InputError("There are no parcels. Give a chance for each.")
        assign(
            self,
            chances=quantities(self.chances, count, "Chances"),
            harms=quantities(self.harms, count, "Harms"),
            detection=quantities(self.detection, count, "Rates of detection"),
            harms_if_found=quantities(self.harms_if_found, count, "Harms if found"),
        )
        if self.chances.max() > 1:
            raise InputError(
                "A chance is at most 1: for 20%, write 0.2. Correct positions "
                f"{listing(np.flatnonzero(self.chances > 1))}."
            )
        if self.areas is not None:
            assign(self, areas=quantities(self.areas, count, "Areas"))
            if not self.areas.all():
                raise InputError(
                    "Areas must be above 0. Correct positions "
                    f"{listing(np.flatnonzero(self.areas == 0))}."
                )

    @cached_property
    def _own_detection(self) -> FloatArray:
        """Each parcel's λ, for its own area."""
        if self.areas is None:
            return self.detection
        return self.detection * (np.median(self.areas) / self.areas)

    def _expected_harm(self, efforts: FloatArray) -> float:
        missed = np.exp(-self._own_detection * efforts)
        harms = self.harms_if_found + missed * (self.harms - self.harms_if_found)
        return float(self.chances @ harms)


@dataclass(frozen=True, eq=False)
class SearchPlan:
    """The best `efforts` within the `budget`, and what they achieve.

    `chances_to_find` are each parcel's, if an infestation is there. `expected_finds` is the
    number of infestations that the search should find.
    """

    efforts: FloatArray
    budget: float | None
    chances_to_find: FloatArray
    expected_finds: float
    expected_harm: float
    unsearched_harm: float

    @property
    def total_effort(self) -> float:
        return float(self.efforts.sum())


def unseen_infestations(problem: InvasionProblem) -> UnseenInfestations:
    """The chances and harms of a search, from an invasion's estimates.

    A free parcel's chance is that of anything arriving in the next period. Its harm is what one
    founder there adds up to the last period with no action, to first order.

    >>> problem = InvasionProblem([1, 0], [[0, np.log(2)], [0, 0]], periods=3, capacity=0)
    >>> unseen = unseen_infestations(problem)
    >>> unseen.chances.round(3).tolist(), float(unseen.harms[1])
    ([0.0, 0.5], 3.0)
    """
    dynamics = Dynamics(problem.deterministic())
    course = dynamics.course(np.zeros((problem.periods, problem.parcels)))
    can_be_invaded = problem.populations == 0
    if problem.ceiling is not None:
        can_be_invaded &= problem.ceiling > 0
    chances = np.where(can_be_invaded, -np.expm1(-course.arrivals[0]), 0.0)
    return UnseenInfestations(chances, course.harms[0])


def _best_efforts(stakes: FloatArray, detection: FloatArray, budget: float | None) -> FloatArray:
    """The efforts x within the budget with the least Σ stake · exp(−detection · x).

    In the optimum, a last unit of effort saves the same price wherever there is effort, and no
    more elsewhere. With no budget, that price is 1.
    """
    efforts = np.zeros(len(stakes))
    useful = np.flatnonzero((stakes > 0) & (detection > 0))
    log_first_saving = np.log(stakes[useful]) + np.log(detection[useful])
    slowness = 1 / detection[useful]
    log_price = 0.0
    if budget is not None and len(useful):
        order = np.argsort(-log_first_saving)
        effort_at_price_one = (log_first_saving * slowness)[order].cumsum()
        log_price = ((effort_at_price_one - budget) / slowness[order].cumsum()).max()
    efforts[useful] = np.maximum(log_first_saving - log_price, 0) * slowness
    return efforts


def plan_search(problem: SearchProblem, budget: float | None = None) -> SearchPlan:
    """The efforts with the least expected harm within the `budget`. The answer is exact.

    With no budget, effort counts in the unit of the harm, and their sum is the least.

    >>> problem = SearchProblem([0.8, 0.2, 0.01], harms=10, detection=1)
    >>> plan = plan_search(problem, budget=np.log(16))
    >>> plan.efforts.round(3).tolist(), round(plan.expected_harm, 3)
    ([2.079, 0.693, 0.0], 2.1)
    """
    if budget is not None and not 0 <= budget < np.inf:
        raise InputError(
            f"The search budget must be finite and not negative, but is {budget:g}. "
            "For no budget, give None."
        )
    stakes = problem.chances * (problem.harms - problem.harms_if_found)
    efforts = _best_efforts(stakes, problem._own_detection, budget)
    chances_to_find = -np.expm1(-problem._own_detection * efforts)
    return SearchPlan(
        efforts=efforts,
        budget=budget,
        chances_to_find=chances_to_find,
        expected_finds=float(problem.chances @ chances_to_find),
        expected_harm=problem._expected_harm(efforts),
        unsearched_harm=problem._expected_harm(np.zeros(len(efforts))),
    )
