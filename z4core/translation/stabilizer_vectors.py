"""Recognising a stabilizer state by its vector. Qubit 0 is an index's lowest bit.

Such a state is Σ_y i^f(y) |x ⊕ y·B⟩, for a quadratic form f and a basis B. So the amplitudes at the
y of weight one and two decide it, and the others only have to agree.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from z4core import circuits as ir
from z4core.numbers import TOLERANCE, Phase
from z4core.translation.fragment import Fragment

_ASSUMED = 1  # as a reset's operand: it is not to be run, but says that its qubit should be zero


def stabilizer_preparation(amplitudes: ArrayLike) -> Fragment | None:
    """Clifford gates and a float phase that turn |0…0⟩ into a vector, within the tolerance."""
    vector = np.asarray(amplitudes, np.complex128)
    support = np.flatnonzero(abs(vector) > abs(vector).max() / 2)
    if len(support).bit_count() != 1:
        return None
    # In ascending order, entry y of an affine space is x ⊕ y·B, with B in reduced echelon form.
    rank, offset = len(support).bit_length() - 1, int(support[0])
    basis = [int(support[1 << j]) ^ offset for j in range(rank)]
    pivots = [row.bit_length() - 1 for row in basis]
    if len(set(pivots)) < rank:
        return None
    f = np.rint(np.angle(vector[support] / vector[offset]) * 2 / np.pi).astype(int) % 4
    qubits = range(len(vector).bit_length() - 1)

    gates = [(ir.H, pivot, 0) for pivot in pivots]
    gates += [(ir.S * int(f[1 << j]), pivot, 0) for j, pivot in enumerate(pivots)]
    for j, k in combinations(range(rank), 2):
        if (f[1 << j | 1 << k] - f[1 << j] - f[1 << k]) % 4:
            gates.append((ir.CZ, pivots[j], pivots[k]))
    for row, pivot in zip(basis, pivots, strict=True):
        gates += [(ir.CX, pivot, q) for q in qubits if q != pivot and row >> q & 1]
    ops = ir.as_ops(gates + [(ir.X, q, 0) for q in qubits if offset >> q & 1])

    # This check alone decides: whatever the gates are, passing it proves that they are right.
    made = ir.apply_ops(ops, np.eye(len(vector), 1, dtype=np.complex128))[:, 0]
    angle = float(np.angle(np.vdot(made, vector)))
    distance = ir.operator_norm((vector - np.exp(1j * angle) * made)[:, None])
    return Fragment(ops, Phase(radians=angle, rounding=distance)) if distance <= TOLERANCE else None


def assuming_zeros(fragment: Fragment, width: int) -> Fragment:
    """Mark a fragment as right only on |0…0⟩, which `confirm_zeros` must then check."""
    return fragment._replace(
        ops=ir.join([ir.layer(ir.RESET, np.arange(width), _ASSUMED), fragment.ops])
    )


def _is_assumption(ops: ir.Ops) -> NDArray[np.bool_]:
    return (ops[:, 0] == ir.RESET) & (ops[:, 2] == _ASSUMED)


def _in_one_line(steps: Sequence[ir.Step]) -> Iterator[ir.Ops]:
    """All operations. Around each body that may or may not run, X gates disturb its qubits."""
    for step in steps:
        if isinstance(step, ir.Block):
            yield step.ops
        for body in ir.bodies_of(step):
            ops = ir.join(_in_one_line(body))
            disturbance = ir.layer(ir.X, ir.used_wires(ops))
            yield from (disturbance, ops, disturbance)


def confirm_zeros(program: ir.Program, *, from_zero: bool) -> ir.Program | None:
    """The program without its assumptions, or None if one of them may be false.

    A qubit is zero just after a reset and, with `from_zero`, until it is first used.
    """
    start = ir.layer(ir.RESET if from_zero else ir.X, np.arange(program.num_qubits))
    ops = ir.join([start, *_in_one_line(program.steps)])
    pairs = np.flatnonzero(ir.is_pair(ops))
    rows, qubits = np.r_[: len(ops), pairs], np.r_[ops[:, 1], ops[pairs, 2]]
    by_qubit = ops[rows[np.lexsort((rows, qubits))]]
    if (by_qubit[np.flatnonzero(_is_assumption(by_qubit)) - 1, 0] != ir.RESET).any():
        return None
    steps = [
        step._replace(ops=step.ops[~_is_assumption(step.ops)])
        if isinstance(step, ir.Block)
        else step
        for step in program.steps
    ]
    return program._replace(steps=steps)
