"""What sampling returns: the shots' classical bits, and the history of a single shot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from z4core.arguments import Bits
from z4core.circuits import Block
from z4core.f2 import Bytes, Words, unpack
from z4core.runtime import Executor

_BITS_PER_CALL = 2**22  # stays in the cache, and lets Python see Ctrl-C


NO_OUTCOMES = np.empty(0, np.uint8)


class Report(NamedTuple):
    """What a `Mark` saw."""

    label: object
    shots: NDArray[np.intp]
    values: Bits  # a row for each of those shots
    blocks: int  # how many blocks of the history came before it
    seen: Any = ()  # if the mark asked: distinct histories, or rows with the means of its Paulis
    owners: NDArray[np.intp] | None = None  # by shot: its entry of `seen`


class Samples(NamedTuple):
    packed: Words  # a row of classical bits for each shot
    num_bits: int
    reports: list[Report]
    engine: str = ""  # the planner fills this in

    @staticmethod
    def blank(count: int, num_bits: int) -> Samples:
        return Samples(np.zeros((count, max(1, -(-num_bits // 64))), np.uint64), num_bits, [])

    def first_bits(self, count: int) -> Words:
        """The rows without their later bits, which belong to variables."""
        if count == self.num_bits:
            return self.packed
        words = max(1, -(-count // 64))
        mask = np.frombuffer(((1 << count) - 1).to_bytes(8 * words, "little"), np.uint64)
        return self.packed[:, :words] & mask

    def bytes_of(self, bits: Sequence[int]) -> Bytes:
        """For each shot, the number that some bits spell from its lowest, in big-endian bytes."""
        return self.little_endian(bits)[:, ::-1]

    def without_ones(self, bits: NDArray[np.intp]) -> Samples:
        """The shots in which all of some bits are zero."""
        mask = np.zeros((1, 64 * self.packed.shape[1]), np.uint8)
        mask[0, bits] = 1
        ones = self.packed & np.packbits(mask, 1, "little").view(np.uint64)
        return self._replace(packed=self.packed[~ones.any(axis=1)]) if ones.any() else self

    def little_endian(self, bits: Sequence[int]) -> Bytes:
        count = len(bits)
        if not count or list(bits) != [*range(bits[0], bits[0] + count)]:
            return np.packbits(self.bits().take(np.array(bits, np.intp), axis=1), 1, "little")
        (first, shift), length = divmod(bits[0], 64), -(-count // 64)
        words = self.packed[:, first : first + length] >> np.uint64(shift)
        if shift:
            above = self.packed[:, first + 1 : first + length + 1] << np.uint64(64 - shift)
            words[:, : above.shape[1]] |= above
        words[:, -1] &= ~np.uint64(0) >> np.uint64(-count % 64)
        return words.view(np.uint8)[:, : -(-count // 8)]

    def bits(self) -> Bits:
        rows = max(1, _BITS_PER_CALL // max(1, self.num_bits))
        if len(self.packed) <= rows:
            return unpack(self.packed, self.num_bits)
        bits = np.empty((len(self.packed), self.num_bits), np.uint8)
        for top in range(0, len(bits), rows):
            bits[top : top + rows] = unpack(self.packed[top : top + rows], self.num_bits)
        return bits


class History:
    """All that happened in a single shot: the blocks that it ran, and their outcomes."""

    def __init__(self) -> None:
        self.blocks: list[Block] = []
        self.outcomes: list[Bits] = []
        self.starts = [0]  # the blocks that begin from |0…0⟩
        self.met_chance = False  # whether noise or a random assignment had a part in it

    def add(self, block: Block, outcomes: Bits = NO_OUTCOMES) -> None:
        self.blocks.append(block)
        self.outcomes.append(outcomes)

    def restart(self) -> None:
        self.starts.append(len(self.blocks))

    def leading_to(self, stop: int) -> tuple[list[Block], list[Bits]]:
        """The blocks and outcomes that make the state after the first `stop` blocks."""
        start = max(each for each in self.starts if each <= stop)
        return self.blocks[start:stop], self.outcomes[start:stop]


class ShotSource(Protocol):
    """What an engine gives for a question about shots."""

    @property
    def chunk(self) -> int:
        """The most shots that it is asked for at once."""

    @property
    def uses_threads(self) -> bool:
        """Whether one chunk keeps all threads or workers busy, so that chunks run in turn."""

    def run(
        self, num_bits: int, count: int, rng: np.random.Generator, executor: Executor
    ) -> Samples:
        """Take a chunk of shots, and keep their first bits."""
