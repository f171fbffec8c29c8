"""What some of a mixed state's means depend on."""

from __future__ import annotations

import heapq
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from z4core import circuits as ir
from z4core.errors import UnsupportedOperationError
from z4core.f2 import Bytes
from z4core.runtime import checkpoint
from z4core.transfers.fusion import Fused, fused
from z4core.transfers.matrices import Reals, Slots, Transfer, indices_within, of_letter
from z4core.transfers.ordering import narrow_order
from z4core.transfers.writer import transfers_of


def slots_of(terms: Bytes) -> Slots:
    """Those that any of some Pauli strings sets."""
    letters = np.bitwise_or.reduce(terms, axis=0)
    return tuple(np.flatnonzero(np.column_stack([letters & 1, letters & 2])).tolist())


class Pass(NamedTuple):
    """A transfer between the slots that are live before it, and those that are after it."""

    matrix: Reals
    inputs: Slots
    outputs: Slots


class _Needed(NamedTuple):
    block: Fused
    sources: int  # a mask of its slots that are live before it
    live: int  # and after it


def _chosen(slots: Slots, mask: int) -> Slots:
    return tuple(slot for place, slot in enumerate(slots) if mask >> place & 1)


@lru_cache(1024)
def _cut(transfer: Transfer, live: int, sources: int, zeros: int, ones: int) -> Reals:
    """In |0⟩, only I and Z have a mean. So a first X slot is zero, and a first Z is summed."""
    columns = indices_within(sources & ~zeros & ~ones)[:, None] | indices_within(ones)
    return transfer.matrix[indices_within(live)][:, columns].sum(axis=2)


class Cone:
    """Its answer is a table of means, in whose index bit k belongs to slot k of `outputs`."""

    def __init__(self, needed: list[_Needed], outputs: Slots) -> None:
        self._needed, self.outputs = needed, outputs
        self.kept = dict[str, Any]()  # what an engine's first try leaves for its second

    def __len__(self) -> int:
        return len(self._needed)

    @property
    def blocks(self) -> list[Fused]:
        return [each.block for each in self._needed]

    @cached_property
    def passes(self) -> list[Pass]:
        """They start from no slots at all, and keep few of them live at once."""
        made, passes = set[int](), []
        for block, sources, live in self._needed:
            first = [place for place, slot in enumerate(block.slots) if slot not in made]
            zeros, ones = (sum(1 << k for k in first if block.slots[k] & 1 == z) for z in (0, 1))
            inputs, outputs = (
                _chosen(block.slots, sources & ~zeros & ~ones),
                _chosen(block.slots, live),
            )
            passes.append(
                Pass(_cut(block.transfer, live, sources, zeros, ones & sources), inputs, outputs)
            )
            made.update(outputs)
        for slot in sorted(set(self.outputs) - made):
            passes.append(Pass(np.array([[1.0], [slot & 1]]), (), (slot,)))
        order = narrow_order([each.inputs for each in passes], [each.outputs for each in passes])
        return [passes[index] for index in order]

    def indices(self, terms: Bytes) -> np.ndarray:
        """Where some Pauli strings are in the table."""
        slots = np.array(self.outputs, np.intp)
        return (terms[:, slots >> 1] >> (slots & 1) & 1) @ (1 << np.arange(len(slots)))


class Density:
    """The mixed state that a program without loops ends in. Projections leave it unnormalised."""

    def __init__(self, program: ir.Program) -> None:
        self.program = program

    @cached_property
    def size(self) -> int:
        """Its operations, at any depth."""
        return sum(len(block.ops) for block in ir.blocks_of(self.program.walk()))

    @cached_property
    def _blocks(self) -> list[Fused]:
        return fused(transfers_of(self.program))

    @cached_property
    def _users(self) -> dict[int, list[int]]:
        """By slot: the blocks that have it."""
        users = defaultdict[int, list[int]](list)
        for index, block in enumerate(self._blocks):
            for slot in block.slots:
                users[slot].append(index)
        return users

    @cached_property
    def _projections(self) -> list[int]:
        """The blocks that matter even where nothing is live."""
        blocks = enumerate(self._blocks)
        return [
            k for k, x in blocks if not x.transfer.refusal and x.transfer.sources(0) is not None
        ]

    def cone(self, outputs: Slots, term: Bytes | None = None) -> Cone:
        """For the strings on some slots, each times any one term on other qubits.

        Raises:
            UnsupportedOperationError: If it depends on a classical step that is too large.
        """
        checkpoint()
        needed, live = list[_Needed](), set(outputs)
        for qubit in [] if term is None else np.flatnonzero(term)[::-1].tolist():
            ending = of_letter(int(term[qubit])), (2 * qubit, 2 * qubit + 1)  # type: ignore[index]
            needed.append(
                _Needed(Fused(*ending, [ending]), sources := ending[0].sources(0) or 0, 0)
            )
            live.update(_chosen(ending[1], sources))
        waiting, index = [-each for each in self._projections], len(self._blocks)
        heapq.heapify(waiting)

        def visit_earlier(slots: Iterable[int]) -> None:
            for slot in slots:
                if place := bisect_left(users := self._users.get(slot, ()), index):
                    heapq.heappush(waiting, -users[place - 1])

        visit_earlier(live)
        while waiting:
            if index == (index := -heapq.heappop(waiting)):
                continue
            block = self._blocks[index]
            if block.transfer.refusal:
                raise UnsupportedOperationError(
                    f"The exact mixed state is out of reach: the circuit {block.transfer.refusal}."
                )
            mask = sum(1 << place for place, slot in enumerate(block.slots) if slot in live)
            if (found := block.transfer.sources(mask)) is not None:
                needed.append(_Needed(block, found, mask))
                live.difference_update(block.slots)
                live.update(_chosen(block.slots, found))
            visit_earlier(live.intersection(block.slots))
        return Cone(needed[::-1], outputs)
