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


_FIRST_CALLS = """
import time, cirq, qiskit

def ring(width):
    qc = qiskit.QuantumCircuit(width)
    qc.h(range(width)), qc.cz(range(width), [*range(1, width), 0]), qc.h(range(width))
    return qc

def lap(name):
    global start
    print(name, time.perf_counter() - start, sep="|")
    start = time.perf_counter()

qc, wide, line = ring(6), ring(1002), cirq.LineQubit.range(6)
pairs = map(cirq.CZ, line, line[1:] + line[:1])
circuit = cirq.Circuit(cirq.H.on_each(line), pairs, cirq.H.on_each(line))
start = time.perf_counter()
from cirq_z4sim import Z4Simulator
from qiskit_z4backend import Z4Backend, Z4State, testing
first = Z4Backend().run(qc).result().get_state().amplitude(0)
assert first == Z4Simulator().simulate(circuit).final_state.amplitude(0) == 1 / 4
lap("Importing z4sim, and an amplitude of 6 qubits through both adapters")
Z4Backend().run(qc.measure_all(inplace=False)).result().get_counts()
lap("Shots")
Z4State(qc).expectation_value("Z" * 6)
lap("An expectation value")
testing.assert_equivalent(qc, qc.decompose())
lap("An assertion")
assert Z4State(wide).amplitude(0) == 2**-500
lap("An amplitude of 1,002 qubits")
qc.t(range(6)), qc.h(range(6))
Z4State(qc).amplitude(0)
lap("T gates")
qc.rz(0.3, range(6)), qc.h(range(6))
Z4State(qc).amplitude(0)
lap("Other angles")
Z4Simulator(noise=cirq.amplitude_damp(0.1)).run(circuit + cirq.measure(line))
lap("Noise that is not Pauli")
"""


def start_up() -> None:
    header(
        "The first call of each kind, in this order", "Fresh install", "Later processes", "Target"
    )
    with tempfile.TemporaryDirectory() as cache:
        command, variables = [sys.executable, "-c", _FIRST_CALLS], {"NUMBA_CACHE_DIR": cache}
        runs = [
            subprocess.check_output(command, env=os.environ | variables, text=True)
            for _ in range(2)
        ]
    for lines in zip(*map(str.splitlines, runs), strict=True):
        (name, cold), (_, warm) = (line.split("|") for line in lines)
        row(
            name,
            seconds(float(cold)),
            seconds(float(warm)),
            "5 s" + " (missed)" * (float(cold) > 5),
        )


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
