"""A phase form as a weighted graph, whose sum is Σ_y Π_v w_v(y_v) · (−1)^(edges inside y)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.f2 import Words
from z4core.magic import FOURS, GADGETS, ONES, TWOS, Form, parity_of, row, sizes

Floats = NDArray[np.complex128]


def as_bits(mask: int, count: int) -> NDArray[np.uint8]:
    data = np.frombuffer(mask.to_bytes(count // 8 + 1, "little"), np.uint8)
    return np.unpackbits(data, count=count, bitorder="little")


def packed(rows: Sequence[int]) -> Words:
    words = max(len(rows), max(rows).bit_length()) // 64 + 1
    data = bytearray().join(each.to_bytes(8 * words, "little") for each in rows)
    return np.frombuffer(data, np.uint64).reshape(len(rows), words)


def rows_of(form: Form, open_slots: int = 0) -> list[int]:
    """Each vertex's neighbours, for a form with no empty slots.

    The value of an open slot gets a column of its own, past the vertices. No tree reaches those
    columns, so they index the last table.
    """
    rows = [row(form, slot) for slot in range(sum(sizes(form)))]
    for slot in range(open_slots):
        for variable in np.flatnonzero(as_bits(parity_of(form, slot), len(rows))).tolist():
            rows[variable] |= 1 << len(rows) + slot
    return rows


class Terms(NamedTuple):
    """What gives the vertices their weights. Other outcomes and angles change only this."""

    eighths: NDArray[np.integer]
    is_gadget: NDArray[np.bool_]
    radians: NDArray[np.float64] | None

    @staticmethod
    def of(form: Form, radians: NDArray[np.float64] | None) -> "Terms":
        count = sum(sizes(form))
        ones, twos, fours, gadgets = (as_bits(form[k], count) for k in (ONES, TWOS, FOURS, GADGETS))
        return Terms(ones | twos << 1 | fours << 2, gadgets.view(np.bool_), radians)

    def weights(self, root_half: float) -> Floats:
        """Each vertex's pair, where ω = root_half·(1 + i). A gadget's is twice too large.

        A gadget z^ℓ is a vertex whose neighbours are those of ℓ, as (1 + z) + (1 − z)(−1)^ℓ = 2z^ℓ.
        """
        omega = root_half * (1 + 1j)
        phases = np.outer([1, 1j, -1, -1j], [1, omega]).ravel()[self.eighths]
        if self.radians is not None:
            phases *= np.exp(1j * self.radians)
        weights = np.empty((len(phases), 2), np.complex128)
        weights[:, 0] = np.where(self.is_gadget, 1 + phases, 1)
        weights[:, 1] = np.where(self.is_gadget, 1 - phases, phases)
        return weights
