"""How a phase form is held, and the changes of variable that keep its sum.

A form is a flat list of masks: a header, and then a row for each slot. The rows are a symmetric
matrix. Between variables it holds the edges, and a gadget's row is its parity. Entries on the
diagonal or of empty slots mean nothing.
"""

from collections.abc import MutableSequence

from z4core.magic.masks import add_to_rows, lowest, size
from z4core.runtime import shared, shared_inline

Form = MutableSequence[int]

VARIABLES, GADGETS = 0, 1
ONES, TWOS, FOURS = 2, 3, 4  # the slots whose coefficient has that bit
CHANGED = 5  # gadgets whose parity may now equal that of another term
HALVES, EIGHTHS = 6, 7
ROWS = 8


@shared_inline
def terms(form: Form) -> int:
    return form[VARIABLES] | form[GADGETS]


@shared_inline
def row(form: Form, slot: int) -> int:
    return form[ROWS + slot] & terms(form) & ~(1 << slot)


@shared_inline
def parity_of(form: Form, slot: int) -> int:
    return row(form, slot) if form[GADGETS] >> slot & 1 else 1 << slot


@shared_inline
def coefficient(form: Form, slot: int) -> int:
    return (form[ONES] >> slot & 1) + 2 * (form[TWOS] >> slot & 1) + 4 * (form[FOURS] >> slot & 1)


@shared_inline
def add_to_coefficients(form: Form, slots: int, amount: int) -> None:
    ones, twos, fours = slots * (amount & 1), slots * (amount >> 1 & 1), slots * (amount >> 2 & 1)
    carries = form[ONES] & ones
    form[FOURS] ^= fours ^ (form[TWOS] & twos | carries & (form[TWOS] ^ twos))
    form[TWOS] ^= twos ^ carries
    form[ONES] ^= ones


@shared_inline
def scale(form: Form, halves: int, eighths: int) -> None:
    form[HALVES] += halves
    form[EIGHTHS] = form[EIGHTHS] + eighths & 7


@shared_inline
def keep_only(form: Form, slots: int) -> None:
    for mask in range(HALVES):
        form[mask] &= slots


@shared_inline
def remove(form: Form, slot: int) -> None:
    keep_only(form, ~(1 << slot))


@shared_inline
def _toggle(form: Form, some: int, others: int) -> None:
    """Flip the entry between each of `some` and each of `others`."""
    add_to_rows(form, ROWS, some, others)
    add_to_rows(form, ROWS, others, some)


@shared_inline
def set_row(form: Form, slot: int, mask: int) -> None:
    add_to_rows(form, ROWS, form[ROWS + slot] ^ mask, 1 << slot)
    form[ROWS + slot] = mask


@shared_inline
def add_clifford(form: Form, parity: int, amount: int) -> None:
    """Multiply by ω^(amount·ℓ) for an even amount, by i^(y ⊕ z) = i^(y + z) (−1)^(yz)."""
    add_to_coefficients(form, parity, amount)
    if amount & 2:
        add_to_rows(form, ROWS, parity, parity)


@shared_inline
def add_gadget(form: Form, parity: int, amount: int) -> None:
    """Multiply by ω^(amount·ℓ). The form must have an empty slot."""
    slot = lowest(~terms(form))
    set_row(form, slot, parity)
    form[GADGETS] |= 1 << slot
    form[CHANGED] |= 1 << slot
    add_to_coefficients(form, 1 << slot, amount)


@shared_inline
def _complement(form: Form, slots: int) -> None:
    """Add one to the parities of some terms, by ω^(a(1 − ℓ)) = ω^a ω^(−aℓ)."""
    ones, twos, fours = form[ONES] & slots, form[TWOS] & slots, form[FOURS] & slots
    scale(form, 0, size(ones) + 2 * size(twos) + 4 * size(fours))
    form[FOURS] ^= ones | twos
    form[TWOS] ^= ones


@shared
def substitute(form: Form, slot: int, parity: int, offset: int) -> None:
    """Replace a variable by offset ⊕ parity, a parity of others. Its own term becomes a gadget."""
    own, touched = 1 << slot, row(form, slot)
    neighbours, gadgets = touched & form[VARIABLES], touched & form[GADGETS] | own
    _complement(form, gadgets * offset)
    form[FOURS] ^= neighbours * offset ^ neighbours & parity  # y·y = y
    _toggle(form, touched, parity)
    set_row(form, slot, parity)
    form[VARIABLES] ^= own
    form[GADGETS] ^= own
    form[CHANGED] |= gadgets


@shared_inline
def constrain(form: Form, parity: int, value: int) -> bool:
    """Keep the points at which a parity has a value, and return whether there are any."""
    if not parity:
        return not value
    slot = lowest(parity)
    substitute(form, slot, parity ^ 1 << slot, value)
    return True
