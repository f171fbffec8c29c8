"""Writes simple branches as rows that skip others, so that one kernel call runs many rounds."""

from collections.abc import Sequence
from itertools import groupby

from z4core import circuits as ir

SKIP_ON_0, SKIP_ON_1, SKIP = ir.PRIVATE_CODES[4:7]
"""Pass over as many rows as the operand says. The first two test a bit, in the qubit's place."""


def _as_block(step: ir.Step) -> ir.Step:
    """A branch on a pattern of bits as one block, if its bodies have only blocks."""
    if not isinstance(step, ir.Branch) or (pattern := step.selector.pattern) is None:
        return step
    if not all(isinstance(each, ir.Block) for body in step.bodies for each in body):
        return step
    otherwise, then = map(ir.ops_of, step.bodies)
    leave = [(SKIP, 0, len(otherwise))] * bool(len(otherwise))
    tests = [
        (SKIP_ON_0 if value else SKIP_ON_1, bit, len(pattern) - 1 - k + len(then) + len(leave))
        for k, (bit, value) in enumerate(zip(step.selector.bits, pattern, strict=True))
    ]
    return ir.Block(ir.join([ir.as_ops(tests), then, ir.as_ops(leave), otherwise]))


def _joined(steps: list[ir.Step]) -> list[ir.Step]:
    joined: list[ir.Step] = []
    for is_block, group in groupby(map(_as_block, steps), lambda step: isinstance(step, ir.Block)):
        run = list(group)
        joined += [ir.Block(ir.ops_of(run))] if is_block else run
    return joined


def with_skips(steps: Sequence[ir.Step]) -> list[ir.Step]:
    """The same steps, up to global phases, in fewer blocks."""
    return ir.rebuilt(steps, _joined)
