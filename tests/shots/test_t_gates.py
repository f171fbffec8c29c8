"""Shots of circuits with T gates, gate by gate and on a dense register."""

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

from benchmarks import workloads
from tests.support import t_gates
from tests.support.dynamic import assert_follows
from z4core import State, settings
from z4core.engines.frames import group_runner


def distribution(workload):
    chances = Statevector(workload.qiskit()).probabilities().reshape([2] * workload.num_qubits).T
    return {bits: chance for bits, chance in np.ndenumerate(chances) if chance > 1e-20}


@pytest.mark.parametrize("seed", range(10))
def test_gate_by_gate_follows_the_distribution(seed):
    rng = np.random.default_rng(seed)
    workload = t_gates.random_workload(rng, 5, 1 + seed)
    with settings(engine="branching"):
        assert_follows(State(workload.core()).sample(20_000, seed), distribution(workload))


def test_shots_of_a_state_too_wide_for_a_register():
    state = State(workloads.doped(70, 14, 32).core())
    rows, others = state.sample(300, seed=0), State(workloads.deep(70, 14).core()).sample(300, 0)
    # By the Porter-Thomas law, a shot's probability is twice that of an unrelated outcome.
    own, foreign = (
        np.mean(abs(np.asarray(state.amplitudes(x))) ** 2) * 2**70 for x in (rows, others)
    )
    assert 1.6 < own < 2.5
    assert 0.7 < foreign < 1.3


def test_a_register_that_is_taken_half_at_a_time(monkeypatch):
    monkeypatch.setattr(group_runner, "_MOST_SHARED_BYTES", 64)
    workload = t_gates.random_workload(np.random.default_rng(1), 5, 10)
    assert_follows(State(workload.core()).sample(20_000, seed=0), distribution(workload))
