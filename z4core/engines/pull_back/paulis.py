"""Pauli expectations in the Heisenberg picture, 64 to a word.

Pulled back through Clifford gates, a Pauli stays one. A Pauli channel multiplies it by a number. A
measurement, a reset or the start in |0…0⟩ keeps it only if it has no X there.
"""

import math

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.circuits import Columns, Ops
from z4core.f2 import Bytes, Words, trailing_zeros, unpack
from z4core.runtime import helper, signed, tiered, tracked

Floats = NDArray[np.float64]

_STEPS_PER_CALL = 2**21  # operations times words; Python sees Ctrl-C only between calls


@helper
def _through_channel(
    x: Words, z: Words, ops: Ops, index: int, noise: Columns, sizes: Floats
) -> None:
    """Each Pauli's factor is 1 − 2p, where p is the chance of a term that anticommutes with it.

    The first 64 `sizes` hold the products so far, and the others are for p.
    """
    column, width, before = ops[index, 2], 1, 0.0
    while column + width < len(noise.rates) and noise.rates[column + width] < 0:
        width += 1
    for term in range(noise.starts[column + 1] - noise.starts[column]):
        clashes, running = np.uint64(0), noise.thresholds[noise.starts[column] + term]
        for k in range(width):
            pauli, qubit = noise.paulis[noise.starts[column + k] + term], ops[index + k, 1]
            clashes ^= z[qubit] & ir.word_mask(pauli & 1) ^ x[qubit] & ir.word_mask(pauli >> 1)
        while clashes:
            sizes[64 + trailing_zeros(clashes)] += running - before
            clashes &= clashes - np.uint64(1)
        before = running
    for bit in range(64):
        sizes[bit] *= 1 - 2 * noise.rates[column] * sizes[64 + bit]
        sizes[64 + bit] = 0


@tiered(
    lambda xs, _, ops, *rest: (
        math.inf if ir.NOISE in ops[:, 0] else 20 * (len(ops) + xs.shape[1]) * len(xs)
    )
)
def _pull_back(xs: Words, zs: Words, ops: Ops, noise: Columns, flags: Words, sizes: Floats) -> None:
    """Each row is for 64 Paulis. Its `flags` are those that are negative, and those that vanish."""
    for word in range(len(xs)):
        x, z, negative, gone = xs[word], zs[word], np.uint64(0), np.uint64(0)
        for index in range(len(ops) - 1, -1, -1):
            code, a, b = signed(ops[index, 0]), signed(ops[index, 1]), signed(ops[index, 2])
            if ir.is_clifford_gate(code):
                negative ^= ir.pull_back_word(x, z, code, a, b)
            elif ir.is_event(code):
                gone |= x[a]
                z[a] &= ir.word_mask(code == ir.MEASURE)
            elif code != ir.NOISE:
                ir.unknown_operation()
            elif noise.rates[b] >= 0:
                _through_channel(x, z, ops, index, noise, sizes[word])
        for qubit in range(len(x)):
            gone |= x[qubit]
        flags[0, word], flags[1, word] = negative, gone


def pulled_back_means(ops: Ops, noise: Columns, numbers: Bytes) -> Floats:
    """⟨P⟩ for each row of Pauli numbers, after Clifford gates, events and Pauli noise on |0…0⟩."""
    count, words = len(numbers), -(-len(numbers) // 64)
    xs, zs = np.zeros((2, words, numbers.shape[1]), np.uint64)
    for packed, bit in (xs, 1), (zs, 2):
        octets = np.packbits(numbers & bit, 0, bitorder="little")
        for k in range(8):
            packed.view(np.uint8)[: len(octets[k::8]), k::8] = octets[k::8]
    means, stride = np.empty(64 * words), max(1, _STEPS_PER_CALL // max(1, len(ops)))
    for top in tracked(range(0, words, stride), "Evaluating", "words of Pauli strings"):
        x, z = xs[top : top + stride], zs[top : top + stride]
        flags, sizes = (
            np.empty((2, len(x)), np.uint64),
            np.tile(np.repeat([1.0, 0], 64), (len(x), 1)),
        )
        _pull_back(x, z, ops, noise, flags, sizes)
        negative, gone = unpack(flags, 64 * len(x))
        values = np.where(gone, 0, np.where(negative, -1, 1) * sizes[:, :64].ravel())
        means[64 * top : 64 * (top + len(x))] = values
    return means[:count]
