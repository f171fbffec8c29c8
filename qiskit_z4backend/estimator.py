"""Z4Estimator, the V2 estimator primitive."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from qiskit.primitives import BaseEstimatorV2, DataBin, PrimitiveJob, PrimitiveResult, PubResult
from qiskit.primitives.containers.estimator_pub import EstimatorPub, EstimatorPubLike
from qiskit.quantum_info import SparseObservable

from qiskit_z4backend.state import state_of
from qiskit_z4backend.translation import translate
from z4core.simulation.state import State, pauli_rows


class Z4Estimator(BaseEstimatorV2):
    """Exact expectation values in the states before the circuits' final measurements."""

    def run(
        self, pubs: Iterable[EstimatorPubLike], *, precision: float | None = None
    ) -> PrimitiveJob:
        """Estimate each pub. The values are exact, so they meet any `precision`."""
        coerced = [EstimatorPub.coerce(pub, precision or 0.0) for pub in pubs]
        job = PrimitiveJob(_estimate_pubs, coerced)
        job._submit()
        return job


def _estimate_pubs(pubs: list[EstimatorPub]) -> PrimitiveResult:
    return PrimitiveResult([_estimate_pub(pub) for pub in pubs], metadata={"version": 2})


def _estimate_pub(pub: EstimatorPub) -> PubResult:
    circuit, bindings = pub.circuit, pub.parameter_values
    observables = np.broadcast_to(pub.observables.sparse_observables_array(), pub.shape)
    owners = np.broadcast_to(np.arange(bindings.size).reshape(bindings.shape), pub.shape)
    values = np.zeros(pub.shape)
    for number, index in enumerate(np.ndindex(bindings.shape)):
        bound = bindings.bind(circuit, index) if circuit.num_parameters else circuit
        owned = owners == number
        values[owned] = _expectations(state_of(translate(bound)), observables[owned].tolist())
    data = DataBin(evs=values, stds=np.zeros(pub.shape), shape=pub.shape)
    metadata = {"target_precision": pub.precision, "circuit_metadata": circuit.metadata}
    return PubResult(data, metadata=metadata)


def _expectations(state: State, observables: list[SparseObservable]) -> NDArray[np.floating]:
    """All terms of all observables go through the state's one factorisation together."""
    sums = [observable.as_paulis() for observable in observables]
    owners = np.repeat(np.arange(len(sums)), [each.num_terms for each in sums])
    paulis, top = pauli_rows(len(owners), state.num_qubits), 0
    for each in sums:
        lengths = np.diff(each.boundaries).astype(np.intp)
        rows = top + np.repeat(np.arange(each.num_terms), lengths)
        paulis[rows, np.asarray(each.indices)] = np.asarray(each.bit_terms)
        top += each.num_terms
    x, z = SparseObservable.BitTerm.X.value, SparseObservable.BitTerm.Z.value  # Y is both bits
    signs = state._expectations(paulis & x != 0, paulis & z != 0)
    weights = np.concatenate([np.empty(0), *(np.asarray(each.coeffs).real for each in sums)])
    return np.bincount(owners, signs * weights, len(sums)).astype(float)
