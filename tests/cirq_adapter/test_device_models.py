"""Cirq's `NoiseModelFromNoiseProperties`, and other models that see a whole circuit."""

import cirq
import numpy as np
import pytest

from cirq_z4sim import Z4Simulator

a, b, c = cirq.LineQubit.range(3)


class Properties(cirq.devices.NoiseProperties):
    def __init__(self, *models):
        self.models = models

    def build_noise_models(self):
        return list(self.models)


class Device(cirq.devices.NoiseModelFromNoiseProperties):
    def __init__(self, *models):
        super().__init__(Properties(*models))

    def is_virtual(self, op):
        return isinstance(op.gate, cirq.ZPowGate)


class Wrapper(cirq.NoiseModel):
    def __init__(self, *models):
        self.device = Device(*models)

    def noisy_moments(self, moments, system_qubits):
        return self.device.noisy_moments(moments, system_qubits)


MISREAD_B = cirq.devices.InsertionNoiseModel(
    {cirq.OpIdentifier(cirq.MeasurementGate, b): cirq.bit_flip(1)(b)}, prepend=True
)


def moments(*contents):
    return cirq.Circuit(map(cirq.Moment, contents))


def read(qubit, **options):
    return cirq.measure(qubit, key="k", **options)


def frozen(*parts):
    return cirq.CircuitOperation(cirq.FrozenCircuit(parts))


@pytest.mark.parametrize("model", [Device, Wrapper])
@pytest.mark.parametrize(
    ("circuit", "expected"),
    [
        (moments(read(a), read(b), read(a, invert_mask=(True,))), [0, 1, 1]),
        (moments(read(b), cirq.X(c).with_classical_controls("k"), read(a), read(c)), [1, 0, 1]),
        (moments([read(b), cirq.X(c).with_classical_controls("k")], read(c)), [1, 1]),
        (moments(frozen(cirq.X(a), read(a)).repeat(2), read(b), frozen(read(c))), [1, 0, 1, 0]),
        (moments([read(b), read(a)], [read(c), read(b)]), [1, 0, 0, 0]),
        (moments([read(a), read(b)]), [0, 1]),
        (moments([read(b), cirq.X(a)], read(a)), [1, 1]),
        (moments(cirq.H(a), cirq.measure_single_paulistring(cirq.X(a), "k"), read(b)), [0, 1]),
    ],
)
def test_each_measurement_of_a_key_stays_itself(model, circuit, expected):
    simulator = Z4Simulator(seed=1, noise=model(MISREAD_B))
    assert simulator.run(circuit).records["k"].ravel().tolist() == expected
    assert simulator.run_batch([circuit])[0][0].records["k"].ravel().tolist() == expected
    assert simulator.simulate(circuit).measurements["k"].tolist() == expected[-1:]
    assert list(simulator.simulate_moment_steps(circuit))[-1].measurements["k"] == expected[-1:]


def test_amplitudes_and_means_after_a_repeated_key():
    circuit = moments(cirq.H(a), read(a), read(b), [cirq.H(a), cirq.I(b)])
    simulator = Z4Simulator(noise=Device())
    assert simulator.simulate_expectation_values(circuit, cirq.Z(a)) == [0]
    circuit = moments(cirq.X(a), read(a), cirq.X(c).with_classical_controls("k"), read(b))
    assert simulator.compute_amplitudes(circuit, [0b101]) == [1]


@pytest.mark.parametrize("model", [Device, Wrapper])
def test_a_step_for_each_moment(model):
    circuit = moments([cirq.X(a), cirq.Z(b)], [], read(b), cirq.X(a), cirq.measure(b, key="m"))
    steps = Z4Simulator(noise=model(MISREAD_B)).simulate_moment_steps(circuit)
    assert [step.dirac_notation() for step in steps] == ["|10⟩", "|10⟩", "|11⟩", "|01⟩", "|00⟩"]


def test_idle_qubits_decay():
    thermal = cirq.devices.ThermalNoiseModel({a, b}, {cirq.XPowGate: 10}, cool_rate_GHz=0.05)
    circuit, model = moments(cirq.X(a), cirq.X(b), cirq.X(b), read(a)), Device(thermal)
    density = cirq.DensityMatrixSimulator().simulate(circuit[:-1].with_noise(model))
    assert density.final_density_matrix.diagonal()[2:].sum() == pytest.approx(np.exp(-1.5), 1e-5)
    ones = Z4Simulator(seed=1, noise=model).run(circuit, repetitions=2000).records["k"].mean()
    assert ones == pytest.approx(np.exp(-1.5), abs=0.05)
    assert model.noise_models == [thermal]


def test_another_model_sees_the_whole_circuit():
    class BadStart(cirq.NoiseModel):
        def noisy_moments(self, moments, system_qubits):
            return [cirq.X.on_each(system_qubits), *moments]

    circuit, simulator = moments(cirq.I(a), read(a)), Z4Simulator(noise=BadStart())
    assert simulator.run(circuit).records["k"].all()
    assert list(simulator.simulate_moment_steps(circuit))[-1].measurements["k"] == [1]


def test_a_product_state_names_its_qubits():
    start, circuit = cirq.KET_ONE(a) * cirq.KET_ZERO(b), moments(cirq.I.on_each(a, b))
    result = Z4Simulator().simulate(circuit, qubit_order=[b, a], initial_state=start)
    assert result.final_state_vector.tolist() == start.state_vector([b, a]).tolist() == [0, 1, 0, 0]
