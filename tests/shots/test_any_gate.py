"""Shots of circuits with rotations and controls."""

import cirq
import numpy as np
import pytest
from numpy.testing import assert_allclose

from cirq_z4sim import Z4Simulator
from tests.any_gates import without_vectors
from tests.support import dynamic
from tests.support.core_gates import as_core, distribution_of, random_gates, vector_of
from z4core import State


@pytest.mark.parametrize("seed", range(10))
def test_final_measurements(seed):
    gates = random_gates(np.random.default_rng(seed), 5, 20)
    with without_vectors(seed % 2):
        rows = State(as_core(5, gates)).sample(20000, seed=seed)
    dynamic.assert_follows(rows, distribution_of(vector_of(5, gates), range(5)))


@pytest.mark.parametrize("seed", range(12))
def test_dynamic_circuits_with_noise(seed, monkeypatch):
    monkeypatch.setitem(dynamic.GATES, "t", cirq.rx(0.7))
    monkeypatch.setitem(dynamic.GATES, "cz", cirq.FSimGate(0.4, 1.1))
    monkeypatch.setitem(dynamic.GATES, "ccx", cirq.ry(2.0).controlled(3, [1, 0, 0]))
    script, bits = dynamic.random_script(
        np.random.default_rng(seed), 4, 30, noisy=True, with_t=True
    )
    result = Z4Simulator(seed=seed).run(dynamic.as_cirq(script), repetitions=10000)
    rows = np.hstack([result.measurements[f"m{k}"] for k in range(bits)])
    dynamic.assert_follows(rows, dynamic.exact_distribution(script, 4))


def test_the_state_after_more_measurements_than_a_float_has_range_for():
    a, b = cirq.LineQubit.range(2)
    rounds = [[cirq.H(a), cirq.measure(a, key=f"m{k}")] for k in range(1200)]
    circuit = cirq.Circuit(cirq.rx(0.6)(b), rounds, cirq.reset(a), cirq.ry(0.2)(b))
    expected = cirq.unitary(cirq.ry(0.2)) @ cirq.unitary(cirq.rx(0.6))[:, 0]
    assert_allclose(
        abs(Z4Simulator(seed=0).simulate(circuit).final_state_vector[:2]), abs(expected)
    )
