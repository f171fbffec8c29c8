"""A stabilizer state as a dense form in its outputs, with every other variable summed out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from z4core.arguments import Bits
from z4core.circuits import CX, CZ, H, Ops, S, X, layer
from z4core.f2 import Bytes, count_bits, find_ones, from_bits, from_words, pack, pack_row
from z4core.forms import CONSTANT, VANISHES, DenseForm, partial_sum
from z4core.paths.feynman_paths import OPEN, trace
from z4core.runtime import tracked

_BLOCK_BITS = 16  # a block of the vector stays in the cache, and lets Python see Ctrl-C


def _subset_sums(rows: NDArray[np.int64], bits: range) -> NDArray[np.int64]:
    """A column for each value of some bits: its power of i (mod 4), its neighbours and its checks.

    `rows` has those three for each bit alone. The last two are masks, which add by XOR.
    """
    table = np.zeros((3, 1 << len(bits)), np.int64)
    powers, masks = table[0], table[1:]
    for k, bit in enumerate(bits):
        size = 1 << k
        powers[size : 2 * size] = powers[:size] + rows[0, bit] + 2 * (masks[0, :size] >> bit)
        masks[:, size : 2 * size] = masks[:, :size] ^ rows[1:, bit, None]
    return table


@dataclass(frozen=True, eq=False)
class StabilizerForm:
    """The amplitude of z is `form` at z[free], if every other qubit q has z[q] = known[q]."""

    form: DenseForm
    free: NDArray[np.intp]
    known: Bits  # OPEN for the free qubits

    @staticmethod
    def of(ops: Ops, num_qubits: int, outcomes: Bits | None = None) -> "StabilizerForm":
        """The state after `ops`, whose measurements and resets give the possible `outcomes`."""
        ends = np.full(num_qubits, OPEN, np.uint8)
        ends = ends if outcomes is None else np.concatenate([outcomes, ends])
        paths = trace(ops, num_qubits, ends)
        assert not paths.is_impossible
        free = np.flatnonzero(paths.outputs != CONSTANT)
        form = partial_sum(paths.form, paths.outputs[free])
        assert form
        return StabilizerForm(form, free, ends[len(ends) - num_qubits :])

    def powers(self, rows: Bits) -> Bytes:
        """The power of i, or VANISHES, in the amplitude of each basis state."""
        if len(self.free) == len(self.known):
            return self.form.powers(from_bits(rows))
        powers = self.form.powers(from_bits(rows.take(self.free, axis=1)))
        powers[(rows != self.known).any(axis=1, where=self.known != OPEN)] = VANISHES
        return powers

    def vector(
        self, values: NDArray[np.complex128], places: NDArray[np.intp]
    ) -> NDArray[np.complex128]:
        """Every amplitude, given the value for each power of i. Qubit q is bit places[q]."""
        (checks, _, parities), width = self.form.solved, len(self.known)
        free, fixed = places[self.free], np.flatnonzero(self.known != OPEN)
        edges, flags = self.form.edges.to_dense(), 1 << np.arange(len(parities) + len(fixed))
        rows = np.zeros((3, width), np.int64)
        rows[0, free], rows[1, free] = self.form.diagonal, (edges | edges.T) @ (1 << free)
        rows[2, free] = flags[: len(parities)] @ checks.to_dense()
        rows[2, places[fixed]] = flags[len(parities) :]
        wanted, low = flags @ np.append(parities, self.known[fixed]), min(width, _BLOCK_BITS)
        inner, outer = _subset_sums(rows, range(low)), _subset_sums(rows, range(low, width))
        blocks = np.zeros((1 << width - low, 1 << low), np.complex128)
        for top in tracked(range(len(blocks)), "Listing", "blocks of amplitudes"):
            power, neighbours, checked = outer[:, top]
            support = np.flatnonzero(inner[2] == wanted ^ checked)
            powers = inner[0][support] + power + 2 * np.bitwise_count(support & neighbours)
            blocks[top][support] = values[powers & 3]
        return blocks.ravel()

    def is_normalised(self) -> bool:
        """Whether the outcomes that led to this state had probability one."""
        return self.form.halves + len(self.free) - len(self.form.solved[1]) == 0

    def preparation(self) -> Ops:
        """Gates that make this state from |0…0⟩, normalised, and with its phase."""
        (rows, pivots, parities), free = self.form.solved, self.free
        if not len(self.known):
            return layer(H, [])
        constraint, source = find_ones(rows)
        needed = source != pivots[constraint]
        return np.concatenate(
            [
                layer(self.form.eighths, [0]),
                layer(X, np.flatnonzero(self.known == 1)),
                layer(H, np.delete(free, pivots)),
                layer(X, free[pivots[parities == 1]]),
                layer(CX, free[source[needed]], free[pivots[constraint[needed]]]),
                layer(S * self.form.diagonal, free),
                layer(CZ, *(free[ends] for ends in find_ones(self.form.edges))),
            ]
        )

    def expectations(self, x: Bits, z: Bits) -> Bytes:
        """The power of i, or VANISHES, in ⟨P⟩ for each Pauli string P = i^(x·z) X^x Z^z.

        With f(y ⊕ x) = f(y) + f(x) + 2y·Bx, ⟨X^x Z^z⟩ is i^(−f(x)) times the mean of
        (−1)^(y·(z + Bx)) over the state's support. So x must keep the constraints, z + Bx must be a
        sum of them, and the parities of those give the sign.
        """
        (rows, pivots, parities), count = self.form.solved, len(x)
        shifts, signs = (from_bits(bits.take(self.free, axis=1)) for bits in (x, z))
        slopes = from_words(signs._words ^ (shifts @ self.form.matrix)._words, *signs.shape)
        chosen = slopes[:, pivots]
        packed_x, packed_z = pack(x), pack(z)
        flips = count_bits(chosen._words & pack_row(parities))
        flips += count_bits(packed_z & pack_row(self.known == 1))
        total = (count_bits(packed_x & packed_z) + 2 * flips)[:count] - self.form.values(shifts)
        vanishes = (packed_x & pack_row(self.known != OPEN)).any(axis=1)
        vanishes |= (shifts @ rows.T)._words.any(axis=1)
        vanishes |= ((chosen @ rows)._words != slopes._words).any(axis=1)
        return np.where(vanishes[:count], VANISHES, total % 4).astype(np.uint8)
