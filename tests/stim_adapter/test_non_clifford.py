"""Non-Clifford gates in both spellings, post-selection, and sinter."""

import logging

import numpy as np
import pytest
import sinter
import stim
from numpy.testing import assert_array_equal
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp, Statevector

from benchmarks import qec_circuits
from examples.cultivation import cultivation
from stim_z4sim import Circuit, SinterSampler
from tests.stim_adapter.test_against_stim import deviation
from tests.support.dynamic import assert_follows
from z4core import ResourceLimitError, UnsupportedOperationError, settings


def about(label, half_turns):
    gate = PauliEvolutionGate(SparsePauliOp(label[::-1]), np.pi * half_turns / 2)
    return lambda circuit: circuit.compose(gate.definition, range(len(label)), inplace=True)


GATES = [
    ("T 0", "S[T] 0", lambda x: x.t(0)),
    ("T_DAG[mine] 1 1", "S_DAG[T:mine] 1 1", lambda x: x.sdg(1)),
    ("R_X(0.3) 0", "I[R_X(theta=0.3*pi)] 0", about("X", 0.3)),
    ("R_Y(-3e-1) 0", "I[R_Y(theta=-0.3*pi)] 0", about("Y", -0.3)),
    ("R_Z(2.7) 0", "I[R_Z(theta=2.7*pi)] 0", about("Z", 2.7)),
    ("R_X(1) 0", "I[R_X(theta=1.0*pi)] 0", about("X", 1)),
    (
        "U3(0.3, 0.7,1.1) 2",
        "I[U3(theta=0.3*pi, phi=0.7*pi, lambda=1.1*pi)] 2",
        lambda x: x.u(*np.pi * np.array([0.3, 0.7, 1.1]), 2),
    ),
    ("TPP X0*Y1", "SPP[T] X0*Y1", about("XY", 0.25)),
    ("TPP_DAG !Z0*Y1*X2", "SPP_DAG[T] !Z0*Y1*X2", about("ZYX", 0.25)),
    ("R_PAULI(0.4) Y0*Z2", "SPP[R_PAULI(theta=0.4*pi)] Y0*Z2", about("YIZ", 0.4)),
    ("R_XX(0.2) 0 1 1 0", "SPP[R_PAULI(theta=0.2*pi)] X0*X1 X1*X0", about("XX", 0.4)),
    ("R_YY(0.2) 0 2", "SPP[R_PAULI(theta=0.2*pi)] Y0*Y2", about("YIY", 0.2)),
    ("R_ZZ(0.2) 0 1", "SPP[R_PAULI(theta=0.2*pi)] Z0*Z1", about("ZZ", 0.2)),
    ("CCZ 0 1 2", None, lambda x: x.ccz(0, 1, 2)),
    ("CCX 2 0 1", None, lambda x: x.ccx(2, 0, 1)),
]


@pytest.mark.parametrize(("shorthand", "tagged", "apply"), GATES, ids=[each[0] for each in GATES])
def test_each_gate(shorthand, tagged, apply):
    around = "R_Y(0.3) 0 1 2\nR_Z(0.2) 0 1 2\n{}\nR_X(0.4) 0 1 2\nM 0 1 2"
    expected = QuantumCircuit(3)
    expected.ry(0.3 * np.pi, range(3)), expected.rz(0.2 * np.pi, range(3))
    apply(expected)
    expected.rx(0.4 * np.pi, range(3))
    chances = dict(np.ndenumerate(Statevector(expected).probabilities().reshape(2, 2, 2).T))
    circuit = Circuit(around.format(shorthand))
    assert tagged is None or Circuit(shorthand).to_stim() == stim.Circuit(tagged)
    for each in circuit, Circuit(circuit.to_stim()), Circuit(around.format(shorthand).lower()):
        assert_follows(each.compile_sampler(seed=0).sample(50_000).astype(int), chances)


def test_detectors_are_relative_to_the_stand_in():
    text = (
        "X 1\nR_X(0.3) 0 1\nR_X(1) 2\nM 0 1 2\nDETECTOR rec[-3]\nDETECTOR rec[-2]\nDETECTOR rec[-1]"
    )
    rates = Circuit(text).compile_detector_sampler(seed=0).sample(50_000).mean(axis=0)
    assert rates == pytest.approx([np.sin(0.15 * np.pi) ** 2] * 2 + [1], abs=0.01)


def test_an_observable_with_pauli_targets_is_measured():
    text = "X 0\nR_X(0.3) 0\nOBSERVABLE_INCLUDE(1) Z0"
    _, flips = Circuit(text).compile_detector_sampler(0).sample(50_000, separate_observables=True)
    assert flips.mean(axis=0) == pytest.approx([0, np.sin(0.15 * np.pi) ** 2], abs=0.01)
    with pytest.raises(UnsupportedOperationError, match="only one observable"):
        Circuit(text + "\nOBSERVABLE_INCLUDE(0) X0").compile_detector_sampler()


def random_text(seed):
    rng, lines = np.random.default_rng(seed), ["RX 0 1", "M 4"]
    for _ in range(25):
        a, b = rng.permutation(5)[:2]
        choices = [
            f"CX {a} {b}",
            f"CZ {a} {b}",
            f"H {a}",
            f"T {a}",
            f"R_X(0.1) {a}",
            f"CY rec[-1] {a}",
        ]
        choices += [f"DEPOLARIZE2(0.1) {a} {b}", f"MR(0.05) {a}\nDETECTOR rec[-1]"]
        lines.append(rng.choice([*choices, f"MPP(0.05) X{a}*Z{b}\nDETECTOR rec[-1] rec[-2]"]))
    ending = (f"M {qubit}\nDETECTOR rec[-1]" for qubit in range(4))
    return "\n".join([*lines, *ending, "MX 4\nOBSERVABLE_INCLUDE(0) rec[-1]"])


TEXTS = [*map(random_text, range(16)), cultivation(0.03), qec_circuits.coherent(3, 2, 0.01, 0.1)]


@pytest.mark.parametrize("number", range(len(TEXTS)))
def test_post_selection_keeps_the_shots_that_filtering_would(number):
    circuit, shots = Circuit(TEXTS[number]), 60_000
    mask = np.random.default_rng(number).random(circuit.num_detectors) < 0.4
    with settings(engine="trajectories" if number < 4 else "automatic"):
        every = circuit.compile_detector_sampler(seed=0).sample(shots, append_observables=True)
    expected = every[~every[:, : len(mask)][:, mask].any(axis=1)]
    with settings(engine="frames"):
        kept = circuit.compile_detector_sampler(1, mask).sample(shots, append_observables=True)
    assert not kept[:, : len(mask)][:, mask].any()
    assert abs(len(kept) - len(expected)) <= 5 * (2 * len(kept)) ** 0.5
    count = min(len(kept), len(expected))
    assert deviation(kept[:count], expected[:count]) < 5.5


@pytest.mark.parametrize("engine", ["frames", "contraction", "trajectories"])
def test_every_shot_may_be_discarded(engine):
    circuit = Circuit(
        "R_X(0.3) 0\nX_ERROR(1) 1\nM 0 1\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-2]"
    )
    with settings(engine=engine):
        detectors, flips = circuit.compile_detector_sampler(postselect=[True]).sample(99, True)
    assert detectors.shape == flips.shape == (0, 1)


def test_a_sampler_compiles_once_and_a_seed_repeats(caplog):
    circuit = Circuit(cultivation(0.02))
    samplers = [circuit.compile_detector_sampler(3, [True] * 7 + [False] * 13) for _ in range(2)]
    with caplog.at_level(logging.DEBUG, "z4core"):
        first, second = (samplers[0].sample(200_000) for _ in range(2))
    assert len(caplog.records) == 1
    assert not np.array_equal(first, second)
    with settings(threads=1):
        assert_array_equal(samplers[1].sample(200_000), first)
    with settings(budget=10**5), pytest.raises(ResourceLimitError, match="shots"):
        samplers[1].sample(10**8, bit_packed=True)


def test_sinter_counts_discards_and_errors():
    circuit = stim.Circuit(qec_circuits.surface_code(3, 3, 0.01))
    mask = np.packbits(np.arange(circuit.num_detectors) < 3, bitorder="little")
    task = sinter.Task(circuit=circuit, postselection_mask=mask)
    ours, theirs = sorted(
        sinter.collect(
            num_workers=2,
            tasks=[task],
            decoders=["ours", "pymatching"],
            custom_decoders={"ours": SinterSampler()},
            max_shots=40_000,
        ),
        key=lambda stats: stats.decoder,
    )
    assert ours.shots == theirs.shots
    for a, b in (ours.errors, theirs.errors), (ours.discards, theirs.discards):
        assert abs(a - b) < 5 * (a + b) ** 0.5


def test_sinter_sees_the_true_gates_and_post_selected_observables():
    text = "R_X(0.3) 0 1\nM 0 1\nOBSERVABLE_INCLUDE(0) rec[-1]\nOBSERVABLE_INCLUDE(1) rec[-2]"
    task = sinter.Task(circuit=Circuit(text).to_stim(), postselected_observables_mask=np.uint8([1]))
    stats = SinterSampler("vacuous").compiled_sampler_for_task(task).sample(50_000)
    chance = np.sin(0.15 * np.pi) ** 2
    rates = stats.discards / stats.shots, stats.errors / stats.shots
    assert rates == pytest.approx((chance, chance * (1 - chance)), abs=0.01)
    with pytest.raises(ValueError, match="pymatching"):
        SinterSampler("matching")


def test_sinter_deals_small_requests_fairly_from_a_code_that_cannot_be_decomposed():
    text = "X_ERROR(0.1) 0\nDEPOLARIZE1(0.3) 1\nM 0 1\nDETECTOR rec[-2]\n"
    text += "OBSERVABLE_INCLUDE(0) rec[-1]"
    circuit = Circuit(text + "\nDETECTOR rec[-1]" * 20).to_stim()
    task = sinter.Task(circuit=circuit, postselection_mask=np.uint8([1, 0, 0]))
    sampler = SinterSampler("vacuous").compiled_sampler_for_task(task)
    parts = [sampler.sample(100) for _ in range(1000)]
    assert {part.shots for part in parts} == {100}
    for counts, rate in ([x.discards for x in parts], 0.1), ([x.errors for x in parts], 0.18):
        assert np.mean(counts) == pytest.approx(100 * rate, abs=0.8)
        assert np.var(counts) == pytest.approx(100 * rate * (1 - rate), rel=0.3)


@pytest.mark.parametrize(
    "text",
    [
        "RY 0\nX_ERROR(0.1) 0\n# X0 Z0",
        "# X0 Z0\nX_ERROR(0.1) 0\n# Y0",
        "RY 0\n# X0\nH 0\nZ_ERROR(0.1) 0\n# X0",
        "RY 0\n# X0\nM 1\nCX rec[-1] 0 0 1\nSPP Z1\nX_ERROR(0.1) 0\n# Z0",
    ],
)
def test_an_observables_paulis_may_anticommute(text):
    text = text.replace("#", "OBSERVABLE_INCLUDE(0)")
    for each in stim.Circuit(text), Circuit(f"T 5\n{text}"):
        flips = each.compile_detector_sampler(seed=0).sample(20_000, append_observables=True)
        assert flips.mean() == pytest.approx(0.1, abs=0.012)


def test_a_rotation_of_a_product_can_have_the_identity_as_its_stand_in():
    text = "R_XX(0.001) 0 1\nSPP_DAG[R_PAULI(theta=0*pi)] X0*X1\n" * 2 + "M 0\nDETECTOR rec[-1]"
    assert Circuit(text).compile_detector_sampler(seed=0).sample(1000).mean() < 0.01
