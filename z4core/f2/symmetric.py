"""Blocked symmetric elimination, the one step behind both `ldl` and the Gauss sums.

A pivot k with a one on the diagonal and row u adds u·uᵀ to the matrix. Two adjacent pivots with
zeros on the diagonal and rows u and v add u·vᵀ + v·uᵀ. Either way the pivots' own rows and columns
become zero, so nothing is ever permuted. The additions wait in a `Panel` and are then made as one
matrix product; until then, a row is brought up to date only when it is wanted as a pivot.
"""

from typing import NamedTuple

import numpy as np

from z4core.f2.product import DEPTH_GROUP, THREADED_WORK, add_product, new_scratch, new_selectors
from z4core.f2.simd import VECTOR_WORDS, any_bit, fill, get_bit, load, put_bit, store
from z4core.f2.transposition import store_columns
from z4core.f2.words import ROW_GROUP, Bytes, Indices, Words, aligned_zeros, first_common_bit
from z4core.runtime import helper, inline, share_range


class Panel(NamedTuple):
    """Pivots whose additions are still to be made: rows[t]·rows[mates[t]]ᵀ for each t."""

    rows: Words  # each pivot's row when it was chosen, then one row that stays zero
    pivots: Indices
    mates: Indices  # t itself, or the other pivot of a 2×2 block
    hits: Indices  # scratch: the rows that one candidate is owed
    selectors: Bytes
    scratch: Words


class Masks(NamedTuple):
    """Sets of rows, packed like a row."""

    live: Words  # not yet eliminated
    ready: Words  # live, and allowed as pivots
    untried: Words  # ready, and still to be tried in this sweep
    null: Words  # found to be zero


Update = tuple[int, int, int, int, int]
"""A panel's product: its padded number of pivots, then the spans of rows and words it changes."""


def panel_depth(size: int) -> int:
    """The pivots per panel. Filling one costs depth²·size, and each product passes over size²."""
    return 64 if size < 2500 else 128 if size < 7000 else 256


def new_panel(matrix: Words, depth: int) -> Panel:
    pivots, mates, hits = np.zeros((3, depth + 4), np.int32)
    rows = aligned_zeros(depth + 1, matrix.shape[1])
    selectors = new_selectors(depth, 64 * matrix.shape[1])
    return Panel(rows, pivots, mates, hits, selectors, new_scratch(depth))


@helper
def occupied_words(mask: Words) -> tuple[int, int]:
    """The span of words, in whole vectors, outside which `mask` is zero."""
    left, right = 0, len(mask)
    while right and not any_bit(load(mask, right - VECTOR_WORDS)):
        right -= VECTOR_WORDS
    while left < right and not any_bit(load(mask, left)):
        left += VECTOR_WORDS
    return left, right


@inline
def _fetch_row(
    matrix: Words, panel: Panel, count: int, index: int, place: int, left: int, right: int
) -> None:
    """Set panel.rows[place] to row `index` as it is after the panel's first `count` pivots."""
    rows, hits, owed = panel.rows, panel.hits, np.uintp(0)
    for t in range(np.uintp(count)):
        hits[owed] = panel.mates[t]
        owed += np.uintp(get_bit(rows, t, index))
    for extra in range(np.uintp(4)):
        hits[owed + extra] = len(rows) - 1
    for word in range(left, right, VECTOR_WORDS):
        store(load(matrix, index, word), rows, place, word)
    for k in range(0, owed, 4):
        a, b, c, d = hits[k], hits[k + 1], hits[k + 2], hits[k + 3]
        for word in range(left, right, VECTOR_WORDS):
            change = load(rows, a, word) ^ load(rows, b, word) ^ load(rows, c, word)
            store(load(rows, place, word) ^ change ^ load(rows, d, word), rows, place, word)


@inline
def _retire(masks: Masks, index: int) -> None:
    put_bit(0, masks.live, index)
    put_bit(0, masks.ready, index)
    put_bit(0, masks.untried, index)


@inline
def _record(panel: Panel, masks: Masks, place: int, index: int, mate: int) -> None:
    panel.pivots[place], panel.mates[place] = index, mate
    _retire(masks, index)


@helper
def fill_panel(matrix: Words, masks: Masks, panel: Panel) -> tuple[int, int, int]:
    """Try the untried rows as pivots, until none is left or the panel is full.

    A nonzero row with a zero diagonal and no ready neighbour is passed over: no pivot of this sweep
    can change it. Returns the number of pivots and the span of words in which their rows are valid.
    """
    rows, count = panel.rows, 0
    left, right = occupied_words(masks.live)
    word = left
    while count + 2 < len(rows):
        index = first_common_bit(masks.untried, masks.untried, word, right)
        if index < 0:
            break
        word = index // 64
        put_bit(0, masks.untried, index)
        _fetch_row(matrix, panel, count, index, count, left, right)
        if get_bit(rows, count, index):
            _record(panel, masks, count, index, count)
            count += 1
            continue
        partner = first_common_bit(rows[count], masks.ready, left, right)
        if partner >= 0:
            _fetch_row(matrix, panel, count, partner, count + 1, left, right)
            if get_bit(rows, count + 1, partner):
                _pivot_on_partner_first(rows, count, left, right)
                _record(panel, masks, count, partner, count)
                _record(panel, masks, count + 1, index, count + 1)
            else:
                _record(panel, masks, count, index, count + 1)
                _record(panel, masks, count + 1, partner, count)
            count += 2
        elif first_common_bit(rows[count], masks.live, left, right) < 0:
            put_bit(1, masks.null, index)
            _retire(masks, index)
    return count, left, right


@inline
def _pivot_on_partner_first(rows: Words, place: int, left: int, right: int) -> None:
    """(u, v) → (v, u + v): eliminating a partner with a one on the diagonal gives u one too."""
    for word in range(left, right, VECTOR_WORDS):
        u, v = load(rows, place, word), load(rows, place + 1, word)
        store(v, rows, place, word)
        store(u ^ v, rows, place + 1, word)


@helper
def prepare_update(panel: Panel, count: int, left: int, right: int) -> Update:
    """Pad the panel, transpose it into selectors, and find the part of the matrix it changes."""
    rows, depth = panel.rows, (count + DEPTH_GROUP - 1) // DEPTH_GROUP * DEPTH_GROUP
    for t in range(count, depth):
        panel.mates[t] = t
    start, stop = 64 * right, 0
    for word in range(left, right, VECTOR_WORDS):
        for t in range(count, depth):
            store(fill(0), rows, t, word)
        union = fill(0)
        for t in range(count):
            union |= load(rows, t, word)
        for group in range(depth // 8):
            store_columns(rows, 8 * group, word, panel.selectors, group)
        store(union, panel.scratch, 0, 0)
        for group in range(64 * VECTOR_WORDS // ROW_GROUP):
            if panel.scratch[0, group // 4] >> np.uint64(group % 4 * ROW_GROUP) & np.uint64(0xFFFF):
                start = min(start, 64 * word + group * ROW_GROUP)
                stop = 64 * word + (group + 1) * ROW_GROUP
    first_word = start // (64 * VECTOR_WORDS) * VECTOR_WORDS
    return depth, min(start, stop), stop, first_word, (stop + 63) // 64


def apply_update(matrix: Words, panel: Panel, update: Update) -> None:
    """Make a prepared panel's additions, on all cores if they are many."""
    depth, top, bottom, left, right = update
    picks = panel.mates[:depth]

    def work(start: int, stop: int) -> None:
        scratch = panel.scratch if start == top else new_scratch(depth)
        add_product(matrix, panel.selectors, panel.rows, picks, start, stop, left, right, scratch)

    if depth * (bottom - top) ** 2 < THREADED_WORK:
        work(top, bottom)
    else:
        share_range(work, top, bottom, ROW_GROUP)
