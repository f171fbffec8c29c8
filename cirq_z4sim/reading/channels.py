"""Reads Cirq's noise channels."""

from collections.abc import Callable, Sequence
from itertools import product

import cirq
import numpy as np

from cirq_z4sim.reading.descriptions import decomposition, reversed_qubits
from cirq_z4sim.reading.subclasses import (
    CHANNEL_METHODS,
    gate_of,
    has_custom,
    is_redefined,
    subject_of,
)
from z4core.circuits import NOISE, width_of
from z4core.translation import (
    MAX_KRAUS_QUBITS,
    MAX_MATRIX_QUBITS,
    TOO_WIDE_CHANNEL,
    Fragment,
    Kraus,
    Mixture,
    Part,
    PauliChannel,
    Refusal,
    Rules,
    Site,
    from_matrix,
    simplest,
)


def has_custom_channel(operation: cirq.Operation) -> bool:
    return has_custom(subject_of(operation), CHANNEL_METHODS)


def is_keyed_channel(operation: cirq.Operation) -> bool:
    """Whether it records which of its Kraus operators acted, as Cirq's simulators would have it."""
    subject = subject_of(operation)
    if not any(hasattr(subject, name) for name in CHANNEL_METHODS):
        return False
    is_wrapper = isinstance(subject, cirq.Operation) and is_redefined(subject)
    has_parts = decomposition(operation) if is_wrapper else hasattr(subject, "_decompose_")
    is_plain = not has_parts and not operation.classical_controls
    return is_plain and len(cirq.measurement_key_objs(operation)) == 1 and cirq.has_kraus(operation)


def _operators(operation: cirq.Operation) -> Sequence[np.ndarray] | None:
    """A subclass's own `_mixture_` goes before a `_kraus_` that it has from Cirq."""
    subject = subject_of(operation)
    is_newer = has_custom(subject, ["_mixture_"]) and not has_custom(subject, ["_kraus_"])
    if is_newer and (terms := cirq.mixture(operation, None)):
        return [np.sqrt(chance) * cirq.unitary(term, term) for chance, term in terms]
    return cirq.kraus(operation, None)


def kraus_of(operation: cirq.Operation, site: Site) -> Kraus:
    width = len(operation.qubits)
    if width > MAX_KRAUS_QUBITS and cirq.has_kraus(operation):
        raise Refusal(site, TOO_WIDE_CHANNEL)
    if (operators := _operators(operation)) is None:
        raise Refusal(site, "has no matrix, decomposition or channel. Define it, or remove it.")
    return Kraus(
        np.array([reversed_qubits(each, width) for each in operators], complex), range(width)
    )


def channel_of(
    operation: cirq.Operation,
    site: Site,
    of_operation: Callable[[cirq.Operation], Fragment | None],
    rules: Rules,
    *,
    twirl: bool,
) -> Part:
    gate = None if has_custom_channel(operation) else gate_of(operation)
    width = len(operation.qubits)
    if cirq.is_measurement(operation):
        raise Refusal(site, "records an outcome in an unknown way. Use cirq.measure instead.")
    if isinstance(gate, cirq.AsymmetricDepolarizingChannel):
        terms = gate.error_probabilities
        return PauliChannel(list(terms), list(terms.values()), range(width))
    if isinstance(gate, cirq.DepolarizingChannel):
        labels = ["".join(letters) for letters in product("IXYZ", repeat=width)]
        chances = [1 - gate.p] + [gate.p / (4**width - 1)] * (4**width - 1)
        return PauliChannel(labels, chances, range(width))
    if isinstance(gate, cirq.RandomGateChannel):
        # A Pauli string's `on` would leave out the qubits of its identities.
        inner = of_operation(cirq.GateOperation(gate.sub_gate, operation.qubits))
        chance = gate.probability
        if inner and NOISE not in inner.ops[:, 0] and width_of(inner.ops) <= width:
            mixture = Mixture([1 - chance, chance], [[], [inner]], range(width))
            return simplest(mixture, site, rules, twirl=twirl)
    if MAX_KRAUS_QUBITS < width <= MAX_MATRIX_QUBITS and cirq.has_mixture(operation):
        weights, matrices = zip(*cirq.mixture(operation), strict=True)
        gates = [
            [from_matrix(reversed_qubits(x, width), width, lambda: site.subject, rules)]
            for x in matrices
        ]
        return simplest(Mixture(weights, gates, range(width)), site, rules, twirl=twirl)
    return simplest(kraus_of(operation, site), site, rules, twirl=twirl)
