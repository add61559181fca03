"""Where surveys would help a reserve: its unaddressed uncertainty, ε."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..solver import survey_list
from ..solver.internal import (
    FloatArray,
    IntArray,
    PlanSummary,
    counted,
    epsilons,
    listing,
    parcel_epsilons,
)
from ._colours import PALE, graded
from ._content import Column, MapClass, MapStyle, Table
from ._reserve_maps import graded_map

_EPSILON = "Unaddressed uncertainty (ε)"


class Survey:
    """A plan's ε, summed over features with `weights`. `ids` number the parcels."""

    def __init__(self, plan: PlanSummary, ids: IntArray, weights: FloatArray | None = None) -> None:
        self._zoning = plan.zoning
        self._ids = ids
        self._weights = np.ones(len(plan.met)) if weights is None else weights
        self._epsilon = epsilons(plan.zoning, plan.taken)
        self.total = Column("eps_total", _EPSILON, parcel_epsilons(self._epsilon, self._weights))
        self.table = self._survey_table()

    def _survey_table(self) -> Table:
        survey = survey_list(self._epsilon, self._weights)
        names = [listing((self._zoning.names[k] for k in wanted), 5) for wanted in survey.features]
        columns = [
            Column("rank", "Rank", np.arange(1, len(names) + 1), "int"),
            Column("parcel", "Parcel", self._ids[survey.parcels], "id"),
            Column("eps_total", _EPSILON, survey.epsilon),
            Column("covered", "Share covered so far", survey.covered, percent=True),
            Column("look_for", "Look for", names, "text"),
        ]
        return Table("Where to survey", columns, survey.parcels, name="survey")

    def feature_fields(self) -> list[Column]:
        """A field for each feature's ε."""
        return [
            Column(f"eps_{k + 1}", name, self._epsilon[k].toarray().ravel(), optional=True)
            for k, name in enumerate(self._zoning.names)
        ]

    def long_table(self) -> Table:
        """A row for each parcel and feature with an ε."""
        entries = self._epsilon.tocsc().tocoo()
        columns = [
            Column("parcel", "Parcel", self._ids[entries.col], "id"),
            Column("feature", "Feature", [self._zoning.names[k] for k in entries.row], "text"),
            Column("epsilon", _EPSILON, entries.data),
        ]
        return Table("Unaddressed uncertainty", columns)

    def sheet(self) -> Table:
        """The survey list with no geometry."""
        return replace(self.table, parcels=None)

    def words(self) -> str:
        """Empty where no survey would pay."""
        if not len(self.table):
            return ""
        parcels = counted(len(self.table), "parcel")
        half = int(np.searchsorted(self.table.column("covered").values, 0.5)) + 1
        if half == 1:
            return (
                f"Surveys would pay in {parcels}. The first on the survey list covers half of the "
                "unaddressed uncertainty."
            )
        return (
            f"Surveys would pay in {parcels}. The first {half:,} on the list cover half of the "
            "unaddressed uncertainty."
        )

    def map(self) -> MapStyle:
        """For the reserve's own layer."""
        title = "Where to survey"
        return graded_map(self._zoning, title, self.total, "Survey priority", "no survey needed")

    def list_map(self) -> MapStyle:
        """For the layer of the survey list."""
        classes = graded("eps_total", self.table.column("eps_total").values, "Survey priority")
        return MapStyle("Where to survey", classes or [MapClass("None", PALE)])
