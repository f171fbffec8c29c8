"""Many shots: who takes them, how they are counted, and which engine is chosen."""

import math
import pickle
import threading
import tracemalloc
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import cirq
import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

import z4core
from benchmarks import workloads
from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4Backend, Z4Sampler
from qiskit_z4backend.reading import translate
from tests.engines.test_engines_agree import dynamic_circuit
from z4core.engines.frames.group_runner import GroupRunner
from z4core.planner.choice import Planner
from z4core.questions import Shots
from z4core.shots import Samples


def planned(circuit, shots, seed=0):
    """What would take the shots, and its engine's name."""
    return Planner().carry_out(Shots(translate(circuit), shots, np.random.default_rng(seed)))


class PicklingExecutor(ThreadPoolExecutor):
    """As a cluster does, it runs a copy of each task and returns a copy of the result."""

    tasks = 0

    def submit(self, *task):
        self.tasks += 1
        function, *arguments = pickle.loads(pickle.dumps(task))
        return super().submit(lambda: pickle.loads(pickle.dumps(function(*arguments))))


def branching(width, rounds, angle=0.0, *, is_certain=False):
    circuit, rng = QuantumCircuit(width, rounds), np.random.default_rng(0)
    for bit in range(rounds):
        circuit.x(0) if is_certain else circuit.h(0)
        circuit.measure(0, bit)
        with circuit.if_test((bit, 1)):
            circuit.h(1), circuit.cx(1, int(rng.integers(2, width)))
        if angle:
            circuit.rx(angle, range(1, width)), circuit.cz(range(1, width - 1), range(2, width))
    circuit.measure_all()
    return circuit


def for_a_minority(body, in_a_loop=False):
    """A quarter of the shots run the body."""
    coins = ClassicalRegister(2)
    circuit = QuantumCircuit(*body.qregs, QuantumRegister(2), *body.cregs, coins)
    inside = circuit.compose(body)
    inside.h(-1), inside.measure(-1, coins[0])
    circuit.h([-2, -1]), circuit.measure([-2, -1], coins)
    control = circuit.while_loop if in_a_loop else circuit.if_test
    control((coins, 3), inside, circuit.qubits, circuit.clbits)
    return circuit


@pytest.mark.parametrize(
    ("circuit", "shots"),
    [
        (dynamic_circuit(0, [], False)[0], 150_000),
        (dynamic_circuit(1, [0.3], False)[0], 100_000),
        (dynamic_circuit(0, [], True)[0], 1_100_000),
        (branching(3, 30), 40_000),
    ],
    ids=["frames", "register", "groups", "trajectories"],
)
def test_one_seed_gives_one_result_whoever_runs_it(circuit, shots):
    def run(executor=None):
        result = Z4Sampler(seed=1, executor=executor).run([circuit], shots=shots).result()
        return result[0].join_data().array if len(circuit.cregs) < 2 else result[0].data.c.array

    with PicklingExecutor(2) as executor:
        shared = run(executor)
    assert executor.tasks > 1
    for threads in 1, 3:
        with z4core.settings(threads=threads):
            assert np.array_equal(run(), shared)
    assert not np.array_equal(shared[:100], shared[shots // executor.tasks :][:100])


@pytest.mark.parametrize("is_shared", [False, True])
def test_records_that_are_reported_keep_their_shots(is_shared):
    a, b = cirq.LineQubit.range(2)
    trial = cirq.FrozenCircuit(cirq.reset(a), cirq.H(a), cirq.CX(a, b), cirq.measure(a, key="m"))
    loop = cirq.CircuitOperation(
        trial, use_repetition_ids=False, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m"))
    )
    circuit = cirq.Circuit(cirq.H(b), cirq.measure(b, key="first"), loop, cirq.measure(b, key="b"))
    with PicklingExecutor(2) as pool:
        simulator = Z4Simulator(seed=0, executor=pool if is_shared else None)
        records = simulator.run(circuit, repetitions=1_100_000).records
    assert bool(pool.tasks) == is_shared
    assert (records["m"].sum(axis=1) == 1).all()
    assert (records["b"] != records["first"]).all()


@pytest.mark.parametrize("pickles", [False, True])
def test_cirq_conditions_go_to_workers_if_they_can(pickles):
    class Condition(cirq.KeyCondition):
        held = None if pickles else threading.Lock()

    a, b = cirq.LineQubit.range(2)
    flip = cirq.X(b).with_classical_controls(Condition(cirq.MeasurementKey("a")))
    circuit = cirq.Circuit(cirq.H(a), cirq.measure(a, key="a"), flip, cirq.measure(b, key="b"))
    with PicklingExecutor(2) as pool:
        shared = Z4Simulator(seed=1, executor=pool).run(circuit, repetitions=70_001)
    assert bool(pool.tasks) == pickles
    assert shared == Z4Simulator(seed=1).run(circuit, repetitions=70_001)
    assert np.array_equal(shared.records["a"], shared.records["b"])


def test_a_job_may_use_the_pool_that_runs_it():
    circuit = workloads.ghz(2).qiskit().measure_all(inplace=False)

    def counts(executor):
        job = Z4Backend(executor=executor).run(circuit, shots=5_000_000, seed_simulator=0)
        return job.result().get_counts()

    expected, pool = counts(None), ThreadPoolExecutor(1)
    try:
        assert pool.submit(counts, pool).result(120) == expected
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@pytest.mark.parametrize("width", [2, 14, 70])
def test_counts_are_those_of_the_memory(width):
    circuit = QuantumCircuit(width)
    circuit.h(range(min(width, 14))), circuit.cx(0, width - 1), circuit.measure_all()
    run = lambda **more: Z4Backend().run(circuit, shots=400_000, seed_simulator=3, **more).result()  # noqa: E731
    assert run().data()["counts"] == Counter(run(memory=True).data()["memory"])


@pytest.mark.parametrize("width", [2, 70])
def test_counts_that_workers_merge_are_those_of_one_process(width):
    circuit = QuantumCircuit(width)
    circuit.h(range(min(width, 6))), circuit.cx(0, width - 1), circuit.measure_all()

    def counts(executor):
        job = Z4Backend(executor=executor).run(circuit, shots=5_000_000, seed_simulator=3)
        return job.result().get_counts()

    with PicklingExecutor(2) as pool:
        merged = counts(pool)
    chunk = planned(circuit, 5_000_000)[0].chunk
    assert 1 < pool.tasks < 5_000_000 // chunk
    assert merged == counts(None)
    assert sum(merged.values()) == 5_000_000


def test_counts_need_no_memory_for_each_shot():
    circuit = workloads.ghz(2).qiskit().measure_all(inplace=False)
    Z4Backend().run(circuit)
    tracemalloc.start()
    with z4core.settings(memory_limit="16M", threads=2):
        counts = Z4Backend().run(circuit, shots=3 * 10**7, seed_simulator=0).result().get_counts()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (counts.keys(), sum(counts.values())) == ({"00", "11"}, 3 * 10**7)
    assert abs(counts["00"] - 1.5e7) < 15_000
    assert peak < 2**24


def test_too_many_distinct_outcomes_are_refused_from_the_first_chunk():
    circuit = workloads.ghz(60).qiskit().measure_all(inplace=False)
    with (
        z4core.settings(memory_limit="8G"),
        pytest.raises(z4core.ResourceLimitError, match="shots"),
    ):
        Z4Backend().run(circuit, shots=10**11)
    with pytest.raises(z4core.ResourceLimitError, match="at most"):
        Z4Backend().run(circuit, shots=10**11 + 1)


@pytest.mark.parametrize(
    ("circuit", "shots", "engine"),
    [
        (branching(3, 40), 1000, "trajectories"),
        (branching(100, 12), 1000, "trajectories"),
        (for_a_minority(branching(3, 40)), 20_000, "trajectories"),
        (for_a_minority(branching(3, 40), in_a_loop=True), 20_000, "trajectories"),
        (for_a_minority(branching(500, 2)), 10**5, "frames"),
        (branching(500, 2), 10**5, "frames"),
        (branching(500, 40, is_certain=True), 10**5, "frames"),
    ],
)
def test_the_choice_of_engine(circuit, shots, engine):
    assert planned(circuit, shots)[1] == engine


@pytest.mark.parametrize("shots", [10**6, 10**9])
def test_a_costly_dynamic_circuit_is_refused_from_a_sample(shots):
    with pytest.raises(z4core.ResourceLimitError, match="budget"):
        Z4Backend().run(branching(18, 25, 0.3), shots=shots)


def test_a_costly_body_is_refused_though_few_enter_it():
    with pytest.raises(z4core.ResourceLimitError, match="budget"):
        Z4Backend().run(for_a_minority(branching(18, 25, 0.3)), shots=10**6)


@pytest.mark.parametrize("seed", range(4))
def test_shots_that_seldom_part_share_their_vectors(seed):
    """As trajectories, they would be past the budget."""
    rng, circuit = np.random.default_rng(1), QuantumCircuit(13, 13)
    for turn in range(20):
        for qubit in range(12):
            circuit.rx(rng.uniform(0.3, 2), qubit)
        circuit.cz(range(11), range(1, 12))
        circuit.cry(0.28, turn % 12, 12), circuit.measure(12, 12), circuit.reset(12)
        with circuit.if_test((12, 1)):
            circuit.h(0)
    circuit.measure(range(12), range(12))
    assert planned(circuit, 10**5, seed)[1] == "frames"


def test_a_survey_of_costly_vectors_goes_on_with_few_shots(monkeypatch):
    circuit = QuantumCircuit(15, 1)
    for _ in range(30):
        circuit.reset(0), circuit.rx(0.01, 0), circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            circuit.h(1)
        circuit.rx(0.3, range(1, 15)), circuit.cz(range(1, 14), range(2, 15))
        circuit.cx(range(1, 14), range(2, 15)), circuit.measure(14, 0)
    sizes, take = [], GroupRunner.take
    monkeypatch.setattr(
        GroupRunner, "take", lambda run, path: sizes.append(len(path.shots.ids)) or take(run, path)
    )
    with z4core.settings(budget=math.inf):
        planned(circuit, 10**4)
    assert sizes[0] > 1000
    assert max(sizes[-10:]) <= 32


def test_any_register_of_any_bits():
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, (9, 200), np.uint8)
    samples = Samples(
        np.packbits(np.pad(bits, ((0, 0), (0, 56))), 1, "little").view(np.uint64), 200, []
    )
    spans = [range(a, b) for a in (0, 5, 64, 127) for b in (128, 129, 133, 192, 200)]
    for chosen in [*spans, [], [3], [7, 2, 150]]:
        expected = np.packbits(bits[:, list(chosen)], 1, "little")[:, ::-1]
        assert np.array_equal(samples.bytes_of(chosen), expected)


def test_a_costly_branch_that_few_shots_take_is_counted():
    circuit = QuantumCircuit(41, 41)
    circuit.ry(0.3, 40), circuit.measure(40, 40), circuit.ry(1, range(40))
    with circuit.if_test((40, 1)):
        circuit.cz(range(40), [*range(1, 40), 0]), circuit.ry(0.5, range(40))
        circuit.cx(range(40), [*range(1, 40), 0])
    circuit.measure(range(40), range(40))
    assert planned(circuit, 1000)[1] == "contraction"
