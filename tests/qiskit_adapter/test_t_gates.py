import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import AnnotatedOperation, ControlModifier, InverseModifier, Parameter, library
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector

from benchmarks import workloads
from qiskit_z4backend import Z4Backend, Z4Estimator, Z4Sampler, Z4State, circuit_form, testing
from tests.differential import adapters_with_t_gates
from tests.support import t_gates
from tests.support.dynamic import assert_follows
from z4core import ResourceLimitError, State, UnsupportedOperationError
from z4core.exact import polar
from z4core.translation import matrices

QUARTER = np.pi / 4


def holding(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def word(letters):
    circuit = QuantumCircuit(1)
    for letter in letters:
        getattr(circuit, letter)(0)
    return circuit


def random_circuit(seed, width, count):
    return t_gates.random_workload(np.random.default_rng(seed), width, count).qiskit()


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
def test_other_angles_are_refused_by_name(gate):
    circuit = random_circuit(0, 4, 10)
    place = len(circuit)
    circuit.append(gate, range(gate.num_qubits))
    with pytest.raises(UnsupportedOperationError, match=rf"\(instruction {place}\b.*π/4"):
        Z4State(circuit.compose(random_circuit(1, 4, 10)))


def near_identity(start, rounds):
    circuit, turn = word(start), word("hs")
    for _ in range(rounds):  # each commutator squares the distance from the identity
        other = turn.compose(circuit).compose(turn.inverse())
        circuit = circuit.compose(other).compose(circuit.inverse()).compose(other.inverse())
    return circuit


def with_floats(circuit, qubit, *, is_first=False):
    pair = QuantumCircuit(2)
    pair.rz(0.3, qubit), pair.rz(-0.3, qubit)
    return pair.compose(circuit, [0], front=not is_first)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda circuit: circuit,
        lambda circuit: holding(circuit.to_gate()),
        lambda circuit: holding(circuit.inverse().to_gate().inverse(annotated=True)),
        lambda circuit: with_floats(circuit, 1),
        lambda circuit: with_floats(circuit, 0),
        lambda circuit: with_floats(circuit, 0, is_first=True),
        lambda circuit: holding(with_floats(circuit, 1).to_gate()),
    ],
)
def test_t_gates_that_come_close_to_a_clifford_gate_are_not_rounded(wrap, monkeypatch):
    circuit = near_identity("t", 6)
    expected = Operator(circuit).data
    assert 1e-11 < abs(expected - np.eye(2)).max() < 1e-6
    monkeypatch.setattr(matrices, "_LONGEST_AS_MATRIX", 10**6)
    amplitude = Z4State(wrap(circuit)).amplitude(1)
    assert complex(amplitude) == pytest.approx(expected[1, 0], rel=0.01, abs=0)


def test_floats_that_cancel_do_not_limit_the_t_gates_elsewhere():
    circuit = QuantumCircuit(3)
    circuit.rz(0.3, 2)
    circuit.compose(random_circuit(0, 2, 40), [0, 1], inplace=True)
    circuit.rz(-0.3, 2)
    assert_allclose(Z4State(circuit).to_statevector().data, Statevector(circuit).data, atol=1e-12)


@pytest.mark.parametrize("as_gate", [False, True])
def test_a_deep_circuit_and_its_inverse_have_a_quadratic_form(as_gate):
    circuit = random_circuit(0, 2 + as_gate, 30)
    circuit.compose(circuit.inverse(), inplace=True)
    form = circuit_form(holding(circuit.to_gate()) if as_gate else circuit)
    scalar, graph = form.graph_state(1, 1)
    assert scalar * State(graph).amplitude(0) == 1


def test_t_gates_that_cancel_still_have_a_quadratic_form():
    circuit = word("htth")
    assert str(circuit_form(circuit)) == str(circuit_form(word("hsh")))
    with pytest.raises(UnsupportedOperationError, match="qubit 0 is not a Clifford gate"):
        circuit_form(word("hth"))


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


def test_a_dynamic_circuit_past_the_budget_estimates_all_its_shots(monkeypatch):
    circuit = QuantumCircuit(2, 1)
    for _ in range(10):
        circuit.h(0), circuit.t(0), circuit.h(0), circuit.cx(0, 1), circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            circuit.t(1), circuit.h(1)
    monkeypatch.setenv("Z4SIM_BUDGET", "1e5")
    with pytest.raises(ResourceLimitError, match=r"needs about \S+e\+0[67] steps"):
        Z4Backend().run(circuit, shots=1000, seed_simulator=0)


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
    assert 0 < state.cost("0" * 50) < state.cost(shots=100) < state.cost("0" * 30, range(30))
    assert Z4State(workloads.deep(50, 30).qiskit()).cost(0) == 0


def around(middle, width=200):
    before, after = (workloads.deep(width, 10, seed).qiskit() for seed in (1, 2))
    return before.compose(middle, [3, width // 2, width - 1][: middle.num_qubits]).compose(after)


def seven_t(mistake=None):
    spelt = library.CCXGate().definition.copy()
    if mistake is not None:
        index = [k for k, each in enumerate(spelt.data) if each.name in ("t", "tdg")][mistake]
        spelt.data[index] = spelt.data[index].replace(
            operation=spelt.data[index].operation.inverse()
        )
    return spelt


def test_a_toffoli_is_its_seven_t_spelling():
    a, b = around(holding(library.CCXGate())), around(seven_t())
    for check in (
        testing.assert_equivalent,
        testing.assert_same_state,
        testing.assert_same_distribution,
    ):
        check(a, b)
    b.global_phase = 0.3
    assert testing.global_phase_between(a, b) == pytest.approx(0.3)
    with pytest.raises(AssertionError, match="only equal up to a global phase"):
        testing.assert_equivalent(a, b)


@pytest.mark.parametrize("mistake", range(7))
def test_one_inverted_t_gate_is_caught(mistake):
    a, b = around(holding(library.CCXGate())), around(seven_t(mistake))
    assert testing.global_phase_between(a, b) is None
    with pytest.raises(AssertionError, match="not equivalent") as caught:
        testing.assert_equivalent(a, b)
    [witness] = caught.value.witnesses
    assert witness.a == Z4State(a).amplitude(witness.outcome) != witness.b


@pytest.mark.parametrize("phase", [0, 0.3])
def test_a_difference_on_one_input_in_millions_is_caught(phase):
    """They differ by a sign where 24 controls are all one, so their overlap is 1 − 2⁻²³."""
    chain = QuantumCircuit(47, global_phase=phase)
    for k in range(23):
        chain.ccx(k + 23 if k else 0, k + 1, k + 24)
    same, other = chain.compose(chain.inverse()), chain.copy()
    other.z(46)
    other.compose(chain.inverse(), inplace=True)
    start = QuantumCircuit(47, global_phase=phase)
    start.h(range(24))
    with pytest.raises(AssertionError, match="states differ"):
        testing.assert_same_state(start.compose(same), start.compose(other), True)


@pytest.mark.parametrize("width", [3, 30])
def test_distributions(width):
    a = workloads.doped(width, 12, 3).qiskit()
    b, c = a.copy(), a.copy()
    b.t(0), b.cs(1, 2), c.h(0), c.t(0), c.h(0)
    testing.assert_same_distribution(a, b)
    with pytest.raises(AssertionError, match="distributions differ"):
        testing.assert_same_distribution(a, c)


def test_an_undecided_question_never_passes():
    a, b = (workloads.doped(50, 30, 150, seed).qiskit() for seed in (0, 1))
    for check in (
        testing.assert_equivalent,
        testing.assert_same_state,
        testing.assert_same_distribution,
        testing.global_phase_between,
    ):
        with pytest.raises(ResourceLimitError, match=r"undecided.*Z4SIM_BUDGET"):
            check(a, b)
    with pytest.raises(ResourceLimitError):
        testing.assert_amplitude(a, 0, 0)
    testing.assert_equivalent(a, a)


def test_an_example_settles_what_the_trace_cannot(monkeypatch):
    a, b = (workloads.doped(12, 40, 100, seed).qiskit() for seed in (0, 1))
    monkeypatch.setenv("Z4SIM_BUDGET", "1e6")
    with pytest.raises(AssertionError, match="not equivalent"):
        testing.assert_equivalent(a, b)
