"""Asks MQT QCEC, in a process of its own, since it can run on past its timeout."""

import multiprocessing
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from qiskit import AncillaRegister, QuantumCircuit, QuantumRegister

from benchmarks.timing import best_time, seconds, timed

_READ_AS_GATES = {"unitary", "PauliEvolution", "QAOA"}


class Answer(NamedTuple):
    time: float
    verdict: str

    @property
    def is_proof(self) -> bool:
        return self.verdict in ("equivalent", "equivalent_up_to_global_phase")

    def __str__(self) -> str:
        if self.is_proof:
            return seconds(self.time)
        return self.verdict.replace("no_information", "no verdict").replace("_", " ").capitalize()


def _serve(pair: list[QuantumCircuit], options: dict[str, Any], answers: Connection) -> None:
    from mqt import qcec

    def verify() -> str:
        return qcec.verify(*pair, nthreads=2, **options).equivalence.name

    answers.send(None)
    try:
        time, verdict = timed(verify)
        answers.send(Answer(min(time, best_time(verify)) if time < 1 else time, verdict))
    except (ValueError, RuntimeError):
        answers.send(Answer(0, "refused"))


def ask(a: QuantumCircuit, b: QuantumCircuit, patience: float, **options: Any) -> Answer:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=([a, b], options, theirs))
    process.start()
    theirs.close()
    ours.recv()
    try:
        return ours.recv() if ours.poll(patience) else Answer(patience, f"over {patience} s")
    except EOFError:
        return Answer(patience, "crashed")
    finally:
        process.kill()


def flattened(source: QuantumCircuit) -> QuantumCircuit:
    """QCEC reads no matrices or evolutions, so it gets them as gates, and is not timed for that."""
    source = QuantumCircuit(source.num_qubits).compose(source)  # its qubits need a register too
    while _READ_AS_GATES & set(source.count_ops()):
        source = source.decompose([*_READ_AS_GATES])
    return source


def with_ancillas(circuit: QuantumCircuit, clean: range) -> QuantumCircuit:
    """QCEC takes the qubits of an `AncillaRegister` to be clean. They must be the last ones."""
    ancillas = [AncillaRegister(len(clean), "clean")] if clean else []
    marked = QuantumCircuit(QuantumRegister(circuit.num_qubits - len(clean), "q"), *ancillas)
    return marked.compose(circuit)
