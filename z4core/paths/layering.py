"""Sorts Clifford gates into *layers*: CZ gates on distinct wires, each as early as it can be.

The one-qubit gates before a CZ are multiplied together and kept with it. CX is H·CZ·H, and a swap
only exchanges the wires that two qubits stand for.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.circuits import Ops
from z4core.f2 import Bytes, Indices, unshared
from z4core.runtime import kernel, unsigned

THEN = np.stack([ir.PRODUCT, ir.PRODUCT[ir.TRANSPOSED]])
"""THEN[transposed, b, a] is the code of a and then b, or of a and then the transpose of b."""

END = -1
"""Ends a layer's list of gates."""


class Layers(NamedTuple):
    """Those of one stretch of a circuit. `wires` and `trailing` carry over to the next stretch."""

    wires: Indices  # by qubit
    trailing: Bytes  # by qubit: its one-qubit gates since its latest CZ
    depths: Indices  # by qubit: the layers up to its latest CZ
    gates: NDArray[np.int32]  # two wires, their codes in two bytes, and the layer's next gate
    heads: Indices  # by layer: its first gate
    sizes: Indices

    def hadamards(self) -> int:
        """How many of the one-qubit gates make a superposition."""
        codes = self.gates[: self.sizes.sum(), 2]
        return int(np.count_nonzero(ir.has_h(codes.copy().view(np.uint8))))


def new_layers(num_qubits: int, length: int) -> Layers:
    """Room for stretches of `length` operations."""
    wires, trailing = np.arange(num_qubits, dtype=np.int32), np.zeros(num_qubits, np.uint8)
    heads, sizes = np.empty((2, length), np.int32)
    by_qubit = unshared(wires), unshared(trailing), unshared(wires)
    return Layers(*by_qubit, np.empty((length, 4), np.int32), heads, sizes)


@kernel
def sort_into_layers(ops: Ops, transposed: int, layers: Layers) -> int:
    """Return how many layers there are. The transpose of a circuit is read from its end."""
    wires, trailing, depths, gates, heads, sizes = layers
    count, deepest, then = np.uintp(0), 0, THEN[transposed]
    for qubit in range(len(depths)):
        depths[qubit] = 0
    for step in range(len(ops)):
        index = np.uintp(len(ops) - 1 - step if transposed else step)
        code, a, b = unsigned(ops[index, 0]), unsigned(ops[index, 1]), unsigned(ops[index, 2])
        if ir.is_one_qubit_clifford(code):
            trailing[a] = then[code, trailing[a]]
        elif code == ir.CZ or code == ir.CX:  # a tuple makes this loop slower
            around, layer = (
                np.uint8(ir.H if code == ir.CX else ir.ID),
                unsigned(max(depths[a], depths[b])),
            )
            if layer == deepest:
                heads[layer], sizes[layer], deepest = END, 0, deepest + 1
            gates[count, 0], gates[count, 1], gates[count, 3] = wires[a], wires[b], heads[layer]
            gates[count, 2] = trailing[a] + 256 * then[around, trailing[b]]
            heads[layer], sizes[layer] = count, sizes[layer] + 1
            trailing[a], trailing[b], depths[a], depths[b] = ir.ID, around, layer + 1, layer + 1
            count += np.uintp(1)
        elif code == ir.SWAP:
            wires[a], wires[b] = wires[b], wires[a]
            trailing[a], trailing[b] = trailing[b], trailing[a]
            depths[a], depths[b] = depths[b], depths[a]
        else:
            ir.unknown_operation()
    return deepest
