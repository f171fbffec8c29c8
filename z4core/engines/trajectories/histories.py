"""The histories of a batch of trajectories, from their logs. Shots with one past share it."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.f2 import distinct_rows
from z4core.numbers import NO_PHASE, Phase
from z4core.shots import History
from z4core.translation import AS_WRITTEN, Fragment, as_diagonal, in_sequence, placed, synthesis_of


def _block_encoding(operator: ir.Matrix) -> Fragment:
    """Operations that apply a positive multiple of U·Σ·V†, with one more qubit that ends in zero.

    Between two Hadamards on that qubit, the phases ±arccos σ add up to the singular value σ.
    """
    (left, values, right), spare = np.linalg.svd(operator), len(operator).bit_length() - 1
    angles, h = np.arccos(values / values[0]), Fragment(ir.layer(ir.H, [spare]))
    scaling = [h, as_diagonal(np.exp(1j * np.r_[angles, -angles]), AS_WRITTEN), h]
    scaling.append(Fragment(ir.layer(ir.PROJECT, [spare])))
    return in_sequence([synthesis_of(right), *scaling, synthesis_of(left)])


class _Past(NamedTuple):
    """An earlier past, and then a block's log, or None for a restart."""

    earlier: int
    log: ir.Ops | None
    phase: Phase


class Histories:
    """Past 0 is the empty one. Wires from `first_spare` up are free for ancillas."""

    def __init__(self, count: int, noise: ir.NoiseTable, first_spare: int) -> None:
        self.owners, self._pasts = np.zeros(count, np.int32), [_Past(0, ir.as_ops([]), NO_PHASE)]
        self._operators, self._first_spare = noise.operators(), first_spare
        self._encoding = cache(lambda term: _block_encoding(self._operators[term]))

    def extend(
        self,
        shots: NDArray[np.intp],
        logs: NDArray[np.int32],
        lengths: NDArray[np.int64],
        phase: Phase,
    ) -> None:
        rows = logs[:, : lengths.max()].reshape(len(shots), -1)
        keys = np.column_stack([self.owners[shots], lengths.astype(np.int32), rows])
        keys, which = distinct_rows(keys)
        known = len(self._pasts)
        for key in keys:
            self._pasts.append(_Past(key[0], key[2:].reshape(-1, 3)[: key[1]], phase))
        self.owners[shots] = known + which

    def restart(self, shots: NDArray[np.intp]) -> None:
        earlier, which = np.unique(self.owners[shots], return_inverse=True)
        self.owners[shots] = len(self._pasts) + which
        self._pasts += [_Past(each, None, NO_PHASE) for each in earlier.tolist()]

    def write(self, past: int, history: History) -> History:
        chain = []
        while past:
            chain.append(self._pasts[past])
            past = chain[-1].earlier
        for each in reversed(chain):
            if each.log is None:
                history.restart()
            else:
                history.add(*self._block(each.log, each.phase))
        return history

    def _block(self, log: ir.Ops, phase: Phase) -> tuple[ir.Block, Bits]:
        parts, start = [], 0
        for place in np.flatnonzero(log[:, 0] == ir.NOISE).tolist():
            if place >= start:
                parts.append(Fragment(log[start:place]))
                start = place + len(self._operators[term := int(log[place, 2])]).bit_length() - 1
                qubits = log[place:start, 1].tolist()
                parts.append(placed(self._encoding(term), qubits, self._first_spare))
        whole = in_sequence([*parts, Fragment(log[start:].copy(), phase)])
        events = ir.is_event(whole.ops)
        outcomes, whole.ops[events, 2] = whole.ops[events, 2].astype(np.uint8), 0
        return ir.Block(whole.ops, whole.phase), outcomes
