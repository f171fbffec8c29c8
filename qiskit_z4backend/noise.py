"""Aer's errors and Qiskit's Kraus instructions, read by their attributes without importing Aer."""

from collections.abc import Callable
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Operation
from qiskit.quantum_info import Kraus, Operator, PauliList

from z4core.circuits.noise import NoiseTable
from z4core.translation.channels import (
    MAX_KRAUS_QUBITS,
    TOO_WIDE_CHANNEL,
    from_kraus,
    from_mixture,
    pauli_label,
)
from z4core.translation.fragment import Fragment, Refusal, Site, in_sequence


def is_channel(operation: Operation) -> bool:
    if hasattr(operation, "_quantum_error"):
        return True
    # Qiskit gives a Kraus instruction no type of its own: it is a name and a list of matrices.
    shapes = {np.shape(param) for param in operation.params} if operation.name == "kraus" else None
    return shapes == {(2**operation.num_qubits,) * 2} and operation.definition is None


def _labels(paulis: PauliList) -> list[str]:
    return [label.lstrip("-i")[::-1] for label in paulis.to_labels()]


def channel_fragment(
    operation: Operation,
    site: Site,
    noise: NoiseTable,
    of_circuit: Callable[[QuantumCircuit, str], Fragment],
) -> Fragment:
    error: Any = getattr(operation, "_quantum_error", None)
    width = operation.num_qubits
    if hasattr(error, "generators") and hasattr(error, "rates"):
        # Each generator acts by itself, with probability (1 − e^(−2·rate)) / 2.
        pairs = zip(_labels(error.generators), -np.expm1(-2 * error.rates) / 2, strict=True)
        flips = [from_mixture(["I" * width, label], [1 - p, p], noise, site) for label, p in pairs]
        return in_sequence(flips)
    if hasattr(error, "paulis") and hasattr(error, "probabilities"):
        return from_mixture(_labels(error.paulis), error.probabilities, noise, site)
    if hasattr(error, "circuits") and hasattr(error, "probabilities"):
        try:
            terms = [
                pauli_label(of_circuit(term, operation.name), width) for term in error.circuits
            ]
        except Refusal:
            terms = [None]
        if None not in terms:
            return from_mixture([str(term) for term in terms], error.probabilities, noise, site)
    if width > MAX_KRAUS_QUBITS:
        raise Refusal(site, TOO_WIDE_CHANNEL)
    channel = Kraus(operation.params if error is None else error)
    return from_kraus([Operator(each).reverse_qargs().data for each in channel.data], noise, site)
