"""A Clifford change of basis on a large table, in one pass over its memory.

A pass gathers a *tile* of entries that fits the cache, transforms it along some bits, multiplies it
by powers of i, and scatters it. A tile holds whole cache lines of both tables.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.engines.contraction.graphs import Floats
from z4core.engines.contraction.subspaces import beyond, identity, inverse, stack, times
from z4core.engines.contraction.trees import Integers
from z4core.f2 import Bytes, count_ones
from z4core.runtime import checkpoint, inline, kernel, share_range, signed, unsigned

_MOST_TRANSFORMED, _SMALLEST_TILE, _CONTIGUOUS = 9, 10, 4  # bits
_THREADED_BITS, _BITS_PER_CALL = 15, 24  # Python sees Ctrl-C only between calls
_READ, _WRITE, _POWER, _EDGES = range(4)
_POWERS_OF_I = np.array([1, 1j, -1, -1j])

SCRATCH_BYTES = 28 << _MOST_TRANSFORMED + _CONTIGUOUS


class Pass(NamedTuple):
    bits: Integers  # for each bit of a counter: _READ, _WRITE, _POWER and _EDGES
    tile: int  # its lowest bits make a tile
    transformed: int  # and the highest of those are transformed
    is_in_place: bool


def _tiled(reads: Bytes, count: int, phase: Bytes, writes: Bytes) -> Pass:
    size, is_in_place = len(reads), reads is writes
    lines = np.stack([inverse(reads), inverse(writes)], axis=1).reshape(2 * size, size)
    lines[:, :count] = 0
    others = beyond(identity(size)[:count], lines)
    low = min(len(others), max(_CONTIGUOUS, _SMALLEST_TILE - count))
    turn = stack(others[:low], identity(size)[:count], others[low:])
    phase, powers = turn @ phase @ turn.T, 1 << np.arange(size)
    masks = times(turn, reads) @ powers, times(turn, writes) @ powers
    bits = np.stack([*masks, phase.diagonal() & 3, (phase & 1) @ powers & ~powers], axis=1)
    return Pass(bits, low + count, count, is_in_place)


def passes_for(reads: Bytes, count: int, moving: tuple[Bytes, Bytes] | None = None) -> list[Pass]:
    """Transform a table's first `count` coordinates. Row j of `reads` is the index of coordinate j.

    It stays in place, unless it is `moving`: with a phase to take on, and its new indices.
    """
    passes = []
    while count > (_MOST_TRANSFORMED if moving else 0):
        start = max(0, count - _MOST_TRANSFORMED)
        rolled = np.roll(reads, -start, axis=0)
        passes.append(_tiled(rolled, count - start, np.zeros_like(reads), rolled))
        count = start
    return [*passes, _tiled(reads, count, *moving)] if moving else passes


@inline
def _parity(mask: int) -> int:
    return signed(count_ones(np.uint64(mask))) & 1


@inline
def reduce_by(parts: NDArray[np.float64], modulus: float) -> None:
    """Bring whole numbers to within about half a modulus of zero."""
    share = 1 / modulus
    for index in range(len(parts)):
        parts[index] -= modulus * np.rint(parts[index] * share)


@inline
def _butterflies(parts: NDArray[np.float64], span: int) -> None:
    for start in range(0, len(parts), 2 * span):
        low, high = parts[start : start + span], parts[start + span : start + 2 * span]
        for index in range(span):
            low[index], high[index] = low[index] + high[index], low[index] - high[index]


@inline
def _list_tile(step: Pass, lookup: NDArray[np.uint32]) -> None:
    lookup[0, _READ] = lookup[0, _WRITE] = lookup[0, _POWER] = 0
    for bit in range(step.tile):
        read, write, power, edges = step.bits[bit]
        for old in range(1 << bit):
            new = old + (1 << bit)
            lookup[new, _READ] = lookup[old, _READ] ^ read
            lookup[new, _WRITE] = lookup[old, _WRITE] ^ write
            lookup[new, _POWER] = lookup[old, _POWER] + power + 2 * _parity(old & edges)


@kernel
def _run_tiles(
    step: Pass,
    source: Floats,
    target: Floats,
    span: tuple[int, int],
    modulus: float,
    tile: Floats,
    parts: NDArray[np.float64],  # the same memory as the tile
    lookup: NDArray[np.uint32],
) -> None:
    _list_tile(step, lookup)
    for number in range(*span):
        read = write = power = edges = 0
        for bit in range(step.tile, len(step.bits)):
            if number >> bit - step.tile & 1:
                read, write = read ^ step.bits[bit, _READ], write ^ step.bits[bit, _WRITE]
                power += step.bits[bit, _POWER] + 2 * (edges >> bit & 1)
                edges ^= step.bits[bit, _EDGES]
        for index in range(len(tile)):
            tile[index] = source[unsigned(read ^ lookup[index, _READ])]
        for bit in range(step.tile - step.transformed, step.tile):
            _butterflies(parts, 2 << bit)
        if modulus and step.transformed:
            reduce_by(parts, modulus)
        for index in range(len(tile)):
            turns = power + lookup[index, _POWER] + 2 * _parity(index & edges)
            value = tile[index] * _POWERS_OF_I[unsigned(turns & 3)]
            target[unsigned(write ^ lookup[index, _WRITE])] = value


def _run_part(
    step: Pass, source: Floats, target: Floats, modulus: float, low: int, high: int
) -> None:
    tile, stride = np.empty(1 << step.tile, np.complex128), 1 << _BITS_PER_CALL - step.tile
    parts, lookup = tile.view(np.float64), np.empty((len(tile), 3), np.uint32)
    for start in range(low, high, stride):
        checkpoint()
        span = start, min(start + stride, high)
        _run_tiles(step, source, target, span, modulus, tile, parts, lookup)


def run_passes(passes: list[Pass], source: Floats, target: Floats, modulus: float) -> None:
    """One of the passes moves the table to `target`. The source is spoilt."""
    for step in passes:
        into = source if step.is_in_place else target
        work = partial(_run_part, step, source, into, modulus)
        share_range(work, 0, len(source) >> step.tile, 1 << _THREADED_BITS - step.tile)
        source = into
