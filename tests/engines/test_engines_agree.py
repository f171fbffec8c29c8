"""Every way to take shots, against a branching density matrix."""

from collections import Counter

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator
from qiskit_aer.noise import depolarizing_error, pauli_error

from qiskit_z4backend import Z4Backend
from z4core.engines.frames import group_runner
from z4core.engines.frames.dense_register import Register
from z4core.planner import choice

SHOTS = 200_000  # five standard errors of any probability are then under 0.006


def dynamic_circuit(seed, angles, forks):
    """A circuit, and the chance of each value of its bits."""
    rng, width = np.random.default_rng(seed), 3 + seed % 4
    circuit, start = QuantumCircuit(width, 3 + width), np.zeros((2**width,) * 2, complex)
    start[0, 0] = 1
    states = {0: start}

    def on(name, *arguments):
        getattr(single := QuantumCircuit(width), name)(*arguments)
        return Operator(single).data

    def apply(terms, bit=None):
        for bits, state in states.items():
            if bit is None or bits >> bit & 1:
                states[bits] = sum(chance * u @ state @ u.conj().T for chance, u in terms)

    def gate(name, *arguments, bit=None):
        getattr(circuit, name)(*arguments)
        apply([(1, on(name, *arguments))], bit)

    def measure(qubit, bit):
        circuit.measure(qubit, bit)
        ones = (np.eye(2**width) - on("z", qubit)) / 2
        for bits, state in list(states.items()):
            for value, keep in enumerate([np.eye(2**width) - ones, ones]):
                states[bits | value << bit] = keep @ state @ keep

    for bit in range(3):
        for _ in range(3 * width):
            a, b = rng.permutation(width)[:2].tolist()
            gate(rng.choice(["h", "sx", "s"]), a), gate("cx", a, b)
            if angles:
                gate("rz", float(rng.choice(angles)), b)
            if rng.random() < 0.15:
                pauli = rng.choice(list("xyz"))
                circuit.append(pauli_error([(pauli.upper(), 0.1), ("I", 0.9)]), [a])
                apply([(0.9, on("id", a)), (0.1, on(pauli, a))])
            if rng.random() < 0.03:
                circuit.append(depolarizing_error(0.2, 2), [a, b])
                paulis = [on(p, a) @ on(q, b) for p in ("id", *"xyz") for q in ("id", *"xyz")]
                apply([(0.8, paulis[0]), *((0.2 / 16, each) for each in paulis)])
        measure(a, bit)
        with circuit.if_test((bit, 1)):
            gate("h" if forks else "y", b, bit=bit)
    for qubit in range(width):
        measure(qubit, 3 + qubit)
    return circuit, np.array([np.trace(states[bits]).real for bits in range(len(states))])


def deviation(counts, chances):
    """In standard errors: the worst of the outcomes, of the parities of the bits, and of χ²."""
    seen = np.zeros(len(chances))
    seen[[int(key, 2) for key in counts]] = [*counts.values()]
    assert not seen[chances < 1e-12].any()
    every, shots = np.arange(len(chances)), seen.sum()
    signs = 1 - 2.0 * (np.bitwise_count(every[:, None] & every) & 1)
    parities = abs(signs @ (seen / shots - chances)).max() * shots**0.5
    expected = shots * chances
    squares = ((seen - expected) ** 2 / np.maximum(expected, 1))[expected > 10]
    return max(parities, squares.max() ** 0.5, (squares.mean() - 1) * (len(squares) / 2) ** 0.5)


def force(monkeypatch, engine):
    monkeypatch.setattr(choice, "chosen_engine", lambda: engine.split()[0])
    if engine == "frames in parts":
        monkeypatch.setattr(group_runner, "_MOST_SHARED_BYTES", 2**16)


@pytest.mark.parametrize("forks", [False, True])
@pytest.mark.parametrize("angles", [[], [0, 0, np.pi / 4], [0.3, -0.7, 0.1]], ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_each_engine(seed, angles, forks, monkeypatch):
    circuit, chances = dynamic_circuit(seed, angles, forks)
    for engine in ["trajectories"] * (seed < 2) + ["frames"] + ["frames in parts"] * (seed == 1):
        force(monkeypatch, engine)
        result = Z4Backend().run(circuit, shots=SHOTS, seed_simulator=seed).result()
        assert deviation(result.get_counts(), chances) < 5.5, engine


@pytest.mark.parametrize("engine", ["frames", "frames in parts"])
def test_stages_that_run_in_place_give_the_same_shots(engine, monkeypatch):
    force(monkeypatch, engine)
    circuit = QuantumCircuit(9, 24)
    for bit in range(24):
        circuit.rx(0.3, range(9)), circuit.cx(range(8), range(1, 9)), circuit.measure(8, bit)
        if bit % 8 == 7:
            with circuit.if_test((bit, 1)):
                circuit.h(0)

    def shots():
        return Z4Backend().run(circuit, shots=40, seed_simulator=0, memory=True).result().data()

    stays, can_stay = [], Register.can_stay
    monkeypatch.setattr(Register, "can_stay", lambda *x: stays.append(can_stay(*x)) or stays[-1])
    in_place = shots()
    assert 10 < sum(stays) < len(stays)
    monkeypatch.setattr(Register, "can_stay", lambda *_: False)
    assert shots() == in_place


def test_a_bias_of_one_percent_would_show():
    _, chances = dynamic_circuit(0, [0.3], True)
    is_odd, rng = np.arange(len(chances)) % 2 == 1, np.random.default_rng(0)
    ones = chances[is_odd].sum()
    biased = chances * np.where(is_odd, 1 + 0.01 / ones, 1 - 0.01 / (1 - ones))
    counts = Counter(map(bin, rng.choice(len(chances), SHOTS, p=biased).tolist()))
    assert deviation(counts, chances) > 7


def test_shots_of_a_measured_state_follow_its_outcome():
    """Qubit 1 is done with before qubit 2 is projected, and yet that tells its value."""
    circuit = QuantumCircuit(4, 1)
    circuit.ry(1.0, 0), circuit.cx(0, 1), circuit.cx(0, 2), circuit.ry(0.4, 3)
    circuit.measure(0, 0), circuit.x(0), circuit.measure(2, 0), circuit.x(2)
    for seed in range(8):
        state = Z4Backend().run(circuit, shots=1, seed_simulator=seed).result().get_state()
        rows = state._pure.sample(500, np.random.default_rng(0))
        assert np.asarray(state._pure.amplitudes(rows)).all()
