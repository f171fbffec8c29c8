import pickle
from fractions import Fraction

import cirq
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

from cirq_z4sim import Z4Simulator
from z4core import ResourceLimitError, UnsupportedOperationError
from z4core.numbers.exact_functions import polar

a, b, c = cirq.LineQubit.range(3)
t = sympy.Symbol("t")
BELL = cirq.Circuit(cirq.H(a), cirq.CX(a, b), cirq.S(b))
DENSE = cirq.Simulator(dtype=np.complex128)


def test_bit_order_and_idle_qubits():
    state = (
        Z4Simulator()
        .simulate(cirq.Circuit(cirq.X(a)), qubit_order=[c, b, a], initial_state=2)
        .final_state
    )
    assert state.amplitudes(["011", 3, [0, 1, 1], "110"]) == [1, 1, 1, 0]
    assert state.probability("10", qubits=[a, c]) == 1
    assert state.to_numpy()[3] == 1
    assert Z4Simulator().simulate(cirq.Circuit()).final_state_vector.tolist() == [1]


def test_amplitudes_of_indices_past_64_bits():
    qubits = cirq.LineQubit.range(100)
    circuit = cirq.Circuit(cirq.Y(qubits[0]))
    assert Z4Simulator().compute_amplitudes(circuit, [2**99, 1], qubit_order=qubits) == [1j, 0]


def test_sweeps():
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.Y(b) ** t))
    circuit, sweep = BELL + cirq.rx(t * np.pi)(a) + inner, cirq.Linspace("t", 0, 2, 5)
    observables = [cirq.Z(a) * cirq.Z(b), 0.5 * cirq.X(a) * cirq.Y(b) - cirq.X(b) + 2]
    for call in (
        lambda sim: [result.final_state_vector for result in sim.simulate_sweep(circuit, sweep)],
        lambda sim: sim.compute_amplitudes_sweep(circuit, [1, 3], sweep),
        lambda sim: sim.simulate_expectation_values_sweep(circuit, observables, sweep, [b, a], 1),
    ):
        assert_allclose(call(Z4Simulator()), call(DENSE), atol=1e-9)
    flip, points = cirq.Circuit(cirq.X(a) ** t, cirq.measure(a, key="m")), cirq.Points("t", [0, 1])
    assert Z4Simulator().sample(flip, params=points, repetitions=2)["m"].tolist() == [0, 0, 1, 1]
    assert Z4Simulator().run_batch([flip], [points], 2) == DENSE.run_batch([flip], [points], 2)


def test_initial_states():
    simulator, product = Z4Simulator(), cirq.KET_MINUS_IMAG(a) * cirq.KET_MINUS(b)
    expected = DENSE.simulate(BELL, initial_state=product).final_state_vector
    assert_allclose(simulator.simulate(BELL, initial_state=product).final_state_vector, expected)
    halfway = simulator.simulate(BELL + cirq.X(a), qubit_order=[b, a]).final_state
    whole = simulator.simulate(BELL + cirq.X(a) + BELL).final_state
    assert simulator.simulate(BELL, initial_state=halfway).final_state == whole
    assert halfway.inner(simulator.simulate(BELL + cirq.Y(a) + cirq.Z(a)).final_state) == -1j
    with pytest.raises(TypeError, match="initial_state"):
        simulator.simulate(cirq.Circuit(cirq.I(a)), initial_state=np.array([0.0, 1.0]))
    with pytest.raises(ValueError, match="out of range"):
        simulator.simulate(BELL, initial_state=4)


def test_moment_steps():
    circuit = BELL + cirq.Circuit(cirq.measure(a, key="m"), cirq.H(b).with_classical_controls("m"))
    seen = set()
    for seed in range(8):
        steps = list(Z4Simulator(seed).simulate_moment_steps(circuit))
        [bit] = steps[-1].measurements["m"]
        assert [bool(step.measurements) for step in steps] == [False] * 3 + [True] * 2
        assert steps[2].state.amplitude("11") == polar(-1, 2)
        assert steps[3].state.amplitude(3 * bit) == 1j**bit
        assert steps[4].state.probability([bit], [b]) == Fraction(1, 1 + bit)
        assert set(map(tuple, steps[1].sample([b, a], 50, seed).tolist())) == {(0, 0), (1, 1)}
        assert steps[3].sample([b], 50, seed).tolist() == [[bit]] * 50
        seen.add(bit)
    assert seen == {0, 1}
    assert len(list(Z4Simulator().simulate_moment_steps(cirq.Circuit()))) == 1


def test_one_answer_is_refused_where_shots_differ():
    measured, simulator = BELL + cirq.measure(a), Z4Simulator()
    with pytest.raises(UnsupportedOperationError, match=r"shot to shot.*simulate\(circuit\)"):
        simulator.compute_amplitudes(measured, [0])
    with pytest.raises(UnsupportedOperationError, match="has noise"):
        Z4Simulator(noise=cirq.bit_flip(0.1)).compute_amplitudes(BELL, [0])
    with pytest.raises(ValueError, match="terminal measurements"):
        simulator.simulate_expectation_values(measured, cirq.Z(a))
    [value] = simulator.simulate_expectation_values(
        measured, cirq.Z(b), permit_terminal_measurements=True
    )
    assert value in (1, -1)


def test_results_print_and_pickle():
    result = Z4Simulator().simulate(cirq.Circuit(cirq.X(a), cirq.measure(a, key="m")))
    assert str(result) == "measurements: m=1\noutput state: |1⟩"
    assert pickle.loads(pickle.dumps(result)) == result
    assert pickle.loads(pickle.dumps(Z4Simulator())).simulate(BELL) != result
    for step in Z4Simulator().simulate_moment_steps(BELL + cirq.measure(a)):
        assert pickle.loads(pickle.dumps(step)).state == step.state


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda s: s.run(BELL), ValueError, "no measurements"),
        (lambda s: s.run(BELL + cirq.measure(a), repetitions=-1), ValueError, "repetitions"),
        (lambda s: s.run(BELL + cirq.measure(a), repetitions=0.5), TypeError, "repetitions"),
        (lambda s: s.run(BELL + cirq.measure(a), repetitions=10**14), ResourceLimitError, "shots"),
        (lambda s: s.simulate([cirq.H(a)]), TypeError, "cirq.Circuit"),
        (lambda s: s.simulate(BELL, qubit_order=[a]), ValueError, "extra qubits"),
        (lambda s: s.simulate(BELL, qubit_order=[a, b, cirq.LineQid(7, 3)]), ValueError, "qudit"),
        (lambda s: s.compute_amplitudes(BELL, [4]), ValueError, "out of range"),
        (lambda s: s.simulate_expectation_values(BELL, cirq.Z(c)), ValueError, "simulated qubits"),
        (lambda s: s.simulate(BELL).final_state.amplitude("1"), ValueError, "length 2"),
    ],
)
def test_bad_input(call, error, text):
    with pytest.raises(error, match=text):
        call(Z4Simulator())


def views(simulator, circuit):
    return simulator.simulate(circuit), list(simulator.simulate_moment_steps(circuit))[-1]


@pytest.mark.parametrize("width", [3, 15])
def test_results_and_steps_answer_as_cirqs_own_do(width):
    circuit = BELL + cirq.Circuit(
        cirq.T(a), cirq.H(a), cirq.X.on_each(cirq.LineQubit.range(2, width))
    )
    for ours, theirs in zip(views(Z4Simulator(), circuit), views(DENSE, circuit), strict=True):
        missing = {name for name in dir(theirs) if name[0] != "_"} - set(dir(ours))
        assert missing <= {"get_state_containing_qubit"}
        for ask in (
            lambda x: x.state_vector(copy=False),
            lambda x: x.density_matrix_of([b, a]),
            lambda x: x.density_matrix_of(None if width == 3 else []),
            lambda x: x.bloch_vector_of(c),
        ):
            assert_allclose(ask(ours), ask(theirs), atol=1e-7)
        for ask in lambda x: x.dirac_notation(3), lambda x: x.qubit_map, cirq.qid_shape:
            assert ask(ours) == ask(theirs)


def test_a_few_qubits_of_a_wide_state():
    result = Z4Simulator().simulate(BELL + cirq.H.on_each(cirq.LineQubit.range(2, 200)) + cirq.S(c))
    assert_allclose(result.density_matrix_of([a, b]), DENSE.simulate(BELL).density_matrix_of())
    assert result.bloch_vector_of(c).tolist() == [0, 1, 0]


def test_moment_steps_take_a_resolver():
    circuit = cirq.Circuit(cirq.Y(a) ** t)
    [step] = Z4Simulator().simulate_moment_steps(circuit, {"t": 1})
    assert step.state.amplitude("0b1") == 1j
    with pytest.raises(ValueError, match="not specified in parameter sweep: t"):
        Z4Simulator().simulate_moment_steps(circuit)


def test_a_sweep_does_not_see_later_edits():
    circuit = cirq.Circuit(cirq.X(a) ** t, cirq.measure(a, key="m"))
    results = Z4Simulator(noise=cirq.I).run_sweep_iter(circuit, cirq.Points("t", [0, 1]), 1e1)
    next(results), circuit.insert(0, cirq.X(a))
    assert next(results).histogram(key="m") == {1: 10}
