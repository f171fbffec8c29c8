"""One hard amplitude on a Dask cluster of one and of two workers, and what each task costs."""

import time
from concurrent.futures import Executor, Future
from functools import partial
from typing import Any

import numpy as np
from distributed import Client, LocalCluster

from benchmarks import wide, workloads
from benchmarks.timing import best_time, header, row, seconds
from qiskit_z4backend import Z4Sampler
from z4core import State, settings
from z4core.runtime.executors import run_tasks

_T_GATES = 84
_EMPTY_TASKS = 2000
_OPTIONS = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}


class _Stopwatch(Executor):
    """Runs each task in the caller, to tell the time in tasks from the time around them."""

    def __init__(self) -> None:
        self.times: list[float] = []

    def submit(self, function: Any, *arguments: Any) -> Future:
        future, start = Future(), time.perf_counter()
        future.set_result(function(*arguments))
        self.times.append(time.perf_counter() - start)
        return future


def shots() -> None:
    circuit, count = wide.lattice(7, 6).measure_all(inplace=False), 20_000

    def take(client: Client | None) -> np.ndarray:
        sampler = Z4Sampler(seed=0, executor=client)
        with settings(threads=1):
            return sampler.run([circuit], shots=count).result()[0].data.meas.array

    expected, times = take(None), []
    for workers in (1, 2):
        with LocalCluster(n_workers=workers, **_OPTIONS) as cluster, Client(cluster) as client:
            if not np.array_equal(take(client), expected):
                raise AssertionError("the cluster and this process disagree")
            times.append(best_time(partial(take, client), 2))
    header("Work", "One worker", "Two workers", "Speed-up")
    work = f"{count:,} shots of a 7×7 lattice, depth 6"
    row(work, *map(seconds, times), f"{times[0] / times[1]:.2f}×")


def main() -> None:
    shots()
    circuit, easy = (workloads.doped(50, 30, t).core() for t in (_T_GATES, 60))
    State(easy).amplitude(0)
    stopwatch, start = _Stopwatch(), time.perf_counter()
    expected = State(circuit, executor=stopwatch).amplitude(0)
    working, tasks = sum(stopwatch.times), len(stopwatch.times)
    serial = time.perf_counter() - start - working

    def amplitude(client: Client) -> None:
        if State(circuit, executor=client).amplitude(0) != expected:
            raise AssertionError("the cluster and this process disagree")

    times, empty = {}, [partial(bytes, 0)] * _EMPTY_TASKS
    for workers in (1, 2):
        with LocalCluster(n_workers=workers, **_OPTIONS) as cluster, Client(cluster) as client:
            State(easy, executor=client).amplitude(0)  # loads the kernels
            times[workers] = best_time(partial(amplitude, client), 2)
            overhead = best_time(partial(run_tasks, empty, client, ""), 2) / _EMPTY_TASKS

    header(f"One amplitude of `doped(50, 30, {_T_GATES})`", "Measured")
    row("One worker", seconds(times[1]))
    row("Two workers", seconds(times[2]))
    row("Speed-up", f"{times[1] / times[2]:.2f}×")
    row("Tasks", tasks)
    row("Time inside all tasks", seconds(working))
    row("The longest task", seconds(max(stopwatch.times)))
    row("Planning and adding up, in the caller", seconds(serial))
    row(f"Overhead per task, from {_EMPTY_TASKS:,} empty ones", seconds(overhead))
