"""Writes a simplified form as the sum of two or three forms with fewer T gates.

These are the cat-state decompositions of Kissinger, van de Wetering and Vilmart (2022). Take three
or five T gates, on parities of which w are odd, and let p = w mod 2. Then ω^w = ω^(−p) ω^(w + p),
and

    three:  ω^(w + p) = i + (1 − i) (−i)^p [all are equal]
    five:   ω^(w + p) = (i − 1)/2 − (i + 1)/2 · i^(w + p) + 2 (−i)^p [all are equal]

One T gate is left, on p. It goes too if p is constant or has a T gate already: that is, if the
chosen terms, with at most one more, are a *relation*, a set of terms whose parities add up to zero.
"""

from z4core.magic import (
    GADGETS,
    VARIABLES,
    Form,
    add_gadget,
    add_to_coefficients,
    constrain,
    first_few,
    highest,
    lowest,
    parity_of,
    row,
    scale,
    size,
    terms,
    without_lowest,
)
from z4core.runtime import shared, shared_inline

_PARTNERS = 12  # each gadget is paired with this many others in the search for relations


@shared_inline
def _rank(length: int) -> int:
    """Orders relations by how slowly their branches grow: lengths 4, 6, 5, 3 and then the rest."""
    return length if length > 6 else (3, 0, 2, 1)[length - 3]


@shared
def choose(form: Form) -> int:
    """One, three or five terms to branch on. The form must have at least five variables."""
    best, once, twice, thrice, gadgets = terms(form), 0, 0, 0, form[GADGETS]
    while gadgets:
        slot, gadgets = lowest(gadgets), without_lowest(gadgets)
        own = relation = row(form, slot) | 1 << slot
        partners = gadgets
        for _ in range(_PARTNERS + 1):
            if size(relation) == 3:
                thrice |= twice & relation
                twice |= once & relation
                once |= relation
            if _rank(size(relation)) < _rank(size(best)):
                best = relation
            if not partners:
                break
            relation = own ^ row(form, lowest(partners)) ^ 1 << lowest(partners)
            partners = without_lowest(partners)
    if twice:  # fixing a term merges the other two of each such relation, as in a Toffoli gate
        return 1 << highest(thrice if thrice else twice)
    if size(best) > 6 and size(best & form[VARIABLES]) >= 5:
        best &= form[VARIABLES]
    return first_few(best, 3 if size(best) < 5 else 5)


@shared_inline
def branch_count(chosen: int) -> int:
    return 3 if size(chosen) == 5 else 2


@shared
def take_branch(form: Form, chosen: int, branch: int) -> bool:
    """Turn a form into one of its branches. Return False if that is empty."""
    first, rest = lowest(chosen), without_lowest(chosen)
    if not rest:
        return constrain(form, parity_of(form, first), branch)
    is_five = size(chosen) == 5
    add_to_coefficients(form, chosen, -1)
    if branch == 0:
        scale(form, 2 if is_five else 1, 0 if is_five else -1)
        add_to_coefficients(form, 1 << first, -3)  # all are equal to p
        while rest:
            constrain(form, parity_of(form, first) ^ parity_of(form, lowest(rest)), 0)
            rest = without_lowest(rest)
        return True
    parity = parity_of(form, first)
    while rest:
        parity, rest = parity ^ parity_of(form, lowest(rest)), without_lowest(rest)
    scale(form, -1 if is_five else 0, 1 + 2 * branch if is_five else 2)
    add_to_coefficients(form, chosen, 2 * branch - 2)
    add_gadget(form, parity, 2 * branch - 3)
    return True
