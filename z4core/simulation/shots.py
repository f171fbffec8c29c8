"""A group of shots that share a reference run: their frames and their classical bits."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from z4core.circuits.noise import Columns
from z4core.circuits.ops import FIRST_WITH_H, Ops, X, Z
from z4core.f2.transpose import transpose
from z4core.f2.words import LINE_BITS, Words, aligned_zeros, round_up, unpack
from z4core.progress import tracked
from z4core.simulation.frames import Chance, propagate
from z4core.threads import share_range
from z4core.validation import Bits

_BATCH_SHOTS = 2048  # a thousand qubits' frames then fit in the L2 cache
_THREADED_STEPS = 2**17  # operations times batches
_STEPS_PER_CALL = 2**25  # Python sees Ctrl-C only between calls
_SPARE_ROWS = 8  # `transpose` reads whole groups of rows


def _shape(rows: int, count: int) -> tuple[int, int, int]:
    width = min(_BATCH_SHOTS, round_up(count, LINE_BITS))
    return -(-count // width), rows + _SPARE_ROWS, width // 64


def frame_bytes(num_qubits: int, num_bits: int, count: int) -> int:
    batches, rows, words = _shape(2 * num_qubits + num_bits, max(count, 1))
    return batches * rows * words * 8


@dataclass(frozen=True, eq=False)
class Shots:
    num_qubits: int
    ids: NDArray[np.intp]  # each shot's row in the result
    batches: Words  # batch, row, word

    @staticmethod
    def blank(num_qubits: int, num_bits: int, count: int) -> Shots:
        batches = aligned_zeros(*_shape(2 * num_qubits + num_bits, count))
        return Shots(num_qubits, np.arange(count), batches)

    @staticmethod
    def start(num_qubits: int, num_bits: int, count: int, rng: np.random.Generator) -> Shots:
        """Shots in |0…0⟩, of which any product of Zs is a stabilizer."""
        shots = Shots.blank(num_qubits, num_bits, count)
        for z_rows in shots.batches[:, num_qubits : 2 * num_qubits]:
            z_rows[:] = rng.integers(0, 2**64, z_rows.shape, np.uint64)
        return shots

    def _pack(self, rows: Bits | NDArray[np.bool_], like: Words) -> Words:
        count, _, words = like.shape
        packed = np.zeros((len(rows), count * words), np.uint64)
        packed.view(np.uint8)[:, : -(-rows.shape[1] // 8)] = np.packbits(rows, 1, bitorder="little")
        return packed.reshape(len(rows), count, words).swapaxes(0, 1)

    def _unpack(self, rows: slice | NDArray[np.intp]) -> Bits:
        count, _, words = self.batches.shape
        packed = np.ascontiguousarray(self.batches[:, rows].swapaxes(0, 1))
        return unpack(packed.reshape(-1, count * words), len(self.ids))

    def read(self, bits: ArrayLike) -> Bits:
        """A row for each of the classical `bits`, with a column for each shot."""
        return self._unpack(2 * self.num_qubits + np.array(bits, np.intp))

    def x_parts(self, qubits: ArrayLike) -> Bits:
        """For each of `qubits`, which shots' frames flip it."""
        return self._unpack(np.asarray(qubits, np.intp))

    def flip_rows(self, rows: NDArray[np.intp], chosen: NDArray[np.bool_]) -> None:
        """Multiply the chosen shots' frames by the Pauli that has these rows."""
        self.batches[:, rows] ^= self._pack(chosen[None], self.batches)

    def write(self, bits: ArrayLike, rows: Bits) -> None:
        places = 2 * self.num_qubits + np.array(bits, np.intp)
        self.batches[:, places] = self._pack(rows, self.batches)

    def select(self, chosen: NDArray[np.bool_]) -> Shots:
        """The chosen shots, as a group of their own."""
        if chosen.all():
            return self
        rows = self.batches.shape[1]
        batches = aligned_zeros(*_shape(rows - _SPARE_ROWS, int(chosen.sum())))
        height = max(1, 2**24 // len(chosen))  # bounds the unpacked copy
        for top in range(0, rows, height):
            part = slice(top, top + height)
            batches[:, part] = self._pack(self._unpack(part).compress(chosen, axis=1), batches)
        return Shots(self.num_qubits, self.ids[chosen], batches)

    def apply_paulis(self, ops: Ops, chosen: NDArray[np.bool_]) -> None:
        """Apply Pauli gates to the chosen shots only."""
        assert (ops[:, 0] < FIRST_WITH_H).all()
        mask = self._pack(chosen[None], self.batches)[:, 0]
        for code, qubit, _ in ops.tolist():
            if code & X:
                self.batches[:, qubit] ^= mask
            if code & Z:
                self.batches[:, self.num_qubits + qubit] ^= mask

    def run(self, ops: Ops, reference: Bits, noise: Columns, rng: np.random.Generator) -> Bits:
        """Apply `ops` to every shot, and return the first shot's outcomes."""
        count, _, words = self.batches.shape
        # A seed for each batch makes the result independent of how the threads share them.
        seeds = rng.integers(1, 2**64, count, np.uint64)
        first, others = np.empty((2, len(reference)), np.uint8)

        def work(start: int, stop: int) -> None:
            shots, terms = np.empty((2, 64 * words), np.int32)
            for k in range(start, stop):
                chance, observed = (
                    Chance(seeds[k : k + 1].copy(), shots, terms),
                    others if k else first,
                )
                propagate(self.batches[k], self.num_qubits, ops, reference, observed, noise, chance)

        if count * len(ops) < _THREADED_STEPS:
            work(0, count)
        else:
            stride = max(2, _STEPS_PER_CALL // len(ops))
            for start in tracked(range(0, count, stride), "Sampling", "batches"):
                share_range(work, start, min(start + stride, count), 1)
        return first

    def store_bits(self, result: Words, num_bits: int) -> None:
        """Write each shot's classical bits, packed, to its row of `result`."""
        width = 64 * self.batches.shape[2]
        for k, batch in enumerate(self.batches):
            ids = self.ids[k * width : (k + 1) * width]
            rows = transpose(batch[2 * self.num_qubits :], num_bits, len(ids))
            result[ids] = rows[: len(ids), : result.shape[1]]
