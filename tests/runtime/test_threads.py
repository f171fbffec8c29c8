"""Imports, caches, threads and forks."""

import gc
import multiprocessing
import os
import subprocess
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import cirq
import numpy as np
import pytest

import z4core
from benchmarks import workloads
from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4Backend, Z4Sampler
from z4core.runtime import interruptibly, threads


@pytest.mark.parametrize(
    ("package", "absent"),
    [
        ("z4core", "qiskit cirq dask"),
        ("qiskit_z4backend", "cirq qiskit_aer"),
        ("cirq_z4sim", "qiskit"),
    ],
)
def test_a_package_imports_only_its_own_framework(package, absent):
    script = f"import sys, {package}; assert not set({absent.split()}) & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


OUTLIVING = """
import threading, cirq
from benchmarks import workloads
from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4Sampler

def work():
    threading.main_thread().join()
    workload = workloads.deep(100, 30)
    circuit = workload.cirq() + cirq.measure(cirq.LineQubit.range(100))
    print(Z4Simulator().run(circuit, repetitions=200_000).repetitions)
    job = Z4Sampler().run([workload.qiskit().measure_all(inplace=False)], shots=100_000)
    print(job.result()[0].data.meas.num_shots)

threading.Thread(target=work).start()
"""


def test_a_thread_may_outlive_the_main_one():
    run = subprocess.run([sys.executable, "-c", OUTLIVING], capture_output=True, text=True)
    assert run.stdout.split() == ["200000", "100000"], run.stderr


def test_work_is_done_where_no_thread_can_start(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    circuit = workloads.deep(80, 30).qiskit().measure_all(inplace=False)
    expected = Z4Sampler(seed=1).run([circuit], shots=100_000).result()[0].data.meas
    monkeypatch.setattr(threads, "_helpers", threads._Helpers)
    monkeypatch.setattr("threading.Thread.start", refuse)
    assert Z4Sampler(seed=1).run([circuit], shots=100_000).result()[0].data.meas == expected


def beside_a_waiting_thread(task):
    begun = threading.Event()
    with z4core.settings(threads=2):
        threads.side_by_side([lambda: begun.wait(60), lambda: (begun.set(), task())])


@pytest.mark.parametrize("elsewhere", [interruptibly, beside_a_waiting_thread])
def test_failed_work_frees_its_arrays_without_the_collector(elsewhere):
    arrays = []

    def fail():
        arrays.append(weakref.ref(table := np.zeros(8)))
        raise OverflowError(len(table))

    gc.disable()
    try:
        for _ in range(20):  # either thread may take the task
            try:
                elsewhere(fail)
            except OverflowError:
                continue
        assert [each() is None for each in arrays] == [True] * 20
    finally:
        gc.enable()


def answers(seed, backend=Z4Backend(), simulator=Z4Simulator()):  # noqa: B008 - shared on purpose
    workload = workloads.deep(80, 30, seed)
    circuit = workload.qiskit().measure_all(inplace=False)
    counts = backend.run(circuit, shots=100_000 if seed == 0 else 50, seed_simulator=seed).result()
    bits = max(counts.get_counts())[::-1]
    result = simulator.simulate(workload.cirq(), qubit_order=cirq.LineQubit.range(80))
    expected = z4core.State(workload.core()).amplitude(bits)
    assert 0 != expected == result.final_state.amplitude(bits)
    return bits, counts.get_state().amplitude(bits[::-1])


def test_threads_share_a_backend_and_a_simulator():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answers, range(8))) == [answers(seed) for seed in range(8)]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child():
    expected = answers(0)  # starts the parent's threads
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(answers, [0]).get(timeout=120) == expected
