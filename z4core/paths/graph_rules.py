"""What a CZ does to a graph state with local Cliffords, phase included.

The state is a pending one-qubit Clifford on each wire, times Σ_y i^f(y)|y⟩. A pending gate's first
powers of S count as part of f, which leaves X^k or S^k·H. A CZ depends on how many wires have an H:

    none    It is an edge.
    one     It is a CX behind the pending gates, and so a substitution in f.
    two     It takes an update of rank one, and then perhaps a substitution.

So f gains ±[u·y], which adds u·uᵀ to the edges, and then they gain w·cᵀ + c·wᵀ for one of the two
wires c. Both u and w are sums of the wires' rows and bits. Which rule holds is hard for a CPU to
predict, so kernels look it up in a table.
"""

from functools import cache
from itertools import product

import numpy as np

from z4core.circuits import MATRICES, PRODUCT, H, S, X, has_h
from z4core.f2 import Bytes, Words, get_bit
from z4core.runtime import inline, signed, unsigned

ROW_A, ROW_B, BIT_A, BIT_B = 1, 2, 4, 8
"""The terms of u or w. The rows leave out both bits."""

_ROWS, _BITS = (ROW_A, ROW_B), (BIT_A, BIT_B)


class _Rule:
    """For gates X^k or S^k·H on both wires. `gains` are what the coefficients gain besides ±u."""

    def __init__(self, pending: list[int], coefficients: list[int], edge: int) -> None:
        self.pending, self.coefficients, self.edge = pending, coefficients, edge
        self.u = self.w = self.c = self.is_negative = self.eighths = 0
        self.gains = [0, 0]

    def add_edge(self) -> None:
        """(y ⊕ j)(z ⊕ k) = yz + ky + jz + jk."""
        j, k = (code // X for code in self.pending)
        self.w, self.gains, self.eighths = BIT_B, [2 * k, 2 * j], 4 * j * k

    def rotate(self) -> None:
        """CZ = S⊗S·i^(−[y ⊕ z]), which behind H⊗H is a function of X⊗X.

        The coefficients agree mod 2, so X⊗X multiplies the state by (−1)^(s + u·y), with u the sum
        of their rows. The gate is then i^(−[s ⊕ u·y]).
        """
        a, b = self.coefficients
        s = (a + (a >> 1) + (b >> 1) + self.edge) & 1
        self.u = ROW_A | ROW_B | (self.edge ^ a & 1) * (BIT_A | BIT_B)
        self.is_negative, self.eighths = s ^ 1, -2 * s
        self.pending = [PRODUCT[S, code] for code in self.pending]

    def take_hadamard(self, odd: int) -> None:
        """Put a pending H into f, by local complementation.

        The coefficient a is odd, and Σ_y i^(ay) (−1)^(y(l + z)) = √2 ω^(2−a) i^(−a[l ⊕ z]).
        """
        a, other = self.coefficients[odd], 1 - odd
        self.u, self.is_negative = _ROWS[odd] | self.edge * _BITS[other], int(a == 1)
        self.gains[odd], self.eighths, self.pending[odd] = 2, 2 - a, self.pending[odd] - H >> 2
        self.coefficients[other] -= a * self.edge

    def substitute(self, control: int) -> None:
        """y_t → y_t ⊕ y_c adds row and column t, as u has left them, to row and column c."""
        target, self.c = 1 - control, control
        moved = self.coefficients[target]
        self.w = _ROWS[target] | self.edge * (self.u & _ROWS[control]) | (moved & 1) * _BITS[target]
        self.gains[control] += moved + 2 * self.edge
        self.pending[target] = PRODUCT[self.pending[target], self.pending[control] & X]

    def entries(self, in_two_steps: bool) -> list[int]:
        (a, b), with_h = self.coefficients, [*map(has_h, self.pending)]
        if not any(with_h):
            self.add_edge()
        elif not all(with_h):
            self.substitute(with_h.index(False))
        elif (a ^ b) & 1:
            self.take_hadamard(b & 1)
            if not in_two_steps:
                self.substitute(b & 1)
        else:
            self.rotate()
        first, second = PRODUCT[self.pending, np.array(self.gains) % 4 * S]
        return [self.u, self.w, self.c, self.is_negative, PRODUCT[first, self.eighths % 8], second]


@cache
def rule_table(*, in_two_steps: bool) -> Bytes:
    """By both wires' gates, whose first powers of S count the coefficients too, and their edge.

    `in_two_steps`, a rule has only u or only w. One that takes an H leaves its w to a second rule.
    """
    table, gates = np.zeros((32, 32, 2, 8), np.uint8), range(len(MATRICES) // S)
    for a, b, edge in product(gates, gates, range(2)):
        rule = _Rule([a * S & -X, b * S & -X], [a & 3, b & 3], edge)
        table[a, b, edge, :6] = rule.entries(in_two_steps)
    return table.reshape(-1, 8)


@inline
def coefficient(low: Words, high: Words, variable: int) -> int:
    return get_bit(low, variable) + 2 * get_bit(high, variable)


@inline
def follow_rule(
    rules: Bytes, pending: Bytes, a: int, b: int, coefficients: tuple[int, int], edge: int
) -> tuple[int, int, int, int]:
    """Change two pending gates. Return the terms of u and w, whether c is b, and u's sign bit."""
    first, second = signed(pending[a]), signed(pending[b])
    row = first >> 3 & -4 | (first >> 3) + coefficients[0] & 3
    column = second >> 3 & -4 | (second >> 3) + coefficients[1] & 3
    rule = rules[unsigned(row << 6 | column << 1 | edge)]
    pending[a] = PRODUCT[rule[4], unsigned(first & X - 1)]
    pending[b] = PRODUCT[rule[5], unsigned(second & X - 1)]
    return signed(rule[0]), signed(rule[1]), signed(rule[2]), signed(rule[3])
