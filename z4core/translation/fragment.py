"""Pieces of IR, and the reasons that an operation has none."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from z4core import circuits as ir
from z4core.numbers import NO_PHASE, Phase
from z4core.translation.refusals import Refusal, Site


class Fragment(NamedTuple):
    """IR on an operation's own operands: its qubits, and then its classical bits."""

    ops: ir.Ops
    phase: Phase = NO_PHASE
    rotations: Sequence[ir.Matrix] = ()  # one for each ROTATION_1 or ROTATION_2, in order

    def inverse(self, site: Site) -> Fragment:
        if not ir.is_unitary(self.ops):
            raise Refusal(site, "inverts an operation that is not unitary. Remove the inverse.")
        rotations = [matrix.conj().T for matrix in self.rotations[::-1]]
        return Fragment(ir.inverse(self.ops), -self.phase, rotations)

    def repeated(self, times: int) -> Fragment:
        ir.require_room(len(self.ops) * times)
        if not len(self.ops):
            return Fragment(self.ops, self.phase * times)
        rotations = [*self.rotations] * times
        return Fragment(np.tile(self.ops, (times, 1)), self.phase * times, rotations)


NOTHING = Fragment(ir.as_ops([]))
QUBIT_RESET = Fragment(ir.as_ops([(ir.RESET, 0, 0)]))


def in_sequence(fragments: Sequence[Fragment]) -> Fragment:
    """Fragments on the same operands, one after another."""
    filled = [each for each in fragments if each is not NOTHING]
    if len(filled) == 1 and not filled[0].phase:
        return filled[0]
    ir.require_room(sum(len(fragment.ops) for fragment in fragments))
    return Fragment(
        ir.join(fragment.ops for fragment in fragments),
        sum((fragment.phase for fragment in fragments if fragment.phase), NO_PHASE),
        [rotation for fragment in fragments for rotation in fragment.rotations],
    )


def placed(fragment: Fragment, qubits: list[int], first_spare: int) -> Fragment:
    """A fragment on some qubits, with its ancillas on the wires from `first_spare` up."""
    spares = range(first_spare, first_spare + ir.width_of(fragment.ops) - len(qubits))
    return fragment._replace(ops=ir.relabel(fragment.ops, np.array([*qubits, *spares])))
