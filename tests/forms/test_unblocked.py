import numpy as np
import pytest

import z4core
from benchmarks import workloads
from tests.forms.test_elimination import brute_force, form_of
from z4core.forms import gauss_sums
from z4core.forms.gauss_sums import gauss_sum, obstructions


@pytest.mark.parametrize("size", [0, 1, 2, 3, 5, 9, 63, 64, 65, 130, 600])
def test_sums_and_repairs(size, monkeypatch):
    rng = np.random.default_rng(size)
    for _ in range(40):
        edges = [
            rng.permutation(size)[:2] for _ in range(rng.integers(3 * size) if size > 1 else 0)
        ]
        form = form_of(rng.integers(0, 4, size) * rng.integers(1, 3) % 4, edges)
        for is_repaired in False, True:
            monkeypatch.setattr(gauss_sums, "_MOST_UNBLOCKED", -1)
            by_front = gauss_sum(form)
            monkeypatch.setattr(gauss_sums, "_MOST_UNBLOCKED", size)
            assert gauss_sum(form) == by_front
            assert by_front or not is_repaired
            if 0 < size < 10:
                assert complex(by_front) == pytest.approx(brute_force(form))
            form.diagonal[obstructions(form)] ^= 2


@pytest.mark.parametrize("seed", range(20))
def test_partial_sums(seed, monkeypatch):
    circuit = workloads.deep(8, 1 + 2 * seed, seed).core()
    by_front = z4core.State(circuit).to_vector()
    monkeypatch.setattr(gauss_sums, "_MOST_UNBLOCKED", 1000)
    assert np.array_equal(z4core.State(circuit).to_vector(), by_front)
