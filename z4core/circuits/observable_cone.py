"""The light cone of an observable, less the gates that it cannot see because they commute with it.

Pulled back through the circuit, the observable is a sum of products of some Paulis, its
*generators*. A diagonal gate commutes with it if no generator has an X on the gate's wires. Any
other adds the Zs of its wires to the generators. The Clifford gates around a gate that is dropped
often cancel then. So a layer of commuting gates widens the cone by one step, in whatever order it
is written.
"""

from typing import NamedTuple

import numpy as np

from z4core.circuits.conjugation import pull_back_word
from z4core.circuits.one_qubit_cliffords import PRODUCT, S, X, Z
from z4core.circuits.op_arrays import relabel
from z4core.circuits.ops import (
    CONTROL,
    CX,
    PROJECT,
    Ops,
    is_clifford,
    is_clifford_gate,
    is_diagonal,
    is_one_qubit_clifford,
    is_pair,
    is_phase_row,
    unknown_operation,
)
from z4core.circuits.phase_gates import toggle_wire
from z4core.f2 import Indices, Words, flip_bit
from z4core.runtime import helper, inline, memory_limit, signed, tiered, unsigned

_MOST_GENERATORS = 2**11  # past these, every gate in the cone is kept
_OUTSIDE, _OBSERVED = -2, -1


class _Cone(NamedTuple):
    """The gates kept so far, last first. Those on one wire are a stack."""

    rows: Ops  # a cancelled gate's code is the identity
    below: Indices  # by row: what was on top for each of its wires
    tops: Indices  # by wire: a row, or else _OUTSIDE or _OBSERVED


@helper
def _push(cone: _Cone, count: int, code: int, a: int, operand: int) -> int:
    b = operand if is_pair(code) else a
    cone.rows[count, 0], cone.rows[count, 1], cone.rows[count, 2] = code, a, operand
    cone.below[count, 0], cone.below[count, 1] = cone.tops[a], cone.tops[b]
    cone.tops[a] = cone.tops[b] = count
    return count + 1


@inline
def _merges(cone: _Cone, code: int, a: int, b: int) -> bool:
    """Merge a Clifford gate into the one that follows it, if that leaves one gate or none."""
    top = cone.tops[a]
    if top < 0 or top != cone.tops[b]:
        return False
    later, first = cone.rows[top, 0], cone.rows[top, 1]
    if is_one_qubit_clifford(code) and is_one_qubit_clifford(later):
        cone.rows[top, 0] = PRODUCT[later, code] & -S  # a phase cancels against its inverse
    elif code == later and (first == a or code != CX):
        cone.rows[top, 0] = 0
    else:
        return False
    if not cone.rows[top, 0]:
        cone.tops[a + b - first], cone.tops[first] = cone.below[top, 1], cone.below[top, 0]
    return True


@tiered(lambda ops, x, *_: 30 * len(ops) * (1 + x.shape[1]))
def _collect(ops: Ops, x: Words, z: Words, generators: int, wires: Indices, cone: _Cone) -> int:
    """Fill in the cone, and return its number of rows."""
    count, controls, room = 0, 0, 64 * x.shape[1]
    for index in range(len(ops) - 1, -1, -1):
        code, a, operand = signed(ops[index, 0]), signed(ops[index, 1]), signed(ops[index, 2])
        words = (generators + 63) // 64 if generators <= room else 0
        if is_clifford_gate(code):
            b = operand if is_pair(code) else a
            if max(cone.tops[a], cone.tops[b]) > _OUTSIDE:
                for word in range(words):  # the generators' signs do not matter
                    pull_back_word(x[:, word], z[:, word], code, unsigned(a), unsigned(b))
                count = count if _merges(cone, code, a, b) else _push(cone, count, code, a, operand)
            continue
        if code == CONTROL:
            controls = toggle_wire(wires, controls, a)
            continue
        if not is_diagonal(code):
            unknown_operation()
        wires[controls], is_seen = a, code == PROJECT
        first = 0 if is_phase_row(code) else controls
        for k in range(first, controls + 1):
            is_seen |= generators > room and cone.tops[wires[k]] > _OUTSIDE
            for word in range(words):
                is_seen |= x[wires[k], word] != 0
        if is_seen:
            for k in range(first, controls + 1):
                if generators < room:
                    flip_bit(z, signed(wires[k]), generators)
                generators += 1
            for k in range(first, controls):
                count = _push(cone, count, CONTROL, signed(wires[k]), 0)
            count = _push(cone, count, code, a, operand)
            for k in range(first, controls):
                count = _push(cone, count, CONTROL, signed(wires[k]), 0)
    return count


def observable_cone(ops: Ops, num_qubits: int, observable: Ops) -> tuple[Ops, Ops, int]:
    """C′, M′ and their width, such that ⟨C′† M′ C′⟩ = ⟨C† M C⟩ in |0…0⟩.

    C is gates and projections, and M is Paulis and projections on different qubits.
    """
    spare = min(_MOST_GENERATORS, len(ops), memory_limit() // max(1, num_qubits))
    words = 0 if is_clifford(ops) else (spare + len(observable)) // 64 + 1
    x, z = np.zeros((2, num_qubits, words), np.uint64)
    codes, qubits = observable[:, 0], observable[:, 1]
    if not words:  # Clifford gates are kept whatever they commute with
        generators = 1
    else:  # the Paulis share the first generator, and each projection has one of its own
        are_paulis = codes != PROJECT
        x[qubits, 0], z[qubits, 0] = are_paulis & (codes & X != 0), are_paulis & (codes & Z != 0)
        generators = 1 + len(projected := qubits[~are_paulis])
        columns = np.arange(1, generators, dtype=np.uint64)
        z[projected, columns // 64] = np.uint64(1) << columns % 64
    tops, wires = np.full(num_qubits, _OUTSIDE, np.int32), np.empty(num_qubits + 1, np.int32)
    tops[qubits] = _OBSERVED
    cone = _Cone(np.empty_like(ops), np.empty((len(ops), 2), np.int32), tops)
    rows = cone.rows[: _collect(ops, x, z, generators, wires, cone)][::-1]
    labels = (tops > _OUTSIDE).cumsum() - 1
    width = int(labels.max(initial=-1)) + 1
    return relabel(rows[rows[:, 0] != 0], labels), relabel(observable, labels), width
