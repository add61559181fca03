"""What the corridors of a connected reserve must cost: a linear relaxation with separators.

Take away a set N of parcels. A connected plan with none of them lies in one of the pieces that
remain, and that piece must be able to meet every row. So x(N) ≥ 1 if no piece can, and
x(N) ≥ x_i if parcel i's cannot. A maximum flow suggests N, and the pieces are then checked.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

from ...._arrays import BoolArray, FloatArray, IntArray
from ...._milp import LinearProgram
from ...._search import Search
from .._program import Program

# Flows are whole numbers, so a whole parcel carries this much.
_WHOLE = 1_000_000
# Every parcel carries a little, which makes for short separators. A smaller breach is passed over.
_CREEP = 1e-3
_LEAST_BREACH = 2e-3
_LEAST_SHARE = 0.05
# Separators are sought halfway to a running mean of the plans, or they would zigzag.
_MEMORY = 0.7
_MOST_FLOWS = 40
# Flows start from the parcels of greatest share, each times a random factor from this to 1.
_LEAST_JITTER = 0.7
# Parcels behind one separator would mostly find it again, so this share of them is skipped.
_SKIPPED_SHARE = 0.8
# Flows end in the parcels of one of the rarest few features.
_RAREST = 15
# Now and then, separators with more slack than this are dropped.
_ROUNDS_BETWEEN_PURGES = 5
_SLACK = 0.05
_ROUNDING = 1e-9


class Corridors:
    """A cutting-plane loop that adds separator inequalities to the linear relaxation.

    The program must have hard rows and one zone. `shares` is the latest fractional plan, and
    `reduced_costs` belong to the latest bound.
    """

    def __init__(self, program: Program, graph: sparse.csr_matrix, search: Search) -> None:
        self._graph = graph
        self._search = search
        self._count = len(program.costs)
        milp = program.as_milp()
        self._relaxed = LinearProgram(replace(milp, upper=np.minimum(milp.upper, 1)))
        self._own_rows = len(milp.floors)
        self._rounds = 0
        # What a piece must hold: enough for each row, and all parcels that are locked in.
        locked_in = program.lower[None].astype(float)
        needs = sparse.vstack([program.rows.maximum(0), locked_in], "csr")
        floors = np.r_[program.floors, program.lower.sum()]
        self._needs = (needs @ sparse.diags(program.upper.astype(float))).tocsr()[floors > 0]
        self._needs.eliminate_zeros()
        self._floors = floors[floors > 0] * (1 - _ROUNDING)
        self._rare = np.argsort(np.diff(self._needs.indptr), kind="stable")[:_RAREST]
        self.shares = program.upper.astype(float)
        self._mean = self.shares
        self.reduced_costs = np.zeros_like(self.shares)

    def _must_touch(self, row: int) -> IntArray:
        """A set of parcels with low shares, of which a plan needs one to meet the row."""
        need = self._needs[row]
        noise = _ROUNDING * self._search.rng.random(need.nnz)
        order = np.argsort(-self.shares[need.indices] / need.data - noise)
        return need.indices[order][need.data[order].cumsum() >= self._floors[row]]

    def _bottlenecks(
        self, widths: IntArray, parcel: int, ends: IntArray
    ) -> Iterator[tuple[BoolArray, BoolArray]]:
        """Yield the minimum vertex cuts between `parcel` and `ends`, if narrower than its share.

        `widths` are the parcels' capacities. The cut nearest the parcel comes first, then the cut
        nearest the ends. Each comes with the parcels that lie on the side of `parcel`.
        """
        count = self._count
        each = np.arange(self._count)
        one, other = self._graph.nonzero()
        sink = 2 * count
        source = 2 * count + 1
        wanted = int(_WHOLE * self.shares[parcel])
        # A flow enters parcel j at node j, and leaves it from node count + j.
        tails = np.r_[each, count + one, count + ends, source]
        heads = np.r_[count + each, other, np.full(len(ends), sink), count + parcel]
        room = np.r_[widths, np.full(len(one) + len(ends), 2 * _WHOLE), wanted].astype(np.int32)
        network = sparse.csr_matrix((room, (tails, heads)), (source + 1, source + 1))
        result = maximum_flow(network, source, sink)
        if result.flow_value >= wanted - _LEAST_BREACH * _WHOLE:
            return
        flow = result.flow if hasattr(result, "flow") else result.residual  # before scipy 1.8
        residual = sparse.csr_matrix(network - flow)
        residual.eliminate_zeros()
        for arcs, start in ((residual, source), (residual.T.tocsr(), sink)):
            reached = np.zeros(source + 1, dtype=bool)
            reached[breadth_first_order(arcs, start, return_predecessors=False)] = True
            before = reached if start == source else ~reached
            yield before[:count] & ~before[count:sink], before[count:sink]

    def _inequality(self, separator: BoolArray, parcel: int) -> tuple[FloatArray, float] | None:
        """The row and floor of the valid inequality that a separator gives, or None."""
        rest = np.flatnonzero(~separator)
        pieces = connected_components(self._graph[rest][:, rest], directed=False)[1]
        member = sparse.csr_matrix((np.ones(len(rest)), (np.arange(len(rest)), pieces)))
        held = (self._needs[:, rest] @ member).toarray()
        suffices = (held >= self._floors[:, None]).all(axis=0)
        row = separator.astype(float)
        if not suffices.any():
            return row, 1.0
        if separator[parcel] or suffices[pieces[rest.searchsorted(parcel)]]:
            return None
        row[parcel] = -1.0
        return row, 0.0

    def _separate(self) -> None:
        """Find separator inequalities that the fractional plan violates, and add them."""
        shares = self.shares
        rng = self._search.rng
        inequalities = []
        self._mean = _MEMORY * self._mean + (1 - _MEMORY) * shares
        widths = (_WHOLE * ((shares + self._mean) / 2 + _CREEP)).astype(int)
        priorities = shares * rng.uniform(_LEAST_JITTER, 1, len(shares))
        waiting = np.where(shares >= _LEAST_SHARE, priorities, 0.0)
        for _ in range(_MOST_FLOWS):
            self._search.checkpoint()
            parcel = int(waiting.argmax())
            if not waiting[parcel]:
                break
            waiting[parcel] = 0
            ends = self._must_touch(rng.choice(self._rare))
            if parcel in ends:
                continue
            for k, (separator, behind) in enumerate(self._bottlenecks(widths, parcel, ends)):
                if k == 0:
                    alike = behind & (shares <= shares[parcel])
                    waiting[alike & (rng.random(len(shares)) < _SKIPPED_SHARE)] = 0
                if inequality := self._inequality(separator, parcel):
                    inequalities.append(inequality)
        if inequalities:
            rows, floors = zip(*inequalities)
            self._relaxed.add_rows(sparse.csr_matrix(np.array(rows)), np.array(floors))

    def step(self) -> float | None:
        """Solve and separate. Returns a bound, or None if the relaxation has no plan."""
        relaxed = self._relaxed
        self._rounds += 1
        _, values = relaxed.solve()
        if values is None:
            return None
        bound, reduced = relaxed.certified()
        self.shares = values[: self._count].clip(0, 1)
        self.reduced_costs = reduced[: self._count]
        if self._rounds % _ROUNDS_BETWEEN_PURGES == 0:
            slack = relaxed.milp.rows @ values - relaxed.milp.floors > _SLACK
            relaxed.drop_rows(slack & (np.arange(len(slack)) >= self._own_rows))
        if len(self._rare):
            self._separate()
        return bound
