"""How the search keeps each rule on shape."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra, minimum_spanning_tree

from ..._arrays import BoolArray, FloatArray, IntArray
from ..._errors import InfeasibleError, counted
from ..problem._decisions import Decisions
from ..problem._goal import Goal
from ..problem._shape import Connected, MinNeighbours

Rows = tuple[sparse.csr_matrix, FloatArray]

# These keep a free parcel from looking infinitely good, or its edge from vanishing from a
# sparse graph. They are shares of a typical cost.
_LEAST_PRICE = 0.1
_LEAST_STEP = 0.01
_CORRIDOR_STEP = 1e-9
# A step within the plan is next to free, so that paths to the root stay inside it.
_STEP_INSIDE = 1e-6


class Keeper:
    """Keeps one rule. A rule that is not `linear` has no `rows` that state it in full.

    A rule is about the parcels that have any zone. Each kind of keeper works on parcels, and this
    class translates to and from decisions.
    """

    linear = True
    # Why the rule puts parcels out of reach, to follow "because", and what would help.
    obstacle = ""
    easing = ""

    def __init__(self, decisions: Decisions) -> None:
        self._decisions = decisions
        self._choice = choice = decisions.choice
        self._graph = decisions.parcel_graph
        self._forced = choice.any_of(decisions.lower) | choice.required
        self._available = choice.any_of(decisions.upper)

    def usable(self, allowed: BoolArray, needs_targets: bool) -> BoolArray:
        """Those of the `allowed` decisions that a plan can take. Raises if there is no plan."""
        parcels = self._usable(self._choice.any_of(allowed), needs_targets)
        return allowed & np.repeat(parcels, self._choice.zones)

    def completed(self, taken: BoolArray, prices: FloatArray) -> BoolArray:
        """Take further decisions, of low `prices`, until the rule holds."""
        choice = self._choice
        upper = self._decisions.upper
        parcels = self._completed(choice.any_of(taken), choice.least_of(prices, upper))
        kept = taken & np.repeat(parcels, choice.zones)
        return replace(choice, required=parcels).legal(kept, upper, -prices)

    def rows(self) -> Iterator[Rows]:
        """Rows·x ≥ floors that every plan meets."""
        return map(self._over_decisions, self._rows())

    def rows_around(self, taken: BoolArray, rng: np.random.Generator) -> Iterator[Rows]:
        """Further rows that suffice for the rule, and that `taken` meets if it keeps the rule."""
        return map(self._over_decisions, self._rows_around(self._choice.any_of(taken), rng))

    def _over_decisions(self, rows: Rows) -> Rows:
        matrix, floors = rows
        return rows if self._choice.zones == 1 else ((matrix @ self._choice.sums).tocsr(), floors)

    def _usable(self, allowed: BoolArray, needs_targets: bool) -> BoolArray:
        raise NotImplementedError

    def _completed(self, taken: BoolArray, prices: FloatArray) -> BoolArray:
        raise NotImplementedError

    def _rows(self) -> Iterator[Rows]:
        yield from ()

    def _rows_around(self, taken: BoolArray, rng: np.random.Generator) -> Iterator[Rows]:
        yield from ()


class _NeighbourKeeper(Keeper):
    def __init__(self, decisions: Decisions, least: int) -> None:
        super().__init__(decisions)
        self._least = least
        self.obstacle = f"the other parcels can never have {least} selected neighbours"
        self.easing = "ask for fewer neighbours"

    def _usable(self, allowed: BoolArray, needs_targets: bool) -> BoolArray:
        usable = self._with_neighbours(allowed, self._least)
        if stranded := np.count_nonzero(self._forced & ~usable):
            fewer = range(self._least - 1, 0, -1)
            most = next(
                (n for n in fewer if self._with_neighbours(allowed, n)[self._forced].all()), 0
            )
            raise InfeasibleError(
                f"{counted(stranded, 'parcel')} that must be in the plan can never have "
                f"{self._least} selected neighbours. Ask for {most} at most, or change the locks."
            )
        return usable

    def _with_neighbours(self, allowed: BoolArray, least: int) -> BoolArray:
        """The largest set of allowed parcels in which each has so many neighbours."""
        while (lonely := allowed & (self._graph @ allowed.astype(float) < least)).any():
            allowed = allowed & ~lonely
        return allowed

    def _completed(self, taken: BoolArray, prices: FloatArray) -> BoolArray:
        graph = self._graph
        taken = taken.copy()
        while True:
            neighbours = graph @ taken.astype(float)
            lonely = taken & (neighbours < self._least)
            if not lonely.any():
                return taken
            # Prefer parcels that help several lonely ones, and that would not be lonely themselves.
            needy = 1 + np.maximum(self._least - neighbours, 0)
            effort = (prices + _LEAST_PRICE) * needy / np.maximum(graph @ lonely.astype(float), 1)
            for one in np.flatnonzero(lonely):
                around = graph.indices[graph.indptr[one] : graph.indptr[one + 1]]
                if taken[around].sum() < self._least:
                    options = around[~taken[around] & self._available[around]]
                    taken[options[effort[options].argmin()]] = True

    def _rows(self) -> Iterator[Rows]:
        count = len(self._forced)
        yield self._graph - self._least * sparse.identity(count), np.zeros(count)


class _ConnectionKeeper(Keeper):
    linear = False
    obstacle = "the rest lies on islands that one connected reserve cannot include"
    easing = "allow a plan in several pieces"

    def _pieces(self, taken: BoolArray) -> IntArray:
        """The number of each one's connected piece, and −1 where it is not `taken`."""
        labels = np.full(len(taken), -1)
        if taken.any():
            labels[taken] = connected_components(self._graph[taken][:, taken], directed=False)[1]
        return labels

    def _walking_costs(self, entry: FloatArray) -> sparse.csr_matrix:
        graph = self._graph.copy()
        graph.data = np.where(self._available, entry, 0.0)[graph.indices]
        graph.eliminate_zeros()
        return graph

    def _usable(self, allowed: BoolArray, needs_targets: bool) -> BoolArray:
        if not allowed.any():
            return allowed
        islands = self._pieces(allowed)
        usable = np.unique(islands[self._forced])
        if len(usable) > 1:
            raise InfeasibleError(
                f"The parcels that must be in the plan lie in {len(usable)} areas that no chain of "
                "available parcels joins. Allow a plan in several pieces, or change the locks."
            )
        if needs_targets:
            usable = usable if len(usable) else np.argsort(-np.bincount(islands[allowed]))
            rich = np.ones(islands.max() + 1, dtype=bool)
            for feature in self._decisions.features:
                parcels = feature.members // self._choice.zones
                held = np.bincount(islands[parcels] + 1, feature.amounts, len(rich) + 1)
                rich &= held[1:] >= feature.floor
            usable = usable[rich[usable]] if rich[usable].any() else usable[:1]
        return np.isin(islands, usable) if len(usable) else allowed

    def _completed(self, taken: BoolArray, prices: FloatArray) -> BoolArray:
        if not taken.any():
            return taken
        islands = self._pieces(self._available)
        return self._joined(taken & (islands == np.bincount(islands[taken]).argmax()), prices)

    def _joined(self, taken: BoolArray, prices: FloatArray) -> BoolArray:
        """Join the pieces by cheap corridors: a spanning tree over their nearest approaches."""
        labels = self._pieces(taken)
        if labels.max() < 1:
            return taken
        graph = self._walking_costs(prices + _CORRIDOR_STEP)
        distance, previous, source = dijkstra(
            graph, indices=np.flatnonzero(taken), min_only=True, return_predecessors=True
        )
        one, other = graph.nonzero()
        near = np.where(source >= 0, labels[np.maximum(source, 0)], -1)
        meeting = np.flatnonzero((near[one] >= 0) & (near[one] < near[other]))
        lengths = distance[one[meeting]] + distance[other[meeting]]
        meeting = meeting[np.argsort(lengths, kind="stable")]
        count = labels.max() + 1
        ends = near[one[meeting]] * count + near[other[meeting]]
        keys, first = np.unique(ends, return_index=True)
        # Only the order of lengths matters to the tree, so ranks stand in and name the edges.
        ranks = sparse.csr_matrix((first + 1.0, np.divmod(keys, count)), (count, count))
        edges = meeting[minimum_spanning_tree(ranks).data.astype(int) - 1]
        taken = taken.copy()
        ends = np.r_[one[edges], other[edges]]
        while (ends := ends[~taken[ends]]).size:
            taken[ends] = True
            ends = previous[ends]
        return taken

    def _rows_around(self, taken: BoolArray, rng: np.random.Generator) -> Iterator[Rows]:
        """Each selected parcel needs a selected neighbour that is nearer to a random root."""
        costs = self._choice.least_of(self._decisions.costs, self._decisions.upper)
        count = len(taken)
        groups = (self._forced, taken, np.ones(count, dtype=bool))
        root = rng.choice(next(np.flatnonzero(group) for group in groups if group.any()))
        entry = np.where(taken, _STEP_INSIDE, costs + _LEAST_STEP)
        distance = dijkstra(self._walking_costs(entry * rng.uniform(1, 2, count)), indices=root)
        nearer = self._graph.tocoo(copy=True)
        nearer.data = 1.0 * (distance[nearer.col] < distance[nearer.row])
        rows = (nearer - sparse.identity(count)).tocsr()
        rows.eliminate_zeros()
        yield rows, -1.0 * (np.arange(count) == root)


def keepers(decisions: Decisions, goal: Goal) -> list[Keeper]:
    """Earlier ones narrow the decisions first, and complete a plan last."""
    return [
        *(_NeighbourKeeper(decisions, rule.neighbours) for rule in goal.every(MinNeighbours)),
        *(_ConnectionKeeper(decisions) for _ in goal.every(Connected)),
    ]
