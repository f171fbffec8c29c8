import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import CircuitInstruction, library
from qiskit.quantum_info import Operator, Statevector
from qiskit.transpiler import CouplingMap

from benchmarks import workloads
from qiskit_z4backend import Z4State, testing
from tests.support.qiskit_gates import random_circuit
from z4core import UnsupportedOperationError

BASES = [["rz", "sx", "x", "cz"], ["rz", "sx", "x", "ecr"], ["u", "cx"]]


def failure(assertion, *arguments):
    """The assertion's error, or None if it holds."""
    try:
        assertion(*arguments)
    except AssertionError as error:
        return error
    return None


def assert_witnesses_are_true(error, first, second, up_to_phase):
    assert error.witnesses
    ratios = []
    for start, outcome, a, b in error.witnesses:
        assert start in str(error)
        place = int(outcome, 2), int(start, 2)
        assert [complex(a), complex(b)] == pytest.approx([first[place], second[place]], abs=1e-6)
        ratios.append(complex(b / a))
    if len(ratios) == 2:
        assert abs(ratios[0] - ratios[1]) > 0.1
    else:
        assert abs((abs(ratios[0]) if up_to_phase else ratios[0]) - 1) > 1e-5


def ratio(a, b):
    overlap = np.vdot(a, b) / np.vdot(a, a)
    return overlap if np.isclose(abs(overlap), 1) else None


@pytest.mark.parametrize("seed", range(120))
def test_small_pairs_against_dense_matrices(seed):
    rng = np.random.default_rng(seed)
    width = int(rng.integers(1, 5))
    a = random_circuit(rng, width, 8)
    extra = random_circuit(rng, width, rng.integers(3))
    extra.global_phase = rng.choice([0, 0, 1e-4, np.pi])
    b = a.compose(extra, front=seed % 2)
    first, second = Operator(a).data, Operator(b).data
    for assertion, columns in (
        (testing.assert_equivalent, slice(None)),
        (testing.assert_same_state, 0),
    ):
        found = ratio(first[:, columns], second[:, columns])
        for loose in (False, True):
            error = failure(assertion, a, b, loose)
            assert (error is None) == (found is not None and (loose or abs(found - 1) < 1e-7))
            if error:
                assert_witnesses_are_true(error, first, second, loose)
    angle, expected = testing.global_phase_between(a, b), ratio(first, second)
    assert (angle is None) if expected is None else np.isclose(np.exp(1j * angle), expected)
    error = failure(testing.assert_same_distribution, a, b)
    assert (error is None) == np.allclose(abs(first[:, 0]), abs(second[:, 0]))
    if error:
        assert_witnesses_are_true(error, abs(first) ** 2, abs(second) ** 2, False)
    index = int(rng.integers(2**width))
    holds = failure(testing.assert_amplitude, a, index, second[index, 0]) is None
    assert holds == np.isclose(first[index, 0], second[index, 0], atol=1e-7, rtol=0)


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("basis", BASES, ids=" ".join)
def test_transpiled_circuits_equal_their_source(level, basis):
    hexagons = CouplingMap.from_heavy_hex(3)
    for width, coupling in (5, CouplingMap.from_line(5)), (12, hexagons), (19, hexagons), (6, None):
        source = workloads.deep(width, 8, seed=level).qiskit()
        source.swap(0, 3)
        options = {"coupling_map": coupling, "optimization_level": level, "seed_transpiler": 1}
        compiled = transpile(source, basis_gates=basis, **options)
        testing.assert_equivalent(source, compiled)
        testing.assert_same_state(compiled, source)
        testing.assert_amplitude(compiled, 0, Z4State(source).amplitude(0))
        source.measure_all()
        testing.assert_same_distribution(source, transpile(source, basis_gates=basis, **options))


def compiled_pair(spare=0):
    source = workloads.deep(5, 8).qiskit()
    options = {"coupling_map": CouplingMap.from_line(5 + spare), "seed_transpiler": 0}
    return source, transpile(source, basis_gates=BASES[2], optimization_level=3, **options)


def plant(fault, circuit):
    data = circuit.data
    cx, s = (next(k for k in range(9, len(data)) if data[k].name == name) for name in ("cx", "s"))
    if fault == "dropped gate":
        del data[cx]
    elif fault == "swapped control and target":
        data[cx] = data[cx].replace(qubits=data[cx].qubits[::-1])
    elif fault == "S for S†":
        data[s] = data[s].replace(operation=library.SdgGate())
    elif fault == "stray Pauli":
        data.insert(cx, data[s].replace(operation=library.YGate()))
    else:
        circuit.global_phase += np.pi / 2
    return circuit


@pytest.mark.parametrize(
    "fault", ["dropped gate", "swapped control and target", "S for S†", "stray Pauli", "phase"]
)
def test_planted_faults(fault):
    source, compiled = compiled_pair()
    faulty = plant(fault, source.copy())
    error = failure(testing.assert_equivalent, compiled, faulty)
    assert_witnesses_are_true(
        error, Operator.from_circuit(compiled).data, Operator(faulty).data, False
    )
    assert ("equal up to a global phase of π/2" in str(error)) == (fault == "phase")


def test_a_wrong_layout():
    source, compiled = compiled_pair()
    compiled.layout.initial_layout.swap(0, 1)
    error = failure(testing.assert_equivalent, source, compiled, True)
    assert_witnesses_are_true(
        error, Operator(source).data, Operator.from_circuit(compiled).data, True
    )


def test_ancillas_start_in_zero_and_must_end_there():
    source, compiled = compiled_pair(spare=2)
    used, *_, ancilla = compiled.layout.final_index_layout(filter_ancillas=False)
    compiled.cx(ancilla, used)
    testing.assert_equivalent(source, compiled)
    compiled.h(ancilla)
    assert Statevector(compiled).probabilities([ancilla])[1] == pytest.approx(0.5)
    for name in ("assert_equivalent", "assert_same_state", "assert_same_distribution"):
        text = rf"b leaves the ancilla on qubit {ancilla} in \|1⟩ with probability 2\^\(-1\)"
        with pytest.raises(AssertionError, match=text):
            getattr(testing, name)(source, compiled)
    assert testing.global_phase_between(compiled, compiled) is None
    with pytest.raises(AssertionError, match="leaves the ancilla"):
        testing.assert_amplitude(compiled, 0, Z4State(source).amplitude(0) * 2**-0.5)


def test_a_pass_after_routing():
    source, compiled = compiled_pair()
    rewritten = compiled.inverse().inverse()
    assert rewritten.layout is None
    testing.assert_equivalent(compiled, rewritten, ignore_layout=True)
    assert testing.global_phase_between(source, compiled, ignore_layout=True) is None
    with pytest.raises(AssertionError, match="layout of a was undone; pass ignore_layout=True"):
        testing.assert_equivalent(compiled, rewritten)


def test_printed_angles_whose_errors_a_compiler_adds_up():
    printed, exact = QuantumCircuit(1), QuantumCircuit(1)
    printed.rz(1.5707963, [0] * 500)
    exact.rz(np.pi / 2, [0] * 500)
    compiled = transpile(printed, basis_gates=["u"], optimization_level=0)
    testing.assert_equivalent(printed, compiled)
    testing.assert_equivalent(exact, printed)
    assert Z4State(compiled).amplitude(0) == -1
    testing.assert_equivalent(*(QuantumCircuit(1, global_phase=p) for p in (0.9e-6, 1.1e-6)))


@pytest.mark.parametrize("place", [0.2, 0.5, 0.9])
@pytest.mark.parametrize("basis", BASES, ids=" ".join)
@pytest.mark.parametrize(
    "gate", [library.RZGate(1e-4), library.RZZGate(1e-4), library.RZGate(np.pi / 8)]
)
def test_a_stray_rotation_is_measured(place, basis, gate):
    source, line = workloads.deep(12, 15).qiskit(), CouplingMap.from_line(12)
    compiled = transpile(source, None, basis, line, optimization_level=3, seed_transpiler=0)
    index = int(place * len(compiled))
    compiled.data.insert(index, CircuitInstruction(gate, compiled.qubits[5 : 5 + gate.num_qubits]))
    with pytest.raises(AssertionError, match=f"distance is {2 * np.sin(gate.params[0] / 4):.3g}"):
        testing.assert_equivalent(source, compiled)


def measured(pairs, flip=None):
    circuit = QuantumCircuit(2, 2)
    if flip is not None:
        circuit.x(flip)
    for qubit, bit in pairs:
        circuit.measure(qubit, bit)
    return circuit


def test_final_measurements_are_a_map():
    straight, crossed = [(0, 0), (1, 1)], [(0, 1), (1, 0)]
    testing.assert_equivalent(measured(straight), measured(straight[::-1]))
    testing.assert_same_distribution(measured(straight, flip=0), measured(crossed, flip=1))
    testing.assert_same_distribution(measured([(0, 0)]), measured([(0, 0)], flip=1))
    assert testing.global_phase_between(measured(straight), measured(crossed)) is None
    with pytest.raises(AssertionError, match="bit 0 reads qubit 0 in a, but reads qubit 1 in b"):
        testing.assert_equivalent(measured(straight), measured(crossed))
    with pytest.raises(AssertionError, match="is not measured in b"):
        testing.assert_same_distribution(measured(straight), measured([]))
    with pytest.raises(AssertionError, match="outcome: 01"):
        testing.assert_same_distribution(measured(straight, flip=0), measured(crossed, flip=0))


@pytest.mark.parametrize(
    ("spoil", "text"),
    [
        (lambda c: (c.x(1), c.reset(1)), "a reset on qubit 1"),
        (lambda c: c.h(0), "a mid-circuit measurement on qubit 0"),
        (lambda c: c.if_test((0, 1), QuantumCircuit(1), [1], []), "classical control"),
    ],
)
def test_undecidable_circuits_never_pass(spoil, text):
    circuit = measured([(0, 0)])
    spoil(circuit)
    take_dynamic = {"assert_same_distribution", "assert_same_channel"}
    for name in set(testing.__all__) - {"assert_preserves", *take_dynamic}:
        arguments = (0, 1) if name == "assert_amplitude" else (circuit,)
        with pytest.raises(UnsupportedOperationError, match=text):
            getattr(testing, name)(circuit, *arguments)


def test_unexplained_widths():
    with pytest.raises(ValueError, match="2 and 3 qubits"):
        testing.assert_equivalent(QuantumCircuit(2), QuantumCircuit(3))


def test_expected_amplitudes_at_any_scale():
    circuit = QuantumCircuit(201)
    circuit.h(range(200))
    for bits, expected in (0, Fraction(1, 2**100)), (0, 7.8886090522e-31), (2**200, 0.0):
        testing.assert_amplitude(circuit, bits, expected)
    for bits, expected in (0, 0.0), (0, Fraction(1, 2**100 + 1)), (2**200, 2.0**-100):
        with pytest.raises(AssertionError, match="The amplitude of"):
            testing.assert_amplitude(circuit, bits, expected)


def test_a_wide_failure_stays_short():
    a = workloads.deep(5000, 2).qiskit()
    b = plant("stray Pauli", a.copy())
    error = failure(testing.assert_equivalent, a, b, True)
    assert len(str(error)) < 800
    assert len(error.witnesses[0].outcome) == 5000


def test_under_optimisation_and_in_pytests_traceback(tmp_path):
    (tmp_path / "test_user.py").write_text(
        "from qiskit import QuantumCircuit as C\n"
        "from qiskit_z4backend.testing import assert_equivalent\n"
        "def test_it():\n"
        "    assert_equivalent(C(1), C(1, global_phase=0.3))\n"
    )
    command = [sys.executable, "-O", "-m", "pytest", "--tb=short"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8").stdout
    assert "test_user.py:4: in test_it" in output
    assert "global phase of 0.3 radians" in output
    assert "assertions.py" not in output
    assert "testing.py" not in output


def test_resets_at_the_start():
    def after_resets(qubits, *gates):
        circuit = QuantumCircuit(3)
        circuit.x(2), circuit.reset(qubits)
        for name, *targets in gates:
            getattr(circuit, name)(*targets)
        return circuit

    bell = ("h", 0), ("cx", 0, 1)
    plain, reset = after_resets([], *bell), after_resets([0, 1, 1], *bell)
    testing.assert_same_state(plain, reset)
    testing.assert_same_distribution(plain, reset)
    testing.assert_amplitude(reset, "111", 2**-0.5)
    with pytest.raises(UnsupportedOperationError, match="Only b begins with a reset on qubit 0"):
        testing.assert_equivalent(plain, reset)
    with pytest.raises(UnsupportedOperationError, match="a reset on qubit 2"):
        testing.assert_same_state(plain, after_resets([2], *bell))
    testing.assert_equivalent(after_resets([0], ("cx", 0, 1)), after_resets([0]))
    with pytest.raises(AssertionError, match=r"input:   .10"):
        testing.assert_equivalent(after_resets([0], ("cx", 1, 0)), after_resets([0]))
    line = CouplingMap.from_line(5)
    testing.assert_equivalent(reset, transpile(reset, coupling_map=line, initial_layout=[0, 4, 2]))


@pytest.mark.parametrize("gate", ["s", "t"])
def test_distributions_on_different_widths(gate):
    def coin(width, turns=1):
        circuit = QuantumCircuit(width, 2)
        circuit.h(0), getattr(circuit, gate)([0] * turns), circuit.h(0), circuit.cx(0, width - 1)
        circuit.measure([0, width - 1], [0, 1])
        return circuit

    for width in 5, 30:
        testing.assert_same_distribution(coin(2), coin(width))
        with pytest.raises(AssertionError, match="distributions differ"):
            testing.assert_same_distribution(coin(width), coin(2, turns=2))
    with pytest.raises(ValueError, match="2 and 3 qubits"):
        testing.assert_same_distribution(QuantumCircuit(2), QuantumCircuit(3))
