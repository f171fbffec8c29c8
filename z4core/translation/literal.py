"""*Literal* reading, for proofs of a distance: no tolerance, no regrouping, and free parameters.

Gates are read by their definitions, as compilers read them. An angle is a sum of a number and of
multiples of *atoms*, each of which is a parameter or an expression that is not linear. A ROTATION_1
row then stands for rz of one such multiple, and its operand is that term's number, with a sign.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from z4core import circuits as ir
from z4core.numbers import NO_PHASE, Phase, reduced
from z4core.translation.fragment import Fragment, in_sequence
from z4core.translation.rounding import Terms

Angle = Mapping[Any, float]
"""Coefficients by atom: a parameter's name or a SymPy expression, or None for the number."""

_TO_Z = {"X": ir.H, "Y": ir.SX}


def expanded(expression: Any) -> Angle:
    """A SymPy expression as an angle.

    Raises:
        TypeError: If a coefficient is not real.
    """
    import sympy

    angle = dict[Any, float]()
    for term in sympy.Add.make_args(sympy.expand(expression)):
        factor, rest = term.as_independent(*term.free_symbols, as_Add=False)
        if not term.free_symbols:
            factor, rest = term, None
        atom = rest.name if isinstance(rest, sympy.Symbol) else rest
        angle[atom] = angle.get(atom, 0.0) + float(factor)
    return angle


def scaled(angle: Angle, factor: float) -> Angle:
    return {atom: factor * coefficient for atom, coefficient in angle.items()}


def phase_by(angle: Angle) -> Fragment:
    """The global phase e^(i·angle)."""
    free = tuple(term for term in angle.items() if term[0] is not None and term[1])
    return Fragment(ir.as_ops([]), Phase(radians=reduced(angle.get(None, 0.0)), free=free))


@lru_cache(maxsize=256)
def _change_of_basis(letters: str) -> tuple[ir.Rows, int, ir.Rows]:
    """Gates that turn a Pauli string into Z on one qubit, that qubit, and their inverse."""
    *others, last = (q for q, letter in enumerate(letters) if letter != "I")
    rows = [(_TO_Z[letter], q, 0) for q, letter in enumerate(letters) if letter in _TO_Z]
    rows += [(ir.CX, q, last) for q in others]
    return rows, last, ir.inverse(ir.as_ops(rows)).tolist()


def pauli_rotation(letters: str, angle: Angle, terms: Terms) -> Fragment:
    """e^(−i·angle·P/2), where P has one of I, X, Y and Z for each qubit, and not only I.

    Each multiple of an atom is added to `terms`, where it counts from 1.
    """
    to_z, last, back = _change_of_basis(letters)
    radians = angle.get(None, 0.0)
    rows = ir.on_parity(ir.as_angle(radians), [last]) if radians else []
    for term in angle.items():
        if term[0] is not None and term[1]:
            terms.append(term)
            rows.append((ir.ROTATION_1, last, len(terms)))
    phase = Phase(radians=reduced(-radians / 2)) if radians else NO_PHASE
    return Fragment(ir.as_ops(to_z + rows + back), phase)


def phase_on_ones(width: int, angle: Angle, terms: Terms) -> Fragment:
    """diag(1, …, 1, e^(i·angle)) on one or two qubits."""
    shares = {"Z": 1.0} if width == 1 else {"ZI": 0.5, "ZZ": -0.5, "IZ": 0.5}
    parts = [pauli_rotation(axis, scaled(angle, share), terms) for axis, share in shares.items()]
    return in_sequence([*parts, phase_by(scaled(angle, 0.5**width))])
