"""Qiskit's observables as rows of the core's letters, with projectors left as they are."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

from z4core.arguments import as_distinct_qubits
from z4core.circuits import ON_MINUS, ON_PLUS, pauli_rows
from z4core.f2 import Bytes

_LETTERS = np.zeros(max(SparseObservable.BitTerm) + 1, np.uint8)  # by bit term
for _number, _labels in enumerate(["X+-", "Z01", "Yrl"], 1):
    for _label, _flag in zip(_labels, [0, ON_PLUS, ON_MINUS], strict=True):
        _LETTERS[SparseObservable.BitTerm[_label]] = _number + _flag


def terms_of(sums: Sequence[SparseObservable], width: int) -> Bytes:
    """A row for each term of each sum."""
    terms, top = pauli_rows(sum(each.num_terms for each in sums), width), 0
    for each in sums:
        lengths = np.diff(each.boundaries).astype(np.intp)
        rows = top + np.repeat(np.arange(each.num_terms), lengths)
        terms[rows, np.asarray(each.indices)] = _LETTERS[np.asarray(each.bit_terms)]
        top += each.num_terms
    return terms


def weighted_terms(observable: Any) -> tuple[Bytes, NDArray[np.complex128]]:
    """The terms of any observable that a state takes, and their coefficients."""
    if isinstance(observable, SparseObservable):
        return terms_of([observable], observable.num_qubits), np.array(observable.coeffs, complex)
    if isinstance(observable, str):
        if not observable.lstrip("+-ij") or observable.lstrip("+-ij").strip("IXYZ"):
            raise ValueError(
                f"{observable!r} is not a Pauli label, such as 'XZ' or '-IY'. "
                "For projectors, give a SparseObservable."
            )
        observable = Pauli(observable)
    if not isinstance(observable, Pauli | SparsePauliOp):
        raise TypeError(f"Expected a Pauli or a SparsePauliOp, not {type(observable).__name__}.")
    terms = SparsePauliOp(observable)
    if terms.parameters:
        raise ValueError(f"The observable has unbound parameters: {list(terms.parameters)}.")
    paulis = terms.paulis
    weights = terms.coeffs.astype(complex) * np.array([1, -1j, -1, 1j])[paulis.phase]
    return paulis.x.view(np.uint8) + 2 * paulis.z.view(np.uint8), weights


def terms_on(
    observable: Any, qargs: Sequence[int] | None, width: int
) -> tuple[Bytes, NDArray[np.complex128]]:
    """The same for a state of some width, of which the observable is on `qargs`, or else on all."""
    given, weights = weighted_terms(observable)
    qubits = np.arange(width) if qargs is None else as_distinct_qubits(qargs, width, "qargs")
    if len(qubits) != given.shape[1]:
        other = ", but the state" if qargs is None else "; qargs"
        raise ValueError(
            f"The observable acts on {given.shape[1]} qubits{other} has {len(qubits)}."
        )
    if qargs is None:
        return given, weights
    terms = pauli_rows(len(given), width)
    terms[:, qubits] = given
    return terms, weights
