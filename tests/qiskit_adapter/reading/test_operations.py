import numpy as np
import pytest
import qiskit
from numpy.testing import assert_allclose, assert_array_equal
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    Gate,
    InverseModifier,
    Parameter,
    PowerModifier,
    library,
)
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_clifford

from qiskit_z4backend import Z4Backend, Z4State
from qiskit_z4backend.reading import c_api
from qiskit_z4backend.reading.control_flow import translate
from tests.support.qiskit_gates import random_circuit
from z4core import ResourceLimitError, UnsupportedOperationError
from z4core.numbers.exact_functions import polar


def holding(operation, width=None, qubits=None):
    circuit = QuantumCircuit(width or operation.num_qubits)
    circuit.append(operation, qubits or range(operation.num_qubits))
    return circuit


def assert_acts_like(operation, reference=None):
    """Compare on a state that tells any two Clifford gates apart, almost surely."""
    for seed in range(3):
        start = random_clifford(operation.num_qubits, seed).to_circuit()
        ours, theirs = (
            start.compose(each) for each in (holding(operation), reference or holding(operation))
        )
        assert_allclose(Z4State(ours).to_statevector(), Statevector(theirs), atol=1e-9)


def test_rotations_keep_their_phase():
    assert Z4State(holding(library.RZGate(2 * np.pi))).amplitude("0") == -1
    assert Z4State(holding(library.RZGate(1.5707963))).amplitude("0") == polar(0, -1)
    assert Z4State(holding(library.UGate(0, 0.3, -0.3))).amplitude("0") == 1


def test_global_phases():
    def amplitude(*angles):
        circuit = QuantumCircuit(0, global_phase=angles[0])
        for angle in angles[1:]:
            circuit.append(library.GlobalPhaseGate(angle))
        return Z4State(circuit).amplitude("")

    assert amplitude(np.pi / 3) ** 3 == -1
    assert amplitude(0.3, np.pi / 2 - 0.3) == 1j
    assert (amplitude(0.3).is_exact, amplitude(0.3).phase) == (False, pytest.approx(0.3))
    assert amplitude(1e-4).phase == pytest.approx(1e-4)


def test_a_name_means_nothing():
    circuit = qasm2.loads("qreg q[1]; gate h a { U(pi, 0, pi) a; } h q[0];")
    assert Z4State(circuit).amplitude("1") == 1
    with pytest.raises(UnsupportedOperationError, match="neither a matrix nor a definition"):
        Z4State(holding(Gate("x", 1, [])))


def test_parts_that_are_clifford_only_together():
    twice = QuantumCircuit(3)
    twice.ccx(0, 1, 2)
    twice.x(0)
    twice.ccx(0, 1, 2)
    assert_acts_like(twice.to_gate())
    eighths = QuantumCircuit(2)
    eighths.t(0)
    eighths.cx(0, 1)
    eighths.t(0)
    assert_acts_like(eighths.to_gate())
    assert_acts_like(library.MCPhaseGate(2 * np.pi, 3))


@pytest.mark.parametrize("width", [4, 6])
def test_wide_matrices(width):
    assert_acts_like(library.UnitaryGate(1j * random_clifford(width, 0).to_matrix()))


@pytest.mark.parametrize(
    "operation",
    [
        library.PauliGate("XYZIXYZIY"),
        library.PermutationGate([3, 0, 1, 2, 8, 4, 6, 5, 7]),
        random_clifford(9, 0),
        library.LinearFunction(np.tri(9, dtype=bool)),
        library.PauliEvolutionGate(
            SparsePauliOp(["XYZIXYZIY", "I" * 9, "ZZ" + "I" * 7]), np.pi / 4
        ),
        AnnotatedOperation(random_clifford(9, 1).to_instruction(), InverseModifier()),
        library.PauliGate("XYZIXYZI").control(1, ctrl_state=0, annotated=True),
    ],
    ids=lambda operation: operation.name,
)
def test_operations_too_wide_for_a_matrix(operation):
    assert_acts_like(operation)


def test_a_trotter_formula_is_not_the_evolution():
    terms = SparsePauliOp(["X" * 11, "Z" * 11])
    with pytest.raises(UnsupportedOperationError, match="do not commute"):
        Z4State(holding(library.PauliEvolutionGate(terms, np.pi / 4)))


@pytest.mark.parametrize("state", ["r-1l+0", 5, [0, 1j], [2**-0.5, -(2**-0.5)]])
def test_initialize(state):
    circuit = QuantumCircuit(1 if isinstance(state, list) else 6)
    circuit.initialize(state)
    assert_allclose(Z4State(circuit).to_statevector(), Statevector(circuit), atol=1e-9)


def test_initialize_with_an_integer_past_a_floats_precision():
    circuit = QuantumCircuit(80)
    circuit.initialize(2**70 + 1)
    assert Z4State(circuit).amplitude(2**70 + 1) == 1


@pytest.mark.parametrize(
    ("operation", "text"),
    [
        (library.RZGate(np.inf), r"^rz\(inf\) on qubit 4 \(instruction 0\) has a parameter"),
        (library.CPhaseGate(np.nan), r"cp\(nan\) on qubits 4, 2"),
        (library.RXGate(Parameter("θ")), r"rx\(θ\) on qubit 4 .* unbound parameters: θ"),
        (library.RXGate(np.nan), r"rx\(nan\) on qubit 4 .* NaN"),
        (AnnotatedOperation(Gate("opaque", 1, []), ControlModifier(1)), "without a matrix"),
        (AnnotatedOperation(library.XGate(), PowerModifier(np.nan)), "NaN"),
        (library.RXGate(np.inf), "infinite"),
        (library.GlobalPhaseGate(np.nan), "NaN"),
        (library.UnitaryGate(np.eye(2) * 2, check_input=False), "not unitary"),
    ],
)
def test_refusals(operation, text):
    with pytest.raises(UnsupportedOperationError, match=text):
        Z4State(holding(operation, 5, [4, 2, 0][: operation.num_qubits] or []))


@pytest.mark.parametrize("phase", [np.nan, Parameter("φ")])
def test_a_global_phase_must_be_a_number(phase):
    with pytest.raises(UnsupportedOperationError, match="The global phase"):
        Z4State(QuantumCircuit(1, global_phase=phase))


def test_a_refusal_says_where():
    inner = QuantumCircuit(2, name="ansatz")
    inner.h(0)
    inner.rz(np.nan, 1)
    circuit = QuantumCircuit(5)
    circuit.x(range(3))
    circuit.append(inner.to_gate(), [2, 4])
    where = r'rz\(nan\) on qubit 4 \(instruction 3, inside "ansatz" at instruction 1\)'
    with pytest.raises(UnsupportedOperationError, match=where):
        Z4State(circuit)


def nested(depth, copies=1):
    gate = library.XGate()
    for _ in range(depth):
        definition = QuantumCircuit(1)
        for _ in range(copies):
            definition.append(gate, [0], copy=False)
        gate = Gate("layer", 1, [])
        gate.definition = definition
    return holding(gate)


def test_limits_on_nesting(monkeypatch):
    assert Z4State(nested(100)).amplitude("1") == 1
    with pytest.raises(ResourceLimitError, match="at most 100 deep"):
        Z4State(nested(101))
    monkeypatch.setenv("Z4SIM_MEMORY_LIMIT", "100M")
    with pytest.raises(ResourceLimitError, match="operations"):
        Z4State(nested(60, copies=2))


def test_the_circuit_is_not_changed():
    circuit = random_circuit(np.random.default_rng(0), 4, 300)
    before = Operator(circuit)
    circuit.measure_all()
    kept = [(each.name, each.qubits) for each in circuit.data]
    Z4State(circuit).amplitude(0)
    assert [(each.name, each.qubits) for each in circuit.data] == kept
    assert Operator(circuit.remove_final_measurements(inplace=False)) == before


@pytest.mark.skipif(not qiskit.__version__.startswith("2.6."), reason="the C API is not used")
def test_both_readers_give_the_same_ir(monkeypatch):
    assert c_api.functions()
    circuit = random_circuit(np.random.default_rng(1), 5, 1500)
    for k in range(5000):  # more distinct gates than the C reader remembers
        circuit.u(0, k, np.pi / 2 * (k % 3) - k, k % 5)
    circuit.reset(2)
    circuit.measure_all()
    [fast] = translate(circuit).steps
    monkeypatch.setattr(c_api, "functions", lambda: None)
    [plain] = translate(circuit).steps
    assert_array_equal(fast.ops, plain.ops)
    assert fast.phase.half_turns == plain.phase.half_turns
    assert fast.phase.radians == pytest.approx(plain.phase.radians)


@pytest.mark.parametrize("angle", [Parameter("a"), np.nan, np.inf])
def test_refusals_in_long_circuits(angle):
    circuit = QuantumCircuit(300)
    circuit.rz(np.pi, range(300))
    circuit.rz(angle, 7)
    with pytest.raises(UnsupportedOperationError, match=r"qubit 7 \(instruction 300\)"):
        Z4State(circuit)


class WideS(Gate):
    """Its definition is its matrix times a phase."""

    def __init__(self, width, angle=np.pi / 2):
        super().__init__("wide_s", width, [angle])

    def __array__(self, dtype=None, copy=None):
        return np.diag(1j ** np.bitwise_count(np.arange(2**self.num_qubits) & ~1))

    def _define(self):
        self.definition = QuantumCircuit(self.num_qubits)
        self.definition.rz(self.params[0], range(1, self.num_qubits))


@pytest.mark.parametrize("width", [3, 10])
def test_a_gates_own_matrix_decides_its_phase(width):
    assert_acts_like(WideS(width))
    assert_acts_like(AnnotatedOperation(WideS(width), InverseModifier()))


def test_a_wide_definition_is_checked_against_the_matrix():
    with pytest.raises(UnsupportedOperationError, match="more than a global phase"):
        Z4State(holding(WideS(9, np.pi)))
    circuit = holding(WideS(40))
    assert Z4State(circuit).probability(0) == 1
    assert Z4Backend().run(circuit.measure_all(False), shots=2).result().get_counts() == {
        "0" * 40: 2
    }
    with pytest.raises(UnsupportedOperationError, match=r"global phase of wide_s.* is unknown"):
        Z4State(circuit).amplitude(0)
    with pytest.raises(UnsupportedOperationError, match="controls a gate whose matrix"):
        Z4State(holding(AnnotatedOperation(WideS(13), ControlModifier(1))))


@pytest.mark.parametrize("width", [2, 9])
def test_a_matrix_follows_changed_parameters(width):
    gate = library.PauliGate("X" * width)
    assert gate.definition
    gate.params = ["Y" * width]
    assert_acts_like(gate)
    assert_acts_like(AnnotatedOperation(gate, ControlModifier(1)))


@pytest.mark.parametrize("controls", [ControlModifier(1), ControlModifier(1, ctrl_state=0)])
def test_a_control_turns_a_gates_own_phase_into_a_relative_one(controls):
    inner = holding(WideS(3), 8, [5, 0, 2])
    inner.h(1), inner.cx(1, 7)
    assert_acts_like(AnnotatedOperation(inner.to_gate(), controls))
    assert_acts_like(AnnotatedOperation(WideS(9), controls))


def test_a_wide_gates_rotations_may_cancel_later():
    class Turn(Gate):
        def __array__(self, dtype=None, copy=None):
            return 1j * Operator(self.definition).data

    gate = Turn("turn", 9, [])
    gate.definition = QuantumCircuit(9)
    gate.definition.crx(0.3, 4, 1), gate.definition.ry(0.2, 1)
    circuit = holding(gate).compose(gate.definition.inverse())
    assert Z4State(circuit).amplitude(0) == 1j


def test_reading_a_gate_does_not_fix_its_definition():
    class Flip(Gate):
        def _define(self):
            self.definition = holding(library.RXGate(self.params[0]))

    gate, circuit = Flip("flip", 1, [0]), QuantumCircuit(1)
    circuit.append(gate, [0], copy=False)
    assert Z4State(circuit).amplitude(0) == 1
    gate.params = [np.pi]
    assert Z4State(circuit).amplitude(1) == -1j


@pytest.mark.parametrize(
    "name", ["qk_param_stride", "qk_circuit_borrow_from_python", "QkCircuitInstructionView"]
)
def test_a_missing_symbol_leaves_the_python_reader(name, monkeypatch):
    monkeypatch.delattr(f"qiskit.capi.{name}", raising=False)
    monkeypatch.setattr(c_api, "functions", c_api.functions.__wrapped__)
    circuit = QuantumCircuit(300)
    circuit.y(range(300))
    assert c_api.functions() is None
    assert Z4State(circuit).amplitude("1" * 300) == 1
