"""Turns the classical steps that only add bits together into operations on the frames' rows."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from z4core import circuits as ir
from z4core.engines.frames.stages import Propagate
from z4core.engines.frames.stretch import Record
from z4core.shots import ADD_ROW, COPY_INVERSE, KICK, NO_OUTCOMES


def _feed_forward(branch: ir.Branch, first_bit: int) -> ir.Ops:
    """All shots get the Paulis for a zero. Those with a one get them again, and then their own."""
    (bits, _, pattern), rows = branch.selector, ir.Rows()
    assert pattern is not None
    for is_met, body in enumerate(branch.bodies):
        for code, qubit, _ in ir.ops_of(body).tolist():
            x, z = bool(code & ir.X), bool(code & ir.Z)
            rows += [(KICK, qubit, x + 2 * z)] * (is_met != pattern[0])
            rows += [(ADD_ROW, qubit, first_bit + bits[0])] * x
            rows += [(ADD_ROW, first_bit // 2 + qubit, first_bit + bits[0])] * z
    return ir.as_ops(rows)


def _as_rows(step: Any, first_bit: int) -> ir.Ops | None:
    if isinstance(step, ir.Branch) and len(step.selector.pattern or ()) == 1:
        return _feed_forward(step, first_bit)
    if isinstance(step, ir.Peek):
        parts = step.qubit + first_bit // 2 * np.flatnonzero([step.pauli & 2, step.pauli & 1])
        return ir.layer(ADD_ROW, np.full(len(parts), first_bit + step.bit), parts)
    if isinstance(step, ir.Assign) and isinstance(parities := step.compute, ir.Parities):
        sources, targets = (first_bit + np.asarray(each, np.int32) for each in step[:2])
        flipped = targets[parities.flips == 1]
        adding = ir.layer(ADD_ROW, targets[parities.owners], sources[parities.places])
        return ir.join([adding, ir.layer(COPY_INVERSE, flipped, flipped)])
    return None


def joined(moves: Sequence[Propagate]) -> Propagate:
    outcomes = np.concatenate([NO_OUTCOMES, *(each.reference for each in moves)])
    return Propagate(ir.join(each.ops for each in moves), outcomes)


def with_linear_steps(actions: Sequence[Any], num_qubits: int) -> list[Any]:
    """The same actions in fewer calls, for shots that keep no history."""
    changed, merged = list[Any](), list[Any]()
    for action in actions:
        if (rows := _as_rows(action, 2 * num_qubits)) is not None:
            changed.append(Propagate(rows, NO_OUTCOMES))
        elif not isinstance(action, Record):
            changed.append(action)
    for is_move, group in groupby(changed, lambda action: isinstance(action, Propagate)):
        run = [*group]
        merged += [joined(run)] if is_move and len(run) > 1 else run
    return merged
