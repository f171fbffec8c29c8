"""The exact mean of a term with many projectors, after Clifford gates, events and Pauli noise.

The term is the average of a Pauli string times each member of a group, which the projectors' own
Paulis generate. Only the members that are certain without the noise can have a mean, and those that
the noise never flips change nothing. The rest are pulled back one by one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.engines.pull_back.paulis import Floats, pulled_back_means
from z4core.f2 import Bytes, pack, row_reduce, unpack
from z4core.numbers import polar
from z4core.questions import Planner, Shots
from z4core.runtime import tracked

_SPARE_SHOTS = 64
_LETTERS_PER_CALL = 2**21
_LETTERS_PER_STEP = 64


def _certain_parities(outcomes: Bits) -> Bits:
    """A basis of the sets of columns whose parity is the same in all rows.

    At most one of them has the last column, and it is then the last.
    """
    width, changes = outcomes.shape[1], pack(outcomes ^ outcomes[0])
    pivots = row_reduce(changes, width, fully=True)
    free = np.delete(np.arange(width), pivots)
    sets = np.zeros((len(free), width), np.uint8)
    sets[np.arange(len(free)), free] = 1
    sets[:, pivots] = unpack(changes[: len(pivots)], width)[:, free].T
    return sets


def _products(first: Bytes, generators: Bytes) -> Bytes:
    """One row times each subset of others. On any qubit, they all have the same letter or none."""
    rows = first[None]
    for generator in generators:
        rows = np.concatenate([rows, rows ^ generator])
    return rows


class GroupMean(NamedTuple):
    """A scale times the average over `first` times each product of the generators.

    Each is a row of Pauli numbers, and then a one if it has a minus sign.
    """

    ops: ir.Ops
    noise: ir.Columns
    first: Bytes
    generators: Bytes
    scale: float

    @staticmethod
    def of(program: ir.Program, term: Bytes, planner: Planner) -> "GroupMean":
        ops, projected = ir.ops_of(program.steps), np.flatnonzero(term > ir.PAULI)
        paulis = np.where(term > ir.PAULI, 0, term)
        # Shots show which parities vary. Missing one would only keep strings whose mean is zero.
        ideal = program._replace(steps=[ir.Block(ops[ops[:, 0] != ir.NOISE])])
        shots = Shots(
            ir.measuring(ideal, term), len(projected) + _SPARE_SHOTS, np.random.default_rng(0)
        )
        samples = planner.answer(shots).run(shots.program.num_bits, shots.count, shots.rng, None)
        bits = samples.bits()[:, program.num_bits :]
        parity = np.bitwise_xor.reduce(bits[:, paulis > 0], axis=1)
        sets = _certain_parities(np.column_stack([bits[:, projected], parity]))
        rows = np.pad(sets[:, -1:] * paulis, ((0, 0), (0, 1)))
        rows[:, projected] = sets[:, :-1] * (term[projected] & ir.PAULI)
        rows[:, -1] = np.bitwise_xor.reduce(sets[:, :-1] & (term[projected] & ir.ON_MINUS != 0), 1)
        zero = GroupMean(
            ops, program.noise.columns(), np.zeros(len(term) + 1, np.uint8), rows[:0], 0
        )
        if not sets[:, -1].any() or -1 in (means := zero._means(rows[:-1])):
            return zero
        scale = float(polar(2 * (len(means) - len(projected)), 0))  # warns if it underflows
        return zero._replace(first=rows[-1], generators=rows[:-1][means != 1], scale=scale)

    @property
    def cost(self) -> int:
        channels = int(np.count_nonzero(self.ops[:, 0] == ir.NOISE))
        letters = len(self.first) + channels + len(self.ops) // _LETTERS_PER_STEP
        return (letters << len(self.generators)) // _LETTERS_PER_STEP

    def value(self) -> float:
        size = max(len(self.first), len(self.ops) // _LETTERS_PER_STEP)
        count = max(6, (_LETTERS_PER_CALL // size).bit_length() - 1)
        block, others = _products(self.first, self.generators[:count]), self.generators[count:]
        total = 0.0
        for subset in tracked(range(1 << len(others)), "Evaluating", "blocks of Pauli strings"):
            chosen: NDArray[np.bool_] = subset >> np.arange(len(others)) & 1 != 0
            total += self._means(block ^ np.bitwise_xor.reduce(others[chosen])).mean()
        return self.scale * total / (1 << len(others))

    def _means(self, rows: Bytes) -> Floats:
        return pulled_back_means(self.ops, self.noise, rows[:, :-1]) * (1.0 - 2 * rows[:, -1])
