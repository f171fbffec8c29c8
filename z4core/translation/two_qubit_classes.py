"""The 20 two-qubit Clifford gates that differ by more than one-qubit gates at their end."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.circuits import CZ, ID, PRODUCT, SWAP, H, Matrix, S, as_ops, matrix_of


class TwoQubitCliffords(NamedTuple):
    """The 20 two-qubit Cliffords."""

    recipes: NDArray[np.int32]  # a gate on each qubit, then whether a CZ and a SWAP follow
    inverses: Matrix


@cache
def two_qubit_cliffords() -> TwoQubitCliffords:
    axes = ID, H, int(PRODUCT[H, S])  # these map Z, X and Y respectively to ±Z
    entangling = [(a, b, 1) for a in axes for b in axes]
    recipes = [(*recipe, swap) for swap in (0, 1) for recipe in [(ID, ID, 0), *entangling]]
    gates = [
        [(a, 0, 0), (b, 1, 0)] + [(CZ, 0, 1)] * cz + [(SWAP, 0, 1)] * swap
        for a, b, cz, swap in recipes
    ]
    inverses = np.array([matrix_of(as_ops(ops), 2).conj().T for ops in gates], order="C")
    return TwoQubitCliffords(np.array(recipes, np.int32), inverses)
