"""Proofs of syntheses, arithmetic and dynamic circuits, and their failures without one gate."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit, synthesis
from qiskit.circuit import library
from qiskit.transpiler.passes import LitinskiTransformation

from benchmarks import compiled, qcec
from benchmarks.timing import best_time, header, row, seconds, timed
from qiskit_z4backend import testing

_PATIENCE, _OMISSIONS = 60, 10
_WITH_ANCILLAS = "n_clean_m15 1_clean_b95 1_clean_kg24 2_clean_kg24 n_dirty_i15 1_dirty_kg24"


class Case(NamedTuple):
    name: str
    wanted: QuantumCircuit
    built: QuantumCircuit
    clean: range = range(0)
    assertion: Callable[..., None] = testing.assert_equivalent


def on_width(circuit: QuantumCircuit, width: int) -> QuantumCircuit:
    return QuantumCircuit(width).compose(circuit, range(circuit.num_qubits))


def controlled_x(method: str, controls: int) -> Case:
    built = getattr(synthesis, f"synth_mcx_{method}")(controls)
    wanted = QuantumCircuit(built.num_qubits)
    wanted.mcx([*range(controls)], controls)
    clean = range(controls + 1, built.num_qubits if "clean" in method else 0)
    return Case(f"`synth_mcx_{method}({controls})`", wanted, built, clean)


def adder(method: str, bits: int) -> Case:
    """Against Cuccaro's adder. Both have a carry out, and then their ancillas."""
    options = {"kind": "half"} if method == "v95" else {}
    pair = (
        synthesis.adder_ripple_c04(bits, "half"),
        getattr(synthesis, f"adder_ripple_{method}")(bits, **options),
    )
    width = max(each.num_qubits for each in pair)
    name = f"`adder_ripple_{method}({bits})`, against `c04`"
    return Case(name, *(on_width(each, width) for each in pair), range(2 * bits + 1, width))


def multiplier(bits: int) -> Case:
    """Qiskit compiles it to a circuit that is right only where the result starts at zero."""
    wanted = QuantumCircuit(4 * bits)
    wanted.append(library.MultiplierGate(bits), wanted.qubits)
    name = f"`MultiplierGate({bits})` at level 3"
    return Case(name, wanted, compiled.for_device(wanted, 3), range(2 * bits, 4 * bits))


def measured_ladder(controls: int) -> Case:
    """Ancilla k holds the AND of the controls up to k + 1, until it is measured away."""
    wanted, built = QuantumCircuit(controls + 1), QuantumCircuit(2 * controls, controls - 1)
    wanted.mcx([*range(controls)], controls)
    rungs = [(controls + k if k else 0, k + 1, controls + k + 1) for k in range(controls - 1)]
    for rung in rungs:
        built.ccx(*rung)
    built.cx(2 * controls - 1, controls)
    for left, right, ancilla in rungs[::-1]:
        built.h(ancilla)
        built.measure(ancilla, right - 1)
        with built.if_test((right - 1, True)):
            built.cz(left, right)
    name, clean = f"A measured ladder of {controls} controls", range(controls + 1, 2 * controls)
    return Case(name, wanted, built, clean, testing.assert_same_channel)


def clifford_and_t(width: int, count: int, reach: int) -> QuantumCircuit:
    """Each T gate follows an H, and a CX between qubits that are at most `reach` apart."""
    rng, circuit = np.random.default_rng(0), QuantumCircuit(width)
    for q, step in rng.integers((0, 1), (width, reach + 1), (count, 2)).tolist():
        circuit.h(q)
        circuit.cx(*rng.permutation([q, (q + step) % width]).tolist())
        circuit.t(q)
    return circuit


def teleported(width: int, count: int) -> Case:
    wanted, built = clifford_and_t(width, count, width - 1), QuantumCircuit(width + 1, count)
    bits = iter(range(count))
    for step in wanted.data:
        qubits = [wanted.find_bit(each).index for each in step.qubits]
        if step.name != "t":
            built.append(step.operation, qubits)
            continue
        for prepare in built.reset, built.h, built.t:
            prepare(width)
        built.cx(qubits[0], width)
        built.measure(width, bit := next(bits))
        with built.if_test((bit, True)):
            built.s(qubits[0])
    name = f"{count} teleported T gates on {width} qubits"
    return Case(name, wanted, built, range(width, width + 1), testing.assert_same_channel)


def semiclassical_fourier(width: int) -> Case:
    wanted = QuantumCircuit(width, width)
    for q, angle in enumerate(np.random.default_rng(0).uniform(0.5, 2.5, width)):
        wanted.ry(angle, q)
    built = wanted.copy()
    for q in range(width):
        for earlier in range(q):
            wanted.cp(angle := np.pi * 2.0 ** (earlier - q), earlier, q)
            with built.if_test((earlier, True)):
                built.p(angle, q)
        wanted.h(q)
        built.h(q)
        built.measure(q, q)
    wanted.measure(range(width), range(width))
    name = f"A semiclassical Fourier transform of {width} qubits"
    return Case(name, wanted, built, assertion=testing.assert_same_distribution)


def litinski(width: int, count: int, reach: int) -> Case:
    wanted = QuantumCircuit(width, width).compose(clifford_and_t(width, count, reach))
    wanted.measure(range(width), range(width))
    shape = "a ring of" if reach == 1 else "any pairs of"
    name = f"`LitinskiTransformation`, {count} T gates on {shape} {width} qubits"
    built = LitinskiTransformation(fix_clifford=False)(wanted)
    return Case(name, wanted, built, assertion=testing.assert_same_distribution)


def cases() -> Iterator[Case]:
    yield from (controlled_x(method, 100) for method in _WITH_ANCILLAS.split())
    yield from (adder(method, 64) for method in ("v95", "r25"))
    yield from (controlled_x(f"noaux_{method}", 12) for method in ("v24", "hp24"))
    yield from (multiplier(4), measured_ladder(50), teleported(50, 200), semiclassical_fourier(40))
    yield from (litinski(30, 200, reach) for reach in (1, 29))


def _omissions(case: Case, check: Callable[[QuantumCircuit], None]) -> tuple[str, float]:
    """How the check ends without each of some random gates or corrections, and its median time."""
    places = [k for k, step in enumerate(case.built.data) if "measure" not in step.name]
    chosen = np.random.default_rng(0).choice(places, _OMISSIONS, replace=False)
    spoilt = (compiled.without(case.built, place) for place in chosen)
    times, verdicts = zip(
        *(timed(partial(compiled.verdict, check, x)) for x in spoilt), strict=True
    )
    counts = (f"{verdicts.count(each)} {each}" for each in sorted(set(verdicts), reverse=True))
    return ", ".join(counts), float(np.median(times))


def main() -> None:
    header("Pair", "Proof", "QCEC", "With one gate left out", "Median time")
    for case in cases():
        check = partial(case.assertion, case.wanted, clean_ancillas=case.clean)
        proof, theirs = best_time(partial(check, case.built), 2), ""
        if case.assertion is testing.assert_equivalent:
            pair = (qcec.with_ancillas(each, case.clean) for each in (case.wanted, case.built))
            theirs = str(qcec.ask(*pair, _PATIENCE) if not case.built.layout else "")
        verdicts, time = _omissions(case, check)
        row(case.name, seconds(proof), theirs, verdicts, seconds(time))
