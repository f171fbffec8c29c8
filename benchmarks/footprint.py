"""Start-up time, peak memory and the wait for Ctrl-C. It needs Linux."""

import os
import signal
import subprocess
import sys
import tempfile
import textwrap
import time

import numpy as np

from benchmarks import workloads
from benchmarks.timing import header, row, seconds
from z4core import State, f2

_FRAME = """
import time
from benchmarks.workloads import *
{setup}
start = time.perf_counter()
{work}
elapsed = time.perf_counter() - start
print(elapsed, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def measure(setup: str, work: str, **environment: str) -> tuple[float, float]:
    """The seconds that `work` takes, and the whole process's peak resident memory in MB."""
    script = _FRAME.format(setup=textwrap.dedent(setup), work=textwrap.dedent(work))
    output = subprocess.check_output([sys.executable, "-c", script], env=os.environ | environment)
    elapsed, kibibytes = map(float, output.split())
    return elapsed, kibibytes * 1024 / 1e6


def start_up() -> None:
    header("Importing z4sim and the first amplitude through both adapters", "Time", "Target")
    # Importing the workloads would import z4core before the clock starts.
    script = """
        import time, cirq, qiskit
        qc, line = qiskit.QuantumCircuit(1000), cirq.LineQubit.range(1000)
        qc.h(range(1000))
        qc.cz(range(999), range(1, 1000))
        circuit = cirq.Circuit(cirq.H.on_each(line), map(cirq.CZ, line, line[1:]))
        start = time.perf_counter()
        from cirq_z4sim import Z4Simulator
        from qiskit_z4backend import Z4Backend
        first = Z4Backend().run(qc).result().get_state().amplitude(0)
        assert first == Z4Simulator().simulate(circuit).final_state.amplitude(0) == 2**-500
        print(time.perf_counter() - start)
    """
    with tempfile.TemporaryDirectory() as cache:
        for name, target in ("Fresh install", "20 s"), ("Later processes", "2 s"):
            command = [sys.executable, "-c", textwrap.dedent(script)]
            output = subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": cache})
            row(name, seconds(float(output)), target)


def large_jobs() -> None:
    header("Work, from the IR", "Time", "Peak memory of the process", "Target")
    million = "grid(1000, 8).renumbered()"
    amplitude, shot = "assert z4core.State(c).amplitude(bits)", "z4core.State(c).sample(1)"
    for workload, job, work, target in [
        ("deep(1000, 1000)", "one amplitude", amplitude, "1 GB"),
        (million, "one amplitude", amplitude, "60 s, 4 GB"),
        (million, "`sample(1)`", shot, "4 GB"),
    ]:
        setup = f"c = {workload}.core(); bits = z4core.State(c).sample(1)[0]"
        elapsed, peak = measure(setup, work)
        row(f"`{workload}`, {job}", seconds(elapsed), f"{peak:,.0f} MB", target)
    setup = "c = cluster(1000).renumbered().core(); z4core.State(cluster(99).core()).amplitude(0)"
    elapsed, peak = measure(setup, "assert z4core.State(c).amplitude(0) * 2**499_500 == 1")
    row(
        "`cluster(1000).renumbered()`, ⟨0\\|C\\|0⟩ = 2^(−499,500)",
        seconds(elapsed),
        f"{peak:,.0f} MB",
        "",
    )


def interruptions() -> None:
    """A timer fires every 20 ms, and Python handles it just when it would handle Ctrl-C."""
    header("Work", "Longest wait for Ctrl-C")
    circuit, shallow = workloads.grid(1000, 8).renumbered().core(), workloads.deep(1000, 100).core()
    matrix = f2.BitMatrix.from_dense(np.random.default_rng(0).integers(0, 2, (32768, 32768), bool))
    for name, work in {
        "`grid(1000, 8).renumbered()`, `sample(1)`": lambda: State(circuit).sample(1),
        "`deep(1000, 100)`, 2,000,000 shots": lambda: State(shallow).sample(2_000_000),
        "`f2.rank`, random 32768²": lambda: f2.rank(matrix),
    }.items():
        times = [time.perf_counter()]
        signal.signal(signal.SIGALRM, lambda *_, times=times: times.append(time.perf_counter()))
        signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
        work()
        signal.setitimer(signal.ITIMER_REAL, 0)
        row(name, seconds(np.diff([*times, time.perf_counter()]).max()))


def main() -> None:
    start_up()
    large_jobs()
    interruptions()
