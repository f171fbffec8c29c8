"""Assertions on circuits with any angles, and with unbound parameters."""

import re
from collections import Counter

import cirq
import numpy as np
import pytest
import qiskit
import sympy
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, library
from qiskit.quantum_info import Operator, Statevector

from benchmarks import compiled
from cirq_z4sim import testing as cirq_testing
from qiskit_z4backend import Z4State, testing
from tests import distances
from z4core import ResourceLimitError, UnsupportedOperationError, settings


def test_verdicts_agree_with_dense_matrices():
    verdicts = Counter(map(distances.check, range(200)))
    assert min(verdicts["pass", True], verdicts["failure", True]) > 15
    assert verdicts["undecided", True] + verdicts["undecided", False] < 20


@pytest.mark.parametrize("level", [1, 3])
@pytest.mark.parametrize("name", compiled.sources(0, scale=0.3))
def test_a_compilers_output(name, level):
    if name.startswith("mcx") and level == 3 and qiskit.__version__.startswith("2.5."):
        pytest.skip("This compiler can lose a global phase of π here, as state vectors confirm.")
    source = compiled.sources(0, scale=0.3)[name]
    output = compiled.for_device(source, level, distance=5)
    with distances.without_simulation():
        testing.assert_equivalent(source, output, atol=0.02)
        with pytest.raises(AssertionError, match=r"distance is (at least )?0\.1[45]"):
            testing.assert_equivalent(source, compiled.spoilt(output), atol=0.02)
        output.global_phase += 0.1
        with pytest.raises(AssertionError, match=r"up to a global phase of 0\.(1|099)"):
            testing.assert_equivalent(source, output, atol=0.02)
        testing.assert_same_state(source, output, True, atol=0.02)


def test_a_network_that_was_resynthesised_as_a_whole():
    source = compiled.pauli_network(20, 30)
    output = compiled.by_rustiq(source)
    assert testing.global_phase_between(source, output) == pytest.approx(0, abs=1e-9)
    with pytest.raises(AssertionError, match=r"distance is 0\.15"):
        testing.assert_equivalent(source, compiled.spoilt(output))


@pytest.mark.parametrize("is_network", [False, True])
def test_a_prepared_input_shows_the_difference(is_network):
    source = compiled.pauli_network(9, 12).decompose() if is_network else compiled.heisenberg(9)
    plain = transpile(source, basis_gates=["rz", "sx", "cx"], optimization_level=1)
    output = compiled.spoilt(
        compiled.by_rustiq(compiled.pauli_network(9, 12)) if is_network else plain
    )
    with distances.without_simulation(), pytest.raises(AssertionError) as caught:
        testing.assert_equivalent(source, output, up_to_global_phase=True)
    starts = [Statevector(each.input) for each in caught.value.witnesses]
    overlaps = [start.evolve(source).inner(start.evolve(output)) for start in starts]
    assert overlaps == pytest.approx([complex(each.b) for each in caught.value.witnesses])
    assert abs(np.angle(overlaps[0] / overlaps[1])) == pytest.approx(0.3)


def test_angles_within_the_tolerance_for_gates_still_add_up():
    a, b = QuantumCircuit(40), QuantumCircuit(40)
    a.rx(0.3, 0), b.rx(0.3, 0), b.rz(1e-6, range(40))
    testing.assert_equivalent(a, b, atol=2.1e-5)
    with pytest.raises(AssertionError, match=r"distance is 2e-05"):
        testing.assert_equivalent(a, b, atol=1.9e-5)


def test_only_an_atol_that_is_given_excuses_exact_circuits():
    a, b = QuantumCircuit(1), QuantumCircuit(1)
    b.t(0)
    testing.assert_equivalent(a, b, atol=1.9)
    with pytest.raises(AssertionError):
        testing.assert_equivalent(a, b)


@pytest.mark.parametrize(
    ("atol", "error"), [(-1, ValueError), (np.nan, ValueError), ("1", TypeError)]
)
def test_a_bad_atol(atol, error):
    with pytest.raises(error, match="atol"):
        testing.assert_same_state(QuantumCircuit(1), QuantumCircuit(1), atol=atol)


def test_rounding_all_over_is_undecided_and_gives_its_bound():
    source = compiled.sources(0, scale=0.6)["qft(38)"]
    with (
        settings(budget=1),
        pytest.raises(ResourceLimitError, match=r"between 0 and 0\.00\d+, and atol is 1e-06"),
    ):
        testing.assert_equivalent(source, compiled.for_device(source, 3, distance=5))


def test_a_wrong_t_gate_among_thousands():
    rng, source = np.random.default_rng(0), QuantumCircuit(40)
    for _ in range(600):
        source.ccx(*rng.permutation(40)[:3].tolist())
    output = transpile(source, basis_gates=["rz", "sx", "x", "cx"], optimization_level=1)
    with pytest.raises(AssertionError, match=r"distance is 0\.765"):
        testing.assert_equivalent(source, compiled.spoilt(output, np.pi / 2))


def test_parameters_among_gates_that_are_resynthesised():
    rng, source = np.random.default_rng(0), QuantumCircuit(20)
    x, y = Parameter("x"), Parameter("y")
    for k in range(60):
        a, b = rng.permutation(20)[:2].tolist()
        source.rxx(rng.normal(), a, b), source.u(*rng.normal(size=3), a), source.cp(0.4, a, b)
        source.ry([x * y + 1, y.sin(), Parameter(f"z{k}") * -2][k % 3], a)
    output = compiled.for_device(source, 3, distance=5)
    testing.assert_equivalent(source, output, atol=1e-3)


def test_a_failure_for_some_values_gives_them():
    x, a, b = Parameter("x"), QuantumCircuit(1), QuantumCircuit(1)
    a.p(x, 0), b.rz(x, 0)
    testing.assert_equivalent(a, b, up_to_global_phase=True)
    with pytest.raises(AssertionError, match="With x = ") as caught:
        testing.assert_equivalent(a, b)
    assert Operator(a.assign_parameters(caught.value.values)) != Operator(
        b.assign_parameters(caught.value.values)
    )
    with pytest.raises(UnsupportedOperationError, match="depends on their parameters"):
        testing.global_phase_between(a, b)
    b.global_phase = x / 2
    testing.assert_equivalent(a, b)
    b.rz(x * 1e-9, 0)
    with pytest.raises(ResourceLimitError, match="No values that were tried"):
        testing.assert_equivalent(a, b)


def test_every_standard_gate_with_free_parameters_is_read_with_its_phase():
    for gate in library.get_standard_gate_name_mapping().values():
        if gate.params and gate.name != "delay":
            free, other = QuantumCircuit(2), QuantumCircuit(2)
            free.append(gate, range(gate.num_qubits))
            other.h(0)
            with pytest.raises(AssertionError) as caught:
                testing.assert_equivalent(free, other)
            matrix = Operator(free.assign_parameters(caught.value.values)).data
            distances.check_witnesses(caught.value, matrix, Operator(other).data)


T, S = sympy.symbols("t s")


@pytest.mark.parametrize(
    "gate",
    [
        *(gate**T for gate in (cirq.X, cirq.Y, cirq.H, cirq.CZ, cirq.CX, cirq.SWAP, cirq.ISWAP)),
        *(cirq.rz(T * S), cirq.YY ** (T + 0.2), cirq.CCZ**T, cirq.FSimGate(T, S), cirq.ms(T)),
        cirq.PhasedXZGate(x_exponent=T, z_exponent=S, axis_phase_exponent=0.3),
        cirq.ZPowGate(exponent=T, global_shift=0.3).controlled(),
        cirq.CZPowGate(exponent=T, global_shift=0.3),
    ],
    ids=str,
)
def test_cirqs_gates_with_symbols_are_read_with_their_phase(gate):
    line = cirq.LineQubit.range(cirq.num_qubits(gate))
    free = cirq.Circuit(cirq.H.on_each(line), gate(*line), cirq.H.on_each(line))
    cirq_testing.assert_equivalent(free, free)
    other = cirq.Circuit(cirq.rx(2).on_each(line))
    with pytest.raises(AssertionError) as caught:
        cirq_testing.assert_equivalent(free, other)
    matrix = cirq.resolve_parameters(free, caught.value.values).unitary()
    distances.check_witnesses(caught.value, matrix, other.unitary())


@pytest.mark.parametrize(
    "gateset", [cirq.CZTargetGateset(), cirq.SqrtIswapTargetGateset()], ids=str
)
def test_cirqs_compilers(gateset):
    source = compiled.cirq_layers(30, 4)
    output = cirq.optimize_for_target_gateset(source, gateset=gateset)
    grid = cirq.testing.construct_grid_device(6, 6).metadata.nx_graph
    routed, qubit_map, swap_map = cirq.RouteCQC(grid).route_circuit(output)
    maps = {"qubit_map": qubit_map, "swap_map": swap_map, "atol": 1e-4}
    cirq_testing.assert_equivalent(source, routed, True, **maps)
    routed.insert(len(routed) // 2, cirq.rz(0.3)(qubit_map[cirq.q(3)]))
    with pytest.raises(AssertionError, match=r"distance is (at least )?0\.1[45]"):
        cirq_testing.assert_equivalent(source, routed, True, **maps)


def test_an_amplitude_with_any_angle():
    circuit = QuantumCircuit(1)
    circuit.ry(0.6, 0)
    testing.assert_amplitude(circuit, 1, np.sin(0.3))
    with pytest.raises(AssertionError):
        testing.assert_amplitude(circuit, 1, np.sin(0.3001))


def test_diagonal_gates_that_were_dropped_before_measurements():
    source = compiled.heisenberg(30)
    source.rz(0.4, range(30)), source.cp(0.2, 3, 4), source.swap(0, 5), source.measure_all()
    output = compiled.for_device(source, 3, distance=5)
    testing.assert_same_distribution(source, output, atol=1e-4)
    shallow = library.real_amplitudes(40, reps=1, entanglement="pairwise").assign_parameters(
        [0.3] * 80
    )
    other = shallow.copy()
    other.ry(0.1, 7)
    with pytest.raises(AssertionError, match="that of qubit 7 alone"):
        testing.assert_same_distribution(shallow, other)


def one_gate(name, *arguments, width=1):
    circuit = QuantumCircuit(width)
    getattr(circuit, name)(*arguments)
    return circuit


def test_a_small_multiple_of_a_parameter_is_not_zero():
    x = Parameter("x")
    for a, b in (1e-13 * x, 0), (1e-13 * x, -1e-13 * x):
        with pytest.raises(ResourceLimitError, match="undecided"):
            testing.assert_equivalent(one_gate("rz", a, 0), one_gate("rz", b, 0), True)
    testing.assert_equivalent(one_gate("rz", 1e-13 * x, 0), one_gate("p", 1e-13 * x, 0), True)


def test_angles_that_are_not_smooth():
    x = Parameter("x")
    testing.assert_equivalent(one_gate("rz", x.sign(), 0), one_gate("rz", x.sign(), 0))
    with pytest.raises(AssertionError) as caught:
        testing.assert_equivalent(one_gate("rz", x.abs(), 0), one_gate("rz", x, 0))
    assert caught.value.values["x"] < 0


def test_a_remembered_definition_does_not_hide_a_parameter():
    gate = library.GlobalPhaseGate(Parameter("x"))
    assert gate.definition is not None
    circuit = one_gate("append", gate.control(2, annotated=True), [0, 1], width=2)
    circuit.assign_parameters([0.0])
    with pytest.raises(AssertionError, match="With x = "):
        testing.assert_equivalent(circuit, QuantumCircuit(2))


def test_a_free_time_without_a_definition_is_refused():
    circuit = one_gate("append", library.HamiltonianGate(np.diag([1, -1]), Parameter("x")), [0])
    with pytest.raises(UnsupportedOperationError, match="hamiltonian"):
        testing.assert_equivalent(circuit, circuit)


def test_a_root_of_a_free_phase_has_a_branch_cut():
    x, q = sympy.Symbol("x"), cirq.LineQubit(0)
    root = cirq.ControlledGate(cirq.GlobalPhaseGate(sympy.exp(sympy.I * x)) ** 0.5)
    with pytest.raises(AssertionError) as caught:
        cirq_testing.assert_equivalent(
            cirq.Circuit(root(q)), cirq.Circuit(cirq.Z(q) ** (x / 2 / sympy.pi)), True
        )
    assert abs(caught.value.values["x"]) > np.pi


def test_free_rotations_that_no_outcome_sees():
    x, circuit = Parameter("x"), QuantumCircuit(2)
    circuit.rz(x, 0), circuit.h([0, 1]), circuit.rx(x, 1), circuit.rzz(x, 0, 1)
    bare = QuantumCircuit(2)
    bare.h([0, 1]), bare.rx(x, 1)
    testing.assert_same_distribution(circuit, bare)
    circuit.h(0), bare.h(0)
    with pytest.raises(AssertionError, match="distributions differ"):
        testing.assert_same_distribution(circuit, bare)


def test_reports_of_odd_gates():
    def spoil(circuit):
        return circuit.compose(one_gate("x", 0)) if circuit.data else circuit

    x = Parameter("x")
    for circuit in one_gate("initialize", [0.6, 0.8]), one_gate("rz", (2 * x).sin().abs(), 0):
        with pytest.raises(AssertionError) as caught:
            testing.assert_preserves(spoil, circuit)
    scope = {}
    exec(str(caught.value).split("\n\n")[2], scope)
    assert np.isclose(float(scope["qc"].assign_parameters([2]).data[0].params[0]), -np.sin(4))


def test_a_fault_that_no_single_bit_shows():
    """QAOA's outcomes keep their chances if all bits flip, so each bit alone is a fair coin."""
    source = compiled.sources(0, 0.4)["qaoa(40)"].measure_all(inplace=False)
    wrong = compiled.for_device(source, 1, distance=5)
    places = [k for k, step in enumerate(wrong.data) if step.name == "cx"]
    pair = next(k for k in places[len(places) // 2 :] if wrong.data[k + 1].name == "rz")
    with pytest.raises(AssertionError, match=r"that of bit \d+, bit") as caught:
        testing.assert_same_distribution(source, compiled.spoilt(wrong, 1.5, pair + 1), atol=0.02)
    witness, named = caught.value.witnesses[0], re.findall(r"\bbit (\d+)", str(caught.value))
    state, bits = Z4State(source.remove_final_measurements(False)), [*map(int, named)]
    assert float(witness.a) == pytest.approx(float(state.probability(witness.outcome, bits)))


def test_rotations_by_many_angles_keep_their_phases():
    """Long circuits are read by templates. Huge and exact angles are not."""
    rng, circuit = np.random.default_rng(0), QuantumCircuit(3)
    for name in ["rx", "ry", "rz", "p", "rxx", "ryy", "rzz", "rzx", "cp"] * 30:
        angle = rng.choice([*rng.uniform(-7, 7, 4), np.pi / 4, -np.pi, 0, 1e6])
        getattr(circuit, name)(angle, *rng.permutation(3)[: 1 + (len(name) > 2 or name == "cp")])
    whole = QuantumCircuit(3)
    whole.unitary(Operator(circuit), range(3))
    testing.assert_equivalent(circuit, whole, atol=1e-9)


def test_open_controls_share_one_spelling():
    circuit, whole = QuantumCircuit(5), QuantumCircuit(5)
    for pattern, angle in (5, 0.3), (15, 0.3), (0, 0.4):
        circuit.mcx([0, 1, 2, 3], 4, ctrl_state=pattern)
        circuit.mcp(angle, [4, 1, 2, 3], 0, ctrl_state=pattern)
        circuit.append(library.RYGate(angle).control(4, None, pattern, annotated=False), range(5))
    whole.unitary(Operator(circuit), range(5))
    testing.assert_equivalent(circuit, whole, atol=1e-7)
