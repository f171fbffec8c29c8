"""Removes every term of a phase form that is Clifford, constant or a repeat of another.

Where each gadget's slot is below those of its variables, these rules keep it so.
"""

from z4core.magic.masks import highest, lowest, size, without_lowest
from z4core.magic.phase_form import (
    CHANGED,
    GADGETS,
    ONES,
    VARIABLES,
    Form,
    add_clifford,
    add_to_coefficients,
    coefficient,
    constrain,
    remove,
    row,
    scale,
    set_row,
    substitute,
    terms,
)
from z4core.runtime import shared, shared_inline


@shared_inline
def _trade_places(form: Form, variable: int, gadget: int) -> None:
    """Make a gadget's parity a variable, in place of one of the variables in it."""
    others = row(form, gadget) ^ 1 << variable
    set_row(form, gadget, 0)
    form[GADGETS] ^= 1 << gadget
    form[VARIABLES] ^= 1 << gadget
    substitute(form, variable, others | 1 << gadget, 0)


@shared_inline
def _sum_out(form: Form, slot: int) -> bool:
    """Sum out a variable that is in no gadget and has an even coefficient a.

    With l the parity of its neighbours, 1 + ω^a (−1)^l is √2 ω^(±1) ω^(−al) for a = ±2. Otherwise
    it is 2 where l = a/4, and zero elsewhere.
    """
    a, neighbours = coefficient(form, slot), row(form, slot)
    remove(form, slot)
    if a & 2:
        scale(form, 1, 2 - a // 2)
        add_clifford(form, neighbours, -a)
        return True
    scale(form, 2, 0)
    return constrain(form, neighbours, a >> 2)


@shared_inline
def _twin(form: Form, gadget: int) -> int:
    """Another gadget with the same parity, or -1."""
    parity = row(form, gadget)
    candidates = row(form, lowest(parity)) & row(form, highest(parity)) & form[GADGETS]
    candidates ^= 1 << gadget
    while candidates:
        other = highest(candidates)
        if row(form, other) == parity:
            return other
        candidates ^= 1 << other
    return -1


@shared_inline
def _merge(form: Form, gadget: int) -> None:
    """Drop a gadget that is constant, and add up two terms that have one parity."""
    parity = row(form, gadget)
    if size(parity) > 1:
        twin = _twin(form, gadget)
        if twin < 0:
            return
        gadget, parity = min(gadget, twin), 1 << max(gadget, twin)
    add_to_coefficients(form, parity, coefficient(form, gadget))
    remove(form, gadget)


@shared
def simplify(form: Form) -> bool:
    """Leave only T gates, on parities that all differ. Return False if the sum proves zero."""
    while True:
        even, changed = terms(form) & ~form[ONES], form[CHANGED] & form[GADGETS]
        if even & form[GADGETS]:
            slot = highest(even & form[GADGETS])
            add_clifford(form, row(form, slot), coefficient(form, slot))
            remove(form, slot)
        elif even:
            slot = highest(even)
            gadgets = row(form, slot) & form[GADGETS]
            if gadgets:
                _trade_places(form, slot, highest(gadgets))
            elif not _sum_out(form, slot):
                return False
        elif changed:
            form[CHANGED] = without_lowest(changed)
            _merge(form, lowest(changed))
        else:
            return True


@shared_inline
def component(form: Form, among: int) -> int:
    """The terms that are connected to the highest of `among`, which is a union of components."""
    found = waiting = 1 << highest(among)
    while waiting and found != among:
        slot = highest(waiting)
        fresh = row(form, slot) & ~found
        found |= fresh
        waiting ^= fresh | 1 << slot
    return found
