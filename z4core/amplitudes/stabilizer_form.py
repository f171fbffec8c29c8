"""A stabilizer state as a dense form in its outputs, with every other variable summed out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from z4core.amplitudes.feynman_paths import OPEN, trace
from z4core.arguments import Bits
from z4core.circuits import CX, CZ, H, Ops, S, X, layer
from z4core.f2 import Bytes, count_bits, find_ones, from_bits, from_words, pack, pack_row
from z4core.forms import CONSTANT, VANISHES, DenseForm, partial_sum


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

    def all_powers(self) -> Bytes:
        """`powers` of every basis state, with axis q for qubit q."""
        table = np.full((2,) * len(self.known), VANISHES, np.uint8)
        place = tuple(slice(None) if bit == OPEN else bit for bit in self.known.tolist())
        table[place] = self.form.all_powers().reshape((2,) * len(self.free)).T
        return table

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
