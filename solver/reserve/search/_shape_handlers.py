"""How the search enforces each rule on shape: by presolve, by repair, and by linear rows."""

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


class ShapeHandler:
    """Enforces one rule on shape. If the rule is not `linear`, `rows` do not state it in full.

    A rule is about the parcels that have any zone. Subclasses work on parcels, and this class
    translates to and from decisions.
    """

    linear = True
    # Why the rule puts parcels out of reach, to follow "because", and what would help.
    obstacle = ""
    easing = ""

    def __init__(self, decisions: Decisions) -> None:
        self._decisions = decisions
        choice = decisions.choice
        self._choice = choice
        self._graph = decisions.parcel_graph
        self._forced = choice.any_of(decisions.lower) | choice.required
        self._available = choice.any_of(decisions.upper)

    def usable(self, allowed: BoolArray, needs_targets: bool) -> BoolArray:
        """Narrow `allowed` to the decisions that a plan can take, or raise InfeasibleError."""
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
        """Valid inequalities, rows·x ≥ floors, which every plan that keeps the rule meets."""
        return map(self._over_decisions, self._rows())

    def rows_around(self, taken: BoolArray, rng: np.random.Generator) -> Iterator[Rows]:
        """Further rows that imply the rule, and that `taken` meets if it keeps the rule.

        They cut off other feasible plans, so a model with them gives no valid bound.
        """
        return map(self._over_decisions, self._rows_around(self._choice.any_of(taken), rng))

    def _over_decisions(self, rows: Rows) -> Rows:
        """Turn rows over parcels into rows over decisions."""
        if self._choice.zones == 1:
            return rows
        matrix, floors = rows
        return (matrix @ self._choice.sums).tocsr(), floors

    def _usable(self, allowed: BoolArray, needs_targets: bool) -> BoolArray:
        raise NotImplementedError

    def _completed(self, taken: BoolArray, prices: FloatArray) -> BoolArray:
        raise NotImplementedError

    def _rows(self) -> Iterator[Rows]:
        yield from ()

    def _rows_around(self, taken: BoolArray, rng: np.random.Generator) -> Iterator[Rows]:
        yield from ()


class _NeighbourHandler(ShapeHandler):
    """Enforces that each selected parcel has at least `least` selected neighbours."""

    def __init__(self, decisions: Decisions, least: int) -> None:
        super().__init__(decisions)
        self._least = least
        self.obstacle = f"the other parcels can never have {least} selected neighbours"
        self.easing = "ask for fewer neighbours"

    def _usable(self, allowed: BoolArray, needs_targets: bool) -> BoolArray:
        usable = self._with_neighbours(allowed, self._least)
        if stranded := np.count_nonzero(self._forced & ~usable):
            most = self._most_neighbours_possible(allowed)
            raise InfeasibleError(
                f"{counted(stranded, 'parcel')} that must be in the plan can never have "
                f"{self._least} selected neighbours. Ask for {most} at most, or change the locks."
            )
        return usable

    def _most_neighbours_possible(self, allowed: BoolArray) -> int:
        """The greatest smaller number of neighbours that all forced parcels can have."""
        for least in range(self._least - 1, 0, -1):
            if self._with_neighbours(allowed, least)[self._forced].all():
                return least
        return 0

    def _with_neighbours(self, allowed: BoolArray, least: int) -> BoolArray:
        """The k-core: the largest set of allowed parcels in which each has `least` neighbours."""
        while True:
            lonely = allowed & (self._graph @ allowed.astype(float) < least)
            if not lonely.any():
                return allowed
            allowed = allowed & ~lonely

    def _completed(self, taken: BoolArray, prices: FloatArray) -> BoolArray:
        """Add cheap neighbours to the parcels that have too few, until none has."""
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


class _ConnectionHandler(ShapeHandler):
    """Enforces that the selected parcels form one connected piece."""

    linear = False
    obstacle = "the rest lies on islands that one connected reserve cannot include"
    easing = "allow a plan in several pieces"

    def _pieces(self, taken: BoolArray) -> IntArray:
        """Label each parcel with its connected component, or with −1 if it is not `taken`."""
        labels = np.full(len(taken), -1)
        if taken.any():
            labels[taken] = connected_components(self._graph[taken][:, taken], directed=False)[1]
        return labels

    def _walking_costs(self, entry: FloatArray) -> sparse.csr_matrix:
        """The graph of available parcels, where a step costs the `entry` of the parcel entered."""
        graph = self._graph.copy()
        graph.data = np.where(self._available, entry, 0.0)[graph.indices]
        graph.eliminate_zeros()
        return graph

    def _usable(self, allowed: BoolArray, needs_targets: bool) -> BoolArray:
        """The allowed parcels on islands that could hold the whole reserve."""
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
            if not len(usable):
                usable = np.argsort(-np.bincount(islands[allowed]))  # all, the largest first
            rich = self._meets_targets(islands)
            usable = usable[rich[usable]] if rich[usable].any() else usable[:1]
        return np.isin(islands, usable) if len(usable) else allowed

    def _meets_targets(self, islands: IntArray) -> BoolArray:
        """For each island: whether it holds enough of every feature, as estimated."""
        rich = np.ones(islands.max() + 1, dtype=bool)
        for feature in self._decisions.features:
            parcels = feature.members // self._choice.zones
            # The first bin takes the parcels that are on no island.
            held = np.bincount(islands[parcels] + 1, feature.amounts, len(rich) + 1)
            rich &= held[1:] >= feature.floor
        return rich

    def _completed(self, taken: BoolArray, prices: FloatArray) -> BoolArray:
        """Keep the taken parcels of the island that has the most, and join them by corridors."""
        if not taken.any():
            return taken
        islands = self._pieces(self._available)
        main_island = np.bincount(islands[taken]).argmax()
        return self._joined(taken & (islands == main_island), prices)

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
        piece_pairs = near[one[meeting]] * count + near[other[meeting]]
        keys, first = np.unique(piece_pairs, return_index=True)
        # Only the order of lengths matters to the tree, so ranks stand in and name the edges.
        ranks = sparse.csr_matrix((first + 1.0, np.divmod(keys, count)), (count, count))
        edges = meeting[minimum_spanning_tree(ranks).data.astype(int) - 1]
        taken = taken.copy()
        ends = np.r_[one[edges], other[edges]]
        ends = ends[~taken[ends]]
        while ends.size:  # Walk back along the shortest paths, until each reaches the plan.
            taken[ends] = True
            ends = previous[ends]
            ends = ends[~taken[ends]]
        return taken

    def _rows_around(self, taken: BoolArray, rng: np.random.Generator) -> Iterator[Rows]:
        """Each selected parcel needs a selected neighbour that is nearer to a random root."""
        costs = self._choice.least_of(self._decisions.costs, self._decisions.upper)
        count = len(taken)
        if self._forced.any():
            root = rng.choice(np.flatnonzero(self._forced))
        elif taken.any():
            root = rng.choice(np.flatnonzero(taken))
        else:
            root = rng.choice(np.arange(count))
        entry = np.where(taken, _STEP_INSIDE, costs + _LEAST_STEP)
        distance = dijkstra(self._walking_costs(entry * rng.uniform(1, 2, count)), indices=root)
        nearer = self._graph.tocoo(copy=True)
        nearer.data = (distance[nearer.col] < distance[nearer.row]).astype(float)
        rows = (nearer - sparse.identity(count)).tocsr()
        rows.eliminate_zeros()
        floors = np.zeros(count)
        floors[root] = -1.0
        yield rows, floors


def shape_handlers(decisions: Decisions, goal: Goal) -> list[ShapeHandler]:
    """One enforcer for each of the goal's rules on shape.

    Narrow the decisions with them in this order, and complete a plan in the reverse order.
    """
    found: list[ShapeHandler] = []
    for rule in goal.every(MinNeighbours):
        found.append(_NeighbourHandler(decisions, rule.neighbours))
    for _ in goal.every(Connected):
        found.append(_ConnectionHandler(decisions))
    return found
