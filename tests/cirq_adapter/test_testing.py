import cirq
import numpy as np
import pytest

from benchmarks import workloads
from cirq_z4sim import testing
from tests.qiskit_adapter.test_testing import assert_witnesses_are_true, failure, ratio
from tests.support.cirq_gates import QUBITS, random_circuit
from z4core import UnsupportedOperationError

a, b, c = cirq.LineQubit.range(3)


@pytest.mark.parametrize("seed", range(60))
def test_small_pairs_against_dense_matrices(seed):
    rng = np.random.default_rng(seed)
    first = random_circuit(rng, QUBITS[:3], 6) + cirq.I(QUBITS[0])
    extra = random_circuit(rng, QUBITS[1:4], rng.integers(3))
    second = first + extra if seed % 2 else extra + first
    u, v = (each.unitary(sorted(second.all_qubits())) for each in (first, second))
    for assertion, columns in (
        (testing.assert_equivalent, slice(None)),
        (testing.assert_same_state, 0),
    ):
        found, error = ratio(u[:, columns], v[:, columns]), failure(assertion, first, second)
        assert (error is None) == (found is not None and abs(found - 1) < 1e-7)
        if error:
            assert_witnesses_are_true(error, u, v, False)
    angle, expected = testing.global_phase_between(first, second), ratio(u, v)
    assert (angle is None) if expected is None else np.isclose(np.exp(1j * angle), expected)
    same = failure(testing.assert_same_distribution, first, second) is None
    assert same == np.allclose(abs(u[:, 0]), abs(v[:, 0]))
    testing.assert_amplitude(second, 1, v[1, 0])


@pytest.mark.parametrize(
    "gateset", [cirq.CZTargetGateset(), cirq.SqrtIswapTargetGateset()], ids=type
)
def test_optimised_circuits_equal_their_source_up_to_phase(gateset):
    source = workloads.deep(5, 10).cirq()
    compiled = cirq.optimize_for_target_gateset(source, gateset=gateset)
    testing.assert_equivalent(source, compiled, up_to_global_phase=True)
    expected = ratio(source.unitary(), compiled.unitary(cirq.LineQubit.range(5)))
    assert np.exp(1j * testing.global_phase_between(source, compiled)) == pytest.approx(expected)


def test_a_compilers_rounding_errors_do_not_build_up():
    source, gateset = workloads.deep(100, 10).cirq(), cirq.SqrtIswapTargetGateset()
    compiled = cirq.optimize_for_target_gateset(source, gateset=gateset)  # 5e-8 off in each block
    assert testing.global_phase_between(source, compiled) is not None


@pytest.mark.parametrize("measure", [False, True])
def test_routed_circuits(measure):
    source = (
        workloads.deep(7, 6).cirq() + [cirq.measure(a, c, key="m", invert_mask=(True,))] * measure
    )
    graph = cirq.testing.construct_grid_device(3, 3).metadata.nx_graph
    routed, qubit_map, swap_map = cirq.RouteCQC(graph).route_circuit(source)
    testing.assert_equivalent(source, routed, qubit_map=qubit_map, swap_map=swap_map)
    testing.assert_same_distribution(source, routed, qubit_map=qubit_map, swap_map=swap_map)
    assert testing.global_phase_between(source, routed, qubit_map=qubit_map) is None


def test_measured_qubits_may_be_swapped():
    source = cirq.Circuit(cirq.X(a), cirq.measure(a, key="m"), cirq.H(b))
    routed = cirq.Circuit(cirq.X(a), cirq.measure(a, key="m"), cirq.SWAP(a, b), cirq.H(a))
    testing.assert_equivalent(source, routed, swap_map={a: b, b: a})
    testing.assert_same_distribution(source, routed)
    with pytest.raises(UnsupportedOperationError, match=r"mid-circuit measurement on q\(1\)"):
        testing.assert_equivalent(source, routed + cirq.CX(a, b))


def test_a_spare_qubit_with_a_used_name():
    moved = {"qubit_map": {a: b}}
    testing.assert_equivalent(cirq.Circuit(cirq.H(a)), cirq.Circuit(cirq.H(b), cirq.I(a)), **moved)
    with pytest.raises(AssertionError, match=r"b's spare q\(0\), q\(0\)"):
        testing.assert_equivalent(
            cirq.Circuit(cirq.H(a)), cirq.Circuit(cirq.H(b), cirq.Z(a)), **moved
        )


def test_keys_and_invert_masks():
    plain, inverted = (cirq.Circuit(cirq.measure(a, key="m", invert_mask=m)) for m in [(), (True,)])
    testing.assert_same_distribution(cirq.X(a) + plain, inverted)
    with pytest.raises(AssertionError, match=r"bit 0 of key 'm' reads q\(0\) in a.*inverted"):
        testing.assert_equivalent(plain, inverted)


def test_bad_input():
    pair = cirq.Circuit(cirq.CZ(a, b))
    with pytest.raises(UnsupportedOperationError, match=r"noise on q\(0\)"):
        testing.assert_same_state(pair, pair + cirq.bit_flip(0.1)(a))
    with pytest.raises(ValueError, match="two qubits of a on one"):
        testing.assert_equivalent(pair, pair, qubit_map={a: b})
    with pytest.raises(TypeError, match="qubits to qubits"):
        testing.assert_equivalent(pair, pair, qubit_map={0: 1})
    with pytest.raises(ValueError, match="permutation"):
        testing.assert_equivalent(pair, pair, swap_map={a: b})
