"""What the estimator does with a precision, and what its standard errors promise."""

import math

import pytest
from qiskit import QuantumCircuit
from qiskit_aer import noise

from qiskit_z4backend import Z4Estimator
from z4core import ResourceLimitError, settings
from z4core.states import shot_means


def damped(chance):
    circuit = QuantumCircuit(4)
    circuit.x(0)
    circuit.append(noise.amplitude_damping_error(chance), [0])
    return circuit


@pytest.fixture
def only_sampling():
    with settings(engine="trajectories"):
        yield


@pytest.mark.parametrize("precision", [math.nan, math.inf, -math.inf, -0.1])
def test_a_precision_must_be_finite_and_not_negative(precision):
    pub = QuantumCircuit(1), "Z"
    with pytest.raises(ValueError, match="default_precision must be finite"):
        Z4Estimator(default_precision=precision)
    with pytest.raises(ValueError, match="precision must be finite"):
        Z4Estimator().run([pub], precision=precision)
    with pytest.raises(ValueError, match=r"precision must be .*non-negative"):
        Z4Estimator().run([(*pub, None, precision)])


@pytest.fixture
def counts(monkeypatch, only_sampling):
    """The shots of each job that is sampled."""
    found, sample = [], shot_means.Sampling

    def counting(program, count, *rest):
        found.append(count)
        return sample(program, count, *rest)

    monkeypatch.setattr(shot_means, "Sampling", counting)
    return found


@pytest.mark.parametrize("precision", [0.25, 0.125, 2**-7])
def test_no_more_shots_are_taken_than_counting_would_need(precision, counts):
    data = Z4Estimator(seed=1).run([(damped(0.5), "IIIZ")], precision=precision).result()[0].data
    assert sum(counts) <= precision**-2
    assert abs(data.evs) < 4 * data.stds <= 4 * precision


@pytest.mark.parametrize("precision", [1e-6, 1e-7, 1e-200, 5e-324])
def test_a_hopeless_precision_is_refused_after_few_shots(precision, counts):
    with pytest.raises(ResourceLimitError, match="Sampling to a precision"):
        Z4Estimator(seed=1).run([(damped(0.3), "IIIZ")], precision=precision).result()
    assert sum(counts) <= 10**4


@pytest.mark.parametrize("chance", [1e-6, 3e-4, 2e-3])
def test_errors_cover_a_branch_that_few_shots_take(chance, only_sampling):
    for seed in range(20):
        estimator = Z4Estimator(seed=seed, default_precision=0.01)
        data = estimator.run([(damped(chance), ["IIIZ", "IIII"])]).result()[0].data
        assert abs(data.evs[0] - (2 * chance - 1)) <= 2 * data.stds[0] <= 0.02
        assert (data.evs[1], data.stds[1]) == pytest.approx((1, 0), abs=1e-12)


@pytest.mark.parametrize("precision", [0, 0.1, 1e-7, 5e-324])
def test_a_cheap_mean_is_exact_at_any_precision(precision):
    data = Z4Estimator().run([(damped(0.3), "IIIZ")], precision=precision).result()[0].data
    assert (data.evs, data.stds) == (pytest.approx(-0.4, abs=1e-14), 0)
