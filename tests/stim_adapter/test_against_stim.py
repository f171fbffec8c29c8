"""Every instruction of Stim, in random noisy circuits, against Stim's own samplers.

`python -m tests.stim_adapter.test_against_stim 1000` runs that many seeds.
"""

import sys

import numpy as np
import pytest
import stim

from stim_z4sim import Circuit
from z4core import settings

NAMES, SHOTS = sorted(stim.gate_data()), 20_000
CHANCES = {"PAULI_CHANNEL_1": 3, "PAULI_CHANNEL_2": 15, "HERALDED_PAULI_CHANNEL_1": 4}


def deviation(ours, theirs):
    """The largest, in standard errors, in how often a column or a pair of them is one."""
    assert ours.shape == theirs.shape
    first, second = ((x.T @ x).astype(float) for x in (np.float32(ours), np.float32(theirs)))
    both = first + second
    return (abs(first - second) / np.sqrt(both * (1 - both / 2 / len(ours)) + 4)).max(initial=0)


def line_for(name, rng, records):
    gate, qubits = stim.gate_data(name), rng.permutation([0, 1, 2, 3, 7])[:4].tolist()

    def inverted():
        return "!" * (gate.produces_measurements and "HERALD" not in name and rng.random() < 0.2)

    def paulis(count, between):
        return between.join(f"{rng.choice([*'XYZ'])}{qubit}" for qubit in qubits[:count])

    def recent():
        return f"rec[-{rng.integers(1, min(records, 3) + 1)}]"

    if name == "REPEAT":
        inner = (line_for(str(each), rng, records) for each in rng.choice(NAMES, 5))
        return "\n".join(["REPEAT 3 {", *inner, "}"])
    if name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
        more = paulis(2, " ") * (name != "DETECTOR" and rng.random() < 0.4)
        return f"{name}({rng.integers(2)}) {recent()} {recent() * rng.integers(2)} {more}"
    if name in ("TICK", "SHIFT_COORDS", "QUBIT_COORDS"):
        return {"TICK": name, "SHIFT_COORDS": f"{name}(1, 2)"}.get(name, f"{name}(1) 9")
    is_noisy = gate.is_noisy_gate and not (gate.produces_measurements and rng.random() < 0.3)
    count = CHANCES.get(name, int(is_noisy or name == "MPAD" or "HERALD" in name))
    chances = rng.dirichlet([1] * (count + 1))[:count] * 0.4
    head = name + f"({', '.join(map(str, chances))})" * bool(count)
    if name == "MPAD":
        return f"{head} 1 0"
    if name in ("E", "ELSE_CORRELATED_ERROR"):
        return f"{head} {paulis(3, ' ')} {paulis(1, '')}"
    if gate.takes_pauli_targets:
        return f"{head} {'!' * rng.integers(2)}{paulis(3, '*')} {paulis(1, '')} X0*Y1*Z0*X1 Z2*Z2"
    if name in ("CX", "CY", "CZ", "XCZ", "YCZ") and rng.random() < 0.5:
        pair = [recent() if rng.random() < 0.8 else "sweep[1]", str(qubits[0])]
        is_reversed = name[0] != "C" or (name == "CZ" and rng.random() < 0.5)
        return f"{head} {' '.join(pair[:: 1 - 2 * is_reversed])} {qubits[1]} {qubits[0]}"
    return f"{head} {' '.join(f'{inverted()}{qubit}' for qubit in [*qubits, *qubits[1:3]])}"


def random_text(seed, names=()):
    """It ends by measuring the stabilizers of a noiseless run, which shows every fault."""
    rng, lines = np.random.default_rng(seed), ["MPAD 0 1", "RX 0 1", "RY 2", "M 3"]
    for name in [
        *names,
        *rng.choice(NAMES, 4),
        "E",
        *rng.choice(NAMES, 2),
        "ELSE_CORRELATED_ERROR",
    ]:
        lines.append(line_for(str(name), rng, 3))
        if rng.random() < 0.4:
            lines += [line_for(each, rng, 3) for each in ("M", "DETECTOR", "OBSERVABLE_INCLUDE")]
    simulator = stim.TableauSimulator(seed=seed)
    simulator.do(stim.Circuit("\n".join(lines)).without_noise())
    for stabilizer in simulator.canonical_stabilizers():
        product = "*".join(f"{'IXYZ'[stabilizer[q]]}{q}" for q in stabilizer.pauli_indices())
        lines += [f"MPP {product}", "DETECTOR rec[-1]"]
    return "\n".join(lines)


def worst_deviation(text):
    ours, theirs = Circuit(text), stim.Circuit(text)
    pairs = [
        [each.compile_sampler(seed=1).sample(SHOTS) for each in (ours, theirs)],
        [
            each.compile_detector_sampler(seed=1).sample(SHOTS, append_observables=True)
            for each in (ours, theirs)
        ],
    ]
    return max(deviation(*pair) for pair in pairs)


@pytest.mark.parametrize("name", NAMES)
def test_each_instruction(name):
    assert worst_deviation(random_text(NAMES.index(name), [name] * 2)) < 5.5


@pytest.mark.parametrize("name", [name for name in NAMES if stim.gate_data(name).flows])
def test_each_gate_has_its_flows(name):
    """Bell pairs make every flow certain, with its sign."""
    width = 1 + stim.gate_data(name).is_two_qubit_gate
    text = f"H 2 3\nCX 2 0 3 1\n{name} {' '.join(map(str, range(width)))}"
    if stim.gate_data(name).is_unitary and not stim.gate_data(name).takes_pauli_targets:
        simulator = stim.TableauSimulator()
        simulator.do(circuit := stim.Circuit(text))
        circuit.append(
            "MPP",
            [
                x
                for each in simulator.canonical_stabilizers()
                for x in stim.target_combined_paulis(each)
            ],
        )
        assert not Circuit(circuit).compile_sampler().sample(20).any()


@pytest.mark.parametrize(
    "code",
    [
        "repetition_code:memory",
        "surface_code:rotated_memory_x",
        "surface_code:unrotated_memory_z",
        "color_code:memory_xyz",
    ],
)
def test_generated_codes(code):
    rates = "after_clifford_depolarization", "before_measure_flip_probability"
    circuit = stim.Circuit.generated(code, distance=3, rounds=4, **dict.fromkeys(rates, 0.01))
    assert worst_deviation(str(circuit)) < 5.5


def test_observables_that_anticommute():
    text = "OBSERVABLE_INCLUDE(0) X0\nOBSERVABLE_INCLUDE(1) Z0\n{}"
    circuit = Circuit(text.format("X_ERROR(1) 0\n") + text.format(""))
    _, flips = circuit.compile_detector_sampler().sample(100, separate_observables=True)
    assert (flips == [False, True]).all()


def test_another_engine_gives_the_same():
    with settings(engine="trajectories"):
        assert worst_deviation("H 0\nM(0.1) 0\nCX rec[-1] 1\nM !1\nDETECTOR rec[-1] rec[-2]") < 5


if __name__ == "__main__":
    found = [
        worst_deviation(random_text(seed, [NAMES[seed % len(NAMES)]]))
        for seed in range(int(sys.argv[1]))
    ]
    print(f"The worst deviation is {max(found):.1f} standard errors, for seed {np.argmax(found)}.")
