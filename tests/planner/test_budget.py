"""The budget."""

import pytest

from benchmarks import workloads
from tests.support.t_gates import layers
from z4core import Circuit, ResourceLimitError, State


def test_a_job_past_the_budget_is_refused(monkeypatch):
    state = State(workloads.doped(50, 30, 200).core())
    assert state.cost(0) > 10**12 < state.cost(shots=10)
    for job in (
        lambda: state.amplitude(0),
        lambda: state.amplitudes([0, 1]),
        lambda: state.probability(0, range(40)),
        lambda: state.expectation("Z" * 50),
        lambda: state.inner(State(Circuit(50))),
        lambda: state.sample(10),
    ):
        with pytest.raises(
            ResourceLimitError, match=r"(about|at least) \d.*e\+\d+ steps.*Z4SIM_BUDGET"
        ):
            job()


def test_the_budget_is_the_estimate_that_a_user_sees(monkeypatch):
    state = State(workloads.doped(50, 30, 30).core())
    for cost, job in (
        (state.cost(0), lambda: state.amplitude(0)),
        (state.cost(0, range(50)), lambda: state.probability(0, range(50))),
        (state.cost(shots=3), lambda: state.sample(3).any()),
    ):
        monkeypatch.setenv("Z4SIM_BUDGET", str(cost))
        assert job()
        monkeypatch.setenv("Z4SIM_BUDGET", str(cost - 1))
        with pytest.raises(ResourceLimitError):
            job()
    monkeypatch.setenv("Z4SIM_BUDGET", "0")
    clifford = State(workloads.deep(50, 30).core())
    assert (
        clifford.cost(0) == clifford.cost(shots=9) == 0 != clifford.amplitude(clifford.sample(1)[0])
    )


@pytest.mark.parametrize("setting", ["lots", "-1", "nan"])
def test_a_malformed_budget(setting, monkeypatch):
    monkeypatch.setenv("Z4SIM_BUDGET", setting)
    with pytest.raises(ValueError, match="Z4SIM_BUDGET must be"):
        State(layers(1, "h", "t", "h").core()).amplitude(0)
