"""Diagrams and clusters, against dense matrices. Give a number to try that many circuits."""

import sys
from functools import partial

import numpy as np
import pytest
from qiskit import QuantumCircuit, synthesis, transpile
from qiskit.circuit import library
from qiskit.quantum_info import Operator, Statevector

from benchmarks import compiled, syntheses
from qiskit_z4backend import testing
from qiskit_z4backend.reading import translate
from z4core import circuits as ir
from z4core.translation import AS_WRITTEN
from z4core.verification.by_input.basis_inputs import by_clusters, by_diagrams
from z4core.verification.by_input.diagonal import miter_diagonal
from z4core.verification.distance import Pair

CLASSICAL = [library.XGate(), library.CXGate(), library.CCXGate(), library.RCCXGate()]
CLASSICAL += [library.C3XGate(), library.CSwapGate(), library.TGate(), library.CSGate()]
OTHERS = [library.HGate(), library.SXGate(), library.CZGate(), library.SwapGate(), library.YGate()]
OTHERS += [library.PhaseGate(0.3), library.CPhaseGate(np.pi / 32), library.ECRGate()]


def random_pair(seed):
    """A circuit and another spelling of it, which mostly lacks a gate."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(4 + seed % 2)
    gates = CLASSICAL + OTHERS * (seed % 3 > 0)
    for k in rng.integers(len(gates), size=rng.integers(1, 9)):
        circuit.append(
            gates[k], rng.permutation(circuit.num_qubits)[: gates[k].num_qubits].tolist()
        )
    basis = ["rz", "sx", "x", ["cx", "cz", "ecr"][rng.integers(3)]]
    other = transpile(circuit, basis_gates=basis, optimization_level=0, qubits_initially_zero=False)
    other = compiled.without(other, rng.integers(len(other))) if rng.random() < 0.6 else other
    inputs = np.flatnonzero(rng.random(circuit.num_qubits) < 0.8).tolist()
    blocks = [
        ir.as_gates(translate(x, from_zero=False, rules=AS_WRITTEN)) for x in (circuit, other)
    ]
    radians = [each.phase.angle for each in blocks]
    pair = Pair([each.ops for each in blocks], radians, circuit.num_qubits, inputs, 1e-11)
    return pair, Operator(circuit).data.conj().T @ Operator(other).data


def allowed_columns(pair):
    return [x for x in range(2**pair.width) if not x & ~sum(1 << q for q in pair.inputs)]


def check_diagonal(seed):
    pair, miter = random_pair(seed)
    if not (found := miter_diagonal(pair.ops, pair.width, pair.inputs, 1e6, 9)):
        return False
    true = miter.diagonal() * np.exp(1j * (pair.radians[0] - pair.radians[1]))
    entries, places = np.array(found.entries, complex), found.starts @ 2 ** np.arange(pair.width)
    assert set(places) <= set(allowed_columns(pair))
    assert np.allclose(entries, true[places])
    if found.is_complete:
        assert np.isclose(true[allowed_columns(pair), None], entries).any(axis=1).all()
    if found.is_whole_matrix:
        assert np.allclose(abs(true[allowed_columns(pair)]), 1)
    return found.is_complete


def check_bounds(seed):
    pair, miter = random_pair(seed)
    columns = allowed_columns(pair)
    there, back = miter[:, columns], np.eye(len(miter))[:, columns]
    ops = [ir.without_controls(each, pair.width) for each in pair.ops]
    plain = pair._replace(ops=ops, width=max(pair.width, *map(ir.width_of, ops)))
    found = [by_diagrams(pair, 1e-6, 1e6), *by_clusters(plain, 1e-6, 1e6)]
    for each in found:
        distance, nearest = (
            np.linalg.norm(there - np.exp(1j * x) * back, 2) for x in (0, each.phase)
        )
        assert each.plain.lower - 1e-9 <= distance <= each.plain.upper + 1e-9
        assert each.up_to_phase.lower - 1e-9 <= nearest <= each.up_to_phase.upper + 1e-9
    return any(each.plain.settle(1e-6) for each in found)


@pytest.mark.parametrize("check", [check_diagonal, check_bounds])
def test_random_pairs(check):
    assert sum(map(check, range(60))) > 40


@pytest.mark.parametrize(
    "case",
    [
        partial(syntheses.adder, "r25", 32),
        partial(syntheses.controlled_x, "noaux_v24", 13),
        partial(syntheses.controlled_x, "noaux_hp24", 20),
        partial(syntheses.multiplier, 3),
        partial(syntheses.semiclassical_fourier, 30),
        partial(syntheses.litinski, 24, 120, 23),
    ],
    ids=lambda case: case.func.__name__,
)
def test_what_has_no_narrow_trace_is_proved(case):
    _, wanted, built, clean, assertion = case()
    assert compiled.verdict(partial(assertion, wanted, clean_ancillas=clean), built) == "passed"


@pytest.mark.parametrize("phase", [None, np.pi / 4, 0.3])
def test_a_fault_on_one_input_in_2_to_the_40(phase):
    _, wanted, built, clean, _ = syntheses.adder("r25", 24)
    pattern = int(np.random.default_rng(0).integers(2**40))
    gate = library.PhaseGate(phase) if phase else library.XGate()
    built.compose(
        gate.control(40, ctrl_state=pattern, annotated=True), range(41), inplace=True, front=True
    )
    with pytest.raises(AssertionError) as caught:
        testing.assert_equivalent(wanted, built, clean_ancillas=clean)
    start = caught.value.witnesses[-1].input
    if not isinstance(start, str):
        start = "".join("01"[any(q in x.qubits for x in start)] for q in start.qubits[::-1])
    assert int(start, 2) % 2**40 == pattern


def test_the_multiplier_needs_its_result_clean():
    _, wanted, built, _, _ = syntheses.multiplier(3)
    with pytest.raises(AssertionError, match="not equivalent"):
        testing.assert_equivalent(wanted, built)


def test_a_proof_by_diagrams_has_the_global_phase():
    _, wanted, built, clean, _ = syntheses.adder("r25", 32)
    built.global_phase += 0.25
    found = testing.global_phase_between(wanted, built, clean_ancillas=clean)
    assert found == pytest.approx(0.25)


def test_a_rare_phase_among_small_angles():
    wanted, built = QuantumCircuit(21), synthesis.synth_mcx_noaux_hp24(20)
    wanted.mcx([*range(20)], 20)
    wanted.mcp(1e-3, [*range(10)], 10, ctrl_state=0b1001110010)
    with pytest.raises(AssertionError, match=r"distance is at least 0\.001\b"):
        testing.assert_equivalent(wanted, built)


@pytest.mark.parametrize("seed", range(12))
def test_measured_paulis_with_a_rotation_left_out(seed):
    _, wanted, built, _, assertion = syntheses.litinski(5, 14, 4)
    wrong = compiled.without(built, seed)

    chances = [Statevector.from_int(0, 32)]
    for step in wrong.data:  # each measurement splits every branch
        qubits = [wrong.find_bit(each).index for each in step.qubits]
        if step.clbits:
            bit, pauli = wrong.find_bit(step.clbits[0]).index, step.operation.pauli()
            assert len(chances) == 2**bit
            turned = [each.evolve(pauli, qubits) for each in chances]
            chances = [
                (x + s * y) / 2 for s in (1, -1) for x, y in zip(chances, turned, strict=True)
            ]
        else:
            chances = [each.evolve(step.operation, qubits) for each in chances]
    true = Statevector(wanted.remove_final_measurements(False)).probabilities()
    are_equal = np.allclose([each.trace() for each in chances], true)
    assert (compiled.verdict(partial(assertion, wanted), wrong) == "passed") == are_equal


if __name__ == "__main__":
    for check in check_diagonal, check_bounds:
        print(check.__name__, "settled", sum(map(check, range(int(sys.argv[1])))))
