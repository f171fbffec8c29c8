"""Proofs and witnesses for circuits with T gates, through Qiskit."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import library

from benchmarks import workloads
from qiskit_z4backend import Z4State, testing
from tests.support.qiskit_t_gates import holding
from z4core import ResourceLimitError


def around(middle, width=200):
    before, after = (workloads.deep(width, 10, seed).qiskit() for seed in (1, 2))
    return before.compose(middle, [3, width // 2, width - 1][: middle.num_qubits]).compose(after)


def seven_t(mistake=None):
    spelt = library.CCXGate().definition.copy()
    if mistake is not None:
        index = [k for k, each in enumerate(spelt.data) if each.name in ("t", "tdg")][mistake]
        spelt.data[index] = spelt.data[index].replace(
            operation=spelt.data[index].operation.inverse()
        )
    return spelt


def test_a_toffoli_is_its_seven_t_spelling():
    a, b = around(holding(library.CCXGate())), around(seven_t())
    for check in (
        testing.assert_equivalent,
        testing.assert_same_state,
        testing.assert_same_distribution,
    ):
        check(a, b)
    b.global_phase = 0.3
    assert testing.global_phase_between(a, b) == pytest.approx(0.3)
    with pytest.raises(AssertionError, match="only equal up to a global phase"):
        testing.assert_equivalent(a, b)


@pytest.mark.parametrize("mistake", range(7))
def test_one_inverted_t_gate_is_caught(mistake):
    a, b = around(holding(library.CCXGate())), around(seven_t(mistake))
    assert testing.global_phase_between(a, b) is None
    with pytest.raises(AssertionError, match="not equivalent") as caught:
        testing.assert_equivalent(a, b)
    [witness] = caught.value.witnesses
    assert witness.a == Z4State(a).amplitude(witness.outcome) != witness.b


@pytest.mark.parametrize("phase", [0, 0.3])
def test_a_difference_on_one_input_in_millions_is_caught(phase):
    """They differ by a sign where 24 controls are all one, so their overlap is 1 − 2⁻²³."""
    chain = QuantumCircuit(47, global_phase=phase)
    for k in range(23):
        chain.ccx(k + 23 if k else 0, k + 1, k + 24)
    same, other = chain.compose(chain.inverse()), chain.copy()
    other.z(46)
    other.compose(chain.inverse(), inplace=True)
    start = QuantumCircuit(47, global_phase=phase)
    start.h(range(24))
    with pytest.raises(AssertionError, match="states differ"):
        testing.assert_same_state(start.compose(same), start.compose(other), True)


@pytest.mark.parametrize("width", [3, 30])
def test_distributions(width):
    a = workloads.doped(width, 12, 3).qiskit()
    b, c = a.copy(), a.copy()
    b.t(0), b.cs(1, 2), c.h(0), c.t(0), c.h(0)
    testing.assert_same_distribution(a, b)
    with pytest.raises(AssertionError, match="distributions differ"):
        testing.assert_same_distribution(a, c)


def test_an_undecided_question_never_passes():
    a, b = (workloads.doped(50, 30, 150, seed).qiskit() for seed in (0, 1))
    for check in (
        testing.assert_equivalent,
        testing.assert_same_state,
        testing.assert_same_distribution,
        testing.global_phase_between,
    ):
        with pytest.raises(ResourceLimitError, match=r"undecided.*Z4SIM_BUDGET"):
            check(a, b)
    with pytest.raises(ResourceLimitError):
        testing.assert_amplitude(a, 0, 0)
    testing.assert_equivalent(a, a)


def test_an_example_settles_what_the_trace_cannot(monkeypatch):
    a, b = (workloads.doped(12, 40, 100, seed).qiskit() for seed in (0, 1))
    monkeypatch.setenv("Z4SIM_BUDGET", "1e6")
    with pytest.raises(AssertionError, match="not equivalent"):
        testing.assert_equivalent(a, b)
