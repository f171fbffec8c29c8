"""Plants single faults in compiled circuits, and counts how the assertions end.

A fault turns an rz by 0.5 to 3 radians more, or leaves out another gate. Either moves the unitary
by over 0.2, unless it only meets an ancilla. How far it moves the outcomes is estimated from shots.
"""

from collections import Counter
from contextlib import suppress
from functools import partial

import numpy as np
from qiskit import QuantumCircuit

from benchmarks import compiled
from benchmarks.timing import header, row
from qiskit_z4backend import Z4Sampler, Z4State, testing
from z4core import ResourceLimitError, settings

_ATOL, _LEAST_CHANGE = 0.02, 0.1
_PER_PAIR, _MOST_DRAWS = 5, 15
_SHOTS, _STEPS = 64, 3e7
_VERDICTS = "refuted", "undecided", "passed"


def _planted(circuit: QuantumCircuit, rng: np.random.Generator) -> QuantumCircuit:
    gates = [k for k, step in enumerate(circuit.data) if step.is_standard_gate()]
    if circuit.data[place := int(rng.choice(gates))].name == "rz":
        return compiled.spoilt(circuit, rng.uniform(0.5, 3), place)
    return compiled.without(circuit, place)


def _variation(source: QuantumCircuit, wrong: QuantumCircuit) -> float | None:
    """The mean of max(0, 1 − q/p) over shots from p, or None if that costs too much.

    Only outcomes with every ancilla at zero count towards q, so a dirty one counts as a change.
    """
    values = dict.fromkeys(source.parameters, 0.7)
    source, wrong = (each.assign_parameters(values, strict=False) for each in (source, wrong))
    with suppress(ResourceLimitError), settings(budget=_STEPS):
        shots = Z4Sampler(seed=0).run([source], shots=_SHOTS).result()[0].data.meas
        bits = shots.to_bool_array(order="little").astype(np.uint8)
        placed = np.zeros((_SHOTS, wrong.num_qubits), np.uint8)
        ends = {x.clbits[0]: x.qubits[0] for x in wrong.data if x.name == "measure"}
        placed[:, [wrong.find_bit(ends[bit]).index for bit in wrong.clbits]] = bits
        states = (Z4State(each.remove_final_measurements(False)) for each in (source, wrong))
        p, q = (x.amplitudes(rows) for x, rows in zip(states, (bits, placed), strict=True))
        return float(np.mean([max(0, 1 - abs(y / x) ** 2) for x, y in zip(p, q, strict=True)]))
    return None


def main() -> None:
    header(
        "Source", "As unitaries", "As outcomes", "Outcomes whose change is too costly to estimate"
    )
    totals = [Counter[str]() for _ in range(3)]
    for seed, (name, source) in enumerate(compiled.sources(0).items()):
        rng, counts = np.random.default_rng(seed), [Counter[str]() for _ in range(3)]
        measured = source.measure_all(inplace=False)
        for level in 1, 3:
            output = compiled.for_device(source, level)
            check = partial(testing.assert_equivalent, source, atol=_ATOL)
            counts[0].update(
                compiled.verdict(check, _planted(output, rng)) for _ in range(_PER_PAIR)
            )
            output, kept = compiled.for_device(measured, level), 0
            check = partial(testing.assert_same_distribution, measured, atol=_ATOL)
            for wrong in (_planted(output, rng) for _ in range(_MOST_DRAWS)):
                if (change := _variation(measured, wrong)) is None or change >= _LEAST_CHANGE:
                    counts[1 + (change is None)][compiled.verdict(check, wrong)] += 1
                    if (kept := kept + 1) == _PER_PAIR:
                        break
        totals = [total + own for total, own in zip(totals, counts, strict=True)]
        row(f"`{name}`", *map(_text, counts))
    row("All", *map(_text, totals))


def _text(counts: Counter[str]) -> str:
    return ", ".join(f"{counts[each]} {each}" for each in _VERDICTS if counts[each])
