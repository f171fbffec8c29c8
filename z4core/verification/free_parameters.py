"""The parameters of circuits that were read literally: values for them, or wires in their place."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.translation import Terms
from z4core.verification.compared_circuit import ComparedCircuit
from z4core.verification.local.blocks import blocks_of

Values = dict[str, float]

_TRIALS = (0.1, 1), (0.1, 4), (0.1, 7), (-4, -0.1), (-7, 7)


def is_free(subject: ComparedCircuit) -> bool:
    return bool(subject.phase.free) or ir.ROTATION_1 in subject.ops[:, 0]


def have_one_free_phase(a: ComparedCircuit, b: ComparedCircuit) -> bool:
    """Whether the parameters in the two global phases cancel, but for a float's rounding."""
    factors = defaultdict[Any, list[float]](list)
    for atom, factor in (b.phase + -a.phase).free:
        factors[atom].append(factor)
    return all(abs(math.fsum(each)) <= 1e-12 * max(map(abs, each)) for each in factors.values())


def _controlled(ops: ir.Ops, controls: NDArray[np.intp], is_negative: NDArray[np.bool_]) -> ir.Ops:
    controlled = ops.copy()
    places = np.flatnonzero(ops[:, 0] == ir.ROTATION_1)
    controlled[places, 0], controlled[places, 2] = ir.CZ, controls
    return ir.join([controlled, ir.layer(ir.Z, controls[is_negative])])


def as_controls(pair: list[ir.Ops], width: int, terms: Terms) -> tuple[list[ir.Ops], int] | None:
    """Two circuits with a wire for each free rotation, and their width, if those can be paired.

    Rotations by the same angle are paired in the order of their wires, with routing undone.
    """
    angles, results = [], []
    for ops in pair:
        numbers = ops[ops[:, 0] == ir.ROTATION_1, 2]
        own, controls = (
            [terms[k - 1] for k in abs(numbers).tolist()],
            width + np.arange(len(numbers)),
        )
        is_negative = np.array([factor < 0 for _, factor in own], np.bool_) ^ (numbers < 0)
        wires = blocks_of(_controlled(ops, controls, is_negative), width + len(own))[0].wires
        targets = dict(zip(wires.max(axis=1).tolist(), wires.min(axis=1).tolist(), strict=True))
        keys = [(str(x), f"{abs(c):.12g}", targets[width + k], k) for k, (x, c) in enumerate(own)]
        angles.append([key[:2] for key in sorted(keys)])
        controls[[key[-1] for key in sorted(keys)]] = controls.copy()
        results.append(_controlled(ops, controls, is_negative))
    return (results, width + len(angles[0])) if angles[0] == angles[1] else None


def _without_first_rotations(ops: ir.Ops, width: int) -> ir.Ops:
    """Less the free rotations that commute to the start as products of Zs."""
    is_diagonal, kept = [True] * width, np.ones(len(ops), np.bool_)
    for row, (code, a, b) in enumerate(ops.tolist()):
        if code == ir.ROTATION_1:
            kept[row] = not is_diagonal[a]
        elif code == ir.CX:
            is_diagonal[b] &= is_diagonal[a]
        elif code == ir.SWAP:
            is_diagonal[a], is_diagonal[b] = is_diagonal[b], is_diagonal[a]
        elif ir.has_h(code):
            is_diagonal[a] = False
    return ops[kept]


def without_unseen_rotations(ops: ir.Ops, width: int) -> ir.Ops:
    """Less the free rotations that only give |0…0⟩ or an outcome a phase. Compilers drop those."""
    return _without_first_rotations(_without_first_rotations(ops, width)[::-1], width)[::-1].copy()


def trial_values(terms: Terms, a: ComparedCircuit, b: ComparedCircuit) -> Iterator[Values]:
    """Random values that are short to write. The first are positive, so roots of them are real."""
    names, rng = set[str](), np.random.default_rng(0)
    for atom, _ in [*terms, *a.phase.free, *b.phase.free]:
        names |= {atom} if isinstance(atom, str) else {each.name for each in atom.free_symbols}
    for low, high in _TRIALS:
        numbers = rng.uniform(low, high, len(names)).round(3).tolist()
        yield dict(zip(sorted(names), numbers, strict=True))


def bound(subject: ComparedCircuit, terms: Terms, values: Values) -> ComparedCircuit:
    """Raises TypeError if an angle is not real at these values."""

    def radians_of(atom: Any, factor: float) -> float:
        if isinstance(atom, str):
            return factor * values[atom]
        return factor * float(atom.subs({each: values[each.name] for each in atom.free_symbols}))

    ops, total = subject.ops.copy(), sum(radians_of(*term) for term in subject.phase.free)
    for row in np.flatnonzero(ops[:, 0] == ir.ROTATION_1).tolist():
        _, wire, number = ops[row].tolist()
        radians = radians_of(*terms[abs(number) - 1]) * (1 if number > 0 else -1)
        ops[row], total = ir.phase_row(ir.as_angle(radians), wire), total - radians / 2
    phase = replace(subject.phase, radians=subject.phase.radians + total, free=())
    return subject._replace(ops=ops, phase=phase)
