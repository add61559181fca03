"""The way from a GeoDataFrame of parcels to a problem, and from a plan back to a GeoDataFrame."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy import sparse

from ..geodata import Ground, Spread, find_adjacency, spread_rates
from ..geodata.internal import (
    Placement,
    Statistic,
    System,
    Warn,
    as_shapes,
    count_overlapping,
    name_key,
    on_ground,
    warn_user,
)
from ..options import tasks
from ..report import Column, Findings
from ..report.internal import period_fields, population_fields
from ..report.reserves import describe_reserve, describe_zoning
from ..report.treatments import describe_schedules
from ..solver import (
    Adjacency,
    InputError,
    InvasionProblem,
    ReservePlan,
    ReserveProblem,
    ScheduleComparison,
    TreatmentPlan,
    Uncertainty,
    ZonePlan,
    ZoneProblem,
)
from ..solver.internal import BoolArray, FloatArray, counted, listing
from ._columns import ByParcel, Columns, with_columns
from ._rasters import (
    RasterReader,
    RasterSource,
    RasterSources,
    StatisticName,
    is_raster,
    statistic_called,
)
from ._targets import ByName, Targets, target_amounts_of, target_table, uncertainty_of, weights_of

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

# The further arguments of the problems that hold a value for each parcel, and so take a column.
_RESERVE_NUMBERS = ("loss",)
_INVASION_NUMBERS = (
    "arrivals",
    "ceiling",
    "costs",
    "damage",
    "growth",
    "periods_left",
    "retention",
    "start_ranges",
)
_INVASION_FLAGS = ("already_treated", "untreatable")


def _needs_adjacency(arguments: dict[str, Any]) -> bool:
    """Whether these arguments of a ReserveProblem set a boundary penalty or a rule on shape."""
    options = tasks.SELECT_RESERVES.options.values()
    return any(arguments.get(option.name.lower()) for option in options if option.needs_neighbours)


def _require_distinct(names: Sequence[str], remedy: str) -> None:
    uses = Counter(name_key(name) for name in names)
    repeated = dict.fromkeys(name for name in names if uses[name_key(name)] > 1)
    if repeated:
        raise InputError(f"Several features are called {listing(repeated)}. {remedy}")


def _require_frame(frame: GeoDataFrame) -> None:
    """Refuse what is no GeoDataFrame with rows and a CRS."""
    if not (hasattr(frame, "geometry") and hasattr(frame, "crs") and hasattr(frame, "columns")):
        raise InputError(
            "The parcels must be a GeoDataFrame with a column of polygons. Read them with "
            "geopandas.read_file, or choose that column with set_geometry."
        )
    if not len(frame):
        raise InputError("The frame has no rows. Check how it was read and filtered.")
    if frame.crs is None:
        raise InputError(
            "The parcels have no CRS, so they can be neither measured nor placed on a raster. "
            "Say which CRS their coordinates are in, with set_crs."
        )


class Parcels:
    """A GeoDataFrame of polygons in any CRS, which makes problems and takes their plans back.

    The frame is copied, so later changes to it do not count, and it is never changed itself. The
    arrays of every problem and plan run in the order of its rows, and messages name a parcel by
    its index. `warn` hears of what stops nothing, such as a raster that misses some parcels. By
    default those are Python's warnings.

    Wherever a value for each parcel is asked for, it may be the name of a column, a Series (which
    is matched by its index), an array in the order of the rows, or one value for all. A missing
    value is refused.

    `ground` measures the parcels in metres, and suits the functions of `geodata`.
    """

    def __init__(self, frame: GeoDataFrame, warn: Warn = warn_user) -> None:
        _require_frame(frame)
        self._frame = frame.copy()
        self._warn = warn
        self._columns = Columns(self._frame, warn)
        self.ground = self._measured()
        self._rasters = RasterReader(self.ground, warn)

    def _measured(self) -> Ground:
        crs = self._frame.crs.to_wkt()
        shapes, repairs, crossing = on_ground(as_shapes(self._frame.geometry), System(crs))
        empty = shapely.is_empty(shapes)
        if empty.any():
            raise InputError(
                f"There is no polygon with an area for {self._columns.places.where(empty)}. Leave "
                "those rows out, or buffer points and lines."
            )
        if repairs:
            self._warn(
                f"The geometry of {counted(repairs, 'parcel')} was repaired for the computation "
                "only."
            )
        if crossing:
            self._warn(
                f"The outline of {counted(crossing, 'parcel')} leaps across the whole map. It is "
                "read as lying across 180°, the short way round."
            )
        ground = Ground(shapes, crs)
        if overlapping := count_overlapping(Placement(ground).shapes):
            self._warn(
                f"{counted(overlapping, 'parcel')} overlap others. Amounts on shared land count "
                "twice."
            )
        return ground

    def __len__(self) -> int:
        return len(self._frame)

    @cached_property
    def adjacency(self) -> Adjacency:
        """Which parcels share an edge, and along how many metres."""
        adjacency = find_adjacency(self.ground)
        if len(self) > 1 and not len(adjacency.pairs):
            self._warn("No two parcels share an edge. If they should, snap them together.")
        return adjacency

    def numbers(self, values: ByParcel) -> FloatArray:
        """A finite number for each parcel, as for the costs of a `Zone` or for a `SideLimit`."""
        return self._columns.numbers(values, "values", least=-np.inf)

    def flags(self, values: ByParcel) -> BoolArray:
        """A flag for each parcel, from booleans, from 0 and 1, or from yes and no."""
        return self._columns.flags(values, "values")

    def amounts(
        self, rasters: RasterSources, statistic: StatisticName = "sum"
    ) -> dict[str, FloatArray]:
        """Each band's amount in each parcel, by the band's name. See `reserve_problem`."""
        bands = self._rasters.bands(rasters, statistic_called(statistic))
        _require_distinct([band.name for band in bands], "Read their rasters one at a time.")
        return {band.name: band.amounts for band in bands}

    def reserve_problem(
        self,
        rasters: RasterSources = (),
        *,
        columns: str | Sequence[str] = (),
        classes: RasterSources = (),
        costs: ByParcel | RasterSource | None = None,
        targets: Targets | None = None,
        target_amounts: ByName | None = None,
        weights: ByName | ArrayLike = 1.0,
        locked_in: ByParcel | None = None,
        locked_out: ByParcel | None = None,
        uncertainty: Uncertainty | None = None,
        statistic: StatisticName = "sum",
        names: Sequence[str] = (),
        **others: Any,
    ) -> ReserveProblem:
        """The problem of selecting among these parcels.

        The features are each band of the `rasters`, then each of the `columns`, and then each
        class in the rasters of `classes`, in square metres. A raster is a path or a
        `geodata.Raster`, in any CRS. A lone band is named after its file, and one of several by its
        description, unless `names` names all features anew. The `statistic` is the "sum" or the
        "mean" of a parcel's cells, each by the share that is covered, or for a "density", the sum
        of value × km².

        `costs` has a value for each parcel, or is a raster of each cell's cost, given as a `Path`
        or a `Raster`. By default a parcel costs its area in square metres.

        `targets` is one share of each feature's total, or shares by name, in which * stands for any
        text. It may also be the toolbox's target table, as a DataFrame or a file. `target_amounts`
        are amounts by name, and win over `targets`. Every feature needs a target. `weights` may go
        by name too.

        All `others` go to `ReserveProblem`. The adjacency is found if any of them needs it.
        """
        chosen = statistic_called(statistic)
        own_names, amounts = self._features(rasters, columns, classes, chosen)
        names = list(names) or own_names
        if len(names) != len(own_names):
            raise InputError(
                f"There are {len(own_names):,} features, but {len(names):,} names. The features "
                f"are {listing(own_names)}."
            )
        _require_distinct(names, "Tell them apart with the argument 'names'.")
        totals = amounts @ np.ones(len(self))
        if absent := [name for name, total in zip(names, totals) if not total]:
            self._warn(f"Found in no parcel: {listing(absent)}.")
        table = target_table(targets, names, self._warn)
        is_in, is_out = self._locks(locked_in, locked_out)
        arguments = self._with_columns_read(others, _RESERVE_NUMBERS)
        if arguments.get("adjacency") is None and _needs_adjacency(arguments):
            arguments["adjacency"] = self.adjacency
        return ReserveProblem(
            costs=self._costs(costs, chosen, is_out),
            amounts=amounts,
            targets=target_amounts_of(table, target_amounts, names, totals, self._warn),
            uncertainty=uncertainty_of(table, uncertainty or Uncertainty()),
            locked_in=is_in,
            locked_out=is_out,
            names=names,
            weights=weights_of(table, weights, names, self._warn),
            **arguments,
        )

    def _features(
        self,
        rasters: RasterSources,
        columns: str | Sequence[str],
        classes: RasterSources,
        statistic: Statistic,
    ) -> tuple[list[str], sparse.csr_matrix]:
        """The features' names, and their amounts by feature and parcel."""
        features = [(band.name, band.amounts) for band in self._rasters.bands(rasters, statistic)]
        for name in [columns] if isinstance(columns, str) else columns:
            if not isinstance(name, str):
                raise InputError(
                    f"'columns' holds {name!r}, which is not the name of a column as text. Rename "
                    "such columns, as with frame.rename(columns=str)."
                )
            features.append((name, self._columns.numbers(name, "columns")))
        features += self._rasters.classes(classes)
        if not features:
            raise InputError("There are no features. Give 'rasters', 'columns' or 'classes'.")
        rows = [sparse.csr_matrix(amounts) for _, amounts in features]
        return [name for name, _ in features], sparse.vstack(rows, format="csr")

    def _locks(
        self, locked_in: ByParcel | None, locked_out: ByParcel | None
    ) -> tuple[BoolArray, BoolArray]:
        is_in = self._columns.flags(False if locked_in is None else locked_in, "locked_in")
        is_out = self._columns.flags(False if locked_out is None else locked_out, "locked_out")
        both = is_in & is_out
        if both.any():
            raise InputError(
                f"Locked both in and out: {self._columns.places.where(both)}. Clear one of the "
                "locks."
            )
        return is_in, is_out

    def _costs(
        self, costs: ByParcel | RasterSource | None, statistic: Statistic, locked_out: BoolArray
    ) -> FloatArray:
        if costs is None:
            return self.ground.areas
        if not is_raster(costs):
            return self._columns.numbers(costs, "costs")
        # A density is for features. A cost raster holds the cost of each cell.
        of_costs = Statistic.SUM if statistic is Statistic.DENSITY else statistic
        band = self._rasters.one_band(costs, of_costs, "costs")
        unpriced = ~band.has_data & ~locked_out
        if unpriced.any():
            raise InputError(
                f"The raster '{band.name}' has no cost for {self._columns.places.where(unpriced)}. "
                "Fill it in there, or lock those parcels out."
            )
        return band.amounts

    def _with_columns_read(
        self, arguments: dict[str, Any], numbers: Sequence[str], flags: Sequence[str] = ()
    ) -> dict[str, Any]:
        """The `arguments`, with arrays where `numbers` and `flags` are columns or Series."""
        read = dict(arguments)
        for name, value in arguments.items():
            is_column = isinstance(value, str) or hasattr(value, "reindex")
            if is_column and name in numbers:
                # The problem knows each argument's range.
                read[name] = self._columns.numbers(value, name, least=-np.inf)
            elif is_column and name in flags:
                read[name] = self._columns.flags(value, name)
        return read

    def invasion_problem(
        self,
        populations: ByParcel | RasterSource,
        *,
        periods: int,
        capacity: int,
        spread: Spread | None = None,
        statistic: StatisticName = "sum",
        **others: Any,
    ) -> InvasionProblem:
        """The problem of treating at most `capacity` of these parcels in each of the `periods`.

        `populations` has a value for each parcel, or is a raster of one band, given as a `Path` or
        a `geodata.Raster`, and read by the `statistic`. The rates between the parcels follow from
        the `spread`. All `others` go to `InvasionProblem`, and those with a value for each parcel,
        such as `costs`, `growth` and `untreatable`, may name a column.
        """
        chosen = statistic_called(statistic)
        if is_raster(populations):
            start = self._rasters.one_band(populations, chosen, "populations").amounts
        else:
            start = self._columns.numbers(populations, "populations")
        arguments = self._with_columns_read(others, _INVASION_NUMBERS, _INVASION_FLAGS)
        if "rates" not in arguments:
            rates = spread_rates(self.ground, spread, self._warn)
            retention = self._columns.numbers(arguments.get("retention", 1.0), "retention")
            arguments["rates"] = rates.rates
            arguments["retention"] = retention * rates.staying
        elif spread is not None:
            raise InputError("Give either 'spread' or 'rates', since the one makes the other.")
        return InvasionProblem(populations=start, periods=periods, capacity=capacity, **arguments)

    def with_plan(
        self,
        problem: ReserveProblem | ZoneProblem | InvasionProblem,
        plan: ReservePlan | ZonePlan | TreatmentPlan | ScheduleComparison,
    ) -> GeoDataFrame:
        """A copy of the frame, with the columns that the toolbox writes for this plan.

        Those are `reserve` and `res_state` for a reserve, `zone`, `zone_name`, `zone_cost` and
        `reserve` for a zoning, and `period` and the populations for a schedule. A column that
        already has such a name is kept, with the prefix `old_`.
        """
        return self._with_fields(_plan_fields(problem, plan))

    def with_findings(self, findings: Findings) -> GeoDataFrame:
        """A copy of the frame, with the fields of any `Findings`, such as those of a ranking."""
        if not findings.fields:
            raise InputError(f"The findings '{findings.title}' have no values by parcel.")
        return self._with_fields(findings.fields)

    def _with_fields(self, fields: Sequence[Column]) -> GeoDataFrame:
        for field in fields:
            if len(field.values) != len(self):
                raise InputError(
                    f"The result is for {counted(len(field.values), 'parcel')}, and the frame has "
                    f"{len(self):,}. Use the Parcels that made the problem."
                )
        return with_columns(self._frame, fields, self._warn)


def _plan_fields(problem: object, plan: object) -> list[Column]:
    """The fields that the toolbox writes for a plan of this problem."""
    if isinstance(problem, ReserveProblem) and isinstance(plan, ReservePlan):
        _require_same_size(problem.parcels, len(plan.selected))
        return describe_reserve(problem, plan).fields
    if isinstance(problem, ZoneProblem) and isinstance(plan, ZonePlan):
        _require_same_size(problem.landscape.parcels, len(plan.zones))
        return describe_zoning(problem, plan).fields
    if isinstance(problem, InvasionProblem) and isinstance(plan, ScheduleComparison):
        _require_same_size(problem.parcels, len(plan.robust.schedule))
        return describe_schedules(problem, plan).fields
    if isinstance(problem, InvasionProblem) and isinstance(plan, TreatmentPlan):
        _require_same_size(problem.parcels, len(plan.schedule))
        populations = population_fields(problem, plan.expected, plan.worst)
        return [*period_fields(problem, plan.treatments), *populations]
    raise InputError(
        f"with_plan needs a problem and then its plan, but got {type(problem).__name__} and "
        f"{type(plan).__name__}. For the result of a study, use with_findings."
    )


def _require_same_size(in_problem: int, in_plan: int) -> None:
    if in_problem != in_plan:
        raise InputError(
            f"The problem has {counted(in_problem, 'parcel')}, and the plan {in_plan:,}. Give the "
            "problem that the plan was made for."
        )
