"""Parities of classical bits, such as detectors. Pauli frames form them while shots are packed."""

from dataclasses import dataclass

import numpy as np

from z4core.arguments import Bits
from z4core.f2 import Indices


@dataclass(frozen=True, eq=False)
class Parities:
    """The function of an `Assign` whose targets only a `Peek` may have written before.

    Each pair of an owner and a place adds that source to that target.
    """

    owners: Indices
    places: Indices
    flips: Bits  # by target: its value when all sources are zero

    def __call__(self, rows: Bits, _: object) -> Bits:
        totals = np.repeat(self.flips[:, None], rows.shape[1], axis=1)
        np.bitwise_xor.at(totals, self.owners, rows[self.places])
        return totals
