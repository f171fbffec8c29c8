from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import AnnotatedOperation, PowerModifier, library
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_statevector

from benchmarks import algorithms
from qiskit_z4backend import Z4Backend, Z4State, testing, to_qiskit
from tests.support.core_gates import EXACT, as_core, as_qiskit, random_gates
from z4core import ResourceLimitError, UnsupportedOperationError


def mixed(gate, width=None):
    """A gate between layers that make every entry of its matrix count."""
    circuit = QuantumCircuit(width or gate.num_qubits)
    circuit.h(circuit.qubits)
    circuit.t(circuit.qubits[::2])
    circuit.sdg(circuit.qubits[1::2])
    circuit.append(gate, circuit.qubits[: gate.num_qubits])
    circuit.sx(circuit.qubits)
    return circuit


def assert_right(circuit, *, is_exact):
    amplitudes = Z4State(circuit).amplitudes(range(2**circuit.num_qubits))
    assert_allclose(amplitudes, Statevector(circuit), rtol=0, atol=1e-12)
    assert all(each.is_exact for each in amplitudes) == is_exact


EXACT_GATES = [
    library.MCXGate(5, ctrl_state=9),
    library.C3XGate(),
    library.C4XGate(),
    library.C3SXGate(),
    library.ZGate().control(4, annotated=True),
    library.ZGate().control(4, annotated=False),
    library.YGate().control(3, annotated=False),
    library.TGate().control(annotated=False),
    library.TGate().control(2, annotated=False),
    library.SGate().control(2, annotated=True),
    library.SwapGate().control(3, annotated=False),
    library.CPhaseGate(3 * np.pi / 4, ctrl_state=0),
    library.MCPhaseGate(np.pi / 4, 1),
    library.MCPhaseGate(np.pi / 4, 2),
    library.MCPhaseGate(-np.pi / 2, 4),
    library.DiagonalGate(np.exp(0.25j * np.pi * np.arange(16) ** 3)),
    library.CU1Gate(np.pi / 4),
    library.MCU1Gate(np.pi / 4, 4),
    library.DiagonalGate([1] * 511 + [-1]),
    library.MultiplierGate(2),
    library.MultiplierGate(2, 3),
    library.UnitaryGate(np.roll(np.eye(16), 3, axis=0)),
]


@pytest.mark.parametrize("gate", EXACT_GATES, ids=lambda gate: gate.name)
def test_exact_gates(gate):
    assert_right(mixed(gate), is_exact=True)


@pytest.mark.parametrize("level", [0, 2])
@pytest.mark.parametrize("gate", EXACT_GATES, ids=lambda gate: gate.name)
def test_transpiling_keeps_a_gate_exact(gate, level):
    assert_right(transpile(mixed(gate), Z4Backend(), optimization_level=level), is_exact=True)


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("seed", range(6))
def test_transpiling_keeps_a_circuit_exact(seed, level):
    circuit = as_qiskit(5, random_gates(np.random.default_rng(seed), 5, 60, EXACT, is_exact=True))
    compiled = transpile(circuit, Z4Backend(), optimization_level=level, seed_transpiler=seed)
    assert_right(compiled, is_exact=True)


@pytest.mark.parametrize("level", range(4))
def test_transpiling_keeps_wide_circuits_cheap(level):
    compiled = transpile(algorithms.grover(40, 2, 5), Z4Backend(), optimization_level=level)
    assert Z4State(compiled).amplitude(5) == algorithms.grover_amplitude(40, 2)
    adder = algorithms.superposed_adder(30).measure_all(inplace=False)
    compiled = transpile(adder, Z4Backend(), optimization_level=level)
    counts = Z4Backend().run(compiled, shots=20).result().get_counts()
    assert algorithms.are_right_sums(np.array([[*map(int, key[::-1])] for key in counts]))


def test_a_wide_evolution_is_the_exponential_and_no_product_formula():
    terms = [("XX", [0, 1], 0.4), ("Z", [1], 0.7), ("Y", [8], 1.0), ("ZZ", [8, 5], 0.2)]
    operator = SparsePauliOp.from_sparse_list([*terms, ("ZZZ", [2, 3, 4], 0.3), ("", [], 1)], 9)
    assert_right(mixed(library.PauliEvolutionGate(operator, 0.9)), is_exact=False)


def test_wide_matrices():
    angles = np.bitwise_count(np.arange(512) & 0b100100101) * 0.3
    assert_right(mixed(library.UnitaryGate(np.diag(np.exp(1j * angles)))), is_exact=False)
    root = AnnotatedOperation(library.PauliGate("Z" * 9), PowerModifier(0.5))
    assert_right(mixed(root), is_exact=True)
    chain = SparsePauliOp.from_sparse_list([("XZ", [q, q + 1], 1) for q in range(29)], 30)
    with pytest.raises(UnsupportedOperationError, match="do not commute") as caught:
        Z4State(mixed(library.PauliEvolutionGate(chain, 0.1)))
    assert isinstance(caught.value, ResourceLimitError)


@pytest.mark.parametrize("width", [1, 2, 4])
def test_initialize_with_any_vector(width):
    circuit, vector = QuantumCircuit(width), random_statevector(2**width, seed=width)
    circuit.initialize(vector)
    assert_allclose(Z4State(circuit).to_statevector(), vector, rtol=0, atol=1e-9)


def test_a_core_circuit_converts_with_its_phase():
    gates = random_gates(np.random.default_rng(0), 5, 40)
    assert Operator(to_qiskit(as_core(5, gates))) == Operator(as_qiskit(5, gates))


def test_assertions_take_many_controls():
    plain, flipped = QuantumCircuit(30), QuantumCircuit(30)
    plain.mcx(list(range(29)), 29)
    flipped.h(29)
    flipped.mcp(np.pi, list(range(1, 30)), 0)
    flipped.h(29)
    testing.assert_equivalent(plain, flipped)
    flipped.mcp(np.pi / 4, list(range(1, 30)), 0)
    with pytest.raises(AssertionError):
        testing.assert_equivalent(plain, flipped)


def test_other_processes_give_the_same_numbers():
    circuits = [algorithms.grover(30, 3, 5), algorithms.turned(20, 12, 24)]
    circuits += [library.quantum_volume(10, seed=0), algorithms.grover(8, 9, 5)]
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        for circuit in circuits:
            assert Z4State(circuit, executor=executor).amplitude(5) == Z4State(circuit).amplitude(5)


def on_ones(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.x(circuit.qubits)
    circuit.append(gate, circuit.qubits)
    return Z4State(circuit).amplitude(2**gate.num_qubits - 1)


@pytest.mark.parametrize(
    ("gate", "radians"),
    [
        (library.PauliEvolutionGate(SparsePauliOp("Z"), 0.3).control(40), 0.3),
        (library.PauliEvolutionGate(SparsePauliOp("Z"), 5e-5).control(6), 5e-5),
        (library.PauliEvolutionGate(SparsePauliOp(["Z"] * 2000, [5e-7] * 2000), 1), 1e-3),
        (library.DiagonalGate([1] * 4095 + [np.exp(3e-3j)]), 3e-3),
        (library.UCRZGate([0.0] * 255 + [4e-4]), 2e-4),
        (library.UCRZGate([0.0] * 15 + [2e-5]), 1e-5),
    ],
    ids=lambda each: getattr(each, "name", each),
)
def test_the_tolerance_is_for_a_whole_gate_and_not_its_pieces(gate, radians):
    assert on_ones(gate).phase == pytest.approx(radians, rel=1e-8)


@pytest.mark.parametrize("terms", [["XX", "YY"], ["XI", "ZZ"]])
def test_a_controlled_evolution(terms):
    gate = library.PauliEvolutionGate(SparsePauliOp(terms, [0.4, 0.9]), 0.7)
    assert_right(mixed(gate.control(2, ctrl_state=1)), is_exact=False)


@pytest.mark.parametrize("level", [None, 2])
@pytest.mark.parametrize("make", [library.ModularAdderGate, library.MultiplierGate])
def test_arithmetic_gates_give_shots(make, level):
    gate = make(10)
    circuit = QuantumCircuit(gate.num_qubits + 20)
    circuit.h(range(20))
    circuit.cx(range(20), range(gate.num_qubits, circuit.num_qubits))
    circuit.append(gate, range(gate.num_qubits))
    circuit.measure_all()
    circuit = transpile(circuit, Z4Backend(), optimization_level=level) if level else circuit
    for key in Z4Backend().run(circuit, shots=20).result().get_counts():
        b, a, result = int(key[:10], 2), int(key[10:20], 2), key[20:]
        if make is library.MultiplierGate:
            assert int(result[:20], 2) == a * b
        else:
            assert int(result[:10], 2) == (a + b) % 1024


def test_a_controlled_adder_gives_shots():
    circuit = QuantumCircuit(34)
    circuit.h([0, *range(1, 17)])
    circuit.append(library.HalfAdderGate(16).control(1, annotated=True), circuit.qubits)
    for key in Z4Backend().run(circuit.measure_all(False), shots=20).result().get_counts():
        assert int(key[:17], 2) == int(key[17:33], 2) * int(key[33])
