"""Plants single faults in compiled circuits, and counts how the assertions end.

A fault turns an rz by 0.5 to 3 radians more, or leaves out another gate. Either moves the unitary
by over 0.2, unless it only meets an ancilla. How far it moves the outcomes is estimated from shots.
"""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from qiskit import QuantumCircuit

from benchmarks import compiled
from benchmarks.timing import giving_up_after, header, row
from qiskit_z4backend import Z4State, testing
from z4core import ExactComplex, ResourceLimitError

_ATOL, _LEAST_CHANGE = 0.02, 0.1
_PER_PAIR, _MOST_DRAWS = 6, 15
_SHOTS, _PATIENCE = 32, 4
_VERDICTS = "refuted", "undecided", "passed"


def _planted(circuit: QuantumCircuit, rng: np.random.Generator) -> QuantumCircuit:
    gates = [k for k, step in enumerate(circuit.data) if step.is_standard_gate()]
    if circuit.data[place := int(rng.choice(gates))].name == "rz":
        return compiled.spoilt(circuit, rng.uniform(0.5, 3), place)
    return compiled.without(circuit, place)


def _chances(circuit: QuantumCircuit, outcomes: np.ndarray) -> list[ExactComplex] | None:
    """With every ancilla at zero, so that a dirty one counts as a change."""
    ends = {x.clbits[0]: x.qubits[0] for x in circuit.data if x.name == "measure"}
    rows = np.zeros((len(outcomes), circuit.num_qubits), np.uint8)
    rows[:, [circuit.find_bit(ends[bit]).index for bit in circuit.clbits]] = outcomes
    state = Z4State(_bound(circuit).remove_final_measurements(False))
    with suppress(ResourceLimitError, TimeoutError), giving_up_after(_PATIENCE):
        return [x * x.conjugate() for x in state.amplitudes(rows)]
    return None


def _bound(circuit: QuantumCircuit) -> QuantumCircuit:
    return circuit.assign_parameters([0.7] * circuit.num_parameters)


def _estimator(source: QuantumCircuit) -> Callable[[QuantumCircuit], float | None]:
    """The total variation is the mean of max(0, 1 − q/p) over shots from p."""
    p = None
    with suppress(ResourceLimitError, TimeoutError), giving_up_after(10 * _PATIENCE):
        state = Z4State(_bound(source).remove_final_measurements(False))
        state.seed(0)
        outcomes = np.array([[*map(int, bits[::-1])] for bits in state.sample_memory(_SHOTS)])
        p = _chances(source, outcomes)

    def estimate(wrong: QuantumCircuit) -> float | None:
        if not (p and (q := _chances(wrong, outcomes))):
            return None
        return float(np.mean([max(0, 1 - abs(y / x)) for x, y in zip(p, q, strict=True)]))

    return estimate


def main() -> None:
    header(
        "Source", "As unitaries", "As outcomes", "Outcomes whose change is too costly to estimate"
    )
    totals = [Counter[str]() for _ in range(3)]
    for seed, (name, source) in enumerate(compiled.sources(0).items()):
        rng, counts = np.random.default_rng(seed), [Counter[str]() for _ in range(3)]
        measured = source.measure_all(inplace=False)
        estimate = _estimator(measured)
        for level in 1, 3:
            output = compiled.for_device(source, level)
            check = partial(testing.assert_equivalent, source, atol=_ATOL)
            counts[0].update(
                compiled.verdict(check, _planted(output, rng)) for _ in range(_PER_PAIR)
            )
            output, kept = compiled.for_device(measured, level), 0
            check = partial(testing.assert_same_distribution, measured, atol=_ATOL)
            for wrong in (_planted(output, rng) for _ in range(_MOST_DRAWS)):
                if (change := estimate(wrong)) is None or change >= _LEAST_CHANGE:
                    counts[1 + (change is None)][compiled.verdict(check, wrong)] += 1
                    if (kept := kept + 1) == _PER_PAIR:
                        break
        totals = [total + own for total, own in zip(totals, counts, strict=True)]
        row(f"`{name}`", *map(_text, counts))
    row("All", *map(_text, totals))


def _text(counts: Counter[str]) -> str:
    return ", ".join(f"{counts[each]} {each}" for each in _VERDICTS if counts[each])
