"""Many amplitudes of a wide stabilizer state, from one sparse elimination.

Fixing the outputs changes only the signs of the other variables. So each outcome is a *rider*: one
more column of the front, and the state's dense form is never built.
"""

import numpy as np
from numpy.typing import NDArray

from z4core.arguments import Bits
from z4core.circuits import Ops
from z4core.f2 import Bytes, Indices, Words, unpack
from z4core.forms import CONSTANT, VANISHES, SparseForm, signed_sums, substitute
from z4core.paths import OPEN, trace
from z4core.runtime import kernel, unsigned

_MOST_RIDERS = 1024  # beyond this they would cost more than the front that they ride on


@kernel
def _fix_outputs(
    form: SparseForm, targets: Indices, values: Words, signs: Words, total: Words
) -> None:
    """Add each output's values to its neighbours' signs. Terms in outputs alone go to `total`.

    That has the low and the high bits of a count mod 4. A target below zero names an output.
    """
    for variable in range(len(form.diagonal)):
        a, row = form.diagonal[variable], ~targets[variable]
        for word in range(values.shape[1] if row >= 0 else 0):
            ones = values[row, word] * np.uint64(a & 1)
            total[1, word] ^= total[0, word] & ones ^ values[row, word] * np.uint64(a >> 1 & 1)
            total[0, word] ^= ones
    for edge in range(len(form.edges)):
        y, z = targets[form.edges[edge, 0]], targets[form.edges[edge, 1]]
        y, z = min(y, z), max(y, z)
        for word in range(values.shape[1] if y < 0 else 0):
            if z < 0:
                total[1, word] ^= values[~y, word] & values[~z, word]
            else:
                signs[unsigned(z), word] ^= values[~y, word]


def _by_qubit(rows: Bits, qubits: NDArray[np.intp]) -> Words:
    """A row for each of the qubits, with a bit for each outcome."""
    packed = np.zeros((len(qubits), -(-len(rows) // 64) * 8), np.uint8)
    packed[:, : -(-len(rows) // 8)] = np.packbits(rows, 0, bitorder="little").T[qubits]
    return packed.view(np.uint64)


def batched_powers(ops: Ops, num_qubits: int, rows: Bits) -> list[tuple[int, int, Bytes]]:
    """For each batch of outcomes: √2^halves·ω^eighths, and each one's power of i or VANISHES."""
    known = np.full(num_qubits, OPEN, np.uint8)
    form, _, outputs, *_ = trace(ops, num_qubits, known)
    free, fixed = np.flatnonzero(known == OPEN), np.flatnonzero(known != OPEN)
    is_inner = np.ones(len(form.diagonal), np.bool_)
    is_inner[outputs[free]] = False
    targets = is_inner.cumsum(dtype=np.int32) * is_inner + np.int32(CONSTANT)
    inner = substitute(form, targets, np.zeros(len(targets), np.uint8), consume=False)
    targets[outputs[free]], batches = ~np.arange(len(free)), []
    for top in range(0, len(rows), _MOST_RIDERS):
        values = _by_qubit(own := rows[top : top + _MOST_RIDERS], free)
        signs, total = (np.zeros((k, values.shape[1]), np.uint64) for k in (len(inner.diagonal), 2))
        _fix_outputs(form, targets, values, signs, total)
        halves, eighths, powers = signed_sums(inner, signs)
        (low, high), powers = unpack(total, len(own)), powers[: len(own)]
        vanishes = (powers == VANISHES) | (own[:, fixed] != known[fixed]).any(axis=1)
        batches.append(
            (halves, eighths, np.where(vanishes, VANISHES, (powers + low + 2 * high) % 4))
        )
    return batches
