"""Branches that the trajectory kernel takes by itself."""

import cirq
import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit_aer.noise import amplitude_damping_error, depolarizing_error, reset_error

import z4core
from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4Backend
from qiskit_z4backend.reading import translate
from tests.engines.test_engines_agree import force
from z4core.engines.trajectories import batches as trajectories
from z4core.engines.trajectories.skips import with_skips

ERRORS = depolarizing_error(0.3, 2), reset_error(0.3), amplitude_damping_error(0.3)


def nested(seed):
    rng, bits = np.random.default_rng(seed), ClassicalRegister(2)
    circuit = QuantumCircuit(QuantumRegister(4), bits, ClassicalRegister(2))

    def fill(depth):
        for _ in range(rng.integers(0, 4) if depth else 8):
            a, b = rng.permutation(4)[:2].tolist()
            circuit.h(a), circuit.cx(a, b), circuit.rx(0.7 * (seed % 2), b)
            circuit.measure(a, int(rng.integers(4)))
            if seed % 4 > 1:
                error = ERRORS[rng.integers(3)]
                circuit.append(error, [a, b][: error.num_qubits])
            if depth < 2:
                branch(depth + 1, int(rng.integers(5)))

    def branch(depth, kind):
        if kind == 4:
            with circuit.while_loop((bits[0], 1)):
                fill(depth)
                with circuit.if_test((bits[1], 0)):
                    circuit.break_loop()
                circuit.h(0), circuit.measure(0, 0)
            return
        condition = (bits, int(rng.integers(5))) if kind < 2 else (int(rng.integers(4)), kind - 2)
        with circuit.if_test(condition) as otherwise:
            fill(depth)
        if rng.integers(2):
            with otherwise:
                fill(depth)

    fill(0)
    return circuit.measure_all(inplace=False)


@pytest.mark.parametrize("seed", range(12))
def test_skips_give_the_shots_of_a_walk(seed, monkeypatch):
    force(monkeypatch, "trajectories")
    circuit = nested(seed)

    def shots():
        job = Z4Backend().run(circuit, shots=100, seed_simulator=seed, memory=True)
        return job.result().get_memory()

    steps, whole = translate(circuit).steps, shots()
    assert len(with_skips(steps)) < len(steps)
    with monkeypatch.context() as patch:
        patch.setattr(trajectories, "_WORK_PER_CALL", 2**12)  # skips then cross the calls
        assert shots() == whole
    monkeypatch.setattr(trajectories, "with_skips", list)
    assert shots() == whole


@pytest.mark.parametrize("engine", ["trajectories", "frames"])
@pytest.mark.parametrize("value", [0, 3, 6, 7, 8, 14])
def test_a_register_is_compared_whole(value, engine, monkeypatch):
    force(monkeypatch, engine)
    bits = ClassicalRegister(3)
    circuit = QuantumCircuit(QuantumRegister(5), bits, ClassicalRegister(2))
    circuit.h(range(3)), circuit.measure(range(3), bits)
    with circuit.if_test((bits, value)) as otherwise:
        circuit.x(3), circuit.cz(3, 4)
    with otherwise:
        circuit.x(4)
    circuit.measure([3, 4], [3, 4])
    counts = Z4Backend().run(circuit, seed_simulator=0).result().get_counts()
    assert counts.keys() == {f"{'01' if k == value else '10'} {k:03b}" for k in range(8)}


def test_all_of_cirqs_controls_must_hold(monkeypatch):
    force(monkeypatch, "trajectories")
    a, b, c, d = cirq.LineQubit.range(4)
    circuit = cirq.Circuit(
        [cirq.H.on_each(a, b), cirq.X(c), cirq.measure(a, key="a"), cirq.measure(b, key="b")],
        [cirq.CX(c, d).with_classical_controls("a", "b"), cirq.measure(d, key="d")],
    )
    seen = Z4Simulator(seed=0).run(circuit, repetitions=200).measurements
    assert seen["d"].any()
    assert np.array_equal(seen["d"], seen["a"] & seen["b"])


def test_a_shot_that_outgrew_its_room_enters_no_impossible_branch(monkeypatch):
    """Without its vector, it would take any outcome of qubit 0 to be 1."""
    force(monkeypatch, "trajectories")
    circuit = QuantumCircuit(40, 40)
    for _ in range(6):
        circuit.rx(0.3, range(6)), circuit.cz(range(5), range(1, 6))
    circuit.compose(circuit.inverse(), inplace=True)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        for _ in range(25):
            circuit.rx(0.3, range(40)), circuit.cz(range(39), range(1, 40))
        circuit.measure(range(40), range(40))
    circuit.measure(0, 0)
    with z4core.settings(memory_limit="1G"):
        assert Z4Backend().run(circuit, shots=20).result().get_counts() == {"0" * 40: 20}


def test_loops_nested_to_the_limit(monkeypatch):
    force(monkeypatch, "trajectories")
    circuit = QuantumCircuit(1, 1)
    circuit.x(0), circuit.measure(0, 0)
    for _ in range(100):
        body, circuit = circuit, QuantumCircuit(1, 1)
        circuit.while_loop((circuit.clbits[0], 0), body, [0], [0])
    assert Z4Backend().run(circuit, shots=10).result().get_counts() == {"1": 10}
