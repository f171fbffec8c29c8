"""Z4Estimator, the V2 estimator primitive."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import partial

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.primitives import BaseEstimatorV2, DataBin, PrimitiveJob, PrimitiveResult, PubResult
from qiskit.primitives.containers.estimator_pub import EstimatorPub, EstimatorPubLike
from qiskit.quantum_info import SparseObservable

from qiskit_z4backend.binding import bound_circuits
from qiskit_z4backend.primitive_job import StoppableJob
from qiskit_z4backend.state import state_of
from qiskit_z4backend.translation import translate
from z4core.batches import run_each
from z4core.simulation.ket import pauli_rows
from z4core.tasks import Executor, as_executor


class Z4Estimator(BaseEstimatorV2):
    """Exact expectation values in the states before the circuits' final measurements.

    Args:
        executor: A `concurrent.futures.Executor` or a Dask `Client` to share the work.
    """

    _executor: Executor = None

    def __init__(self, *, executor: Executor = None) -> None:
        self._executor = as_executor(executor)

    def run(
        self, pubs: Iterable[EstimatorPubLike], *, precision: float | None = None
    ) -> PrimitiveJob:
        """Estimate each pub. The values are exact, so they meet any `precision`."""
        coerced = [EstimatorPub.coerce(pub, precision or 0.0) for pub in pubs]
        return StoppableJob(partial(_estimate_pubs, coerced, self._executor))


def _estimate_pubs(pubs: list[EstimatorPub], executor: Executor) -> PrimitiveResult:
    questions = (question for pub in pubs for question in _questions(pub))
    with closing(run_each(_expectations, questions, executor)) as answers:
        return PrimitiveResult([_collect(pub, answers) for pub in pubs], metadata={"version": 2})


def _owned(pub: EstimatorPub) -> Iterator[NDArray[np.bool_]]:
    """For each set of parameter values, the entries of the result that use it."""
    bindings = pub.parameter_values
    owners = np.broadcast_to(np.arange(bindings.size).reshape(bindings.shape), pub.shape)
    return (owners == number for number in range(bindings.size))


def _questions(pub: EstimatorPub) -> Iterator[tuple[QuantumCircuit, list[SparseObservable]]]:
    observables = np.broadcast_to(pub.observables.sparse_observables_array(), pub.shape)
    chosen = (observables[owned].tolist() for owned in _owned(pub))
    return zip(bound_circuits(pub), chosen, strict=True)


def _collect(pub: EstimatorPub, answers: Iterator[NDArray[np.floating]]) -> PubResult:
    values = np.zeros(pub.shape)
    for owned in _owned(pub):
        values[owned] = next(answers)
    data = DataBin(evs=values, stds=np.zeros(pub.shape), shape=pub.shape)
    metadata = {"target_precision": pub.precision, "circuit_metadata": pub.circuit.metadata}
    return PubResult(data, metadata=metadata)


def _expectations(
    question: tuple[QuantumCircuit, list[SparseObservable]], executor: Executor
) -> NDArray[np.floating]:
    """All terms of all observables go to the state together, so that they share its work."""
    circuit, observables = question
    state = state_of(translate(circuit), executor)
    sums = [observable.as_paulis() for observable in observables]
    owners = np.repeat(np.arange(len(sums)), [each.num_terms for each in sums])
    paulis, top = pauli_rows(len(owners), state.num_qubits), 0
    for each in sums:
        lengths = np.diff(each.boundaries).astype(np.intp)
        rows = top + np.repeat(np.arange(each.num_terms), lengths)
        paulis[rows, np.asarray(each.indices)] = np.asarray(each.bit_terms)
        top += each.num_terms
    x, z = SparseObservable.BitTerm.X.value, SparseObservable.BitTerm.Z.value  # Y is both bits
    values = np.asarray(state._ket.expectations(paulis & x != 0, paulis & z != 0)).real
    weights = np.concatenate([np.empty(0), *(np.asarray(each.coeffs).real for each in sums)])
    return np.bincount(owners, values * weights, len(sums)).astype(float)
