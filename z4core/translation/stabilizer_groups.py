"""Stabilizer states from their generators, and Clifford circuits as other packages' tableaus.

There, a Pauli is a row of X bits, a row of Z bits and a sign. Both bits on a qubit mean Y.
"""

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.f2 import Indices, Words, from_bits, get_bit, unpack
from z4core.runtime import kernel, require_memory, signed, tracked

Flags = NDArray[np.bool_]

_COLUMNS_PER_CALL = 64  # Python sees Ctrl-C only between calls


@kernel
def _reduce(rows: Words, columns: Indices, pivots: Indices) -> None:
    """For each column, let a row without a pivot take it, and clear it from all other rows."""
    for column in columns:
        for chosen in range(len(rows)):
            if pivots[chosen] < 0 and get_bit(rows[chosen], signed(column)):
                pivots[chosen] = column
                for other in range(len(rows)):
                    if other != chosen and get_bit(rows[other], signed(column)):
                        ir.multiply_paulis(rows[other], rows[chosen], rows[other])
                break


def _packed(x: Flags, z: Flags, signs: Flags) -> Words:
    """As the rows of our own tableaus."""
    words = -(-x.shape[1] // 64)
    rows = np.zeros((len(x), 2 * words + 1), np.uint64)
    for start, bits in (0, x), (8 * words, z):
        packed = np.packbits(bits, 1, bitorder="little")
        rows.view(np.uint8)[:, start : start + packed.shape[1]] = packed
    rows[:, -1] = (2 * signs + (x & z).sum(axis=1)) % 4
    return rows


def preparation_of_group(x: Flags, z: Flags, signs: Flags, *, first_is_lowest: bool) -> ir.Ops:
    """Gates for the state that some Paulis stabilize. Its first nonzero amplitude is positive.

    In reduced form, the rows without an X fix the first basis state. Each other row g then brings
    the factor 1 + g, which is a Hadamard on its pivot and the rest of g under that control.

    Raises:
        ValueError: If they stabilize no state, or more than one.
    """
    (count, n), words = x.shape, -(-x.shape[1] // 64)
    require_memory(16 * count * max(count, n), f"Preparing a stabilizer state of {n:,} qubits")
    crossings = (from_bits(x.view(np.uint8)) @ from_bits(z.view(np.uint8)).T).to_dense()
    if len(clashes := np.argwhere(crossings != crossings.T)):
        raise ValueError("Stabilizers {} and {} do not commute.".format(*clashes[0]))
    rows, pivots = _packed(x, z, signs), np.full(count, -1, np.int32)

    def reduce(columns: NDArray[np.intp]) -> None:
        for start in tracked(range(0, len(columns), _COLUMNS_PER_CALL), "Reducing", "columns"):
            _reduce(rows, columns[start : start + _COLUMNS_PER_CALL].astype(np.int32), pivots)

    reduce(np.arange(n)[:: -1 if first_is_lowest else 1])
    reduce(64 * words + np.setdiff1d(np.arange(n), pivots))
    powers, has_x, has_z = rows[:, -1].astype(int), (pivots >= 0) & (pivots < n), pivots >= n
    if powers[pivots < 0].any():
        raise ValueError("The stabilizers contradict each other: a product of them is −I.")
    if (rank := np.count_nonzero(pivots >= 0)) < n:
        raise ValueError(f"A state of {n} qubits needs {n} independent stabilizers, not {rank}.")
    gates = [ir.layer(ir.X, pivots[has_z & (powers != 0)] - 64 * words)]
    for row, pivot, power in zip(rows[has_x], pivots[has_x], powers[has_x], strict=True):
        flips, signed_by = (np.flatnonzero(each) for each in unpack(row[:-1].reshape(2, -1), n))
        gates.append(ir.layer(ir.PRODUCT[ir.S * power, ir.H], [pivot]))
        for code, others in (ir.CZ, signed_by[signed_by != pivot]), (ir.CX, flips[flips != pivot]):
            gates.append(ir.layer(code, np.full(len(others), pivot), others))
    return ir.join(gates)


def tableau_bits(ops: ir.Ops, num_qubits: int) -> tuple[Flags, Flags, Flags]:
    """What a Clifford circuit turns each qubit's X into, and then each one's Z."""
    require_memory(8 * num_qubits**2, f"A tableau of {num_qubits:,} qubits")
    rows = ir.tableau_of(ir.inverse(ops), num_qubits)[:-1]
    halves = rows[:, :-1].reshape(len(rows), 2, rows.shape[1] // 2).copy()
    x, z = unpack(halves, num_qubits).view(np.bool_).swapaxes(0, 1)
    return x, z, (rows[:, -1].astype(int) - (x & z).sum(axis=1)) % 4 != 0
