"""Imports, caches, threads and forks."""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import cirq
import numba
import pytest

import z4core
from benchmarks import workloads
from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4Backend
from z4core.jit import kernel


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


def test_kernels_run_where_no_cache_is_writable(monkeypatch):
    def refuse(self):
        raise PermissionError

    def double(x):
        return 2 * x

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", refuse)
    assert kernel(double)(21) == 42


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
