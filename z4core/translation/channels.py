"""Recognising a Pauli channel. In a label, qubit 0 is leftmost."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from z4core.circuits.noise import NoiseTable
from z4core.circuits.ops import MATRICES, PAULIS, X, Z, is_pauli
from z4core.translation.fragment import Fragment, Refusal, Site

MAX_KRAUS_QUBITS = 5
NOT_PAULI = (
    "is not a Pauli channel. Replace it by its Pauli twirl, or use a density-matrix simulator."
)
TOO_WIDE_CHANNEL = (
    f"is known only by matrices on more than {MAX_KRAUS_QUBITS} qubits. Give it as Pauli strings "
    "with probabilities."
)

_ROUNDING_ERROR = 1e-12
_SUM_TOLERANCE = 1e-6


def pauli_label(fragment: Fragment, width: int) -> str | None:
    """The Pauli string that a fragment is, up to a phase, if all its gates are Paulis."""
    if not is_pauli(fragment.ops).all():
        return None
    codes = np.zeros(width, np.int32)
    np.bitwise_xor.at(codes, fragment.ops[:, 1], fragment.ops[:, 0] & (X | Z))
    return "".join({0: "I", X: "X", Z: "Z", X | Z: "Y"}[code] for code in codes.tolist())


def from_mixture(
    labels: Sequence[str], probabilities: ArrayLike, noise: NoiseTable, site: Site
) -> Fragment:
    chances = np.asarray(probabilities, float)
    if not (chances >= -_ROUNDING_ERROR).all() or abs(chances.sum() - 1) > _SUM_TOLERANCE:
        raise Refusal(site, "has probabilities that are negative or do not sum to 1. Correct them.")
    return Fragment(noise.add(labels, chances.tolist()))


def from_kraus(operators: ArrayLike, noise: NoiseTable, site: Site) -> Fragment:
    """A channel is Pauli exactly when its process matrix in the Pauli basis is diagonal.

    Qubit 0 is the highest bit of each operator's index.
    """
    width, basis = len(site.qubits), MATRICES[list(PAULIS.values())].conj() / 2
    terms = np.asarray(operators, np.complex128).reshape(-1, *[2] * (2 * width))
    for left in range(width, 0, -1):
        terms = np.tensordot(terms, basis, ([1, 1 + left], [1, 2]))
    terms = terms.reshape(len(terms), -1)
    process = terms.T @ terms.conj()
    chances = process.diagonal().real
    if not np.abs(process - np.diag(chances)).max() <= _ROUNDING_ERROR:
        raise Refusal(site, NOT_PAULI)
    labels = ["".join(letters) for letters in product(PAULIS, repeat=width)]
    return from_mixture(labels, np.where(chances < _ROUNDING_ERROR**2, 0, chances), noise, site)
