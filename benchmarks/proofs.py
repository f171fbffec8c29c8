"""Proofs of compiled circuits with any angles, beside MQT QCEC."""

import multiprocessing
import statistics
from contextlib import suppress
from multiprocessing.connection import Connection

from mqt import qcec
from qiskit import QuantumCircuit

from benchmarks import compiled
from benchmarks.timing import best_time, header, row, seconds, timed
from qiskit_z4backend.testing import assert_equivalent

_ATOL, _TIMEOUT = 0.02, 10
_PROOFS = "equivalent", "equivalent_up_to_global_phase"


def _ask_qcec(source: QuantumCircuit, output: QuantumCircuit, answers: Connection) -> None:
    def verify() -> str:
        return qcec.verify(source, output, timeout=_TIMEOUT, nthreads=2).equivalence.name

    answers.send(None)
    time, verdict = timed(verify)
    answers.send((min(time, best_time(verify)) if time < 1 else time, verdict))


def _qcec(source: QuantumCircuit, output: QuantumCircuit) -> tuple[float, str]:
    """In a process of its own, since it can run on past its timeout."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_ask_qcec, args=(source, output, theirs))
    process.start()
    theirs.close()
    ours.recv()
    try:
        return ours.recv() if ours.poll(_TIMEOUT + 2) else (_TIMEOUT, "no_information")
    except EOFError:
        return _TIMEOUT, "an error"
    finally:
        process.kill()


def _refute(source: QuantumCircuit, output: QuantumCircuit) -> None:
    with suppress(AssertionError):
        assert_equivalent(source, output, atol=_ATOL)
        raise RuntimeError("a wrong circuit passed")


def _flattened(source: QuantumCircuit) -> QuantumCircuit:
    """QCEC reads no matrices or evolutions, so it gets them as gates, and is not timed for that."""
    source = QuantumCircuit(source.num_qubits).compose(source)  # its qubits need a register too
    while {"unitary", "PauliEvolution", "QAOA"} & set(source.count_ops()):
        source = source.decompose(["unitary", "PauliEvolution", "QAOA"])
    return source


def main() -> None:
    header("Source", "Level", "Proof", "Finding a wrong angle", "QCEC", "Ratio")
    ratios = []
    for name, source in compiled.sources(0).items():
        for level in 1, 3:
            output = compiled.for_device(source, level)
            wrong = compiled.spoilt(output)
            proof = best_time(lambda a=source, b=output: assert_equivalent(a, b, atol=_ATOL))
            refutation = best_time(lambda a=source, b=wrong: _refute(a, b))
            time, verdict = _qcec(_flattened(source), output)
            ratios += [time / proof] * (verdict in _PROOFS)
            theirs = (
                [seconds(time), f"{time / proof:.3g}×"] if verdict in _PROOFS else [verdict, ""]
            )
            row(f"`{name}`", level, seconds(proof), seconds(refutation), *theirs)
    mean = statistics.geometric_mean(ratios)
    print(
        f"\nOn the {len(ratios)} that QCEC proves: {mean:.3g}× (target 3×{', missed' * (mean < 3)})"
    )
