"""The gates of stimcirq that tell their meaning to Stim alone, and not to Cirq."""

import copy
import sys
from typing import Any

import cirq
import numpy as np
import sympy

from cirq_z4sim.reading.subclasses import replaces_effect, subject_of


def _stim_gate(operation: cirq.Operation, *names: str) -> Any:
    """The operation's gate if it is of one of these classes, which older versions may lack."""
    if (module := sys.modules.get("stimcirq")) is None:
        return None
    gate, kinds = subject_of(operation), tuple(getattr(module, name, ()) for name in names)
    return gate if isinstance(gate, kinds) and not replaces_effect(gate) else None


def feedback_of(operation: cirq.Operation) -> Any:
    """The gate, if it applies a Pauli when an earlier measurement gave 1, or else None."""
    return _stim_gate(operation, "FeedbackPauli")


def stim_parts(operation: cirq.Operation) -> list[cirq.Operation] | None:
    """The parts of a gate that stimcirq fails to decompose, or None for any other."""
    if _stim_gate(operation, "IIGate", "IErrorGate", "IIErrorGate"):
        return cirq.decompose_once(operation, [])
    if gate := _stim_gate(operation, "SweepPauli"):
        return [gate.pauli.on(*operation.qubits) ** sympy.Symbol(str(gate.cirq_sweep_symbol))]
    gate = _stim_gate(operation, "MeasureAndOrResetGate")
    if not (chance := getattr(gate, "measure_flip_probability", 0)):
        return None
    # A noisy measurement is its noiseless twin, with a chance of the wrong record.
    errors: Any = {(0,): np.array([[1 - chance, chance], [chance, 1 - chance]])}
    twin = copy.copy(gate)
    twin.measure_flip_probability = 0
    return [
        cirq.measure(
            *part.qubits, key=each.mkey, invert_mask=each.invert_mask, confusion_map=errors
        )
        if isinstance(each := part.gate, cirq.MeasurementGate)
        else part
        for part in cirq.decompose_once(twin.on(*operation.qubits))
    ]
