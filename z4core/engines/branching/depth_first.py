"""The depth-first sum of forms whose rows are single words.

Each level of the stack holds a simplified form, which is either the sum of its branches or the
product of two parts that do not touch. Memory is that of one path from the root.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.engines.branching.cat_states import branch_count, choose, take_branch
from z4core.engines.branching.truth_tables import LEAF_VARIABLES, tabulate
from z4core.f2 import VECTOR_WORDS, Words, aligned_zeros, load, store
from z4core.magic import (
    EIGHTHS,
    HALVES,
    ROWS,
    VARIABLES,
    WORD_SLOTS,
    Form,
    component,
    keep_only,
    simplify,
    size,
    terms,
)
from z4core.numbers import ONE, ZERO, Cyclotomic, cyclotomic
from z4core.runtime import checkpoint, helper, inline, kernel

Integers = NDArray[np.int64]

FORM_WORDS = ROWS + WORD_SLOTS

_MOST_VARIABLES = 58
_STEPS_PER_CALL = 2**17  # Python sees Ctrl-C only between calls
_CHOSEN, _IS_PRODUCT, _TAKEN, _CHILDREN, _TOTAL = range(5)
_ROOT, _DEPTH = range(2)


class _Stack(NamedTuple):
    forms: Integers
    levels: Integers
    notes: Words
    cursor: Integers


def fits_in_words(variables: int, gadgets: int) -> bool:
    """Whether a form leaves a slot empty for its branches, and cannot overflow an integer.

    With v variables its coefficients are at most 2^v, and all that leads to them at most 2^(v + 4).
    """
    return variables + gadgets < WORD_SLOTS and variables <= _MOST_VARIABLES


@inline
def _copy(source: Form, target: Form) -> None:
    for word in range(0, FORM_WORDS, VECTOR_WORDS):
        store(load(source, word), target, word)


@inline
def _read(cells: Integers) -> Cyclotomic:
    return cells[0], cells[1], cells[2], cells[3]


@inline
def _write(cells: Integers, value: Cyclotomic) -> None:
    cells[0], cells[1], cells[2], cells[3] = value


@helper
def _open(form: Form, level: Integers, is_possible: bool, notes: Words) -> None:
    """Decide how to sum a form. One that needs no children has its total at once."""
    level[_TAKEN] = level[_CHILDREN] = level[_IS_PRODUCT] = 0
    _write(level[_TOTAL:], ZERO)
    if not (is_possible and simplify(form)):
        return
    if size(form[VARIABLES]) <= LEAF_VARIABLES:
        _write(level[_TOTAL:], tabulate(form, notes))
        return
    part = component(form, terms(form))
    if part != terms(form):
        level[_CHOSEN], level[_IS_PRODUCT], level[_CHILDREN] = part, 1, 2
        _write(level[_TOTAL:], ONE)
    else:
        level[_CHOSEN] = choose(form)
        level[_CHILDREN] = branch_count(level[_CHOSEN])


@inline
def _next_child(parent: Form, level: Integers, child: Form) -> bool:
    chosen, index = level[_CHOSEN], level[_TAKEN]
    level[_TAKEN] += 1
    _copy(parent, child)
    child[HALVES] = child[EIGHTHS] = 0
    if level[_IS_PRODUCT]:
        keep_only(child, ~chosen if index else chosen)
        return True
    return take_branch(child, chosen, index)


@inline
def _report(child: Form, value: Cyclotomic, level: Integers) -> None:
    """Put a child's value into its parent's total.

    A branch can have a factor 1/√2, so branches are added times √2, and the last one undoes that.
    """
    total = _read(level[_TOTAL:])
    if level[_IS_PRODUCT]:
        total = cyclotomic.multiply(total, value)
    else:
        turned = cyclotomic.rotate(value, child[EIGHTHS])
        total = cyclotomic.add(total, cyclotomic.scale(turned, child[HALVES] + 1))
        if level[_TAKEN] == level[_CHILDREN]:
            a, b, c, d = cyclotomic.scale(total, 1)
            total = a >> 1, b >> 1, c >> 1, d >> 1
    _write(level[_TOTAL:], total)


@kernel
def _search(roots: Integers, results: Integers, stack: _Stack) -> None:
    """Work for a while, from where the cursor stands. A depth of -1 is between two roots."""
    forms, levels, notes, cursor = stack
    root, depth, steps = cursor[_ROOT], cursor[_DEPTH], 0
    while root < len(roots) and steps < _STEPS_PER_CALL:
        if depth < 0 or levels[depth, _TAKEN] < levels[depth, _CHILDREN]:
            is_possible = True
            if depth < 0:
                _copy(roots[root], forms[0])
            else:
                is_possible = _next_child(forms[depth], levels[depth], forms[depth + 1])
            depth, steps = depth + 1, steps + 1
            _open(forms[depth], levels[depth], is_possible, notes)
            continue
        value, depth = _read(levels[depth, _TOTAL:]), depth - 1
        if depth >= 0:
            _report(forms[depth + 1], value, levels[depth])
        else:
            _write(results[root], value)
            results[root, 4], results[root, 5] = forms[0, HALVES], forms[0, EIGHTHS]
            root += 1
    cursor[_ROOT], cursor[_DEPTH] = root, depth


def search(roots: Integers) -> Integers:
    """For each form: its sum in Z[ω], and then the halves and eighths to scale that by."""
    depth = WORD_SLOTS + 1  # each level has fewer terms than the one before
    stack = _Stack(
        aligned_zeros(depth, FORM_WORDS).view(np.int64),
        np.zeros((depth, _TOTAL + 4), np.int64),
        aligned_zeros(2 * WORD_SLOTS, 2 * VECTOR_WORDS),
        np.array([0, -1], np.int64),
    )
    results = np.empty((len(roots), 6), np.int64)
    while stack.cursor[_ROOT] < len(roots):
        checkpoint()
        _search(roots, results, stack)
    return results
