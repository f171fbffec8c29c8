"""An expectation costs what its light cone does, less the gates that commute with it."""

import numpy as np
import pytest
from qiskit.quantum_info import Pauli, Statevector

from benchmarks import algorithms
from qiskit_z4backend import Z4State
from tests.support.core_gates import as_core, random_gates, vector_of
from z4core import State
from z4core.circuits import observable_cone


def test_qaoa_on_many_qubits():
    graph, angles = algorithms.cubic_graph(60), np.array([[0.3, -1.1], [0.8, 2.0]])
    state = Z4State(algorithms.qaoa(graph, angles))
    for edge in list(graph.edges)[:5]:
        vector = Statevector(algorithms.qaoa_cone(graph, angles, edge))
        mean = state.expectation_value(Pauli("ZZ"), edge)
        assert float(mean) == pytest.approx(vector.expectation_value(Pauli("ZZ"), [0, 1]))


def test_the_cones_of_the_benchmark_are_right():
    graph, angles = algorithms.cubic_graph(10), np.array([[0.3, -1.1], [0.8, 2.0]])
    cones = (Statevector(algorithms.qaoa_cone(graph, angles, edge)) for edge in graph.edges)
    whole = Statevector(algorithms.qaoa(graph, angles)).expectation_value(algorithms.maxcut(graph))
    assert sum(cone.expectation_value(Pauli("ZZ"), [0, 1]) for cone in cones) == pytest.approx(
        whole
    )


@pytest.mark.parametrize("generators", [0, 2048])
@pytest.mark.parametrize("seed", range(6))
def test_with_and_without_room_for_every_generator(seed, generators, monkeypatch):
    monkeypatch.setitem(observable_cone.__globals__, "_MOST_GENERATORS", generators)
    gates = random_gates(np.random.default_rng(seed), 7, 60)
    chance = State(as_core(7, gates)).probability([1], [seed])
    assert float(chance) == pytest.approx(vector_of(7, gates).probabilities([seed])[1])
