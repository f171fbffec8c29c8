"""Whatever stimcirq makes of a Stim circuit samples as it does in Stim."""

from collections import Counter

import cirq
import numpy as np
import pytest
import stim
import stimcirq
import sympy

from cirq_z4sim import Z4Simulator, testing
from z4core import UnsupportedOperationError

SHOTS = 2000
a, b = cirq.LineQubit.range(2)
needs_feedback = pytest.mark.skipif(
    not hasattr(stimcirq, "FeedbackPauli"), reason="this stimcirq has no feedback"
)

# Qubits 0 to 2 are each in a Bell pair, so measuring the pairs shows any Pauli on them.
PAIR = "H 3 4 5\nCX 3 0 4 1 5 2"
UNPAIR = "CX 3 0 4 1 5 2\nH 3 4 5\nM 0 1 2 3 4 5"


def converted(text, **options):
    try:
        return stimcirq.stim_circuit_to_cirq_circuit(stim.Circuit(text), **options)
    except (NotImplementedError, ValueError) as error:
        pytest.skip(f"stimcirq cannot write this: {error}")


def assert_same_shots(ours, theirs):
    ours, theirs = (Counter(map(bytes, rows.astype(np.uint8))) for rows in (ours, theirs))
    for outcome in ours | theirs:
        assert abs(ours[outcome] - theirs[outcome]) <= 6 * np.sqrt(ours[outcome] + theirs[outcome])


def assert_samples_as_stim(text, resolver=None, meant=None):
    theirs = stim.Circuit(meant or text).compile_sampler(seed=1).sample(SHOTS)
    records = Z4Simulator(seed=1).run(converted(text, flatten=True), resolver, SHOTS).records
    assert_same_shots(np.hstack([records[str(k)][:, 0] for k in range(len(records))]), theirs)


def instructions():
    for name, gate in stim.gate_data().items():
        if not (gate.is_unitary or gate.is_noisy_gate or gate.is_reset or name == "MPAD"):
            continue
        count = gate.num_parens_arguments_range
        chances = [(k + 1) / 130 for k in range(count.start)] if count.start > 1 else [0.25]
        targets = "0 1" if name == "MPAD" else "X2 Y0" if gate.takes_pauli_targets else "2 0"
        if name in ("MPP", "SPP", "SPP_DAG"):
            targets = "X2*!Y0*Z1 Y1"
        elif gate.produces_measurements and not name.startswith(("MPAD", "HERALDED")):
            targets = "2 !0"
        if 0 in count:
            yield f"{name} {targets}"
        if count.stop > 1:
            yield f"{name}({', '.join(map(str, chances))}) {targets}"


@pytest.mark.parametrize("line", list(instructions()))
def test_every_gate(line):
    name = line.split()[0].split("(")[0]
    undo = stim.Circuit(line).inverse() if stim.gate_data(name).is_unitary else ""
    # The inverse is written in H, S and CX, so that a wrong gate cannot undo itself.
    undo = undo and undo.decomposed()
    assert_samples_as_stim(f"{PAIR}\n{line}\n{undo}\n{UNPAIR}")


@pytest.mark.parametrize(
    "text",
    [
        *(f"H 6\nM 6 !6\n{gate} rec[-1] 0 rec[-2] 1" for gate in ("CX", "CY", "CZ")),
        *(f"H 6\nM 6 !6\n{gate} 0 rec[-1] 1 rec[-2]" for gate in ("XCZ", "YCZ", "CZ")),
        "H 6\nMR(0.2) 6\nMX 7\nMPP !X6*Z7\nCX rec[-3] 0 rec[-2] 1 rec[-1] 2",
        "H 6\nM[one] 6\nTICK\nCX[two] rec[-1] 0\nI_ERROR[leak](0.1, 0.2) 0\nII[three] 0 1",
        "M 6\nDETECTOR(1, 2) rec[-1]\nSHIFT_COORDS(1)\nOBSERVABLE_INCLUDE(0) rec[-1]",
        "QUBIT_COORDS(1, 2) 0\nX_ERROR(1) 0\nE(1) Z1 X2\nY_ERROR(0) 1\nPAULI_CHANNEL_1(0, 1, 0) 2",
        "E(0.3) X0 Z2 " + " ".join(f"Y{k}" for k in range(6, 30)),
    ],
)
def test_targets_tags_and_annotations(text):
    if "[leak]" in text:
        pytest.importorskip("stim", "1.15")
    assert_samples_as_stim(f"{PAIR}\n{text}\n{UNPAIR}")


@pytest.mark.parametrize("flatten", [False, True])
def test_feedback_in_repeated_blocks(flatten):
    inner = "REPEAT 2 {\nCX rec[-2] 1\nX_ERROR(0.1) 1\nMR 1\nDETECTOR rec[-1]\n}"
    text = f"H 0\nM 0 !0\nREPEAT 2 {{\n{inner}\nCX rec[-3] 2\nM 2\n}}\nCX rec[-8] 3\nM 3"
    circuit = converted(text, flatten=flatten)
    theirs = stim.Circuit(text).compile_sampler(seed=1).sample(SHOTS)
    records = Z4Simulator(seed=1).run(circuit, repetitions=SHOTS).records
    columns = {key: iter(rows[:, :, 0].T) for key, rows in records.items()}
    parts = cirq.decompose(
        circuit, keep=lambda op: isinstance(op.gate, cirq.MeasurementGate), on_stuck_raise=None
    )
    order = [op.gate.key for op in parts if isinstance(op.gate, cirq.MeasurementGate)]
    assert_same_shots(np.transpose([next(columns[key]) for key in order]), theirs)


@pytest.mark.parametrize("bit", [0, 1])
def test_sweep_bits(bit):
    text = f"{PAIR}\nCX sweep[3] 0\nCY sweep[3] 1\nCZ 2 sweep[3]\n{UNPAIR}"
    meant = f"{PAIR}\n" + "X 0\nY 1\nZ 2\n" * bit + UNPAIR
    assert_samples_as_stim(text, {"sweep[3]": bit}, meant)
    with pytest.raises(UnsupportedOperationError, match=r"not specified .* sweep\[3\]"):
        Z4Simulator().run(converted(text))


def test_a_sweep_bit_is_a_symbol_in_assertions():
    meant = cirq.Circuit(cirq.X(a) ** sympy.Symbol("sweep[3]"))
    testing.assert_equivalent(converted("CX sweep[3] 0"), meant)


def flip_if(index, qubit):
    return stimcirq.FeedbackPauli(relative_measurement_index=index, pauli=cirq.X)(qubit)


@needs_feedback
def test_feedback_counts_each_measured_qubit_in_every_call():
    circuit = cirq.Circuit(cirq.X(a), cirq.measure(a, b, key="m"), flip_if(-2, b), flip_if(-1, a))
    simulator = Z4Simulator()
    assert simulator.simulate(circuit).dirac_notation() == "|11⟩"
    assert list(simulator.simulate_moment_steps(circuit))[-1].dirac_notation() == "|11⟩"
    assert simulator.compute_amplitudes(circuit, [3]) == [1]
    assert simulator.is_supported_operation(flip_if(-1, a))


@needs_feedback
def test_feedback_needs_a_record_with_a_fixed_place():
    def loop(*body):
        until = cirq.KeyCondition(cirq.MeasurementKey("m"))
        return cirq.CircuitOperation(cirq.FrozenCircuit(map(cirq.Moment, body)), repeat_until=until)

    measure, other = cirq.measure(a, key="m"), cirq.measure(b, key="n")
    for refused in (
        [measure, flip_if(-2, a)],
        [measure, flip_if(None, a)],
        [other, loop(flip_if(-1, b), cirq.H(a), measure)],
        [other, loop(cirq.H(a), measure), flip_if(-2, b)],
        [loop(measure, cirq.H(a), measure, flip_if(-2, b))],
    ):
        with pytest.raises(UnsupportedOperationError, match="fixed place in the record"):
            Z4Simulator().run(cirq.Circuit(map(cirq.Moment, refused)))
    circuit = cirq.Circuit(loop(cirq.H(a), measure, flip_if(-1, b)), other)
    assert Z4Simulator(seed=1).run(circuit, repetitions=20).records["n"].all()


def test_means_after_a_noisy_measurement():
    circuit = converted("X 0\nM(0.1) 0\nX 0")
    assert Z4Simulator().simulate_expectation_values(circuit, cirq.Z(a)) == [1]
