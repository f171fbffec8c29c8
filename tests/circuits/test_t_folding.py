"""T gates that fold away."""

import pytest

from benchmarks import workloads
from z4core import State
from z4core.circuits import t_folding


@pytest.mark.parametrize("may_fold", [True, False])
def test_toffolis_on_a_basis_state_cost_nothing(may_fold, monkeypatch):
    if not may_fold:  # simplifying the form must get there too
        monkeypatch.setattr(t_folding, "_MOST_QUBITS", 0)
    a, b = 3**40, 7**22
    state, outcome = State(workloads.adder(64, a, b).core()), workloads.sum_bits(64, a, b)
    assert (state.cost(outcome), state.amplitude(outcome), state.amplitude(0)) == (0, 1, 0)
    if may_fold:
        assert (state.sample(10, seed=0) == outcome).all()
