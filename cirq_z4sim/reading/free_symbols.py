"""Reads a gate with unresolved symbols literally."""

import math
from typing import Any

import cirq
import sympy

from z4core import translation

_AXES = {
    cirq.XPowGate: "X",
    cirq.YPowGate: "Y",
    cirq.ZPowGate: "Z",
    cirq.XXPowGate: "XX",
    cirq.YYPowGate: "YY",
    cirq.ZZPowGate: "ZZ",
}


def _argument(gate: cirq.GlobalPhaseGate) -> translation.Angle:
    coefficient = sympy.nsimplify(gate.coefficient)
    if any(x.base.free_symbols and not x.exp.is_integer for x in coefficient.atoms(sympy.Pow)):
        return {sympy.arg(coefficient): 1.0}  # a root has a branch cut, so it is not linear
    exponent = sympy.expand_log(sympy.log(coefficient), force=True)
    return translation.expanded(exponent / sympy.I)


def symbolic_fragment(gate: Any, terms: translation.Terms) -> translation.Fragment | None:
    """The gate's fragment, or None if it needs its decomposition. Cirq's all end in these."""
    if isinstance(gate, cirq.GlobalPhaseGate):
        return translation.phase_by(_argument(gate))
    if isinstance(gate, cirq.ControlledGate) and isinstance(gate.sub_gate, cirq.GlobalPhaseGate):
        is_plain = [*gate.control_values.expand()] in ([(1,)], [(1, 1)])
        return (
            translation.phase_on_ones(gate.num_qubits(), _argument(gate.sub_gate), terms)
            if is_plain
            else None
        )
    letters = next((each for kind, each in _AXES.items() if isinstance(gate, kind)), "")
    if not (letters or isinstance(gate, cirq.CZPowGate)):
        return None
    angle = translation.scaled(translation.expanded(gate.exponent), math.pi)
    shift = translation.phase_by(translation.scaled(angle, gate.global_shift + 0.5 * bool(letters)))
    if letters:
        return translation.in_sequence([translation.pauli_rotation(letters, angle, terms), shift])
    return translation.in_sequence([translation.phase_on_ones(2, angle, terms), shift])
