import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction, Measure, Parameter, Reset
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import DensityMatrix, Kraus, Pauli, SuperOp
from qiskit_aer import AerSimulator, noise

from qiskit_z4backend import Z4Backend, Z4State
from tests.support.dynamic import assert_follows
from z4core import ResourceLimitError, UnsupportedOperationError


def counts(circuit, shots=2000):
    return Z4Backend().run(circuit, shots=shots, seed_simulator=0).result().get_counts()


def assert_distribution(circuit, expected, shots=20_000):
    found = counts(circuit, shots).int_outcomes()
    rows = np.repeat(list(found), list(found.values()))[:, None]
    assert_follows(rows, {(key,): chance for key, chance in expected.items() if chance > 1e-12})


def with_random_register(width=3):
    circuit = QuantumCircuit(width + 1, width)
    circuit.h(range(width))
    circuit.measure(range(width), range(width))
    return circuit


@pytest.mark.parametrize(
    ("build", "holds"),
    [
        (lambda c: (c, 5), lambda v: v == 5),
        (lambda c: (c[0], 2), lambda v: v & 1),
        (lambda c: (c[1], False), lambda v: not v & 2),
        (lambda c: expr.logic_and(c[0], expr.logic_not(c[2])), lambda v: v & 5 == 1),
        (lambda c: expr.logic_or(expr.bit_xor(c[0], c[1]), c[2]), lambda v: v not in (0, 3)),
        (lambda c: expr.less(expr.bit_not(c), 3), lambda v: v > 4),
        (lambda c: expr.greater_equal(expr.shift_left(c, 1), 4), lambda v: v & 2),
        (lambda c: expr.not_equal(expr.shift_right(c, 1), 1), lambda v: v >> 1 != 1),
        (lambda c: expr.cast(expr.bit_and(c, 6), types.Bool()), lambda v: v > 1),
        (lambda c: expr.index(c, expr.bit_and(c, 1)), lambda v: v & 3 == 3),
        (lambda c: expr.equal(expr.add(c, 3), 1), lambda v: v == 6),
    ],
)
@pytest.mark.parametrize("pauli", [True, False])
def test_conditions(build, holds, pauli):
    circuit = with_random_register()
    with circuit.if_test(build(circuit.cregs[0])) as otherwise:
        circuit.x(3) if pauli else circuit.sx([3, 3])
    with otherwise:
        circuit.z(3)
    circuit.measure_all()
    found = {(int(key[-3:], 2), key[0] == "1") for key in counts(circuit)}
    assert found == {(value, bool(holds(value))) for value in range(8)}


def test_a_condition_on_a_wide_register():
    circuit = QuantumCircuit(2, 130)
    circuit.h(0)
    circuit.measure([0, 0], [1, 129])
    with circuit.if_test(expr.equal(circuit.cregs[0], 2**129 + 2)):
        circuit.x(1)
    circuit.measure(1, 64)
    assert counts(circuit).int_outcomes().keys() == {0, 2**129 + 2**64 + 2}


def test_switch_and_nested_blocks_agree_with_aer():
    circuit = with_random_register(2)
    with circuit.switch(circuit.cregs[0]) as case:
        with case(0, 3):
            circuit.h(2)
        with case(case.DEFAULT), circuit.if_test((1, 1)):
            circuit.swap(1, 2)
    with circuit.switch(circuit.clbits[0]) as case, case(True):
        circuit.reset(0)
    circuit.measure_all()
    assert counts(circuit).keys() == AerSimulator().run(circuit).result().get_counts().keys()


def test_for_loops_keep_their_phase():
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(4)) as step:
        circuit.rz(step * np.pi, 0)
    with circuit.for_loop(range(3)), circuit.box():
        circuit.y(0)
    assert Z4State(circuit).amplitude("1") == -1j


def test_break_and_continue():
    circuit = QuantumCircuit(2, 2)
    with circuit.for_loop(range(2)):
        circuit.h(0)
        circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            circuit.break_loop()
        circuit.x(1)
        circuit.continue_loop()
        circuit.h(1)
    circuit.measure(1, 1)
    assert_distribution(circuit, {0b01: 1 / 2, 0b11: 1 / 4, 0b00: 1 / 4})


def test_while_loop_with_a_counter():
    circuit = QuantumCircuit(2, 2)
    rounds = circuit.add_var("rounds", expr.lift(0, types.Uint(8)))
    with circuit.while_loop((0, 0)):
        circuit.h(0)
        circuit.measure(0, 0)
        circuit.store(rounds, expr.add(rounds, 1))
    circuit.store(expr.index(circuit.cregs[0], 1), expr.index(rounds, 0))
    assert_distribution(circuit, {0b11: 2 / 3, 0b01: 1 / 3})


def test_an_endless_loop(monkeypatch):
    monkeypatch.setenv("Z4SIM_LOOP_LIMIT", "20")
    circuit = QuantumCircuit(1, 1)
    with circuit.while_loop((0, 0)):
        circuit.measure(0, 0)
    with pytest.raises(ResourceLimitError, match=r"instruction 0 .* 20 rounds.*Z4SIM_LOOP_LIMIT"):
        counts(circuit)


def test_a_refusal_inside_a_branch_says_where():
    circuit = with_random_register(1)
    with circuit.if_test((0, 1)):
        circuit.rx(float("nan"), 1)
    where = r'qubit 1 \(instruction 2, inside "if_else" at instruction 0\)'
    with pytest.raises(UnsupportedOperationError, match=where):
        counts(circuit)


@pytest.mark.parametrize(
    "error",
    [
        noise.pauli_error([("XI", 0.1), ("ZY", 0.3), ("II", 0.6)]),
        noise.pauli_error([("IY", 1)]),
        noise.depolarizing_error(0.3, 2),
        noise.PauliError([Pauli("IX"), Pauli("ZZ"), Pauli("II")], [0.2, 0.1, 0.7]),
        noise.PauliLindbladError([Pauli("XI"), Pauli("YZ")], [0.1, 0.4]),
        noise.phase_damping_error(0.6).expand(noise.pauli_error([("X", 0.1), ("I", 0.9)])),
        Kraus([0.6 * Pauli("XZ").to_matrix(), 0.8 * Pauli("IX").to_matrix()]),
    ],
    ids=lambda error: type(error).__name__,
)
def test_pauli_noise(error):
    prepare = QuantumCircuit(4)
    prepare.h([0, 1])
    prepare.cx([0, 1], [2, 3])
    expected = DensityMatrix(prepare).evolve(SuperOp(error), [1, 0]).evolve(prepare.inverse())
    circuit = prepare.copy()
    circuit.append(error, [1, 0])
    circuit.compose(prepare.inverse(), inplace=True)
    circuit.measure_all()
    assert_distribution(circuit, dict(enumerate(expected.probabilities())))


def test_noise_in_single_shots():
    circuit = QuantumCircuit(2)
    circuit.append(noise.pauli_error([("IX", 0.5), ("XX", 0.3), ("II", 0.2)]), [0, 1])
    circuit.measure_all()
    result, rows = Z4Backend().run([circuit] * 600, shots=1, seed_simulator=0).result(), []
    for k in range(600):
        [outcome] = result.get_counts(k)
        assert result.get_state(k).probability(outcome) == 1
        rows.append([int(outcome, 2)])
    assert_follows(rows, {(1,): 0.5, (3,): 0.3, (0,): 0.2})
    with pytest.raises(UnsupportedOperationError, match="has noise"):
        Z4State(circuit)


@pytest.mark.parametrize("error", [noise.amplitude_damping_error(1e-6), noise.reset_error(0.1)])
def test_other_noise_leaves_no_one_state(error):
    circuit = QuantumCircuit(2)
    circuit.append(error, [1])
    with pytest.raises(UnsupportedOperationError, match="has noise"):
        Z4State(circuit)


@pytest.mark.parametrize("scope", ["if", "else", "case", "while", "for", "box"])
def test_an_inner_variable_hides_an_outer_one(scope):
    circuit = QuantumCircuit(1, 6)
    low, high = (circuit.cregs[0][k] for k in (0, 1))
    flag = circuit.add_var("flag", True)

    def shadow():
        circuit.add_var(flag, False)
        with circuit.if_test(expr.logic_not(flag)):  # this captures the inner one
            circuit.store(low, True)

    if scope == "else":
        with circuit.if_test(expr.lift(False)) as otherwise:
            pass
        with otherwise:
            shadow()
    elif scope == "case":
        with circuit.switch(low) as case, case(False):
            shadow()
    else:
        blocks = {
            "if": lambda: circuit.if_test(flag),
            "while": lambda: circuit.while_loop(expr.logic_and(flag, expr.logic_not(low))),
            "for": lambda: circuit.for_loop(range(2)),
            "box": circuit.box,
        }
        with blocks[scope]():
            shadow()
    circuit.store(high, flag)
    assert counts(circuit, 2) == {"000011": 2}


def test_a_loop_variable_hides_an_outer_one():
    circuit = QuantumCircuit(1, 8)
    [total], step = circuit.cregs, circuit.add_var("step", expr.lift(100, types.Uint(8)))
    with circuit.for_loop([1, 2], step):
        with circuit.for_loop([10, 20], step):
            circuit.store(total, expr.add(total, step))
        circuit.store(total, expr.add(total, step))
    circuit.store(total, expr.add(total, step))
    assert counts(circuit, 2).int_outcomes() == {2 * 30 + 3 + 100: 2}


def test_a_loop_parameter_hides_an_outer_one():
    step, circuit = Parameter("step"), QuantumCircuit(3)
    circuit.rx(step * np.pi, 2)
    with circuit.for_loop([1], step):
        with circuit.for_loop([2], step):
            circuit.rx(step * np.pi, 1)
        circuit.rx(step * np.pi, 0)
    result = Z4Backend().run(circuit, parameter_binds=[{step: [0]}]).result()
    assert result.get_state().amplitude("001") == 1j


@pytest.mark.parametrize("padding", [0, 300])  # enough for the other reader
@pytest.mark.parametrize(
    ("operation", "qubits", "bits", "expected"),
    [
        (Instruction("measure", 3, 3, []), [2, 1, 0], [0, 2, 1], "011 110"),
        (Measure(), [0, 2], [2, 0], "011 100"),
        (Instruction("measure_2", 1, 1, []), [1], [2], "011 100"),
        (Instruction("measure_reset", 1, 1, []), [1], [0], "001 001"),
        (Instruction("reset_3", 1, 0, []), [0], [], "010 000"),
        (Instruction("reset", 2, 0, []), [0, 1], [], "000 000"),
        (Reset(), [0, 1], [], "000 000"),
    ],
)
def test_other_measurements_and_resets(operation, qubits, bits, expected, padding):
    circuit = QuantumCircuit(3, 3)
    circuit.x([0, 1] + [2] * padding)
    operands = [circuit.qubits[q] for q in qubits], [circuit.clbits[c] for c in bits]
    circuit._append(CircuitInstruction(operation, *operands))
    circuit.measure_all()
    assert counts(circuit, 2) == {expected: 2}


def test_a_name_alone_does_not_make_a_measurement():
    def holding(operation):
        circuit = QuantumCircuit(1, 1)
        circuit.h(0), circuit.append(operation, [0], [0] * operation.num_clbits)
        return circuit

    with pytest.raises(UnsupportedOperationError, match="neither a matrix nor a definition"):
        counts(holding(Instruction("measure_x", 1, 1, [])))
    with pytest.raises(UnsupportedOperationError, match="0 classical bits, not 1"):
        counts(holding(Instruction("measure_2", 1, 0, [])))
    defined = Instruction("measure_2", 1, 1, [])
    defined.definition = holding(Measure())
    assert counts(holding(defined)) == {"0": 2000}
