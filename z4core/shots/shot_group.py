"""A group of shots that share a reference run: their frames and their classical bits."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from z4core.arguments import Bits
from z4core.circuits import Columns, Ops, X, Z, is_pauli
from z4core.f2 import (
    LINE_BITS,
    ROW_GROUP,
    Words,
    aligned_zeros,
    count_ones,
    extract_bits,
    round_up,
    transpose_into,
    unpack,
)
from z4core.runtime import kernel, signed, tracked
from z4core.shots.pauli_frames import Chance, propagate

_BITS_PER_CALL = 2**28  # Python sees Ctrl-C only between calls


def _words(count: int) -> int:
    return round_up(count, LINE_BITS) // 64


def frame_bytes(num_qubits: int, num_bits: int, count: int) -> int:
    return (2 * num_qubits + num_bits) * _words(count) * 8


@kernel
def _gather(source: Words, places: NDArray[np.intp], masks: Words, target: Words) -> None:
    """Keep the bits of some masks, each of which belongs to the word at its place."""
    for row in range(len(source)):
        word, filled, held = 0, 0, np.uint64(0)
        for k in range(len(places)):
            bits = np.uint64(extract_bits(source[row, np.uintp(places[k])], masks[k]))
            held |= bits << np.uint64(filled)
            target[row, np.uintp(word)], total = held, filled + signed(count_ones(masks[k]))
            held = bits >> np.uint64(1) >> np.uint64(63 - filled) if total > 63 else held
            word, filled = word + (total >> 6), total & 63
        if filled:
            target[row, word] = held


@dataclass(frozen=True, eq=False)
class ShotGroup:
    num_qubits: int
    ids: NDArray[np.intp]  # each shot's row in the result
    frames: Words  # as `pauli_frames` lays them out

    @staticmethod
    def blank(num_qubits: int, num_bits: int, count: int) -> ShotGroup:
        frames = aligned_zeros(2 * num_qubits + num_bits, _words(count))
        return ShotGroup(num_qubits, np.arange(count), frames)

    @staticmethod
    def start(num_qubits: int, num_bits: int, count: int, rng: np.random.Generator) -> ShotGroup:
        """Shots in |0…0⟩, of which any product of Zs is a stabilizer."""
        shots = ShotGroup.blank(num_qubits, num_bits, count)
        z_rows = shots.frames[num_qubits : 2 * num_qubits]
        z_rows[:] = rng.integers(0, 2**64, z_rows.shape, np.uint64)
        return shots

    def _pack(self, rows: Bits | NDArray[np.bool_]) -> Words:
        packed = np.zeros((len(rows), self.frames.shape[1]), np.uint64)
        packed.view(np.uint8)[:, : -(-rows.shape[1] // 8)] = np.packbits(rows, 1, bitorder="little")
        return packed

    def read(self, bits: ArrayLike, chosen: NDArray[np.intp] | None = None) -> Bits:
        """A row for each of the classical `bits`, with a column for each (chosen) shot."""
        rows = unpack(self.frames[2 * self.num_qubits + np.array(bits, np.intp)], len(self.ids))
        return rows if chosen is None or len(chosen) == len(self.ids) else rows.take(chosen, axis=1)

    def x_parts(self) -> Bits:
        """For each qubit, which shots' frames flip it."""
        return unpack(self.frames[: self.num_qubits], len(self.ids))

    def write(self, bits: ArrayLike, rows: Bits, chosen: NDArray[np.intp] | None = None) -> None:
        if chosen is not None and len(chosen) < len(self.ids):
            rows, some = self.read(bits), rows
            rows[:, chosen] = some
        self.frames[2 * self.num_qubits + np.array(bits, np.intp)] = self._pack(rows)

    def select(self, chosen: NDArray[np.intp]) -> ShotGroup:
        """Some of the shots, in ascending order, as a group of their own."""
        if len(chosen) == len(self.ids):
            return self
        frames = aligned_zeros(len(self.frames), _words(len(chosen)))
        is_chosen = np.zeros(64 * self.frames.shape[1], np.bool_)
        is_chosen[chosen] = True
        masks = np.packbits(is_chosen, bitorder="little").view(np.uint64)
        places, height = np.flatnonzero(masks), max(1, _BITS_PER_CALL // len(masks))
        for top in tracked(range(0, len(frames), height), "Parting", "rows"):
            rows = slice(top, top + height)
            _gather(self.frames[rows], places, masks[places], frames[rows])
        return ShotGroup(self.num_qubits, self.ids[chosen], frames)

    def without_ones(self, bits: NDArray[np.intp]) -> NDArray[np.intp]:
        """The shots in which all of some bits are zero."""
        ones = np.bitwise_or.reduce(self.frames[2 * self.num_qubits + bits], axis=0)
        return np.flatnonzero(unpack(~ones, len(self.ids)).view(np.bool_))

    def only(self, bits: NDArray[np.intp]) -> ShotGroup:
        """The same shots, with no qubits and with just these bits."""
        frames = aligned_zeros(len(bits), self.frames.shape[1], cleared=False)
        self.frames.take(2 * self.num_qubits + bits, axis=0, out=frames, mode="clip")
        return ShotGroup(0, self.ids, frames)

    def apply_paulis(self, ops: Ops, chosen: NDArray[np.bool_]) -> None:
        """Apply Pauli gates to the chosen shots only."""
        assert is_pauli(ops).all()
        [mask] = self._pack(chosen[None])
        for code, qubit, _ in ops.tolist():
            if code & X:
                self.frames[qubit] ^= mask
            if code & Z:
                self.frames[self.num_qubits + qubit] ^= mask

    def run(self, ops: Ops, reference: Bits, noise: Columns, stream: Words) -> Bits:
        """Apply `ops` to every shot, and return the first shot's outcomes."""
        chance = Chance(stream, *np.empty((2, len(self.ids)), np.int32))
        observed = np.empty_like(reference)
        propagate(self.frames, self.num_qubits, ops, reference, observed, noise, chance)
        return observed

    def packed_bits(self, num_bits: int) -> Words:
        """A row for each shot, with its first classical bits."""
        shape = round_up(len(self.ids), ROW_GROUP), max(1, -(-num_bits // 64))
        transpose_into(
            rows := np.zeros(shape, np.uint64), self.frames[2 * self.num_qubits :], num_bits
        )
        return rows[: len(self.ids)]
