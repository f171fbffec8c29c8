import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import AnnotatedOperation, ControlModifier, InverseModifier, Parameter, library
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector

from benchmarks import workloads
from qiskit_z4backend import Z4Backend, Z4Estimator, Z4Sampler, Z4State, testing
from tests.differential import adapters_with_t_gates
from tests.support.dynamic import assert_follows
from tests.support.qiskit_t_gates import holding, random_circuit, word
from z4core import ResourceLimitError, UnsupportedOperationError
from z4core.numbers.exact_functions import polar

QUARTER = np.pi / 4


@pytest.mark.parametrize("seed", range(4))
def test_fourteen_qubits_and_forty_gates_in_both_frameworks(seed):
    adapters_with_t_gates(np.random.default_rng(seed), 14, 40)


@pytest.mark.parametrize(
    "gate",
    [
        *(kind(3 * QUARTER) for kind in (library.RXGate, library.RYGate, library.PhaseGate)),
        *(kind(-QUARTER) for kind in (library.RZZGate, library.RZXGate, library.RYYGate)),
        *(
            kind(2 * QUARTER)
            for kind in (library.CPhaseGate, library.CRYGate, library.XXPlusYYGate)
        ),
        library.RZGate(0.7853982),
        library.UGate(QUARTER, 3 * QUARTER, -QUARTER),
        library.CCXGate(ctrl_state=1),
        library.CSwapGate(ctrl_state=0),
        library.RCCXGate(),
        library.RC3XGate(),
        library.MCXGate(2),
        library.QFTGate(2),
        library.HalfAdderGate(1),
        library.UnitaryGate(Operator(library.CCXGate()).reverse_qargs()),
        library.UnitaryGate(Operator(word("ht" * 12))),
        library.UnitaryGate(Operator(random_circuit(0, 2, 3))),
        library.PauliEvolutionGate(SparsePauliOp("XYZZXIIZXY"), np.pi / 8),
        library.PauliEvolutionGate(SparsePauliOp("XYZZX"), np.pi / 8),
        AnnotatedOperation(library.SGate(), [InverseModifier(), ControlModifier(1)]),
        AnnotatedOperation(random_circuit(1, 5, 6).to_gate(), InverseModifier()),
        random_circuit(2, 3, 30).to_gate(),
    ],
    ids=lambda gate: gate.name,
)
def test_ways_to_write_a_gate(gate):
    circuit = random_circuit(0, gate.num_qubits, 4).compose(holding(gate))
    state = Z4State(circuit)
    assert_allclose(state.to_statevector().data, Statevector(circuit).data, atol=1e-7)
    assert state.amplitude(0).is_exact


@pytest.mark.parametrize(
    "gate",
    [
        library.RZGate(np.pi / 8),
        library.RXGate(QUARTER + 1e-4),
        library.CPhaseGate(QUARTER),
        library.C3XGate(),
        library.MCPhaseGate(np.pi / 2, 2),
    ],
    ids=lambda gate: gate.name,
)
def test_other_angles(gate):
    circuit = random_circuit(0, 4, 10)
    circuit.append(gate, range(gate.num_qubits))
    circuit.compose(random_circuit(1, 4, 10), inplace=True)
    amplitudes = Z4State(circuit).amplitudes(range(16))
    assert_allclose(amplitudes, Statevector(circuit), rtol=0, atol=1e-14)
    assert all(x.is_exact for x in amplitudes) == (gate.num_qubits > 1)


@pytest.mark.parametrize("basis", [None, ["rz", "sx", "x", "cx"], ["rz", "sx", "x", "ecr"]])
@pytest.mark.parametrize("level", range(4))
def test_transpiled_circuits(basis, level):
    source, backend = random_circuit(level, 7, 15), None if basis else Z4Backend()
    compiled = transpile(source, backend, basis, optimization_level=level, seed_transpiler=0)
    assert_allclose(Z4State(compiled).to_statevector().data, Statevector(compiled).data, atol=1e-9)
    testing.assert_equivalent(source, compiled)


@pytest.mark.parametrize("level", [None, 1, 3])
def test_a_wide_adder_gives_shots(level):
    a, b = 3**60, 7**35
    circuit = workloads.adder(100, a, b).qiskit().measure_all(inplace=False)
    if level:
        circuit = transpile(circuit, basis_gates=["rz", "sx", "x", "cx"], optimization_level=level)
    expected = "".join(map(str, workloads.sum_bits(100, a, b)))[::-1]
    assert Z4Backend().run(circuit, shots=1000).result().get_counts() == {expected: 1000}


def test_the_primitives():
    theta, circuit = Parameter("θ"), random_circuit(3, 4, 6)
    circuit.ry(theta, 2)
    observable, angles = (
        SparsePauliOp(["ZIXY", "IZII", "XXII"], [0.3, -1, 2]),
        np.arange(4) * QUARTER,
    )
    states = [Statevector(circuit.assign_parameters([angle])) for angle in angles]
    evs = Z4Estimator().run([(circuit, observable, angles[:, None])]).result()[0].data.evs
    assert_allclose(evs, [state.expectation_value(observable).real for state in states], atol=1e-12)
    pub = circuit.measure_all(inplace=False), angles[:, None]
    shots = Z4Sampler(seed=0).run([pub], shots=5000).result()[0].data.meas.array
    for rows, state in zip(shots, states, strict=True):
        assert_follows(rows, {(k,): p for k, p in enumerate(state.probabilities()) if p > 1e-20})


def test_an_expectation_with_whole_coefficients_is_exact():
    value = Z4State(word("ht")).expectation_value(
        SparsePauliOp(["X", "Y", "I", "X"], [1, 2, 1, 1j])
    )
    assert value == 1 + (3 + polar(0, 2)) * polar(-1, 0)


@pytest.mark.parametrize("width", [1, 5, 13])
def test_observables_with_many_terms(width):
    circuit, rng = random_circuit(width, width, 20), np.random.default_rng(0)
    state, expected = Z4State(circuit), Statevector(circuit)
    labels = ["".join(rng.choice(list("IXYZ"), width, p=[0.7, 0.1, 0.1, 0.1])) for _ in range(12)]
    terms = SparsePauliOp(labels, range(1, 13))
    total = state.expectation_value(terms)
    assert total == sum(k * state.expectation_value(label) for k, label in enumerate(labels, 1))
    assert complex(total) == pytest.approx(expected.expectation_value(terms))


@pytest.mark.parametrize("power", [7, 8, 9])
def test_a_dynamic_circuit_past_the_budget_estimates_all_its_shots(power, monkeypatch):
    circuit = QuantumCircuit(2, 1)
    for _ in range(10):
        circuit.h(0), circuit.t(0), circuit.h(0), circuit.cx(0, 1), circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            circuit.t(1), circuit.h(1)
    monkeypatch.setenv("Z4SIM_BUDGET", "1e5")
    with pytest.raises(ResourceLimitError, match=rf"needs at least \S+e\+0{power - 2} steps"):
        Z4Backend().run(circuit, shots=10**power, seed_simulator=0)


def test_repeat_until_success():
    """Each round leaves qubit 1 as it was with probability cos²(π/8), and else flips it."""
    circuit = QuantumCircuit(2, 2)
    circuit.x(0), circuit.measure(0, 0)
    with circuit.while_loop((0, 1)):
        circuit.reset(0), circuit.h(0), circuit.t(0), circuit.h(0), circuit.cx(0, 1)
        circuit.measure(0, 0)
    circuit.measure(1, 1)
    memory = Z4Backend().run(circuit, shots=20_000, memory=True, seed_simulator=0).result()
    even = 1 / (1 + np.sin(np.pi / 8) ** 2)
    assert_follows([[x] for x in memory.get_memory()], {("00",): even, ("10",): 1 - even})


@pytest.mark.parametrize("seed", range(4))
def test_injecting_a_magic_state_gives_an_exact_state(seed):
    circuit = QuantumCircuit(2, 1)
    circuit.h([0, 1]), circuit.t(1), circuit.cx(0, 1), circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.s(0), circuit.x(1)
    result = Z4Backend().run(circuit, shots=1, seed_simulator=seed).result()
    turn = int(next(iter(result.get_counts())))
    assert result.get_state().amplitudes([0, 1]) == [polar(-1, turn), polar(-1, turn + 1)]
    with pytest.raises(UnsupportedOperationError, match="can differ from shot to shot"):
        Z4State(circuit)


def test_a_certain_outcome_leaves_one_state():
    circuit = QuantumCircuit(4, 1)
    circuit.h([0, 1]), circuit.ccx(0, 1, 2), circuit.cx(2, 3), circuit.ccx(0, 1, 2)
    expected = Statevector(circuit).data
    circuit.measure(2, 0), circuit.reset(2)
    assert_allclose(Z4State(circuit).to_statevector().data, expected, atol=1e-15)


def test_cost():
    state = Z4State(workloads.doped(50, 30, 40).qiskit())
    assert 0 < state.cost("0" * 50) < min(state.cost(shots=100), state.cost("0" * 30, range(30)))
    assert Z4State(workloads.deep(50, 30).qiskit()).cost(0) == 0
