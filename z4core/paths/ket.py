"""Ket: operations on |0…0⟩, with all that has been worked out about them so far."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from z4core import circuits as ir
from z4core.paths.graph_state import GraphState, has_room_for_graph, is_deep

_MOST_PIECES = 64


def _ops_to_prepare(num_qubits: int) -> int:
    """The most that a graph state takes."""
    return num_qubits * (num_qubits // 2 + 8)


class Ket:
    """The vector that gates and projections make from |0…0⟩. It is not normalised.

    Engines keep work that later questions can use again in `kept`, under names of their own.
    """

    def __init__(self, num_qubits: int, ops: ir.Ops) -> None:
        ir.require_room(len(ops) + num_qubits)
        self.num_qubits, self.ops = num_qubits, ops
        self.kept: dict[str, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"kept": {}}

    @cached_property
    def is_clifford(self) -> bool:
        """Whether it has only Clifford gates, as it is written."""
        return ir.is_clifford(self.ops)

    @cached_property
    def folded(self) -> ir.Ops:
        """Equal operations, without the T gates that cancel or act on known values."""
        return self.ops if self.is_clifford else ir.fold(self.ops, self.num_qubits)

    @cached_property
    def is_stabilizer(self) -> bool:
        """Whether only Clifford gates are left after folding."""
        return self.is_clifford or (
            not ir.has_phase_gates(self.ops) and ir.is_clifford(self.folded)
        )

    @cached_property
    def rotations(self) -> int:
        """How many T gates and other phase gates it has. Each control counts as several."""
        controls = np.count_nonzero(self.ops[:, 0] == ir.CONTROL)
        return int(np.count_nonzero(ir.has_angle(self.ops)) + 4 * controls)

    @property
    def known_graph(self) -> GraphState | None:
        """Its graph state, if that has been worked out already."""
        return vars(self).get("_graph")

    def evolved(self, ops: ir.Ops, num_qubits: int) -> Ket:
        """After more gates. A deep stabilizer state becomes a graph state once, for them all."""
        if num_qubits == self.num_qubits and ir.is_clifford(ops) and self._graph:
            return _FromGraph(self, self._graph.evolved(ops), ops)
        return Ket(num_qubits, ir.join([self.ops, ops]))

    @cached_property
    def _graph(self) -> GraphState | None:
        size = self.num_qubits
        if not (has_room_for_graph(size) and self.is_stabilizer):
            return None
        if len(self.folded) <= _ops_to_prepare(size) and not is_deep(self.folded, size):
            return None
        return GraphState.of_basis_state(np.zeros(size, np.uint8)).evolved(self.folded)

    def _pieces(self) -> list[ir.Ops] | None:
        """Its operations, unless a graph state would take fewer."""
        return [self.folded] if len(self.ops) <= _ops_to_prepare(self.num_qubits) else None


class _FromGraph(Ket):
    """A ket that `evolved` made. Its operations are written out only if a question needs them."""

    _graph: GraphState
    is_clifford = True

    def __init__(self, parent: Ket, graph: GraphState, added: ir.Ops) -> None:
        self.num_qubits, self._graph, self.kept = parent.num_qubits, graph, {}
        parts = parent._pieces()
        is_short = parts and sum(map(len, parts)) + len(added) <= _ops_to_prepare(self.num_qubits)
        if parts and len(parts) >= _MOST_PIECES:
            parts = [ir.join(parts)]
        self._parts = [*parts, added] if parts and is_short else None

    @cached_property
    def ops(self) -> ir.Ops:  # type: ignore[override]
        return ir.join(self._parts) if self._parts else self._graph.preparation()

    def _pieces(self) -> list[ir.Ops] | None:
        return self._parts
