"""Proves that a gate returns its ancillas to |0⟩. They are the operands past its own qubits."""

from collections.abc import Iterable
from itertools import count

import numpy as np

from z4core import circuits as ir
from z4core.errors import ResourceLimitError
from z4core.numbers import TOLERANCE
from z4core.planner import path_sum
from z4core.translation import Fragment, Refusal, Rules, Site, without_rotations

_DIRTY = "does not return its ancillas to |0⟩ for every input. Correct its decomposition."
_UNPROVED = "cannot be shown to return its ancillas to |0⟩. Put its decomposition in its place."
_WIDEST_IN_FLOATS = 8

# A wire's value on a path is an XOR of terms. A term is a variable, or an AND of such values.
_Value = frozenset[object]
_ZERO, _ONE = _Value(), _Value([frozenset()])


def _and(values: Iterable[_Value]) -> _Value:
    factors = frozenset(values) - {_ONE}
    if _ZERO in factors:
        return _ZERO
    return next(iter(factors)) if len(factors) == 1 else _Value([factors])


def _uncomputes(ops: ir.Ops, width: int) -> bool:
    """Whether each ancilla's value cancels term by term. That is enough, and takes linear time."""
    variables, rows = count(), ops.tolist()
    values = [_Value([next(variables)]) if q < width else _ZERO for q in range(ir.width_of(ops))]
    for start, stop, gates in ir.classical_spans(ops):
        for controls, target, _ in gates or ():
            if target != ir.NO_TARGET:
                values[target] ^= _and(values[q] for q in controls)
        if gates is None:
            for code, a, b in rows[start:stop]:
                for wire in (a, b) if ir.is_pair(code) else (a,):
                    values[wire] = _Value([next(variables)])
    return not any(values[width:])


def _restores_zeros(ops: ir.Ops, width: int) -> bool:
    """With each input paired to a spare qubit, the ancillas must end in zero with certainty."""
    wires = max(width, ir.width_of(ops))
    there = ir.join([ir.bell_pairs(np.arange(width), wires), ops])
    sandwich = ir.join([there, ir.layer(ir.PROJECT, np.arange(width, wires)), ir.inverse(there)])
    chance = path_sum(sandwich, wires + width, np.zeros(wires + width, np.uint8))
    if chance.is_exact:
        return chance == 1
    # That is a mean over the inputs, in which one input's leak must still stand out from rounding.
    return width <= _WIDEST_IN_FLOATS and abs(chance - 1) * 2**width <= TOLERANCE**2


def with_clean_ancillas(fragment: Fragment, site: Site, rules: Rules) -> Fragment:
    """Unitary gates, proved to leave their ancillas as they found them.

    Raises:
        Refusal: If they do not, or if their rotations hide whether they do.
    """
    exact = without_rotations(fragment, rules)
    width = len(site.qubits)
    try:
        if not (_uncomputes(exact.ops, width) or _restores_zeros(exact.ops, width)):
            raise Refusal(site, _DIRTY if ir.is_exact(exact.ops) else _UNPROVED)
    except ResourceLimitError as error:
        task = f"It is too costly to prove that {site.subject} returns its ancillas to |0⟩."
        raise ResourceLimitError(f"{task} {error}") from None
    return exact
