"""Merges for a batch of shots, with a shot in each lane of a SIMD word.

A merge sums over the pairs (α, β) of its parts' indices, which give its own index γ and a sign.
Whichever of the three tables it makes, it reads the other two. All batches go through the same
pairs, so those are listed once, in the order of the entries that they add to.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.engines.contraction.trees import ACROSS, UP, Integers, Tree
from z4core.f2 import VECTOR_WORDS, Vector, count_ones, load, store, trailing_zeros
from z4core.runtime import inline, kernel, signed, unsigned
from z4core.shots import minus, plus, scale_for, spread, times, times_plus

LANES = VECTOR_WORDS
MOST_ENTRIES = 2**27  # in an arena, so that a pair fits in a word
ENVIRONMENT = 0
"""The first of the two entries that take a leaf's environment."""

_FIRST_PAIR, _TERMS, _RESULT, _SIZE = range(4)  # by merge
_FLOATS = 2 * LANES

Arena = NDArray[np.float64]  # by entry: the real parts of its lanes, and then the imaginary ones
Complex = tuple[Vector, Vector]


def pairs_of(tree: Tree) -> float:
    return 3 * float(np.exp2(tree.ranks[tree.merges].sum(axis=1)).sum())


class Merges(NamedTuple):
    rows: Integers  # three for each node, as a tour numbers them
    pairs: Integers  # from the lowest bit: two places in the arena, and a minus sign
    starts: Integers  # of each node's entries, and then their end

    @staticmethod
    def of(tree: Tree) -> "Merges":
        rows = np.empty((3 * len(tree.merges), _SIZE + 1), np.int64)
        starts = np.cumsum(np.append(2, 1 << tree.ranks))
        merges = Merges(rows, np.empty(int(pairs_of(tree)), np.int64), starts)
        _list_pairs(tree, merges, np.zeros(starts[-1], np.int32))
        return merges


@inline
def _packed(first: int, second: int, is_odd: int) -> int:
    return _FLOATS * first | _FLOATS * second << 32 | is_odd << 63


@kernel
def _list_pairs(tree: Tree, merges: Merges, listed: NDArray[np.int32]) -> None:
    leaves, first, starts, pairs = len(tree.ranks) // 2 + 1, 0, merges.starts, merges.pairs
    for node in range(leaves, len(tree.ranks)):
        a, b = signed(tree.children[node, 0]), signed(tree.children[node, 1])
        rank_a, rank_b, alpha, beta, gamma, across = tree.ranks[a], tree.ranks[b], 0, 0, 0, 0
        count = 1 << rank_a + rank_b
        for role, made in enumerate((a, b, node)):
            row = merges.rows[3 * (node - leaves) + role]
            row[_FIRST_PAIR], row[_TERMS] = first + role * count, count >> tree.ranks[made]
            row[_RESULT] = starts[made] if made >= leaves else ENVIRONMENT
            row[_SIZE] = 1 << tree.ranks[made]
        for step in range(count):  # in Gray's order
            bit = trailing_zeros(step)
            if step and bit < rank_b:
                beta, gamma = beta ^ 1 << bit, gamma ^ tree.maps[b, bit, UP]
            elif step:
                alpha, gamma = alpha ^ 1 << bit - rank_b, gamma ^ tree.maps[a, bit - rank_b, UP]
                across ^= tree.maps[a, bit - rank_b, ACROSS]
            i, j, k = starts[a] + alpha, starts[b] + beta, starts[node] + gamma
            is_odd = count_ones(across & beta) & 1
            pairs[first + (alpha << rank_b) + beta] = _packed(j, k, is_odd)
            pairs[first + count + (beta << rank_a) + alpha] = _packed(i, k, is_odd)
            place = gamma * (count >> tree.ranks[node]) + listed[k]
            pairs[first + 2 * count + place] = _packed(i, j, is_odd)
            listed[k] += 1
        first += 3 * count


@inline
def _load(arena: Arena, place: int) -> Complex:
    return load(arena, place), load(arena, place + LANES)


@inline
def read(arena: Arena, entry: int) -> Complex:
    return _load(arena, _FLOATS * entry)


@inline
def write(arena: Arena, entry: int, value: Complex) -> None:
    store(value[0], arena, _FLOATS * entry)
    store(value[1], arena, _FLOATS * entry + LANES)


@inline
def dot(a: Complex, b: Complex) -> Vector:
    """The real part of a·b̄."""
    return times_plus(a[0], b[0], times(a[1], b[1]))


@inline
def _factors(arena: Arena, pairs: Integers, index: int) -> tuple[Complex, Complex]:
    pair = pairs[np.uintp(index)]
    sign, (real, imaginary) = spread(pair) & spread(-0.0), _load(arena, signed(unsigned(pair)))
    return (real ^ sign, imaginary ^ sign), _load(arena, pair >> 32 & 2**31 - 1)


@inline
def _sum_pairs(arena: Arena, row: Integers, pairs: Integers, terms: int) -> None:
    first, result = row[_FIRST_PAIR], row[_RESULT]
    for entry in range(row[_SIZE]):
        a, b = _factors(arena, pairs, first + entry * terms)
        reals, imaginaries = times(a[0], b[0]), times(a[1], b[1])
        mixed, crossed = times(a[0], b[1]), times(a[1], b[0])
        for term in range(1, terms):
            a, b = _factors(arena, pairs, first + entry * terms + term)
            reals, imaginaries = times_plus(a[0], b[0], reals), times_plus(a[1], b[1], imaginaries)
            mixed, crossed = times_plus(a[0], b[1], mixed), times_plus(a[1], b[0], crossed)
        write(arena, result + entry, (minus(reals, imaginaries), plus(mixed, crossed)))


@inline
def _rescale(arena: Arena, start: int, stop: int) -> None:
    """Only ratios within a shot matter, so each lane takes its own power of two."""
    squares = spread(0.0)
    for entry in range(start, stop):
        squares = plus(squares, dot(read(arena, entry), read(arena, entry)))
    scale = scale_for(squares)
    for entry in range(start, stop):
        real, imaginary = read(arena, entry)
        write(arena, entry, (times(real, scale), times(imaginary, scale)))


@inline
def merge(arena: Arena, merges: Merges, number: int, rescales: int) -> None:
    row = merges.rows[unsigned(number)]
    if row[_TERMS] == 2:  # most merges take in a leaf, so that loop is unrolled
        _sum_pairs(arena, row, merges.pairs, 2)
    else:
        _sum_pairs(arena, row, merges.pairs, row[_TERMS])
    if rescales:
        _rescale(arena, row[_RESULT], row[_RESULT] + row[_SIZE])
