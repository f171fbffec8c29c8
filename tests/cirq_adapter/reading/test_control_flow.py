import cirq
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

from cirq_z4sim import Z4Simulator
from tests.support.dynamic import assert_follows
from z4core import ResourceLimitError

a, b, c = cirq.LineQubit.range(3)
m = sympy.Symbol("m")


def run(*operations, repetitions=4000, **options):
    return Z4Simulator(seed=0, **options).run(cirq.Circuit(operations), repetitions=repetitions)


def outcomes(result):
    keys = sorted(result.records)
    rows = np.hstack([result.records[key].reshape(result.repetitions, -1) for key in keys])
    return keys, set(map(tuple, rows.tolist()))


def assert_same_outcomes_as_cirq(*operations):
    theirs = cirq.Simulator(seed=0).run(cirq.Circuit(operations), repetitions=150)
    assert outcomes(run(*operations)) == outcomes(theirs)


@pytest.mark.parametrize(
    "conditions",
    [
        ["m"],
        [cirq.KeyCondition(cirq.MeasurementKey("m"), index=0)],
        [cirq.KeyCondition(cirq.MeasurementKey("m"), index=-2), m > 1],
        [sympy.Eq(m, 2)],
        [sympy.Xor(sympy.Eq(sympy.IndexedBase("m")[0], 1), sympy.Eq(sympy.IndexedBase("m")[1], 1))],
        [cirq.BitMaskKeyCondition("m", index=0, bitmask=2, target_value=2, equal_target=True)],
    ],
)
def test_conditions_on_repeated_keys(conditions):
    assert_same_outcomes_as_cirq(
        cirq.H.on_each(a, b),
        cirq.measure(a, b, key="m"),
        cirq.measure(b, a, key="m", invert_mask=(True,)),
        cirq.X(c).with_classical_controls(*conditions).with_tags("tag"),
        cirq.measure(c, key="out"),
    )


@pytest.mark.parametrize("ids", [False, True])
def test_repeated_sub_circuits(ids):
    body = cirq.FrozenCircuit(
        cirq.H(a), cirq.measure(a, key="k"), cirq.X(b).with_classical_controls("k")
    )
    loop = cirq.CircuitOperation(body, repetitions=2, use_repetition_ids=ids)
    moved = loop.with_qubits(c, b).with_measurement_key_mapping({"k": "m"})
    assert_same_outcomes_as_cirq(moved, cirq.measure(b, key="out"))


def test_repeat_until_pads_its_records():
    body = cirq.FrozenCircuit(
        cirq.X(b).with_classical_controls("m"), cirq.H(a), cirq.measure(a, key="m")
    )
    loop = cirq.CircuitOperation(body, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m")))
    records = run(cirq.X(c), cirq.measure(c, key="m"), loop, cirq.measure(b, key="b")).records
    assert records["b"].all()
    assert records["m"][:, 0].all()
    assert (records["m"].sum(axis=1) == 2).all()
    rounds = records["m"][:, 1:].argmax(axis=1)
    assert_follows(rounds, {(k,): 0.5 ** (k + 1) for k in range(40)})


def test_an_endless_loop(monkeypatch):
    monkeypatch.setenv("Z4SIM_LOOP_LIMIT", "5")
    until = cirq.KeyCondition(cirq.MeasurementKey("m"))
    with pytest.raises(ResourceLimitError, match="repeat_until"):
        run(cirq.CircuitOperation(cirq.FrozenCircuit(cirq.measure(a, key="m")), repeat_until=until))


@pytest.mark.parametrize("observable", ["XX", "YZ", "ZY", "YY"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_pauli_measurement_projects_and_keeps_the_phase(observable, sign):
    start = cirq.Circuit(cirq.H(a), cirq.S(a), cirq.Y(b))
    pauli = cirq.DensePauliString(observable, coefficient=sign)
    for seed in range(4):
        result = Z4Simulator(seed).simulate(start + cirq.PauliMeasurementGate(pauli, "m")(a, b))
        projector = np.eye(4) + (-1) ** int(result.measurements["m"][0]) * cirq.unitary(pauli)
        expected = projector @ cirq.unitary(start)[:, 0]
        assert_allclose(result.final_state_vector, expected / np.linalg.norm(expected), atol=1e-9)


def test_confusion_comes_before_the_invert_mask_and_leaves_the_state():
    confusion = {(1, 0): np.array([[1, 0, 0, 0], [0.1, 0.2, 0, 0.7], [0, 0, 1, 0], [0, 0, 0, 1]])}
    confused = cirq.measure(a, b, key="m", invert_mask=(False, True), confusion_map=confusion)
    result = run(cirq.X(a), confused, cirq.measure(a, b, key="true"))
    assert_follows(result.measurements["m"], {(0, 1): 0.1, (1, 1): 0.2, (1, 0): 0.7})
    assert result.histogram(key="true") == {2: 4000}


@pytest.mark.parametrize(
    "noise",
    [
        cirq.depolarize(0.2),
        cirq.phase_damp(0.5),
        cirq.asymmetric_depolarize(0.1, 0.05, 0.2),
        cirq.Y.with_probability(0.1),
        cirq.MixedUnitaryChannel([(0.3, 1j * cirq.unitary(cirq.X)), (0.7, np.eye(2))]),
    ],
)
def test_noise_models(noise):
    pair = cirq.DensePauliString("XZ").with_probability(0.2)(a, b)
    circuit = cirq.Circuit(cirq.H(a), cirq.CX(a, b), pair, cirq.CX(a, b), cirq.H(a))
    rho = cirq.DensityMatrixSimulator(dtype=np.complex128).simulate(circuit.with_noise(noise))
    expected = dict(zip(np.ndindex(2, 2), rho.final_density_matrix.diagonal().real, strict=True))
    result = run(circuit, cirq.measure(a, b, key="m"), noise=noise, repetitions=30_000)
    assert_follows(result.measurements["m"], expected)


def test_seeds():
    circuit = cirq.Circuit(cirq.H(a), cirq.measure(a))
    simulator = Z4Simulator(seed=5)
    first, second = (simulator.run(circuit, repetitions=100) for _ in range(2))
    assert (
        second != first == Z4Simulator(np.random.RandomState(5), True).run(circuit, repetitions=100)
    )
    assert simulator.run(circuit, repetitions=0).measurements["q(0)"].shape == (0, 1)


@pytest.mark.parametrize(
    ("operation", "text"),
    [
        (cirq.X(b).with_classical_controls("z"), r"key z missing .*\(moment 0\)"),
        (
            cirq.X(a).with_classical_controls(cirq.KeyCondition(cirq.MeasurementKey("m"), 1)),
            "no record 1",
        ),
        (cirq.measure(a, b, key="m"), "does not match"),
        (cirq.measure(b, confusion_map={(0,): np.ones((2, 2))}), "sum to 1"),
    ],
)
def test_bad_classical_data(operation, text):
    with pytest.raises(ValueError, match=text):
        run(cirq.measure(a, key="m"), operation)


@pytest.mark.parametrize("mask", [(0, 1), (1, 1), (1,), (True, 0)])
def test_invert_masks_of_integers(mask):
    assert_same_outcomes_as_cirq(cirq.measure(a, b, key="m", invert_mask=mask))


def test_wide_channels():
    qubits = cirq.LineQubit.range(6)
    for channel, quiet in (
        (cirq.depolarize(0.5, 6), 0.5 + 0.5 * 63 / 4095),
        (cirq.DensePauliString("XIYZZZ").with_probability(0.3), 0.7),
    ):
        flipped = run(channel(*qubits), cirq.measure(qubits, key="m")).measurements["m"].any(axis=1)
        assert_follows(flipped[:, None], {(0,): quiet, (1,): 1 - quiet})


def test_support_does_not_depend_on_keys():
    inner = cirq.FrozenCircuit(cirq.X(a).with_classical_controls("m"))
    assert Z4Simulator.is_supported_operation(cirq.CircuitOperation(inner))


KEY = cirq.MeasurementKey("m")


class Asks(cirq.Condition):
    """A user's own condition on the key m."""

    keys, qasm, index = (KEY,), None, "not a record's index"

    def __init__(self, question):
        self.question = question

    def replace_key(self, current, replacement):
        return self

    def resolve(self, classical_data):
        return self.question(classical_data)


def coin_loop(until, *before):
    body = cirq.FrozenCircuit(*before, cirq.reset(a), cirq.H(a), cirq.measure(a, key="m"))
    return cirq.CircuitOperation(body, repeat_until=until)


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        (Asks(lambda data: len(data.records[KEY]) % 2), lambda rounds: rounds % 2 == 0),
        (Asks(lambda data: data.measured_qubits[KEY] == [(c,), (a,)]), lambda rounds: rounds == 1),
        (cirq.KeyCondition(KEY, -2), lambda rounds: rounds == 1),
        (cirq.KeyCondition(KEY, 0), lambda rounds: rounds > 0),
        (cirq.BitMaskKeyCondition("m", index=1), lambda rounds: rounds == 1),
    ],
)
@pytest.mark.parametrize("gate", [cirq.I, cirq.T])
def test_conditions_see_every_record_of_a_loop(condition, holds, gate):
    start = cirq.X(c), cirq.measure(c, key="m"), coin_loop(cirq.KeyCondition(KEY), gate(a))
    end = cirq.X(b).with_classical_controls(condition), cirq.measure(b, key="out")
    records = run(start, end, repetitions=300).records
    rounds = records["m"][:, 1:, 0].argmax(axis=1) + 1
    assert (records["out"].ravel() == holds(rounds)).all()
    assert rounds.max() > 3


def test_a_loop_may_end_by_its_whole_past():
    records = run(coin_loop(Asks(lambda data: data.records[KEY].count((1,)) == 3))).records["m"]
    assert (records.sum(axis=1) == 3).all()
    first_round = cirq.X(b).with_classical_controls(Asks(lambda data: KEY not in data.records))
    result = run(coin_loop(cirq.KeyCondition(KEY), first_round), cirq.measure(b, key="out"))
    assert result.records["out"].all()


def test_a_record_that_a_loop_did_not_make():
    late = cirq.X(b).with_classical_controls(cirq.KeyCondition(KEY, 1))
    with pytest.raises(ValueError, match="reads a record that is missing"):
        run(coin_loop(cirq.KeyCondition(KEY)), late)


class Hidden(cirq.testing.SingleQubitGate):
    def _decompose_(self, qubits):
        return cirq.measure(*qubits, key="h")


def test_a_measurement_that_is_skipped_makes_no_record():
    start = cirq.X(a), cirq.measure(a, key="h"), cirq.measure(b, key="f")
    end = cirq.X(c).with_classical_controls("h"), cirq.measure(c, key="out")
    moments = map(cirq.Moment, [*start, Hidden()(b).with_classical_controls("f"), *end])
    records = run(*moments, repetitions=1).records
    assert (records["h"].tolist(), records["out"].tolist()) == ([[[1]]], [[[1]]])


def test_a_loop_records_what_a_decomposition_measures():
    records = run(cirq.X(b), coin_loop(cirq.KeyCondition(KEY), Hidden()(b))).records
    assert (records["h"].sum(axis=(1, 2)) == records["m"].argmax(axis=1)[:, 0] + 1).all()


def test_a_loops_condition_is_mapped_with_its_body():
    body = cirq.FrozenCircuit(cirq.X(a), cirq.measure(a, key="m"))
    loop = cirq.CircuitOperation(
        body, repeat_until=cirq.SympyCondition(sympy.Eq(m, sympy.Symbol("o")))
    )
    outer = cirq.FrozenCircuit(
        cirq.measure(b, key="o"), loop.with_measurement_key_mapping({"m": "k"})
    )
    assert_same_outcomes_as_cirq(
        cirq.CircuitOperation(outer, repetitions=2, use_repetition_ids=True)
    )


@pytest.mark.skipif(not hasattr(cirq, "While"), reason="this Cirq has no If and While")
def test_if_and_while():
    toss = cirq.H(a), cirq.measure(a, key="m")
    loop = cirq.While("m", cirq.reset(a), cirq.X(b), cirq.measure(c, key="inner"), toss)
    end = cirq.measure(b, key="odd"), cirq.If("odd", cirq.X(c), cirq.Z(c)), cirq.measure(c, key="c")
    records = run(toss, loop, end).records
    rounds = records["m"].sum(axis=1)
    assert_follows(rounds, {(k,): 0.5 ** (k + 1) for k in range(40)})
    assert (records["odd"][:, 0] == rounds % 2).all()
    assert (records["c"] == records["odd"]).all()
    assert Z4Simulator.is_supported_operation(loop)
    assert list(Z4Simulator().simulate(cirq.Circuit(toss[1], loop)).measurements) == ["m"]
    guarded = cirq.If("m", cirq.If("inner", cirq.While("inner", cirq.X(c))))
    assert run(toss, loop, guarded).records["m"][:, -1].sum() == 0
    with pytest.raises(ValueError, match="inner missing"):
        run(toss, loop, cirq.X(c).with_classical_controls("inner"))
