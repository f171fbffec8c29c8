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
import time, {imports}
from benchmarks.workloads import *
{setup}
start = time.perf_counter()
{work}
elapsed = time.perf_counter() - start
print(elapsed, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def measure(
    setup: str, work: str, imports: str = "z4core", **environment: str
) -> tuple[float, float]:
    """The seconds that `work` takes, and the whole process's peak resident memory in MB."""
    script = _FRAME.format(
        imports=imports, setup=textwrap.dedent(setup), work=textwrap.dedent(work)
    )
    output = subprocess.check_output([sys.executable, "-c", script], env=os.environ | environment)
    elapsed, kibibytes = map(float, output.split())
    return elapsed, kibibytes * 1024 / 1e6


_FRAMEWORKS = """
from benchmarks import wide
def measured(circuit):
    return circuit.measure_all(inplace=False)
"""
_IMPORT = "from qiskit_z4backend import Z4Backend, Z4Estimator, Z4State, testing\n"
_SMALL = """
a, b = qiskit.QuantumCircuit(3), qiskit.QuantumCircuit(3)
a.h([0, 1]), a.t(0), a.ccx(0, 1, 2), a.h(0)
b.compose(a.decompose("ccx"), inplace=True)
"""
_FIRST_CALLS = {
    "An amplitude, 1,000 shots and a proof, on 3 qubits with T gates": (
        _SMALL,
        "Z4State(a).amplitude(0); Z4Backend().run(measured(a)); testing.assert_equivalent(a, b)",
    ),
    "An amplitude of `grid(40, 8)`": ("a = grid(40, 8).qiskit()", "Z4State(a).amplitude(0)"),
    "An amplitude of `deep(300, 300)`": ("a = deep(300, 300).qiskit()", "Z4State(a).amplitude(0)"),
    "Shots of `deep(200, 100)`": ("a = measured(deep(200, 100).qiskit())", "Z4Backend().run(a)"),
    "An expectation value of `deep(200, 100)`": (
        "a = deep(200, 100).qiskit()",
        "Z4Estimator().run([(a, 'Z' * 200)]).result()",
    ),
    "An amplitude of `doped(50, 30, 40)`": (
        "a = doped(50, 30, 40).qiskit()",
        "Z4State(a).amplitude(0)",
    ),
    "Shots of `doped(50, 30, 10)`": (
        "a = measured(doped(50, 30, 10).qiskit())",
        "Z4Backend().run(a)",
    ),
    "An amplitude of a chain of 100 qubits with rotations": (
        "a = wide.chain(100, 16)",
        "Z4State(a).amplitude(0)",
    ),
    "Shots of such a chain": ("a = measured(wide.chain(100, 8))", "Z4Backend().run(a)"),
    "A proof of a Fourier transform of 32 qubits": (
        "a = qiskit.synthesis.synth_qft_full(32); b = a.decompose()",
        "testing.assert_equivalent(a, b)",
    ),
    "Shots of `deep(10, 20)` with amplitude damping": (
        "a = deep(10, 20).cirq(); a += cirq.measure(a.all_qubits())",
        "import cirq_z4sim as z; z.Z4Simulator(noise=cirq.amplitude_damp(0.01)).run(a, None, 100)",
    ),
}


def start_up() -> None:
    """Each job is the first of its process. Its time includes importing z4sim."""
    header("The first job", "Fresh install", "Later processes", "Target")
    for number, (name, (setup, work)) in enumerate(_FIRST_CALLS.items()):
        with tempfile.TemporaryDirectory() as cache:
            runs = (
                measure(_FRAMEWORKS + setup, _IMPORT + work, "cirq, qiskit", NUMBA_CACHE_DIR=cache)
                for _ in "12"
            )
            (cold, _), (warm, _), target = *runs, 6 if number else 3
        row(name, seconds(cold), seconds(warm), f"{target} s" + " (missed)" * (cold > target))
    with tempfile.TemporaryDirectory() as cache:
        command = "subprocess.check_output([sys.executable, '-m', 'z4sim_compile'])"
        runs = (measure("", command, "subprocess, sys", NUMBA_CACHE_DIR=cache) for _ in "12")
        (cold, _), (warm, _) = runs
    row("`z4sim compile`", seconds(cold), seconds(warm), "40 s" + " (missed)" * (cold > 40))


def large_jobs() -> None:
    header("Work, from the IR", "Time", "Peak memory of the process", "Target")
    million = "grid(1000, 8).renumbered()"
    amplitude, shot = "assert z4core.State(c).amplitude(bits)", "z4core.State(c).sample(1)"
    for workload, job, work, target in [
        ("deep(1000, 1000)", "one amplitude", amplitude, "1 GB"),
        (million, "one amplitude", amplitude, "600 MB"),
        (million, "`sample(1)`", shot, "4 GB"),
    ]:
        setup = f"c = {workload}.core()"
        with tempfile.TemporaryDirectory() as folder:  # the outcome comes from another process
            path = repr(os.path.join(folder, "bits.npy"))
            measure(setup, f"np.save({path}, z4core.State(c).sample(1)[0])")
            elapsed, peak = measure(f"{setup}; bits = np.load({path})", work)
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
