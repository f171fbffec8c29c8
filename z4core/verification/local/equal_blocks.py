"""The first round of peeling, in a kernel: pairs of blocks that differ only by one-qubit gates."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.circuits import Matrix
from z4core.f2 import Indices
from z4core.runtime import kernel, signed
from z4core.verification.local.blocks import Blocks
from z4core.verification.local.factoring import factor_out, make_unitary

_ROUNDING_ERROR = 1e-11


class EqualStart(NamedTuple):
    of_a: NDArray[np.bool_]  # by block: whether it was taken off
    of_b: NDArray[np.bool_]
    gauges: Matrix  # by wire


@kernel
def _match(
    a: Blocks, b: Blocks, start: EqualStart, firsts: Indices, nexts: Indices, scratch: Matrix
) -> float:
    """`firsts` has b's first block on each wire, or −1 once the wire is stuck."""
    for block in range(len(b.wires) - 1, -1, -1):
        for k in range(2):
            nexts[block, k], firsts[b.wires[block, k]] = firsts[b.wires[block, k]], block
    error, window, lost = 0.0, scratch[0], scratch[1]
    spare = start.gauges[len(firsts) :]
    for block in range(len(a.wires)):
        low, high = a.wires[block, 0], a.wires[block, 1]
        twin, other = firsts[low], firsts[high]
        firsts[low] = firsts[high] = -1
        if twin < 0 or twin != other:
            continue
        for entry in range(16):
            window[entry >> 2, entry & 3] = a.matrices[block, entry & 3, entry >> 2].conjugate()
        for k in range(2):
            ir.apply_one_qubit(window, start.gauges[a.wires[block, k]], k)
        bit = signed(b.wires[twin, 0] != low)
        ir.apply_two_qubits(window, b.matrices[twin], bit, 1 - bit)
        rounding = factor_out(window, 0, 0, spare[0], spare[1], lost)
        if rounding < _ROUNDING_ERROR:
            make_unitary(spare[1])
            for entry in range(8):
                k, i, j = entry >> 2, entry >> 1 & 1, entry & 1
                start.gauges[a.wires[block, k], i, j] = spare[k, i, j]
            firsts[low], firsts[high] = nexts[twin, bit], nexts[twin, 1 - bit]
            start.of_a[block] = start.of_b[twin] = True
            error += 2 * rounding  # as much again for making the second gauge unitary
    return error


def equal_start(a: Blocks, b: Blocks) -> tuple[EqualStart, float]:
    """What can be taken off the start of both, and a bound on what that rounds."""
    width = len(a.holders)
    gauges = np.tile(np.eye(2, dtype=complex), (width + 2, 1, 1))  # the last two are spare
    start = EqualStart(np.zeros(len(a.wires), np.bool_), np.zeros(len(b.wires), np.bool_), gauges)
    firsts, scratch = np.full(width, -1, np.int32), np.empty((2, 4, 4), complex)
    error = _match(a, b, start, firsts, np.empty_like(b.wires), scratch)
    return start._replace(gauges=gauges[:width]), error
