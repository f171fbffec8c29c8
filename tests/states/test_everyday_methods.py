"""A state's probabilities and shots, against `Statevector` and `cirq.Simulator`."""

from collections import Counter

import cirq
import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit.result import Counts

from benchmarks import wide
from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4State
from tests.support.counts import largest_gap
from z4core import ResourceLimitError


def ghz(width):
    circuit = QuantumCircuit(width)
    circuit.h(0)
    circuit.cx(range(width - 1), range(1, width))
    circuit.x(0)
    return circuit


@pytest.mark.parametrize("circuit", [wide.chain(4, 3), ghz(4)])
@pytest.mark.parametrize("qargs", [None, [2], [3, 0, 1]])
def test_as_on_a_statevector(circuit, qargs):
    state, vector = Z4State(circuit), Statevector(circuit)
    assert_allclose(state.probabilities(qargs), vector.probabilities(qargs), atol=1e-12)
    assert_allclose(state.probabilities(qargs, 2), vector.probabilities(qargs, 2), atol=1e-12)
    expected = vector.probabilities_dict(qargs)
    assert [*state.probabilities_dict(qargs)] == [*expected]
    assert state.probabilities_dict(qargs) == pytest.approx(expected)
    assert state.probabilities_dict(qargs, 1) == pytest.approx(vector.probabilities_dict(qargs, 1))
    state.seed(3)
    counts = state.sample_counts(20_000, qargs)
    assert isinstance(counts, Counts)
    assert largest_gap(counts, {k: 20_000 * p for k, p in expected.items()}) < 5
    state.seed(3)
    assert Counter(state.sample_memory(20_000, qargs).tolist()) == counts


def test_a_seed_starts_a_stream():
    state = Z4State(wide.chain(40, 3))
    state.seed(7)
    first, second = state.sample_memory(3).tolist(), state.sample_memory(3).tolist()
    state.seed(np.random.default_rng(7))
    assert state.sample_memory(3).tolist() == first != second
    state.seed()
    assert state.sample_memory(3).tolist() != first


def test_a_wide_stabilizer_state_lists_only_its_outcomes():
    state = Z4State(ghz(300))
    assert state.probabilities_dict() == {"0" * 299 + "1": 0.5, "1" * 299 + "0": 0.5}
    with pytest.raises(ResourceLimitError, match=r"2\^300 probabilities"):
        state.probabilities()


def test_empty_and_bad_arguments():
    state = Z4State(wide.chain(3, 2))
    assert state.sample_counts(0) == {}
    assert state.sample_memory(0).shape == (0,)
    assert state.sample_memory(2, []).tolist() == ["", ""]
    assert state.sample_counts(2, []) == {"": 2}
    assert state.probabilities([]).tolist() == pytest.approx([1])
    for call in state.sample_counts, state.sample_memory:
        with pytest.raises(ValueError, match="shots"):
            call(-1)
        with pytest.raises(ValueError, match="qargs"):
            call(1, [0, 0])


def test_their_like_in_cirq():
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(cirq.ry(0.7)(a), cirq.CX(a, b), cirq.rx(2.0)(c))
    state = Z4Simulator().simulate(circuit).final_state
    vector = cirq.final_state_vector(circuit, dtype=np.complex128)
    expected = (abs(vector.reshape(2, 2, 2)) ** 2).sum(axis=1).T.ravel()
    assert_allclose(state.probabilities([c, a]), expected)
    assert state.probabilities_dict() == pytest.approx(
        {k: abs(vector[k]) ** 2 for k in (0, 1, 6, 7)}
    )
    rows = state.sample([c, a, c], 20_000, seed=1)
    assert (rows[:, 0] == rows[:, 2]).all()
    assert_allclose(np.bincount(rows[:, :2] @ [2, 1]) / 20_000, expected, atol=0.02)
