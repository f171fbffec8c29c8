"""Sums by tiles, against those by one front."""

import numpy as np
import pytest

from benchmarks import workloads
from z4core import State, settings
from z4core.f2 import BitMatrix
from z4core.forms import dissection, gauss_sums, ordering
from z4core.forms.sparse import SparseForm


@pytest.fixture
def dissected(monkeypatch):
    """Calling it makes tiles small. It returns a list of the forms that they then make."""

    def start(tile):
        def dissect(*arguments):
            smaller = dissection.dissect(*arguments) if len(made) % 2 == 0 else None
            made.append(smaller)
            return smaller

        made = []
        monkeypatch.setattr(ordering, "_REORDER_COST", -1)
        monkeypatch.setattr(gauss_sums, "dissect", dissect)
        for name, value in {"_TILE": tile, "_FEWEST_TILES": 0, "_MOST_FILL": np.inf}.items():
            monkeypatch.setattr(dissection, name, value)
        return made

    return start


@pytest.mark.parametrize("seed", range(60))
def test_sums_repairs_and_partial_sums(seed, dissected):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(20, 900))
    first = rng.integers(0, size, rng.integers(1, 2 * size))
    edges = np.column_stack([first, (first + rng.integers(1, 9, len(first))) % size])
    diagonal = rng.integers(0, 4, size) * (1 + seed % 2) % 4
    form = SparseForm(diagonal.astype(np.uint8), edges.astype(np.int32))
    kept = rng.permutation(size)[:6].astype(np.int32)
    before = gauss_sums.gauss_sum(form)
    repaired = form._replace(diagonal=form.diagonal.copy())
    repaired.diagonal[gauss_sums.obstructions(form)] ^= 2
    expected, partial = gauss_sums.gauss_sum(repaired), gauss_sums.partial_sum(repaired, kept)

    made = dissected(64)
    assert [gauss_sums.gauss_sum(each) for each in (form, repaired)] == [before, expected]
    form.diagonal[gauss_sums.obstructions(form)] ^= 2
    assert gauss_sums.gauss_sum(form).log2_abs == expected.log2_abs
    assert np.allclose(*map(table_of, (partial, gauss_sums.partial_sum(repaired, kept))), atol=0)
    assert all(made[::2])


def table_of(dense):
    scalar = 2 ** (dense.halves / 2) * np.exp(0.25j * np.pi * dense.eighths)
    size = len(dense.diagonal)
    points = BitMatrix.from_dense(np.arange(2**size)[:, None] >> np.arange(size) & 1)
    return scalar * np.array([1, 1j, -1, -1j, 0])[dense.powers(points)]


@pytest.mark.parametrize(
    "workload", [workloads.grid(130, 8).renumbered(), workloads.tree(70_000, "chain")]
)
def test_lattices_on_any_number_of_threads(workload, monkeypatch):
    state, answers, sizes = State(workload.core()), set(), []
    monkeypatch.setattr(dissection.Dissection, "joined", spy(dissection.Dissection.joined, sizes))
    for threads in 1, 2, 3:
        with settings(threads=threads):
            outcome = state.sample(1, seed=0)[0]
            answers.add((outcome.tobytes(), state.amplitude(outcome)))
    monkeypatch.setattr(dissection, "_FEWEST_TILES", np.inf)
    assert answers == {(outcome.tobytes(), state.amplitude(outcome))}
    assert state.amplitude(outcome)
    assert len(sizes) == 6


def spy(function, calls):
    return lambda *given, **options: calls.append(1) or function(*given, **options)
