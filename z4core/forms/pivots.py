"""What a panel of F2 pivots does to a form's mod-4 diagonal and to its scalar.

The diagonal is held as two packed rows, a = low + 2·high. A pivot's row includes the pivot, so each
rule also clears the pivot's own entry. Below, l is the parity of a pivot's neighbours.
"""

from z4core.f2 import VECTOR_WORDS, Panel, Words, fill, get_bit, load, store
from z4core.runtime import inline


@inline
def _sum_out_odd(low: Words, high: Words, panel: Panel, t: int, left: int, right: int) -> int:
    """Sum out a variable whose coefficient a is odd, and return the phase in eighths of a turn.

    1 + i^a (−1)^l = √2 ω^(2−a) i^(−al), so each neighbour's coefficient drops by a.
    """
    is_three = get_bit(high, panel.pivots[t])
    borrows = fill(is_three ^ 1)
    for word in range(left, right, VECTOR_WORDS):
        row, ones = load(panel.rows, t, word), load(low, word)
        store(load(high, word) ^ row & (ones ^ borrows), high, word)
        store(ones ^ row, low, word)
    return 1 - 2 * is_three


@inline
def _sum_out_pair(high: Words, panel: Panel, t: int, left: int, right: int) -> int:
    """Sum out two adjacent variables with coefficients 2b and 2c, and return the phase.

    Σ (−1)^(xy + x(b + l) + y(c + l′)) = 2 (−1)^((b + l)(c + l′)).
    """
    b, c = get_bit(high, panel.pivots[t]), get_bit(high, panel.pivots[t + 1])
    for word in range(left, right, VECTOR_WORDS):
        u, v = load(panel.rows, t, word), load(panel.rows, t + 1, word)
        store(load(high, word) ^ u & v ^ fill(b) & v ^ fill(c) & u, high, word)
    return 4 * b * c


@inline
def sum_out_panel(low: Words, high: Words, panel: Panel, count: int, left: int, right: int) -> int:
    """Sum out a panel's pivots and return their phase. Each also brings a factor √2."""
    eighths = 0
    for t in range(count):
        if panel.mates[t] == t:
            eighths += _sum_out_odd(low, high, panel, t, left, right)
        elif panel.mates[t] > t:
            eighths += _sum_out_pair(high, panel, t, left, right)
    return eighths
