"""The sum of a form in few variables, from its truth table.

The lowest variables are *inner*: all their values lie side by side in one vector, and a phase is
three such vectors, its bits. The *outer* variables take their values in Gray-code order.
"""

import numpy as np

from z4core.f2 import (
    VECTOR_BITS,
    VECTOR_WORDS,
    Vector,
    Words,
    count_by_word,
    extract_bits,
    fill,
    load,
    store,
    sum_words,
)
from z4core.magic import (
    GADGETS,
    VARIABLES,
    Form,
    coefficient,
    first_few,
    lowest,
    row,
    size,
    without_lowest,
)
from z4core.numbers import Cyclotomic
from z4core.runtime import helper, inline, signed, unsigned

_INNER = VECTOR_BITS.bit_length() - 1

LEAF_VARIABLES = 15
"""Up to here a truth table is quicker than branching."""

Planes = tuple[Vector, Vector, Vector]


def _parity_tables(masks: np.ndarray) -> Words:
    parities = np.bitwise_count(masks[:, None] & np.arange(VECTOR_BITS)) & 1
    return np.packbits(parities, 1, bitorder="little").view(np.uint64)


_LOW_TABLES, _HIGH_TABLES = _parity_tables(np.arange(32)), _parity_tables(np.arange(16) << 5)


@inline
def _table(parity: int, inner: int) -> Vector:
    """The values of a parity's inner part."""
    packed = extract_bits(parity, inner)
    return load(_LOW_TABLES, packed & 31, 0) ^ load(_HIGH_TABLES, packed >> 5, 0)


@inline
def _add(phases: Planes, amount: int, where: Vector) -> Planes:
    ones, twos, fours = phases
    one, two, four = where & fill(amount), where & fill(amount >> 1), where & fill(amount >> 2)
    carry = ones & one
    return ones ^ one, twos ^ two ^ carry, fours ^ four ^ (twos & two | carry & (twos ^ two))


@inline
def _inner_phases(form: Form, inner: int) -> Planes:
    phases, rest = (fill(0), fill(0), fill(0)), inner
    while rest:
        slot, rest = lowest(rest), without_lowest(rest)
        own = _table(1 << slot, inner)
        ones, twos, fours = _add(phases, coefficient(form, slot), own)
        phases = ones, twos, fours ^ own & _table(row(form, slot) & rest, inner)
    return phases


@inline
def _list_terms(form: Form, slots: int, inner: int, start: int, notes: Words) -> None:
    """From row `start` on, note each term's table, and then its mask, row and coefficient."""
    for place in range(start, start + size(slots)):
        slot, slots = lowest(slots), without_lowest(slots)
        store(_table(row(form, slot), inner), notes, place, 0)
        notes[place, VECTOR_WORDS] = 1 << slot
        notes[place, VECTOR_WORDS + 1] = row(form, slot)
        notes[place, VECTOR_WORDS + 2] = coefficient(form, slot)


@inline
def _noted(notes: Words, place: int) -> tuple[Vector, int, int, int]:
    note = notes[unsigned(place), VECTOR_WORDS:]
    return load(notes, place, 0), signed(note[0]), signed(note[1]), signed(note[2])


@helper
def tabulate(form: Form, notes: Words) -> Cyclotomic:
    """The sum without its scalar. `notes` is scratch space, of two vectors for each slot."""
    inner = first_few(form[VARIABLES], _INNER)
    outer, gadgets = size(form[VARIABLES] ^ inner), size(form[GADGETS])
    _list_terms(form, form[VARIABLES] ^ inner, inner, 0, notes)
    _list_terms(form, form[GADGETS], inner, outer, notes)
    ones, twos, fours = _inner_phases(form, inner)
    p = q = r = s = fill(0)
    point = phase = 0
    for count in range(1, (1 << outer) + 1):
        phases = _add((ones, twos, fours), phase, fill(1))
        for place in range(outer, outer + gadgets):
            table, _, parity, a = _noted(notes, place)
            phases = _add(phases, a, table ^ fill(size(parity & point)))
        # The four coefficients are the Walsh transform of these four sums of signs.
        low, middle, high = phases
        p, q = p + count_by_word(high), q + count_by_word(high ^ low)
        r, s = r + count_by_word(high ^ middle), s + count_by_word(high ^ middle ^ low)
        table, own, neighbours, a = _noted(notes, lowest(count))
        phase += (-a if point & own else a) + 4 * size(neighbours & point)
        point, fours = point ^ own, fours ^ table
    w, x, y, z = sum_words(p), sum_words(q), sum_words(r), sum_words(s)
    shift = 1 + _INNER - size(inner)  # missing inner variables repeat the table
    return (
        (2 * VECTOR_BITS << outer) - w - x - y - z >> shift,
        x + z - w - y >> shift,
        y + z - w - x >> shift,
        x + y - w - z >> shift,
    )
