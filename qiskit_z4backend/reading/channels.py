"""Aer's errors and Qiskit's Kraus instructions, read by their attributes without importing Aer."""

import weakref
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, Operation
from qiskit.circuit.library import PauliGate
from qiskit.quantum_info import Kraus as QiskitKraus
from qiskit.quantum_info import PauliList

from qiskit_z4backend.reading.descriptions import definition_of
from z4core.circuits import NOISE, relabel
from z4core.translation import (
    MAX_KRAUS_QUBITS,
    TOO_WIDE_CHANNEL,
    Fragment,
    Kraus,
    Mixture,
    Part,
    PauliChannel,
    Refusal,
    Rules,
    Site,
    simplest,
)

GateReader = Callable[[CircuitInstruction], Fragment | None]

_kept: dict[int, tuple[Any, dict[Hashable, Part]]] = {}  # by an error's id


def error_in(operation: Operation) -> Any:
    """The error that one of Aer's instructions holds, or None."""
    return getattr(operation, "_quantum_error", None)


def is_channel(operation: Operation) -> bool:
    if error_in(operation) is not None:
        return True
    # Qiskit gives a Kraus instruction no type of its own: it is a name and a list of matrices.
    shapes = {np.shape(param) for param in operation.params} if operation.name == "kraus" else None
    return shapes == {(2**operation.num_qubits,) * 2} and definition_of(operation) is None


def identity_of(error: Any) -> Hashable:
    """Equal for errors of the same plain gates and chances, since people make one for each use."""
    if id(error) in _kept or not (hasattr(error, "circuits") and hasattr(error, "probabilities")):
        return id(error)
    key = [error.num_qubits, *error.probabilities]
    for term, circuit in enumerate(error.circuits):
        for step in circuit.data:
            is_plain = step.is_standard_gate() or type(step.operation) is PauliGate
            if not (is_plain and all(isinstance(each, float | str) for each in step.params)):
                return id(error)
            qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
            key.append((term, step.name, *qubits, *step.params))
    return tuple(key)


def _labels(paulis: PauliList) -> list[str]:
    return [label.lstrip("-i")[::-1] for label in paulis.to_labels()]


def _as_kraus(channel: Any, qubits: Sequence[int], site: Site) -> Kraus:
    """For a Kraus instruction, an error, or anything else that Qiskit can make a channel of."""
    if len(qubits) > MAX_KRAUS_QUBITS:
        raise Refusal(site, TOO_WIDE_CHANNEL)
    is_listed = getattr(channel, "name", "") == "kraus"
    return Kraus(
        np.array(channel.params if is_listed else QiskitKraus(channel).data, complex), qubits
    )


def _part(step: CircuitInstruction, qubits: list[int], read_gate: GateReader, site: Site) -> Part:
    if not step.is_standard_gate() and is_channel(operation := step.operation):
        return _as_kraus(error_in(operation) or operation, qubits, site)
    if (fragment := read_gate(step)) is None:
        raise Refusal(site, f"has {step.name} in one of its terms. Use gates, resets and channels.")
    if NOISE in fragment.ops[:, 0]:
        return _as_kraus(step.operation, qubits, site)
    return fragment._replace(ops=relabel(fragment.ops, np.array(qubits)))


def _mixture(error: Any, read_gate: GateReader, site: Site) -> Mixture:
    """A composed error has many terms that are made of a few parts, so each part is read once."""
    known, terms = dict[Hashable, tuple[list[Any], Part]](), []
    for circuit in error.circuits:
        wires, term = {qubit: k for k, qubit in enumerate(circuit.qubits)}, []
        for step in circuit.data:
            params, qubits = step.params, [wires[qubit] for qubit in step.qubits]
            is_plain = step.is_standard_gate() or step.name in ("pauli", "reset", "kraus")
            held = params if is_plain else [step.operation]  # alive, so that ids stay their own
            key = step.name, *qubits, *(x if isinstance(x, str | float) else (id(x),) for x in held)
            if key not in known:
                known[key] = held, _part(step, qubits, read_gate, site)
            term.append(known[key][1])
        terms.append(term)
    return Mixture(error.probabilities, terms, range(error.num_qubits))


def _readings_of(error: Any) -> dict[Hashable, Part]:
    """They are kept for as long as the error lives. Editing a model gives it new errors.

    An error's own terms are not meant to be edited, but their chances and lengths are checked.
    """
    outline = [*error.probabilities], [*map(id, error.circuits)], [*map(len, error.circuits)]
    if (kept := _kept.get(id(error))) is None:
        weakref.finalize(error, _kept.pop, id(error), None)
    if kept is None or kept[0] != outline:
        kept = _kept[id(error)] = outline, {}
    return kept[1]


def parts_of(
    channel: Any, read_gate: GateReader, site: Site, rules: Rules, *, twirl: bool
) -> list[Part]:
    """The cheapest form of an error or a Kraus instruction, as parts that act one after another."""
    qubits = range(width := channel.num_qubits)
    if hasattr(channel, "generators") and hasattr(channel, "rates"):
        # Each generator acts by itself, with probability (1 − e^(−2·rate)) / 2.
        pairs = zip(_labels(channel.generators), -np.expm1(-2 * channel.rates) / 2, strict=True)
        return [PauliChannel(["I" * width, label], [1 - p, p], qubits) for label, p in pairs]
    if hasattr(channel, "paulis") and hasattr(channel, "probabilities"):
        return [PauliChannel(_labels(channel.paulis), channel.probabilities, qubits)]
    if hasattr(channel, "circuits") and hasattr(channel, "probabilities"):
        readings = {} if rules.is_literal else _readings_of(channel)
        if (key := (rules, twirl)) not in readings:
            readings[key] = simplest(_mixture(channel, read_gate, site), site, rules, twirl=twirl)
        return [readings[key]]
    return [simplest(_as_kraus(channel, qubits, site), site, rules, twirl=twirl)]
