"""Joins fragments and classical steps into the steps of a program."""

from collections.abc import Iterable
from itertools import groupby

from z4core.circuits import Block, Step
from z4core.translation.fragment import Fragment, in_sequence
from z4core.translation.rotations import without_rotations
from z4core.translation.rounding import Rules

Piece = Fragment | Step

_CHEAP_T_GATES = 32  # any question about so few takes milliseconds


def as_steps(pieces: Iterable[Piece], rules: Rules) -> list[Step]:
    """Merge each run of fragments into one block."""
    steps: list[Step] = []
    for is_fragment, run in groupby(pieces, lambda piece: isinstance(piece, Fragment)):
        if is_fragment:
            joined = in_sequence(list(run))  # type: ignore[arg-type]
            whole = without_rotations(joined, rules, _CHEAP_T_GATES)
            if len(whole.ops) or whole.phase:
                steps.append(Block(whole.ops, whole.phase))
        else:
            steps += run  # type: ignore[arg-type]
    return steps
