"""The planner's choice on varied questions, against each engine that can be forced on them.

Fill the kernel cache first, with `python -m z4sim_compile`.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer.noise import amplitude_damping_error, depolarizing_error

import z4core
from benchmarks import workloads
from benchmarks.timing import best_time, giving_up_after, header, row, seconds, timed
from qiskit_z4backend import Z4Backend, Z4State

_SLACK, _SPARE_SECONDS = 2, 0.02


def _rotations(width: int, depth: int) -> QuantumCircuit:
    circuit, rng = QuantumCircuit(width), np.random.default_rng(0)
    for turn in range(depth):
        for qubit in range(width):
            circuit.rx(rng.uniform(0.2, 3), qubit)
        circuit.cz(range(turn % 2, width - 1, 2), range(turn % 2 + 1, width, 2))
    return circuit


def _search(width: int, rounds: int) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    for _ in range(2 * rounds):
        circuit.h(range(width))
        circuit.mcp(np.pi, list(range(width - 1)), width - 1)
    circuit.h(range(width))
    return circuit


def _dynamic(width: int, rounds: int, angle: float = 0) -> QuantumCircuit:
    circuit = QuantumCircuit(width, rounds)
    for bit in range(rounds):
        circuit.h(0), circuit.measure(0, bit)
        with circuit.if_test((bit, 1)):
            circuit.h(1), circuit.cx(1, 2 + bit % (width - 2))
        circuit.rx(angle, range(1, min(width, 7)))
    return circuit


def _noisy(circuit: QuantumCircuit, error: Any) -> QuantumCircuit:
    for qubit in range(circuit.num_qubits):
        circuit.append(error, [qubit])
    return circuit


def _core(kind: Callable[..., workloads.Workload], *size: int) -> tuple[str, Any, int]:
    workload = kind(*size)
    return f"{kind.__name__}{size}", partial(z4core.State, workload.core()), workload.num_qubits


def _qiskit(kind: Callable[..., QuantumCircuit], *size: int) -> tuple[str, Any, int]:
    return f"{kind.__name__[1:]}{size}", partial(Z4State, kind(*size)), size[0]


def _questions() -> Iterator[tuple[str, Callable[[], Any]]]:
    """Each makes a fresh state, so that no engine's work is used again."""
    deep, doped = partial(_core, workloads.deep), partial(_core, workloads.doped)
    rotations, search = partial(_qiskit, _rotations), partial(_qiskit, _search)
    for name, state, _ in (
        *(deep(10, 10), deep(100, 2000), deep(1000, 30), _core(workloads.grid, 60, 8)),
        *(doped(6, 400, 600), doped(14, 60, 200), doped(20, 30, 40), doped(50, 30, 60)),
        *(rotations(4, 10), rotations(16, 30), rotations(22, 6), rotations(100, 8)),
        *(search(8, 3), search(16, 4), search(60, 2)),
    ):
        yield f"One amplitude of {name}", lambda state=state: state().amplitude(0)
    for name, state, _ in (
        *(deep(500, 20), doped(12, 40, 100), doped(40, 30, 24), rotations(14, 10)),
        *(rotations(40, 4), search(10, 2)),
    ):
        yield f"100 amplitudes of {name}", lambda state=state: state().amplitudes(range(100))
    for name, state, _ in deep(300, 40), doped(30, 20, 24), rotations(12, 12), rotations(80, 5):
        yield f"A marginal of {name}", lambda state=state: state().probability(0, [3, 4, 5])
    for name, state, width in deep(500, 50), doped(12, 30, 60), doped(60, 12, 20):
        yield f"⟨Z…Z⟩ of {name}", lambda state=state, n=width: state().expectation("Z" * n)
    cliffords, t_gates = workloads.deep(40, 20).qiskit, workloads.doped(60, 14, 24).qiskit
    for name, circuit, counts in (
        ("deep(40, 20)", cliffords(), [1, 10_000]),
        ("noisy deep(40, 20)", _noisy(cliffords(), depolarizing_error(0.01, 1)), [1000]),
        ("doped(60, 14, 24)", t_gates(), [1, 100]),
        ("doped(16, 40, 100)", workloads.doped(16, 40, 100).qiskit(), [10, 10_000]),
        ("rotations(6, 20)", _rotations(6, 20), [1000]),
        ("rotations(18, 10)", _rotations(18, 10), [1000]),
        ("rotations(60, 4)", _rotations(60, 4), [1000]),
        ("noisy rotations(8, 10)", _noisy(_rotations(8, 10), depolarizing_error(0.1, 1)), [1000]),
        ("damped rotations(8, 4)", _noisy(_rotations(8, 4), amplitude_damping_error(0.1)), [1000]),
        ("dynamic(4, 30)", _dynamic(4, 30), [1000]),
        ("dynamic(200, 2)", _dynamic(200, 2), [10, 10_000]),
        ("dynamic(8, 6, 0.3)", _dynamic(8, 6, 0.3), [100, 50_000]),
    ):
        measured = circuit.measure_all(inplace=False)
        for count in counts:
            yield f"{count:,} shots of {name}", partial(Z4Backend().run, measured, shots=count)


def _time(work: Callable[[], Any], engine: str, patience: float) -> float:
    """The best of a few runs, unless the first takes longer than `patience` seconds."""
    with z4core.settings(engine=engine):
        with giving_up_after(patience):
            first = timed(work)[0]
        return min(first, best_time(work, 1 if first > 0.2 else 3))


def main() -> None:
    header("Question", "The planner's time", "Quickest engine", "Its time", "Ratio")
    for name, work in _questions():
        ours, times = _time(work, "automatic", 600), {}
        for engine in z4core.engine_names():
            with suppress(z4core.Z4Error, TimeoutError):
                times[engine] = _time(work, engine, 2 * ours + 0.3)
        least, quickest = min((time, engine) for engine, time in times.items())
        verdict = f"{ours / least:.2f}" + " (missed)" * (ours > _SLACK * least + _SPARE_SECONDS)
        row(name, seconds(ours), quickest, seconds(least), verdict)
