"""Clean ancillas and channels, against dense matrices. Give a number to try that many pairs."""

import sys
from collections import Counter, defaultdict

import cirq
import numpy as np
import pytest
from qiskit import AncillaRegister, QuantumCircuit, QuantumRegister, synthesis, transpile
from qiskit.circuit import Parameter, Qubit, library
from qiskit.quantum_info import Operator, Statevector
from qiskit.transpiler import CouplingMap, PassManager, passes

from cirq_z4sim import testing as cirq_testing
from qiskit_z4backend import testing
from z4core import ResourceLimitError, settings

GATES = {"h": cirq.H, "s": cirq.S, "t": cirq.T, "x": cirq.X, "z": cirq.Z, "rz": cirq.rz(0.7)}
GATES |= {"cx": cirq.CX, "cz": cirq.CZ}
BITS = 2


def random_steps(rng, width, count, names):
    """Each is a name, qubits, the bit that a measurement writes, and any bit that must be one."""
    steps = []
    for name in rng.choice(names, count).tolist():
        qubits = rng.permutation(width)[: 1 + name.startswith("c")].tolist()
        condition = int(rng.integers(BITS)) if "reset" in names and rng.random() < 0.25 else None
        steps.append((name, qubits, int(rng.integers(BITS)), condition))
    return steps


def random_pair(rng, width, names):
    """A small edit often makes no difference, but for a reason that depends on the rest."""
    first = random_steps(rng, width, rng.integers(1, 7), names)
    second, place = first.copy(), rng.choice([0, len(first), rng.integers(len(first))])
    second[place : place + rng.integers(2)] = random_steps(rng, width, rng.integers(2), names)
    return first, second


def in_qiskit(steps, width):
    circuit = QuantumCircuit(width, BITS)
    for name, qubits, bit, condition in steps:
        arguments = [0.7] * (name == "rz") + qubits + [bit] * (name == "measure")
        if condition is None:
            getattr(circuit, name)(*arguments)
        else:
            with circuit.if_test((condition, 1)):
                getattr(circuit, name)(*arguments)
    return circuit


def in_cirq(steps, width):
    qubits = cirq.LineQubit.range(width)
    gates = (GATES[name](*(qubits[q] for q in own)) for name, own, *_ in steps)
    return cirq.Circuit(cirq.I.on_each(qubits), gates)


def kraus_operators(steps, width):
    """With the values of the bits after each."""
    paths = [((0,) * BITS, np.eye(2**width))]
    for name, qubits, bit, condition in steps:
        parts = {"measure": [[[1, 0], [0, 0]], [[0, 0], [0, 1]]]}
        parts["reset"] = [[[1, 0], [0, 0]], [[0, 1], [0, 0]]]
        own = parts.get(name) or [cirq.unitary(GATES[name])]
        whole = [Operator(np.eye(2**width)).compose(np.array(x), qubits[::-1]).data for x in own]
        before, paths = paths, []
        for bits, so_far in before:
            if condition is not None and not bits[condition]:
                paths.append((bits, so_far))
                continue
            for value, matrix in enumerate(whole):
                after = (*bits[:bit], value, *bits[bit + 1 :]) if name == "measure" else bits
                paths.append((after, matrix @ so_far))
    return paths


def choi_blocks(steps, width, kept, bits):
    """By the values of some bits. The first qubits are kept, and the others are clean ancillas."""
    blocks = defaultdict(float)
    for values, matrix in kraus_operators(steps, width):
        rows = matrix[:, : 2**kept].reshape(-1, 4**kept)
        blocks[tuple(values[bit] for bit in bits)] += rows.T @ rows.conj() / 2**kept
    return blocks


def holds(assertion, *arguments, **options):
    try:
        assertion(*arguments, **options)
    except AssertionError:
        return False
    return True


def check_channels(seed):
    rng, width = np.random.default_rng(seed), 2 + seed % 2
    kept, names = int(rng.integers(1, 3)), [*GATES, "measure", "measure", "reset"]
    pair = random_pair(rng, width, names)
    written = [{bit for name, _, bit, _ in steps if name == "measure"} for steps in pair]
    a, b = (choi_blocks(steps, width, kept, sorted(written[0] & written[1])) for steps in pair)
    gaps = (np.linalg.norm(np.atleast_2d(a[key] - b[key]), "nuc") for key in {*a, *b})
    distance, circuits = sum(gaps), [in_qiskit(steps, width) for steps in pair]
    given = {"clean_ancillas": range(kept, width)}
    assert holds(testing.assert_same_channel, *circuits, **given) == (distance < 1e-9)
    if distance > 1e-9 and seed % 3 == 0:
        assert not holds(testing.assert_same_channel, *circuits, atol=0.99 * distance, **given)
    if written[0] == written[1] != set():
        a, b = (choi_blocks(steps, width, 0, sorted(written[0])) for steps in pair)
        are_equal = all(np.allclose(a[key], b[key]) for key in {*a, *b})
        assert holds(testing.assert_same_distribution, *circuits) == are_equal
    return distance < 1e-9


def check_ancillas(seed):
    rng, width = np.random.default_rng(seed), 3
    pair = random_pair(rng, width, [*GATES])
    clean = rng.permutation(width)[: rng.integers(1, 3)].tolist()
    inputs = np.arange(2**width) & sum(1 << q for q in clean) == 0
    a, b = (kraus_operators(steps, width)[0][1][:, inputs] for steps in pair)
    is_free = seed % 2 == 1
    phase = np.exp(1j * np.angle(np.vdot(a, b))) if is_free else 1
    are_equal, qubits = np.allclose(phase * a, b), [*map(cirq.LineQubit, clean)]
    for module, build, own in (testing, in_qiskit, clean), (cirq_testing, in_cirq, qubits):
        circuits = [build(steps, width) for steps in pair]
        assert holds(module.assert_equivalent, *circuits, is_free, clean_ancillas=own) == are_equal
    return are_equal


@pytest.mark.parametrize("check", [check_channels, check_ancillas])
def test_random_pairs(check):
    assert 20 < sum(map(check, range(120))) < 100


def test_a_narrower_circuit_lacks_the_ancillas_wherever_they_are():
    data, spare = QuantumRegister(3), AncillaRegister(1)
    wanted, built = QuantumCircuit(3), QuantumCircuit(spare, data)
    wanted.ccx(0, 1, 2)
    built.ccx(1, 2, 0), built.cx(0, 3), built.ccx(1, 2, 0)
    routed = transpile(
        built,
        coupling_map=CouplingMap.from_line(6),
        basis_gates=["u", "cx"],
        optimization_level=0,
        initial_layout=[5, 2, 3, 1],
        seed_transpiler=0,
    )
    for clean in [0], spare, [spare], [spare[0]]:
        for each in built, routed:
            testing.assert_equivalent(wanted, each, clean_ancillas=clean)
            testing.assert_same_state(each, wanted, clean_ancillas=clean)
            testing.assert_same_channel(each, wanted, clean_ancillas=clean)
    assert testing.global_phase_between(wanted, built, clean_ancillas=spare) == 0
    built.data.pop()
    with pytest.raises(AssertionError, match="not equivalent") as error:
        testing.assert_equivalent(wanted, built, clean_ancillas=spare)
    assert error.value.witnesses[0].input[1:] == "110"


@pytest.mark.parametrize(
    ("clean", "kind", "words"),
    [
        ([3], ValueError, "names only 1"),
        ([3, 5], ValueError, "out of range"),
        ([3, 3], ValueError, "repeated"),
        (3, TypeError, "list of qubits"),
        (QuantumRegister(2, "other"), ValueError, "not in the wider"),
    ],
)
def test_bad_ancillas(clean, kind, words):
    with pytest.raises(kind, match=words):
        testing.assert_equivalent(QuantumCircuit(3), QuantumCircuit(5), clean_ancillas=clean)


def test_a_synthesis_needs_its_ancillas_clean():
    built = synthesis.synth_mcx_n_clean_m15(12)
    (wanted := QuantumCircuit(13)).append(library.MCXGate(12), range(13))
    testing.assert_equivalent(wanted, built, clean_ancillas=range(13, built.num_qubits))
    padded = QuantumCircuit(built.num_qubits).compose(wanted, range(13))
    assert not holds(testing.assert_equivalent, padded, built)


def test_the_witness_of_a_missing_correction():
    wanted, built = QuantumCircuit(1), QuantumCircuit(2, 1)
    wanted.t(0)
    built.h(1), built.t(1), built.cx(0, 1), built.measure(1, 0)
    with pytest.raises(AssertionError, match="channels differ") as error:
        testing.assert_same_channel(wanted, built, clean_ancillas=[1])
    [witness] = error.value.witnesses
    assert Statevector(witness.input).equiv(Statevector.from_label("0+"))
    assert (witness.a, witness.b) == (1, 0.75)
    with built.if_test((0, 1)):
        built.s(0)
    testing.assert_same_channel(wanted, built, clean_ancillas=[1])


def test_atol_bounds_the_diamond_distance():
    (turned := QuantumCircuit(1)).rx(0.2, 0)
    exact = 2 * np.sin(0.1)
    testing.assert_same_channel(QuantumCircuit(1), turned, atol=1.001 * exact)
    assert not holds(testing.assert_same_channel, QuantumCircuit(1), turned, atol=0.999 * exact)


def test_channels_with_a_parameter():
    a, b = QuantumCircuit(1, 1), QuantumCircuit(1, 1)
    a.rx(angle := Parameter("x"), 0), b.rx(angle / 2, 0), b.rx(angle / 2, 0)
    a.measure(0, 0), b.measure(0, 0)
    testing.assert_same_channel(a, b)
    b.rx(angle, 0)
    with pytest.raises(AssertionError, match="With x = "):
        testing.assert_same_channel(a, b)


def test_teleportation_in_cirq():
    q, near, far = cirq.LineQubit.range(3)
    start = [cirq.H(near), cirq.CX(near, far), cirq.CX(q, near), cirq.H(q)]
    start += [cirq.measure(q, key="z"), cirq.measure(near, key="x")]
    fixes = [cirq.X(far).with_classical_controls("x"), cirq.Z(far).with_classical_controls("z")]
    wanted, given = cirq.Circuit(cirq.T(q)), {"clean_ancillas": [near, far]}
    for count in 2, 1:
        built = cirq.Circuit(start, fixes[:count], cirq.T(far), cirq.SWAP(far, q))
        assert holds(cirq_testing.assert_same_channel, wanted, built, **given) == (count == 2)
    with pytest.raises(ValueError, match="neither circuit"):
        cirq_testing.assert_same_channel(wanted, wanted, **given)


def test_an_inverted_measurement_in_cirq():
    q = cirq.LineQubit(0)
    inverted = cirq.Circuit(cirq.measure(q, key="m", invert_mask=(True,)))
    flipped = cirq.Circuit(cirq.X(q), cirq.measure(q, key="m"), cirq.X(q))
    cirq_testing.assert_same_channel(inverted, flipped)
    assert not holds(cirq_testing.assert_same_channel, inverted, flipped[1:2])


def test_a_shared_key_must_have_all_its_records():
    a, b = cirq.LineQubit.range(2)
    other = cirq.Circuit(cirq.measure(a, key="m"), cirq.measure(b, key="z"))
    for steps in [cirq.measure(a, b, key="m")], [cirq.measure(q, key="m") for q in (a, b)]:
        with pytest.raises(AssertionError, match=r"only a writes bit . of key 'm'"):
            cirq_testing.assert_same_channel(cirq.Circuit(steps), other)


def test_passes_and_their_managers_are_transforms():
    circuit = QuantumCircuit(3)
    circuit.h(1), circuit.cx(2, 1), circuit.h(1), circuit.h(1)
    cancelling = passes.InverseCancellation([library.HGate()])
    for transform in cancelling, PassManager([cancelling]):
        testing.assert_preserves(transform, circuit)
    circuit.measure_all()
    with pytest.raises(AssertionError, match="final measurements differ"):
        testing.assert_preserves(PassManager(passes.RemoveFinalMeasurements()), circuit)


def test_a_circuit_without_registers_keeps_its_layout():
    circuit = QuantumCircuit([Qubit() for _ in range(3)])
    circuit.h(0), circuit.swap(0, 2), circuit.s(2)
    testing.assert_preserves(PassManager(passes.ElidePermutations()), circuit)


def test_shrinking_keeps_the_ancillas_in_their_places():
    def without_cx(circuit):
        circuit.data = [step for step in circuit.data if step.name != "cx"]
        return circuit

    circuit = QuantumCircuit(4)
    circuit.cx(2, 3), circuit.h(3)
    testing.assert_preserves(without_cx, circuit, clean_ancillas=[2])
    circuit.cx(1, 3)
    with pytest.raises(AssertionError) as error:
        testing.assert_preserves(without_cx, circuit, clean_ancillas=iter([2]))
    assert [*error.value.circuit.data] == [circuit.data[-1]]


def test_wide_bounds_do_not_advise_a_larger_atol():
    a, b = (library.quantum_volume(40, 12, seed=seed) for seed in (0, 1))
    with pytest.raises(ResourceLimitError, match="undecided") as error, settings(budget=10**4):
        testing.assert_equivalent(a, b)
    assert "Raise atol" not in str(error.value)


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]))
    for each in check_channels, check_ancillas:
        print(each.__name__, "equal:", Counter(map(each, seeds)))
