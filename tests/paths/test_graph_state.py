"""Graph states against state vectors, and against the front where vectors are out of reach."""

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

from benchmarks import workloads
from z4core import State, settings
from z4core.forms import gauss_sum
from z4core.paths.feynman_paths import trace
from z4core.paths.graph_state import GraphState, is_deep

ONE_QUBIT, TWO_QUBIT = ["h", "s", "sdg", "x", "y", "z", "sx"], ["cx", "cz", "swap", "cy", "ecr"]


def scrambled(width, depth, seed):
    """Layers of any size, from one gate to a full one."""
    rng, layers = np.random.default_rng(seed), []
    for _ in range(depth):
        for name in rng.choice(ONE_QUBIT, 3):
            layers.append((name, np.flatnonzero(rng.random(width) < 0.5)))
        pairs = rng.permutation(width)[: width // 2 * 2].reshape(-1, 2)
        layers.append((rng.choice(TWO_QUBIT), pairs[: rng.choice([1, 9, width, width])]))
    return workloads.Workload(width, layers)


def both_ways(ops, outcome, cut):
    start, end = map(GraphState.of_basis_state, (0 * outcome, outcome))
    first = start.evolved(ops[:cut])
    halves = first.contract(end.evolved(ops[cut:], transposed=True))
    return halves, first.evolved(ops[cut:]).amplitude(outcome)


@pytest.mark.parametrize("seed", range(60))
def test_against_a_state_vector(seed):
    workload, rng = scrambled(width := 1 + seed % 6, seed // 2, seed), np.random.default_rng(seed)
    ops, vector = workload.core()._ops, Statevector(workload.qiskit()).data
    for index in rng.permutation(2**width)[:8]:
        outcome = (index >> np.arange(width) & 1).astype(np.uint8)
        for value in both_ways(ops, outcome, rng.integers(len(ops) + 1)):
            assert abs(value - vector[index]) < 1e-12


@pytest.mark.parametrize(
    ("width", "narrow"),
    [(width, 128) for width in (33, 64, 65, 128)]
    + [(width, 64) for width in (65, 128, 130, 161, 256, 257, 513, 700)],
)
def test_against_the_front(width, narrow, monkeypatch):
    monkeypatch.setattr("z4core.paths.graph_state.MOST_NARROW_QUBITS", narrow)  # as on either CPU
    circuit = scrambled(width, 60, width).core()
    outcome, ops = State(circuit).sample(1, seed=0)[0], circuit._ops
    expected = gauss_sum(trace(ops, width, outcome.copy()).form)
    assert expected
    assert both_ways(ops, outcome, len(ops) // 3) == (expected, expected)
    again = GraphState.of_basis_state(0 * outcome).evolved(ops).preparation()
    assert gauss_sum(trace(again, width, outcome.copy()).form) == expected


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("shape", [(7, 9000), (300, 200), (2600, 36)])
def test_deep_circuits_on_any_number_of_threads(shape, threads):
    circuit = workloads.deep(*shape).core()
    outcome = State(circuit).sample(1, seed=0)[0]
    with settings(threads=threads):
        value = State(circuit).amplitude(outcome)
    assert is_deep(circuit._ops, shape[0])
    assert value == gauss_sum(trace(circuit._ops, shape[0], outcome).form) != 0


@pytest.mark.parametrize(
    "workload", [workloads.graph(400), workloads.grid(80, 16), workloads.ghz(5000)]
)
def test_sparse_and_shallow_circuits_keep_the_front(workload):
    assert not is_deep(workload.core()._ops, workload.num_qubits)
