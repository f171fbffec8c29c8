"""Passes over one dense vector, with its real and imaginary parts as the lanes of SIMD words.

Seen as real numbers, a vector has one more index bit, the lowest. Multiplying by i is then XZ on
that bit, so every pass is a sum of the vector and a signed permutation of it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.f2 import (
    I64,
    VECTOR,
    VECTOR_WORDS,
    WORDS,
    Emitter,
    Vector,
    Words,
    aligned_zeros,
    count_ones,
    fill,
    highest_one,
    instruction,
    load,
    store,
    trailing_zeros,
)
from z4core.runtime import helper, inline
from z4core.shots.float_lanes import lane_sum, spread, times, times_plus

Vectors = NDArray[np.complex128]

POWERS_OF_I = np.array([1, 1j, -1, -1j])

_ENTRIES = VECTOR_WORDS // 2  # in one SIMD word
_RUN = 4 * _ENTRIES  # entries that share the work of finding their signs
_ROW_WORDS = 2 * VECTOR_WORDS  # of the table of phases

MOST_FUSED = 8
"""The diagonal rotations in one pass. Their table must stay in the L1 cache."""

Masks = NDArray[np.int64]
Norms = tuple[float, float]


class PhaseScratch(NamedTuple):
    table: Words
    steps: NDArray[np.int64]

    @staticmethod
    def new() -> "PhaseScratch":
        table = aligned_zeros(_ROW_WORDS << MOST_FUSED, cleared=False)
        return PhaseScratch(table, np.empty(64, np.int64))


@instruction(VECTOR)
def _odd_lanes(emit: Emitter, mask: Any) -> Vector:
    """All ones in each lane whose number shares an odd count of bits with `mask`."""
    shared = emit.builder.and_(WORDS([*range(VECTOR_WORDS)]), emit.broadcast(mask))
    counts = emit.call(f"llvm.ctpop.v{VECTOR_WORDS}i64", WORDS, shared)
    return emit.builder.neg(emit.builder.and_(counts, WORDS([1] * VECTOR_WORDS)))


@instruction(VECTOR)
def _exchanged(emit: Emitter, lanes: Vector, mask: Any) -> Vector:
    """Lane k of the result is lane k ⊕ mask. Higher bits of the mask do not count."""
    for gap in (1 << bit for bit in range(VECTOR_WORDS.bit_length() - 1)):
        is_set = emit.builder.icmp_unsigned("!=", emit.builder.and_(mask, I64(gap)), I64(0))
        moved = emit.shuffle(lanes, lanes, [k ^ gap for k in range(VECTOR_WORDS)])
        lanes = emit.builder.select(is_set, moved, lanes)
    return lanes


@inline
def _with_zero_at(index: int, bit: int) -> int:
    """The number whose bits are those of `index`, with a zero put in. `bit` is a power of two."""
    return index + (index & -bit)


@inline
def _mix_entries(vector: Vectors, x: int, z: int, keep: float, amount: complex) -> None:
    for index in range(len(vector)):
        partner = index ^ x
        if index <= partner:
            u, v = vector[np.uintp(index)], vector[np.uintp(partner)]
            from_u = -amount * u if count_ones(index & z) & 1 else amount * u
            from_v = -amount * v if count_ones(partner & z) & 1 else amount * v
            vector[np.uintp(index)] = complex(keep * u.real, keep * u.imag) + from_v
            vector[np.uintp(partner)] = complex(keep * v.real, keep * v.imag) + from_u


@inline
def _mix_pairs(
    vector: Vectors, x: int, z: int, turn: tuple[Vector, Vector, int], run: int
) -> Norms:
    """For an X that leads out of a word. The signs within a run are found once, before the loop."""
    (kept, factors, inner), outer, sign = turn, x & -_ENTRIES, spread(-0.0)
    across = sign & fill(count_ones(outer & z))
    pivot = 1 << highest_one(outer)  # with that bit, runs are most often contiguous
    zeros = ones = fill(0)
    for half in range(0, len(vector) >> 1, run):
        start = _with_zero_at(half, pivot)
        shared = sign & fill(count_ones(start & z))
        for step in range(0, run, _ENTRIES):
            offset = _with_zero_at(step, pivot)
            signed = factors ^ sign & fill(count_ones(offset & z)) ^ shared
            index, partner = start + offset, start ^ (outer ^ offset)
            u, v = load(vector, index), load(vector, partner)
            u, v = (
                times_plus(_exchanged(v, inner), signed ^ across, times(kept, u)),
                times_plus(_exchanged(u, inner), signed, times(kept, v)),
            )
            store(u, vector, index)
            store(v, vector, partner)
            zeros, ones = times_plus(u, u, zeros), times_plus(v, v, ones)
    return lane_sum(zeros), lane_sum(ones)


@helper
def mix(vector: Vectors, x: int, z: int, keep: float, amount: complex) -> Norms:
    """v ← (keep + amount · X^x Z^z) v. The amount is real or imaginary.

    Return what `weigh` would for the highest bit of x, if that comes for free, and else zeros.
    """
    if len(vector) < _ENTRIES:
        _mix_entries(vector, x, z, keep, amount)
        return 0.0, 0.0
    is_imaginary, sign, kept = amount.imag != 0, spread(-0.0), spread(keep)
    inner, outer = 2 * x + is_imaginary, x & -_ENTRIES
    factors = spread(amount.real + amount.imag) ^ sign & _odd_lanes(2 * z + is_imaginary)
    factors = _exchanged(factors, inner)
    if not outer:
        for index in range(0, len(vector), _ENTRIES):
            u, signed = load(vector, index), factors ^ sign & fill(count_ones(index & z))
            store(times_plus(_exchanged(u, inner), signed, times(kept, u)), vector, index)
        return 0.0, 0.0
    if len(vector) > _RUN:
        return _mix_pairs(vector, x, z, (kept, factors, inner), _RUN)
    return _mix_pairs(vector, x, z, (kept, factors, inner), _ENTRIES)


@inline
def _tabulate_phases(masks: Masks, turns: Vectors, table: Words) -> None:
    """Row t gets one word's cosines and signed sines, where bit k of t reverses turn k."""
    sign = spread(-0.0)
    store(spread(1.0), table, 0)
    store(fill(0), table, VECTOR_WORDS)
    for k in range(len(masks)):
        cosine, size = spread(turns[k].real), _ROW_WORDS << k
        sines = spread(-turns[k].imag) ^ sign & _odd_lanes(2 * masks[k] + 1)
        for row in range(0, size, _ROW_WORDS):
            real, imaginary = load(table, row), load(table, row + VECTOR_WORDS)
            for target, own in ((row + size, sines ^ sign), (row, sines)):
                store(times_plus(imaginary, own ^ sign, times(real, cosine)), table, target)
                store(times_plus(real, own, times(imaginary, cosine)), table, target + VECTOR_WORDS)


@inline
def _row_for(masks: Masks, index: int) -> int:
    """Where the table's row for an entry starts. That is linear in the index."""
    row = 0
    for k in range(len(masks)):
        row |= (count_ones(masks[k] & index) & 1) << k
    return row * _ROW_WORDS


@helper
def repeat(vector: Vectors, filled: int) -> None:
    """Add qubits in the state |0⟩ + |1⟩, by copying the first `filled` entries to all the rest."""
    for index in range(filled, min(len(vector), _ENTRIES)):
        vector[index] = vector[index - filled]
    filled = max(filled, _ENTRIES)
    for index in range(filled, len(vector), _ENTRIES):
        store(load(vector, index & filled - 1), vector, index)


@helper
def turn_phases(
    vector: Vectors, filled: int, masks: Masks, turns: Vectors, scratch: PhaseScratch
) -> None:
    """`repeat`, and then v ← Π (cos φ + i·sin φ·Z^mask) v, in one pass. Each turn is its e^(iφ).

    The vector must be at least a run long. The pass goes downwards, to change the sources last.
    """
    table, steps = scratch
    _tabulate_phases(masks, turns, table)
    for bit in range(trailing_zeros(len(vector)) + 1):  # what a borrow from this bit reverses
        steps[bit] = _row_for(masks, (2 << bit) - _RUN)
    repeat(vector[:_ENTRIES], filled)
    row, sources = _row_for(masks, len(vector)), max(filled, _ENTRIES) - 1
    offsets = 0, _row_for(masks, _ENTRIES), _row_for(masks, 2 * _ENTRIES)
    for start in range(len(vector) - _RUN, -1, -_RUN):
        row ^= steps[np.uintp(trailing_zeros(start + _RUN))]
        for word in range(3, -1, -1):
            own, index = row ^ offsets[word & 1] ^ offsets[word & 2], start + word * _ENTRIES
            entries = load(vector, index & sources)
            real, sines = times(entries, load(table, own)), load(table, own + VECTOR_WORDS)
            store(times_plus(_exchanged(entries, 1), sines, real), vector, index)


@helper
def weigh(vector: Vectors, bit: int) -> Norms:
    """The squared norms of the halves in which one bit of the index is 0 and 1."""
    if len(vector) < 4 * _ENTRIES or 1 << bit < _ENTRIES:
        zeros, ones = 0.0, 0.0
        for half in range(len(vector) >> 1):
            index = _with_zero_at(half, 1 << bit)
            u, v = vector[np.uintp(index)], vector[np.uintp(index + (1 << bit))]
            zeros, ones = zeros + (u.real**2 + u.imag**2), ones + (v.real**2 + v.imag**2)
        return zeros, ones
    a = b = c = d = fill(0)  # four sums, so that none waits for its latest term
    for half in range(0, len(vector) >> 1, 2 * _ENTRIES):
        first, second = _with_zero_at(half, 1 << bit), _with_zero_at(half + _ENTRIES, 1 << bit)
        u, v = load(vector, first), load(vector, first + (1 << bit))
        a, b = times_plus(u, u, a), times_plus(v, v, b)
        u, v = load(vector, second), load(vector, second + (1 << bit))
        c, d = times_plus(u, u, c), times_plus(v, v, d)
    return lane_sum(a) + lane_sum(c), lane_sum(b) + lane_sum(d)


@helper
def keep_half(source: Vectors, bit: int, value: int, scale: float, target: Vectors) -> None:
    """Fill `target` with the entries whose index has a value in one bit. It may start `source`."""
    if len(target) < _ENTRIES or 1 << bit < _ENTRIES:
        for half in range(len(target)):
            entry = source[np.uintp(_with_zero_at(half, 1 << bit) + (value << bit))]
            target[half] = complex(scale * entry.real, scale * entry.imag)
        return
    for half in range(0, len(target), _ENTRIES):
        entries = load(source, _with_zero_at(half, 1 << bit) + (value << bit))
        store(times(entries, spread(scale)), target, half)
