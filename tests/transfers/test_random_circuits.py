"""Mixed states of random circuits, in both frameworks and by each engine, against brute force.

`python -m tests.transfers.test_random_circuits 5000` runs that many seeds.
"""

import sys
from collections import Counter
from contextlib import suppress

import cirq
import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix, Pauli, Statevector, partial_trace

import cirq_z4sim
import qiskit_z4backend
from tests.support import mixed
from z4core import ResourceLimitError, settings
from z4core.planner.choice import DeclinedError

ENGINES = "automatic", "state_vector", "pull_back", "contraction"


def errors(seed, engine):
    """How far each answer is off."""
    rng = np.random.default_rng(seed)
    width = int(rng.integers(1, 7))
    steps = mixed.random_steps(
        rng, width, int(rng.integers(3, 12 if engine == "contraction" else 30))
    )
    expected = DensityMatrix(mixed.density_matrix(steps, width)).reverse_qargs()
    qubits = rng.permutation(width)[: rng.integers(1, 4)].tolist()
    letters, index = "".join(rng.choice(list("IXYZ"), width)), int(rng.integers(2**width))
    pure = mixed.as_qiskit(
        [
            x
            for x in steps
            if x[0] == "channel"
            and cirq.has_unitary(x[1])
            and x[2] != "reset"
            and getattr(x[2], "name", "") == "unitary"
        ],
        width,
    )
    chances, mean = expected.probabilities(qubits), expected.expectation_value(Pauli(letters[::-1]))
    reduced = partial_trace(expected, sorted(set(range(width)) - set(qubits))).data
    axes = [len(qubits) - 1 - sorted(qubits).index(qubit) for qubit in qubits[::-1]]
    reduced = reduced.reshape([2] * 2 * len(axes)).transpose(axes + [len(axes) + k for k in axes])
    vector, named = Statevector(pure).data, [cirq.q(qubit) for qubit in qubits[::-1]]
    with settings(engine=engine):
        state = qiskit_z4backend.Z4MixedState(mixed.as_qiskit(steps, width))
        yield state.to_density_matrix(qubits).data.ravel() - reduced.ravel()
        yield state.probabilities(qubits) - chances
        yield state.expectation_value(letters[::-1]) - mean
        yield state.probability(index) - expected.data[index, index]
        yield state.fidelity(pure) - vector.conj() @ expected.data @ vector
        state = cirq_z4sim.Z4MixedState(mixed.as_cirq(steps, width))
        yield state.to_density_matrix(named).ravel() - reduced.ravel()
        yield state.probabilities(named) - chances
        yield state.expectation_value(cirq.DensePauliString(letters).on(*state.qubits)) - mean
        if engine == "automatic":
            yield state.to_density_matrix() - expected.reverse_qargs().data


def worst_error(seed, engine):
    """It is None if a forced engine declines every question."""
    found = []
    with suppress(*(DeclinedError, ResourceLimitError) * (engine != "automatic")):
        found.extend(np.abs(each).max() for each in errors(seed, engine))
    return np.max(found) if found else None


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("first", range(0, 24, 6))
def test_against_brute_force(engine, first):
    found = [worst_error(seed, engine) for seed in range(first, first + 6)]
    assert np.max([each for each in found if each is not None]) < 1e-10


if __name__ == "__main__":
    for name in sys.argv[2:] or ["automatic"]:
        outcomes, worst = Counter(), 0
        for number in range(int(sys.argv[1])):
            error = worst_error(number, name)
            outcomes["declined" if error is None else "right" if error < 1e-9 else number] += 1
            worst = max(worst, error or 0)
        print(name, dict(outcomes), f"worst error {worst:.1e}")
