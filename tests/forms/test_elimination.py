import numpy as np
import pytest
from qiskit import QuantumCircuit

import z4core
from benchmarks import workloads
from qiskit_z4backend import Z4Backend
from tests.support import plain_f2
from z4core.engines import graph_state
from z4core.forms import gauss_sums, ordering, two_fronts
from z4core.forms.breadth_first_order import layered_order
from z4core.forms.gauss_sums import gauss_sum, obstructions
from z4core.forms.sparse import SparseForm
from z4core.numbers.exact_functions import polar


def form_of(diagonal, edges):
    return SparseForm(np.array(diagonal, np.uint8), np.array(edges, np.int32).reshape(-1, 2))


def brute_force(form):
    points = plain_f2.all_points(len(form.diagonal))
    return (1j ** ((points @ form.diagonal + 2 * points[:, form.edges].prod(2).sum(1)) % 4)).sum()


@pytest.mark.parametrize("size", range(2, 12))
def test_small_forms_and_their_repairs(size):
    rng = np.random.default_rng(size)
    for _ in range(40):
        edges = [rng.permutation(size)[:2] for _ in range(rng.integers(3 * size))]
        form = form_of(rng.integers(0, 4, size) * rng.integers(1, 3) % 4, edges)
        assert complex(gauss_sum(form)) == pytest.approx(brute_force(form))
        form.diagonal[obstructions(form)] ^= 2
        assert complex(gauss_sum(form)) == pytest.approx(brute_force(form))
        assert gauss_sum(form)


@pytest.mark.parametrize(("data", "checks"), [(3, 5000), (150, 3000), (700, 300)])
def test_constraints_that_pile_up(data, checks, monkeypatch):
    """A bipartite form is 2^checks times the number of solutions of a linear system."""
    monkeypatch.setattr(ordering, "_REORDER_COST", np.inf)
    monkeypatch.setattr(gauss_sums, "_DENSE_DEGREE", np.inf)
    monkeypatch.setenv("Z4SIM_MEMORY_LIMIT", "1M")
    rng = np.random.default_rng(data)
    system = plain_f2.product(
        rng.integers(0, 2, (checks, data - 1)), rng.integers(0, 2, (data - 1, data))
    )
    system = np.vstack([system, np.ones(data, np.uint8)])  # keeps the data open until the end
    parities = plain_f2.product(system, rng.integers(0, 2, data))
    form = form_of([0] * data + [*2 * parities], np.argwhere(system) + np.array([data, 0]))
    expected = 2 ** (checks + 1 + data - plain_f2.rank(system))
    assert gauss_sum(form) == expected
    if checks > data:
        form.diagonal[data + rng.choice(checks, 9, replace=False)] ^= 2
        assert gauss_sum(form) == 0
        form.diagonal[obstructions(form)] ^= 2
        assert gauss_sum(form) == expected


@pytest.mark.parametrize("side", [2, 9, 64, 150])
def test_cluster_state_in_any_numbering(side):
    for workload in (workloads.cluster(side), workloads.cluster(side).renumbered()):
        assert z4core.State(workload.core()).amplitude(0) == polar(side - side**2, 0)


@pytest.mark.parametrize(
    "workload", [workloads.grid(40, 8).renumbered(), workloads.deep(300, 6), workloads.graph(700)]
)
def test_every_order_gives_one_answer(workload, monkeypatch):
    circuit = workload.core()
    outcome = z4core.State(circuit).sample(1, seed=0)[0]
    answers = {z4core.State(circuit).amplitudes([outcome])[0]}
    for cost in (0, np.inf):
        monkeypatch.setattr(ordering, "_REORDER_COST", cost)
        answers.add(z4core.State(circuit).amplitude(outcome))
    assert len(answers) == 1
    assert answers.pop()


def test_memory_follows_the_front(monkeypatch):
    circuit = workloads.deep(50, 2000).core()  # a square over its variables would take 460 MiB
    monkeypatch.setenv("Z4SIM_MEMORY_LIMIT", "32M")
    state = z4core.State(circuit)
    assert state.inner(state) == 1


@pytest.mark.parametrize("shape", ["chain", "star", "binary", "random"])
def test_trees_have_narrow_fronts(shape, monkeypatch):
    small = workloads.tree(900, shape).renumbered().core()
    outcome = z4core.State(small).sample(1, seed=0)[0]
    monkeypatch.setattr(ordering, "_REORDER_COST", np.inf)
    in_time_order = z4core.State(small).amplitude(outcome)
    monkeypatch.setattr(ordering, "_REORDER_COST", 0)
    assert z4core.State(small).amplitude(outcome) == in_time_order != 0

    monkeypatch.setenv("Z4SIM_MEMORY_LIMIT", "40M")  # time order would need over 400M
    state = z4core.State(workloads.tree(60_000, shape).renumbered().core())
    assert state.amplitude(state.sample(1, seed=0)[0])


@pytest.mark.parametrize("seed", range(20))
def test_the_layered_order_is_a_permutation(seed):
    rng = np.random.default_rng(seed)
    size, hub = int(rng.integers(1, 400)), np.column_stack([np.zeros(300), np.arange(1, 301)])
    edges = np.vstack(
        [rng.integers(0, size, (rng.integers(2 * size), 2)), hub[: seed % 2 * (size - 1)]]
    )
    form, every = (
        form_of([0] * size, edges[edges[:, 0] != edges[:, 1]]),
        np.arange(size, dtype=np.int32),
    )
    assert sorted(layered_order(*ordering._neighbours(form, every, both=True))) == every.tolist()


def test_an_expander_is_refused_before_it_allocates(monkeypatch):
    monkeypatch.setenv("Z4SIM_MEMORY_LIMIT", "100M")
    with pytest.raises(z4core.ResourceLimitError, match="variables at once"):
        z4core.State(workloads.expander(100_000).core()).amplitude(0)


@pytest.mark.parametrize("seed", range(150))
def test_two_fronts_and_a_whole_matrix_agree_with_one_front(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    size, reach = int(rng.integers(2, 1500 if seed % 3 else 12)), int(rng.integers(1, 200))
    first = rng.integers(0, size, rng.integers(1, 4 * size))
    edges = np.column_stack(
        [first, np.minimum(size - 1, first + rng.integers(1, reach + 1, len(first)))]
    )
    form = form_of(rng.integers(0, 4, size) * (1 + seed % 2) % 4, edges[edges[:, 0] != edges[:, 1]])
    if seed % 5:
        form.diagonal[obstructions(form)] ^= 2
    expected = gauss_sum(form)
    assert expected or not seed % 5
    plan = ordering.choose_order(form, np.empty(0, np.int32))._replace(
        halfway=int(rng.integers(size))
    )
    front = two_fronts.TwoFronts(ordering.schedule(form, plan), plan).sum_out()
    assert gauss_sums._value(form, front) == expected
    monkeypatch.setattr(gauss_sums, "_DENSE_DEGREE", -1)
    monkeypatch.setattr(gauss_sums, "_EDGE_COST", np.inf)
    assert gauss_sum(form) == expected


def test_any_number_of_threads_gives_one_amplitude(monkeypatch):
    monkeypatch.setattr(graph_state, "is_deep", lambda *_: False)
    state, answers, splits = z4core.State(workloads.deep(700, 250).core()), set(), []
    outcome, sum_out = state.sample(1, seed=0)[0], two_fronts.TwoFronts.sum_out
    monkeypatch.setattr(
        two_fronts.TwoFronts, "sum_out", lambda self: splits.append(1) or sum_out(self)
    )
    for threads in "123":
        monkeypatch.setenv("Z4SIM_THREADS", threads)
        answers.add(state.amplitude(outcome))
    assert (len(answers), len(splits)) == (1, 2)
    assert answers.pop()


@pytest.mark.parametrize("seed", range(12))
def test_repairs_reach_constraints_that_were_dropped(seed):
    """Parities are measured again and again, and now and then a flip changes them."""
    rng, width = np.random.default_rng(seed), 2 + seed % 5
    pairs = [rng.permutation(width)[:2] for _ in range(300)]
    flips = np.zeros((300, width), int)
    flips[np.arange(300), rng.integers(width, size=300)] = rng.random(300) < 0.05
    circuit = QuantumCircuit(width + 1, 300)
    circuit.h(range(width))
    for turn, (pair, flip) in enumerate(zip(pairs, flips, strict=True)):
        circuit.h(width), circuit.cz(pair.tolist(), width), circuit.h(width)
        circuit.measure(width, turn), circuit.reset(width)
        for qubit in np.flatnonzero(flip):
            circuit.x(qubit)
    circuit.h(range(width))
    values = plain_f2.all_points(width)[:, None] ^ (flips.cumsum(0) - flips) % 2
    parities = values[:, np.arange(300)[:, None], pairs].sum(2) % 2
    possible = {"".join(map(str, row[::-1])) for row in parities}
    assert Z4Backend().run(circuit, shots=8).result().get_counts().keys() <= possible
