"""Gates that are known by their parts: on which qubits, with which phase, and with ancillas."""

import cirq
import numpy as np
import pytest
import stim
import stimcirq
import sympy
from numpy.testing import assert_allclose

from cirq_z4sim import Z4Simulator, circuit_form, testing
from tests.support.dynamic import assert_follows
from z4core import State, UnsupportedOperationError

LINE = cirq.LineQubit.range(40)
a, b, c = LINE[:3]


class Spelt(cirq.Gate):
    """A gate that is whatever a function makes of its qubits and a qubit manager."""

    def __init__(self, width, spell):
        self.width, self.spell = width, spell

    def _num_qubits_(self):
        return self.width

    def _decompose_with_context_(self, qubits, context):
        return self.spell(qubits, context.qubit_manager)


def scrambler(width):
    line = LINE[:width]
    return cirq.Circuit(cirq.H.on_each(line), map(cirq.CZ, line, line[1:]), cirq.S(a), cirq.H(a))


def vector(*operations):
    return Z4Simulator().simulate(cirq.Circuit(operations)).final_state_vector


def assert_acts_like(operations, reference):
    start = scrambler(len(cirq.Circuit(reference).all_qubits()))
    expected = cirq.Simulator(dtype=np.complex128).simulate(start + reference).final_state_vector
    assert_allclose(vector(start, operations), expected, atol=1e-9)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda gate: gate.on,
        lambda gate: lambda q: gate(q).with_tags("tag"),
        lambda gate: cirq.inverse(gate).on,
        lambda gate: Spelt(1, lambda qubits, _: gate(*qubits)).on,
        lambda gate: lambda q: cirq.CircuitOperation(cirq.FrozenCircuit(gate(a))).with_qubits(q),
        lambda gate: lambda q: cirq.ControlledOperation([LINE[4]], gate(q)),
    ],
)
def test_a_decomposition_may_look_at_its_qubits(wrap):
    on = wrap(Spelt(1, lambda qubits, _: cirq.Z(*qubits) ** (qubits[0].x / 2)))
    operations = [on(q) for q in LINE[:4]] * 2 + [on(b)]
    assert_acts_like(operations, operations)


def test_noise_may_depend_on_the_qubit():
    gate = Spelt(1, lambda qubits, _: cirq.bit_flip(qubits[0].x % 2)(*qubits))
    circuit = cirq.Circuit(gate.on_each(LINE[:4]), cirq.measure(LINE[:4], key="m"))
    assert Z4Simulator().run(circuit).measurements["m"].tolist() == [[0, 1, 0, 1]]


def test_an_operation_may_be_more_than_its_gate():
    class Phased(cirq.GateOperation):
        def _unitary_(self):
            return 1j * cirq.unitary(self.gate)

    assert vector(cirq.X(a), Phased(cirq.X, [a]), cirq.X(a)).tolist() == [0, 1j]


class WideS(cirq.Gate):
    """S on all qubits but the first, with a decomposition that has another phase."""

    def __init__(self, width, angle=np.pi / 2):
        self.width, self.angle = width, angle

    def _num_qubits_(self):
        return self.width

    def diagonal(self):
        return 1j ** np.bitwise_count(np.arange(2**self.width) % 2 ** (self.width - 1))

    def _decompose_(self, qubits):
        return cirq.rz(self.angle).on_each(qubits[1:])


class ByMatrix(WideS):
    def _unitary_(self):
        return np.diag(self.diagonal())


class ByAction(WideS):
    def _apply_unitary_(self, args):
        for axis in args.axes[1:]:
            args.target_tensor[cirq.slice_for_qubits_equal_to([axis], 1)] *= 1j
        return args.target_tensor


@pytest.mark.parametrize(
    "gate", [ByMatrix(3), ByMatrix(6), ByMatrix(10), ByAction(6), ByAction(14)]
)
def test_a_gates_own_matrix_decides_its_phase(gate):
    qubits = LINE[: gate.width]
    operation, meant = gate(*qubits), [cirq.I(a), cirq.S.on_each(qubits[1:])]
    inside = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.T(a), operation, cirq.T(a) ** -1))
    for each in operation, inside, Spelt(gate.width, lambda qubits, _: gate(*qubits))(*qubits):
        assert_acts_like(each, meant)


@pytest.mark.parametrize("gate", [ByMatrix(5), ByMatrix(9), ByAction(13)])
@pytest.mark.parametrize("value", [0, 1])
def test_a_control_turns_a_gates_own_phase_into_a_relative_one(gate, value):
    *targets, control = LINE[: gate.width + 1]
    meant = [
        cirq.I(a),
        [cirq.S(q).controlled_by(control, control_values=[value]) for q in targets[1:]],
    ]
    for inner in gate(*targets), cirq.CircuitOperation(cirq.FrozenCircuit(gate(*targets))):
        assert_acts_like(inner.controlled_by(control, control_values=[value]), meant)


def test_a_matrix_that_is_inherited_from_cirq():
    class FlipLast(cirq.ArithmeticGate):
        def registers(self):
            return [[2] * 9]

        def with_registers(self, *registers):
            return self

        def apply(self, value):
            return value ^ 1

        def _decompose_(self, qubits):
            return cirq.rx(np.pi)(qubits[-1])

    assert_acts_like(FlipLast()(*LINE[:9]), [cirq.I.on_each(LINE[:8]), cirq.X(LINE[8])])


def test_a_method_for_a_matrix_is_not_a_matrix():
    class Measuring(Spelt):
        def _unitary_(self):
            return None

    class Undecomposable(ByAction):
        def _decompose_(self, qubits):
            raise NotImplementedError

    body = cirq.X(b), Undecomposable(2)(a, b), cirq.measure(b, key="m")
    loop = cirq.CircuitOperation(
        cirq.FrozenCircuit(body), repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m"))
    )
    measuring = Measuring(1, lambda qubits, _: cirq.measure(*qubits))(a)
    assert vector(loop, measuring).tolist() == [0, 1j, 0, 0]


def test_parts_that_are_not_unitary_keep_to_their_qubits():
    with pytest.raises(UnsupportedOperationError, match="onto other qubits of the circuit"):
        vector(cirq.X(b), Spelt(1, lambda *_: cirq.measure(b))(a))


def test_a_wide_decomposition_is_checked_against_the_matrix():
    with pytest.raises(UnsupportedOperationError, match="more than a global phase"):
        vector(ByMatrix(9, np.pi)(*LINE[:9]))
    with pytest.raises(UnsupportedOperationError, match="controls a gate whose matrix"):
        vector(ByMatrix(13)(*LINE[1:14]).controlled_by(a))
    circuit = cirq.Circuit(ByMatrix(40)(*LINE))
    assert not Z4Simulator().run(circuit + cirq.measure(a, key="m")).measurements["m"].any()
    assert Z4Simulator().simulate_expectation_values(circuit, cirq.Z(b)) == [1]
    testing.assert_equivalent(circuit, cirq.Circuit(cirq.decompose(circuit)), True)
    for needs_phase in (
        lambda: Z4Simulator().compute_amplitudes(circuit, [0]),
        lambda: testing.assert_equivalent(circuit, cirq.Circuit(cirq.decompose(circuit))),
    ):
        with pytest.raises(UnsupportedOperationError, match="global phase of ByMatrix is unknown"):
            needs_phase()


@pytest.mark.parametrize(
    "gate",
    [
        cirq.DiagonalGate((np.pi / 2 * np.bitwise_count(np.arange(512)) + 1).tolist()),
        cirq.PhaseGradientGate(num_qubits=9, exponent=128),
        cirq.ParallelGate(cirq.XPowGate(exponent=0.5, global_shift=0.5), 9),
        cirq.ControlledGate(cirq.DensePauliString("XYZZXYZY", coefficient=-1j)),
        cirq.ControlledGate(cirq.ParallelGate(cirq.YPowGate(global_shift=0.5), 8)),
        cirq.PauliStringPhasorGate(cirq.DensePauliString("XYZXYZXYZ"), exponent_pos=0.5),
    ],
    ids=lambda gate: type(gate).__name__,
)
def test_cirqs_own_wide_gates_keep_their_phase(gate):
    start = scrambler(9)
    expected = cirq.unitary(gate) @ cirq.unitary(start)[:, 0]
    assert_allclose(vector(start, gate(*LINE[:9])), expected, atol=1e-9)


def parity_phase(qubits, manager):
    [spare] = manager.qalloc(1)
    gather = [cirq.CX(q, spare) for q in qubits]
    return [gather, cirq.S(spare), gather]


def borrowing_cx(qubits, manager):
    [spare] = manager.qborrow(1)
    return [cirq.CX(spare, qubits[-1]), [cirq.CX(q, spare) for q in qubits[:-1]]] * 2


def and_ladder(qubits, manager, phase=cirq.Z):
    spares = manager.qalloc(len(qubits) - 1)
    ladder = list(map(cirq.CCX, [qubits[0], *spares], qubits[1:], spares))
    return [ladder, phase(spares[-1]), ladder[::-1]]


def nested(qubits, manager):
    [spare] = manager.qalloc(1)
    return [
        cirq.CX(qubits[0], spare),
        Spelt(9, parity_phase)(spare, *qubits[1:]),
        cirq.CX(qubits[0], spare),
    ]


def parity_gate(width):
    return cirq.DiagonalGate((np.bitwise_count(np.arange(2**width)) % 2 * np.pi / 2).tolist())


@pytest.mark.parametrize(
    ("gate", "meant"),
    [
        (Spelt(3, parity_phase), parity_gate(3)),
        (Spelt(10, parity_phase), parity_gate(10)),
        (Spelt(9, nested), parity_gate(9)),
        (Spelt(9, borrowing_cx), Spelt(9, lambda qs, _: [cirq.CX(q, qs[-1]) for q in qs[:-1]])),
        (Spelt(2, lambda *given: and_ladder(*given, cirq.T)), cirq.CZ**0.25),
        (Spelt(4, and_ladder), cirq.Z.controlled(3)),
        (Spelt(7, and_ladder), cirq.Z.controlled(6)),
    ],
)
def test_ancillas(gate, meant):
    qubits = LINE[: gate.width][::-1]
    between = cirq.H.on_each(a, b)
    assert_acts_like(
        [gate(*qubits), between, gate(*qubits)], [meant(*qubits), between, meant(*qubits)]
    )


@pytest.mark.parametrize("t_gate", [cirq.I, cirq.T])
def test_ancillas_stay_out_of_every_answer(t_gate):
    qubits, simulator = LINE[:9], Z4Simulator(seed=1)
    start = scrambler(9) + t_gate(b)
    ours, plain = (
        start + each + cirq.H(b)
        for each in (
            Spelt(9, parity_phase)(*qubits),
            [[cirq.CX(q, a) for q in qubits[1:]], cirq.S(a), [cirq.CX(q, a) for q in qubits[1:]]],
        )
    )
    state, expected = (simulator.simulate(each).final_state for each in (ours, plain))
    assert state == expected
    assert state.inner(simulator.simulate(ours, qubit_order=qubits[::-1]).final_state) == 1
    for ask in (
        lambda s: (s.amplitude(5), s.amplitudes(range(7)), s.probability(5), s.cost(shots=0)),
        lambda s: s.probability("10", [b, c]),
        lambda s: simulator.simulate(start, initial_state=s).final_state.amplitude(3),
    ):
        assert ask(state) == ask(expected)
    for ask in (
        lambda circuit: simulator.simulate_expectation_values(circuit, [cirq.Z(b), cirq.Y(a)]),
        lambda circuit: list(simulator.simulate_moment_steps(circuit))[-1].state_vector().tolist(),
    ):
        assert ask(ours) == pytest.approx(ask(plain))
    last = list(simulator.simulate_moment_steps(ours))[-1]
    assert all(expected.amplitudes(last.sample(qubits, 20)))
    testing.assert_equivalent(ours, plain)
    with pytest.raises(AssertionError, match="not equivalent"):
        testing.assert_equivalent(ours, plain + cirq.S(c))


def test_the_form_of_a_circuit_with_ancillas():
    form = circuit_form(cirq.Circuit(Spelt(9, parity_phase)(*LINE[:9])))
    assert len(form.inputs) == len(form.outputs) == 9
    for start, end, expected in (7, 7, 1j), (3, 3, 1), (3, 7, 0):
        scalar, graph = form.graph_state(start, end)
        assert scalar * State(graph).amplitude(0) == expected


def test_many_ancillas():
    def copying(qubits, manager):
        spread = [cirq.CX(qubits[0], spare) for spare in manager.qalloc(33)]
        return [spread, [cirq.S(each.qubits[1]) for each in spread], spread]

    assert vector(cirq.X(a), Spelt(1, copying)(a)).tolist() == [0, 1j]
    circuit = cirq.Circuit(cirq.X.on_each(LINE[:30]), Spelt(30, and_ladder)(*LINE[:30]))
    assert Z4Simulator().compute_amplitudes(circuit, [2**30 - 1]) == [-1]


@pytest.mark.parametrize("width", [2, 9])
def test_an_ancilla_that_is_left_dirty(width):
    gate = Spelt(width, lambda qubits, manager: cirq.CCX(*qubits[:2], *manager.qalloc(1)))
    with pytest.raises(UnsupportedOperationError, match=r"Spelt on q\(0\).* return its ancillas"):
        vector(gate(*LINE[:width]))


def test_a_refusal_on_an_ancilla():
    gate = Spelt(9, lambda qubits, manager: cirq.rx(np.nan)(*manager.qalloc(1)))
    with pytest.raises(UnsupportedOperationError, match=r"nan\) \(moment 0, inside Spelt"):
        vector(gate(*LINE[:9]))


def test_a_measured_ancilla_is_discarded():
    def parity(qubits, manager):
        [spare] = manager.qalloc(1)
        return [[cirq.CX(q, spare) for q in qubits], cirq.measure(spare, key="p")]

    circuit = cirq.Circuit(cirq.X(a), [Spelt(2, parity)(a, b)] * 2)
    assert Z4Simulator().run(circuit).records["p"].tolist() == [[[1], [1]]]
    assert vector(circuit).tolist() == [0, 0, 1, 0]


def test_a_channel_comes_before_parts_that_are_not_unitary():
    class Flip(Spelt):
        def _mixture_(self):
            return cirq.mixture(cirq.bit_flip(1))

    circuit = cirq.Circuit(Flip(1, lambda qs, _: cirq.reset(*qs))(a), cirq.measure(a))
    assert Z4Simulator().run(circuit) == cirq.Simulator().run(circuit)


@pytest.mark.parametrize(
    "text",
    [
        "M(0.2) 0 !1\nM 0",
        "RX 0\nRY 1\nMX(0.1) 0\nMY(0.3) 1\nMX 0",
        "X 0\nMR(0.25) 0\nM 0\nMRX(0.1) !1\nMX 1",
        "H 0\nREPEAT 3 {\nM(0.1) 0\n}",
    ],
)
def test_stims_noisy_measurements(text):
    circuit = stim.Circuit(text)
    records = (
        Z4Simulator(seed=1)
        .run(stimcirq.stim_circuit_to_cirq_circuit(circuit), repetitions=5000)
        .records
    )
    ours = np.hstack([records[key].reshape(5000, -1) for key in sorted(records)])
    rows, counts = np.unique(
        circuit.compile_sampler(seed=1).sample(10**6), axis=0, return_counts=True
    )
    assert_follows(
        ours, dict(zip(map(tuple, rows.astype(int).tolist()), counts / 10**6, strict=True))
    )


@pytest.mark.skipif(not hasattr(cirq, "SetVariable"), reason="this Cirq has no variables")
def test_variables_are_refused_by_name():
    x = sympy.Symbol("x")
    with pytest.raises(UnsupportedOperationError, match="sets a symbol"):
        Z4Simulator().simulate(cirq.Circuit(cirq.SetVariable(x, 1), cirq.X(a) ** x), {"x": 0})
    moving = cirq.Circuit(cirq.Moment(cirq.I(a)), cirq.Moment(cirq.X(cirq.VariableLineQid(x))))
    with pytest.raises(UnsupportedOperationError, match="variable qubit"):
        Z4Simulator().simulate(moving, {"x": 0})
    assert vector(cirq.resolve_parameters(moving, {"x": 0})).tolist() == [0, 1]
