"""Channels, against Cirq's density-matrix simulator, and Cirq's stabilizer types."""

from collections import Counter

import cirq
import numpy as np
import pytest
import sympy
from qiskit.quantum_info import Kraus, random_quantum_channel

from cirq_z4sim import Z4Simulator
from tests.support.counts import largest_gap
from z4core import ResourceLimitError, UnsupportedOperationError, settings

a, b, c = QUBITS = cirq.LineQubit.range(3)
SHOTS = 20_000
UNITARY = cirq.testing.random_unitary(4, random_state=1)
CHANNELS = {
    "amplitude damping": cirq.amplitude_damp(0.3),
    "generalized damping": cirq.generalized_amplitude_damp(0.7, 0.4),
    "phase damping": cirq.phase_damp(0.6),
    "reset": cirq.ResetChannel().with_probability(0.3),
    "Clifford": cirq.CX.with_probability(0.3),
    "channel by chance": cirq.amplitude_damp(0.9).with_probability(0.5),
    "unitaries": cirq.MixedUnitaryChannel([(0.3, UNITARY), (0.7, np.eye(4))]),
    "Kraus": cirq.KrausChannel(Kraus(random_quantum_channel(4, rank=3, seed=1)).data),
}


def around(channel, exponent=1):
    noisy = [channel(*pair[: channel.num_qubits()]) for pair in ((b, a), (a, c))]
    there = [cirq.H(a), cirq.CX(a, b), cirq.X(c) ** exponent, cirq.S(b)]
    return cirq.Circuit(there, noisy, cirq.inverse(there[:2] + there[3:]))


def density_matrix(circuit, **options):
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128, **options)
    return simulator.simulate(circuit).final_density_matrix


def gap(simulator, circuit, state):
    result = simulator.run(circuit + cirq.measure(*QUBITS, key="m"), repetitions=SHOTS)
    return largest_gap(result.histogram(key="m"), dict(enumerate(abs(state.diagonal()) * 1e12)))


@pytest.mark.parametrize("exponent", [1, 0.8])
@pytest.mark.parametrize("name", CHANNELS)
def test_each_kind_of_channel(name, exponent):
    circuit = around(CHANNELS[name], exponent)
    state = density_matrix(circuit)
    assert gap(Z4Simulator(1), circuit, state) < 4.5
    assert gap(Z4Simulator(1), around(cirq.I, exponent), state) > 7


def test_noise_models():
    circuit = around(cirq.I)
    thermal = cirq.devices.ThermalNoiseModel(
        set(QUBITS), {cirq.Gate: 25.0}, 1e-3, 4e-3, 2e-3, require_physical_tag=False
    )
    for model in thermal, cirq.amplitude_damp(0.1), cirq.rx(0.2):
        noisy = circuit.with_noise(model)
        state, measured = (
            density_matrix(noisy),
            circuit + cirq.Moment(cirq.measure(*QUBITS, key="m")),
        )
        result = Z4Simulator(1, noise=model).run(measured, repetitions=SHOTS).histogram(key="m")
        assert largest_gap(result, dict(enumerate(abs(state.diagonal()) * 1e12))) < 4.5
        assert gap(Z4Simulator(1), circuit, state) > 7


@pytest.mark.parametrize("channel", [cirq.amplitude_damp(0.1), cirq.rx(0.3), cirq.bit_flip(0.1)])
def test_twirled_means_are_exact(channel):
    paulis = {name: cirq.unitary(getattr(cirq, name)) for name in "IXYZ"}
    chances = {
        name: sum(abs(np.vdot(pauli, each) / 2) ** 2 for each in cirq.kraus(channel))
        for name, pauli in paulis.items()
    }
    circuit = around(cirq.I)[:3]
    state = density_matrix(
        circuit.with_noise(cirq.asymmetric_depolarize(error_probabilities=chances))
    )
    sums = [cirq.X(a) * cirq.Y(b) + 0.5 * cirq.Z(c), cirq.Z(a) * cirq.Z(b), cirq.X(c)]
    expected = [np.trace(cirq.PauliSum.wrap(each).matrix(QUBITS) @ state) for each in sums]
    values = Z4Simulator(noise=channel, twirl=True).simulate_expectation_values(circuit, sums)
    assert np.allclose(values, expected, atol=1e-12)


def test_what_is_not_exact_or_cheap_suggests_twirling():
    simulator = Z4Simulator(noise=cirq.amplitude_damp(0.1))
    turned = cirq.testing.random_circuit(9, 40, 1, {cirq.H: 1, cirq.CX: 2}, 1)
    with settings(budget=100), pytest.raises(UnsupportedOperationError, match="twirl=True"):
        simulator.simulate_expectation_values(turned, cirq.Z(min(turned.all_qubits())))
    mixer = cirq.testing.random_circuit(90, 20, 1, {cirq.H: 1, cirq.CX: 2}, 1)
    with pytest.raises(ResourceLimitError, match="twirl=True"):
        simulator.run(mixer + cirq.measure(*mixer.all_qubits()))


def test_a_wide_mixture():
    line = cirq.LineQubit.range(7)
    shift = cirq.QubitPermutationGate([*range(1, 7), 0])
    for gate in (
        shift.with_probability(0.25),
        cirq.MixedUnitaryChannel([(0.25, cirq.unitary(shift)), (0.75, np.eye(128))]),
    ):
        circuit = cirq.Circuit(cirq.X(line[0]), gate(*line), cirq.measure(*line, key="m"))
        counts = Z4Simulator(1).run(circuit, repetitions=2000).histogram(key="m")
        assert largest_gap(counts, {64: 3e9, 32: 1e9}) < 4.5


KEYED = [
    cirq.KrausChannel.from_channel(cirq.generalized_amplitude_damp(0.6, 0.5), key="k"),
    cirq.MixedUnitaryChannel.from_mixture(cirq.depolarize(0.5), key="k"),
]


@pytest.mark.parametrize("channel", KEYED)
def test_keyed_channels(channel):
    circuit = cirq.Circuit(cirq.X(a) ** 0.4, channel(a), cirq.X(b).with_classical_controls("k"))
    circuit += [channel(a), cirq.X(c).with_classical_controls(sympy.Symbol("k") > 1)]
    circuit += cirq.measure(*QUBITS, key="m")
    results = [
        simulator.run(circuit, repetitions=count).records
        for simulator, count in ((Z4Simulator(1), SHOTS), (cirq.Simulator(seed=1), 1500))
    ]
    assert results[0]["k"].shape[1:] == results[1]["k"].shape[1:]
    ours, theirs = (
        Counter(map(tuple, np.c_[x["k"][:, 0], x["m"][:, 0]].tolist())) for x in results
    )
    assert largest_gap(ours, theirs) < 4.5


@pytest.mark.parametrize("seed", range(6))
def test_a_shots_state_follows_its_kraus_operator(seed):
    operators = cirq.kraus(CHANNELS["Kraus"])
    start = cirq.Circuit(cirq.H(a), cirq.T(a), cirq.CX(a, b), cirq.H(b), cirq.I(c))
    circuit = start + cirq.KrausChannel(operators, key="k")(a, b)
    result = Z4Simulator(seed).simulate(circuit)
    *_, step = Z4Simulator(seed).simulate_moment_steps(circuit)
    for each in result, step:
        [term] = each.measurements["k"]
        vector = np.kron(operators[term], np.eye(2)) @ start.final_state_vector(dtype=complex)
        assert np.allclose(each.state_vector(), vector / np.linalg.norm(vector), atol=1e-6)


def test_a_keyed_channel_in_a_loop():
    body = cirq.FrozenCircuit(KEYED[1](a))
    loop = cirq.CircuitOperation(
        body, use_repetition_ids=False, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("k"))
    )
    records = Z4Simulator(1).run(cirq.Circuit(loop), repetitions=4000).records["k"][:, 0]
    assert (np.count_nonzero(records, axis=1) == 1).all()
    assert abs(records.argmax(axis=1).mean() - 1) < 0.1
    with pytest.raises(ValueError, match="share the key k"):
        Z4Simulator().run(cirq.Circuit(KEYED[1](a), cirq.measure(a, key="k")))


@pytest.mark.parametrize("seed", range(15))
def test_stabilizer_types_in_and_out(seed):
    qubits = cirq.LineQubit.range(5)
    gates = {cirq.H: 1, cirq.S: 1, cirq.Y: 1, cirq.CX: 2, cirq.CZ: 2}
    circuit = cirq.testing.random_circuit(qubits, 14, 0.9, gates, seed) + cirq.I.on_each(qubits)
    vector, nothing = (
        circuit.final_state_vector(dtype=complex),
        cirq.Circuit(cirq.I.on_each(qubits)),
    )
    form = cirq.StabilizerChFormSimulationState(qubits=qubits)
    rows = cirq.CliffordTableauSimulationState(cirq.CliffordTableau(5), qubits=qubits)
    for op in circuit.all_operations():
        cirq.act_on(op, form), cirq.act_on(op, rows)

    def made(initial, order=qubits):
        return Z4Simulator().simulate(nothing, None, order, initial).state_vector()

    first = vector[np.flatnonzero(abs(vector) > 1e-9)[0]]
    for initial in form, form.state, cirq.CliffordSimulator().simulate(circuit).final_state:
        assert np.allclose(made(initial), vector, atol=1e-6)
    for initial in rows, rows.tableau:
        assert np.allclose(made(initial), vector * abs(first) / first, atol=1e-6)
    assert np.allclose(made(form, qubits[::-1]), vector.reshape([2] * 5).T.ravel(), atol=1e-6)
    assert Z4Simulator().simulate(circuit).final_state.to_tableau() == rows.tableau
    with pytest.raises(ValueError, match="has 5 qubits"):
        Z4Simulator().simulate(cirq.Circuit(cirq.H(a)), initial_state=form.state)


def test_twirling_operations_that_make_their_gates_anew():
    class Model(cirq.NoiseModel):
        def noisy_operation(self, op):
            turns = [cirq.ControlledOperation([a], cirq.rx(t)(b)) for t in [0] * 20 + [np.pi]]
            return [op, *(turn.with_tags(cirq.VirtualTag()) for turn in turns)]

    simulator = Z4Simulator(noise=Model(), twirl=True)
    circuit = cirq.Circuit(cirq.IdentityGate(2)(a, b))
    assert simulator.simulate_expectation_values(circuit, cirq.Z(b)) == pytest.approx([0])


def test_noise_reaches_qubits_that_only_the_order_names():
    simulator, circuit = Z4Simulator(noise=cirq.bit_flip(0.1)), cirq.Circuit(cirq.X(a))
    means = simulator.simulate_expectation_values(circuit, cirq.Z(b), qubit_order=[a, b])
    assert means == pytest.approx([0.8])
