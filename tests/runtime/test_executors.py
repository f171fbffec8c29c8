"""Work that is shared out gives the results of a local run."""

import multiprocessing
import os
import pickle
import signal
import threading
import time
from concurrent.futures import (
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)

import cirq
import numpy as np
import pytest
import sympy
from distributed import Client, LocalCluster
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

from benchmarks import workloads
from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4Backend, Z4Estimator, Z4Sampler, Z4State
from tests.support import dynamic
from z4core import ResourceLimitError, State, UnsupportedOperationError
from z4core.engines.branching import search as branching
from z4core.runtime import progress_bars
from z4core.runtime.cancellation import checkpoint
from z4core.runtime.executors import run_tasks

HARD = workloads.doped(50, 30, 56)
ANGLES = np.arange(4) * np.pi / 4


class Counting(Executor):
    """Runs each task at once, from a pickle, and fails the one with the given number."""

    def __init__(self, failing=None):
        self.count, self.failing = 0, failing

    def submit(self, function, /, *arguments):
        future, self.count = Future(), self.count + 1
        if self.count == self.failing:
            future.set_exception(OSError("the disk is on fire"))
        else:
            function, arguments = pickle.loads(pickle.dumps((function, arguments)))
            future.set_result(pickle.loads(pickle.dumps(function(*arguments))))
        return future


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "dask":
        yield request.getfixturevalue("client")
    elif request.param == "threads":
        with ThreadPoolExecutor(3) as pool:
            yield pool
    else:
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool


def qiskit_sweep():
    circuit = QuantumCircuit(3, 3)
    circuit.h([0, 1]), circuit.ccx(0, 1, 2), circuit.rx(Parameter("θ"), 0)
    measured = circuit.copy()
    measured.measure(0, 0)
    with measured.if_test((0, 1)):
        measured.ch(1, 2)
    with measured.switch(measured.cregs[0]) as case, case(case.DEFAULT):
        measured.t(2)
    measured.measure([1, 2], [1, 2])
    return circuit, measured


def cirq_sweep():
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(cirq.H.on_each(a, b), cirq.CCX(a, b, c), cirq.X(a) ** sympy.Symbol("x"))
    measured = circuit + cirq.Circuit(
        cirq.measure(a, key="m"), cirq.H(b).with_classical_controls("m")
    )
    return circuit, measured + cirq.measure(b, key="n"), cirq.Points("x", [0, 0.25, 0.5, 0.75])


def backend_batch(executor, shots=50):
    plain, measured = qiskit_sweep()
    binds = [{circuit.parameters[0]: ANGLES} for circuit in (measured, plain)]
    options = {"shots": shots, "seed_simulator": 1, "memory": True, "parameter_binds": binds}
    result = Z4Backend(executor=executor).run([measured, plain], **options).result()
    states = [result.get_state(k).amplitudes(range(8)) for k in range(4 * (shots > 1), 8)]
    return [result.get_memory(k) for k in range(4)], states


def sampler_batch(executor):
    pubs = [(qiskit_sweep()[1], ANGLES[:, None]), (qiskit_sweep()[1], [0])]
    results = Z4Sampler(seed=1, executor=executor).run(pubs, shots=50).result()
    return [each.data.c.array.tolist() for each in results]


def estimator_batch(executor):
    pub = qiskit_sweep()[0], [["ZIZ"], ["XXY"]], ANGLES[:, None]
    return Z4Estimator(executor=executor).run([pub]).result()[0].data.evs.tolist()


def simulator_sweeps(executor, seed=1):
    (plain, measured, sweep), simulator = cirq_sweep(), Z4Simulator(seed, executor=executor)
    observable = cirq.Z(cirq.q(0)) * cirq.X(cirq.q(1))
    return [
        simulator.run_sweep(measured, sweep, 50),
        simulator.run_batch([measured] * 2, [sweep, {"x": 0.25}], [5, 50]),
        [(str(each), each.final_state) for each in simulator.simulate_sweep(measured, sweep)],
        simulator.compute_amplitudes_sweep(plain, [0, 7], sweep),
        simulator.simulate_expectation_values_sweep(plain, observable, sweep),
    ]


JOBS = {
    "core": lambda executor: State(HARD.core(), executor=executor).amplitude(0),
    "amplitudes": lambda executor: State(
        workloads.doped(70, 20, 40).core(), executor=executor
    ).amplitudes(range(40)),
    "gate by gate": lambda executor: (
        State(workloads.doped(70, 20, 32).core(), executor=executor).sample(500, 1).tolist()
    ),
    "Z4State": lambda executor: Z4State(HARD.qiskit(), executor=executor).amplitude(0),
    "get_state": lambda executor: (
        Z4Backend().run(HARD.qiskit(), executor=executor).result().get_state().amplitude(0)
    ),
    "final_state": lambda executor: (
        Z4Simulator(executor=executor).simulate(HARD.cirq()).final_state.amplitude(0)
    ),
    "backend": backend_batch,
    "one shot each": lambda executor: backend_batch(executor, shots=1),
    "sampler": sampler_batch,
    "estimator": estimator_batch,
    "simulator": simulator_sweeps,
    "generator": lambda executor: simulator_sweeps(executor, np.random.default_rng(1)),
}


@pytest.mark.parametrize("name", JOBS)
def test_the_work_is_really_shared(name):
    counting = Counting()
    assert JOBS[name](counting) == JOBS[name](None)
    assert counting.count >= 4


@pytest.mark.parametrize("name", ["core", "backend", "sampler", "estimator", "simulator"])
def test_real_executors(executor, name):
    assert JOBS[name](executor) == JOBS[name](None)


@pytest.mark.parametrize("shots", [1, 3000])
def test_a_seeded_batch_is_the_same_on_any_executor(shots):
    rng, scripts = np.random.default_rng(0), []
    for k in range(24):
        script, bits = dynamic.random_script(rng, 3, k, noisy=k % 2, with_t=k % 3 == 0)
        scripts.append((script, 3, bits))
    circuits = [dynamic.as_qiskit(*each) for each in scripts]
    programs = [dynamic.as_cirq(script) for script, *_ in scripts]

    def results(executor):
        batch = [QuantumCircuit(1), *circuits]
        result = Z4Backend(executor=executor, shots=shots, seed_simulator=5).run(batch).result()
        pubs = Z4Sampler(seed=5, executor=executor).run(circuits, shots=shots).result()
        simulator = Z4Simulator(np.random.default_rng(5), executor=executor)
        return (
            [result.get_counts(k) for k in range(1, len(batch))],
            [pub.data.c.array.tolist() for pub in pubs],
            simulator.run_batch(programs, repetitions=shots),
            [str(x) for each in programs for x in simulator.simulate_sweep(each, [{}] * 3)],
        )

    counting, local = Counting(), results(None)
    assert results(counting) == local
    assert counting.count == 1 + 6 * len(scripts)
    sampler = Z4Sampler(seed=np.random.default_rng(5))
    one_by_one = [sampler.run([each], shots=shots).result()[0] for each in circuits]
    assert [pub.data.c.array.tolist() for pub in one_by_one] == local[1]


@pytest.mark.parametrize("name", ["core", "gate by gate"])
def test_the_number_of_threads_changes_nothing(name, monkeypatch):
    expected = JOBS[name](None)
    for threads in "17":
        monkeypatch.setenv("Z4SIM_THREADS", threads)
        assert JOBS[name](None) == expected


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="this system has no SIGKILL")
def test_a_worker_is_killed_midway(client):
    circuit = workloads.doped(50, 30, 76).core()
    State(HARD.core(), executor=client).amplitude(0)  # both workers have their kernels
    before = client.run(os.getpid)

    def busy_worker():
        return next((worker for worker, tasks in client.processing().items() if tasks), None)

    with ThreadPoolExecutor(1) as caller:
        job = caller.submit(State(circuit, executor=client).amplitude, 0)
        while not (victim := busy_worker()) and not job.done():
            time.sleep(0.005)
        os.kill(before[victim], signal.SIGKILL)
        assert not job.done()
        assert 0 != job.result(timeout=600) == State(circuit).amplitude(0)
    assert victim not in client.scheduler_info()["workers"]


@pytest.mark.parametrize("name", ["core", "backend", "sampler", "estimator", "simulator"])
def test_a_failed_task_fails_the_job(name):
    with pytest.raises(OSError, match="on fire"):
        JOBS[name](Counting(failing=3))


def test_a_failure_on_another_thread_fails_the_job(monkeypatch):
    calls, search = iter(range(10**6)), branching.search
    monkeypatch.setattr(
        branching, "search", lambda roots: search(roots) if next(calls) != 3 else 1 / 0
    )
    with pytest.raises(ZeroDivisionError):
        JOBS["core"](None)


def test_a_late_failure_does_not_wait_for_earlier_tasks():
    def until_stopped():
        while True:
            checkpoint()
            time.sleep(0.01)

    with ThreadPoolExecutor(2) as pool, pytest.raises(ZeroDivisionError):
        run_tasks([until_stopped, lambda: 1 / 0, until_stopped], pool, "")


def test_ctrl_c_stops_a_primitives_thread(monkeypatch):
    def interrupt(job):
        raise KeyboardInterrupt

    circuit = workloads.doped(50, 30, 50).qiskit().measure_all(inplace=False)
    job = Z4Sampler().run([circuit], shots=5000)  # minutes of work
    with monkeypatch.context() as patch:
        patch.setattr(Future, "result", interrupt)
        with pytest.raises(KeyboardInterrupt):
            job.result()
    with pytest.raises(CancelledError):
        job.result()
    for thread in threading.enumerate():
        if thread.name == "z4sim job":
            thread.join(timeout=120)
            assert not thread.is_alive()


def test_a_workers_refusal_reaches_the_caller(executor, monkeypatch):
    plain, _ = qiskit_sweep()
    circuits = [plain.assign_parameters([1]).measure_all(inplace=False) for _ in range(2)]
    circuits[1].rx(np.nan, 0)
    with pytest.raises(UnsupportedOperationError, match=r"rx\(nan\) on qubit 0"):
        Z4Sampler(executor=executor).run(circuits).result()
    monkeypatch.setenv("Z4SIM_BUDGET", "5")  # the workers were started without it
    with pytest.raises(ResourceLimitError, match="the budget is 5"):
        Z4Backend().run(circuits[:1] * 2, executor=executor)


def test_pickles_leave_the_executor_behind(executor):
    circuit = workloads.doped(5, 12, 4).qiskit()
    result = pickle.loads(pickle.dumps(Z4Backend().run(circuit, executor=executor).result()))
    state = pickle.loads(pickle.dumps(Z4State(circuit, executor=executor)))
    assert result.get_state().inner(state) == 1


@pytest.mark.parametrize("wrong", ["dask", 4, ThreadPoolExecutor])
def test_something_else_is_refused(wrong):
    for make in (Z4Backend, Z4Sampler, Z4Estimator, Z4Simulator):
        with pytest.raises(TypeError, match="executor must be"):
            make(executor=wrong)
    with pytest.raises(TypeError, match="executor must be"):
        State(HARD.core(), executor=wrong)


def test_long_sums_and_batches_show_progress(monkeypatch, capsys):
    monkeypatch.setenv("Z4SIM_PROGRESS", "1")
    monkeypatch.setattr(progress_bars, "_QUIET_SECONDS", 0)
    JOBS["core"](None), sampler_batch(Counting())
    shown = capsys.readouterr().err
    assert " tasks" in shown
    assert " circuits" in shown
