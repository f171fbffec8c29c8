"""Adds quantum controls to a fragment, whose global phase then becomes a relative one."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from z4core import circuits as ir
from z4core.translation.fragment import NOTHING, Fragment, in_sequence, placed
from z4core.translation.refusals import Refusal, Site
from z4core.translation.rotations import without_rotations
from z4core.translation.rounding import Rules
from z4core.translation.unitary_synthesis import diagonalised, synthesis_of

CONTROLS_NO_UNITARY = "controls an operation that is not unitary. Use a classical control."
_UNKNOWN_PHASE = (
    "controls a gate whose matrix cannot be checked against its decomposition at this width. "
    "Control the decomposition instead."
)


def are_many_controls(count: int, width: int) -> bool:
    """Whether a gate is best read as controls on another. A narrower one may be Clifford."""
    return width >= (4 if count > 1 else 9) and count > 0


def _controlled_h(code: int, controls: list[int], q: int) -> ir.Rows:
    """A one-qubit Clifford that has an H, which is X between gates that need no control."""
    rows = ir.phase_gate(2 * ir.EIGHTH * (code // ir.S % 4), [*controls, q])
    rows += [(ir.S, q, 0), (ir.H, q, 0), (ir.T, q, 0), *ir.controlled_x(controls, q)]
    rows += [(ir.TDG, q, 0), (ir.H, q, 0), (ir.SDG, q, 0)]
    rows += ir.phase_gate(2 * ir.EIGHTH * (code // ir.X - 2), [*controls, q])
    return rows + ir.phase_gate(code % ir.S * ir.EIGHTH, controls)


def _cancelled_to(cliffords: ir.Rows) -> int | None:
    """The power of ω that some gates multiply to, if cancelling neighbours shows that they do."""
    stacks, eighths = defaultdict[int, ir.Rows](list), 0
    for code, a, b in cliffords:
        if ir.is_pair(code):
            is_undone = stacks[a][-1:] == stacks[b][-1:] == [(code, a, b)]
            for wire in a, b:
                stacks[wire][len(stacks[wire]) - is_undone :] = [] if is_undone else [(code, a, b)]
            continue
        if stacks[a] and not ir.is_pair(stacks[a][-1][0]):
            code = int(ir.PRODUCT[code, stacks[a].pop()[0]])
        eighths += code % ir.S
        stacks[a] += [(code & -ir.S, a, a)] * bool(code & -ir.S)
    return None if any(stacks.values()) else eighths


def _phases_alone(ops: ir.Ops, controls: list[int]) -> ir.Rows | None:
    """Where the Clifford gates cancel, as around a Pauli rotation, they need no controls."""
    if (eighths := _cancelled_to([*map(tuple, ops[ir.is_clifford_gate(ops)].tolist())])) is None:
        return None
    phase_gates, rows = iter(ir.phase_gates_of(ops)), [(-eighths % 8, controls[0], 0)]
    for code, a, b in ops.tolist():
        if ir.is_clifford_gate(code):
            rows.append((code, a, b))
        elif ir.is_t(code):
            rows += ir.phase_gate(ir.angle_of(code, b), [*controls, a])
        elif ir.is_phase_row(code):
            rows += ir.phase_gate((gate := next(phase_gates)).angle, controls + gate.wires)
        elif code != ir.CONTROL:
            ir.unknown_operation()
    return rows + ir.phase_gate(eighths * ir.EIGHTH, controls)


def _gate_by_gate(ops: ir.Ops, controls: list[int]) -> ir.Rows:
    """A Toffoli gate gains its controls as a whole, so that arithmetic stays arithmetic."""
    rows, controlled = ops.tolist(), ir.Rows()
    for start, stop, gates in ir.classical_spans(ops):
        if gates is None and stop - start > 1:  # an H is among some controls
            return _gate_by_gate(ir.with_adjacent_controls(ops), controls)
        if gates is None:
            controlled += _controlled_h(rows[start][0], controls, rows[start][1])
        for own, target, angle in gates or ():
            wires = [*controls, *own]
            is_phase = target == ir.NO_TARGET
            controlled += (
                ir.phase_gate(angle, wires) if is_phase else ir.controlled_x(wires, target)
            )
    return controlled


def _under(controls: list[int], fragment: Fragment) -> Fragment:
    """For a fragment without rotations, on other wires than the controls."""
    choices = _gate_by_gate(fragment.ops, controls), _phases_alone(fragment.ops, controls)
    rows = min((each for each in choices if each is not None), key=_count_costly)
    angle = ir.as_angle(fragment.phase.angle)
    return Fragment(ir.as_ops(rows + ir.phase_gate(angle, controls)))


def _count_costly(rows: ir.Rows) -> int:
    return sum(ir.is_costly(code) for code, _, _ in rows)


def _by_eigenvalues(matrix: ir.Matrix, controls: list[int], targets: list[int]) -> Fragment:
    """U = V·D·V†, and only D needs the controls."""
    eigenvalues, basis = diagonalised(matrix)
    change, rows = placed(synthesis_of(basis), targets, 0).ops, ir.Rows()
    for mask, radians in enumerate(ir.by_products(np.angle(eigenvalues)).tolist()):
        wires = [q for k, q in enumerate(targets) if mask >> k & 1]
        rows += ir.phase_gate(ir.as_angle(radians), controls + wires)
    return Fragment(ir.join([ir.inverse(change), ir.as_ops(rows), change]))


def with_controls(
    fragment: Fragment, count: int, patterns: Iterable[Sequence[int]], site: Site, rules: Rules
) -> Fragment:
    """The controls become the first operands. They set off the gate at each of some patterns."""
    if fragment.phase.doubt:
        raise Refusal(site, _UNKNOWN_PHASE)
    if not ir.is_unitary(fragment.ops):
        raise Refusal(site, CONTROLS_NO_UNITARY)
    if fragment.phase.free or (not fragment.rotations and ir.ROTATION_1 in fragment.ops[:, 0]):
        raise Refusal(site, "controls a gate with unbound parameters. Bind them, or decompose it.")
    ir.require_room(16 * (count + 2) * len(fragment.ops))
    controls, targets = list(range(count)), list(range(count, count + ir.width_of(fragment.ops)))
    lowered = without_rotations(fragment, rules)
    if len(targets) <= 2 and not ir.is_exact(lowered.ops):
        phase = np.exp(1j * lowered.phase.angle)
        closed = _by_eigenvalues(phase * ir.matrix_of(lowered.ops, len(targets)), controls, targets)
    else:
        closed = _under(controls, placed(lowered, targets, 0) if targets else lowered)
    parts = [Fragment(NOTHING.ops, lowered.phase.account())]
    for pattern in dict.fromkeys(map(tuple, patterns)):
        flips = Fragment(ir.layer(ir.X, np.flatnonzero(np.array(pattern) == 0)))
        parts += [flips, closed, flips]
        ir.require_room(len(parts) * (count + len(closed.ops)) // 3)
    return in_sequence(parts)
