"""The 192 one-qubit Cliffords whose phase is a power of ω = e^(iπ/4), and their codes.

The lowest three bits of a code are that power. The bits above them say which gate it is:

    4f + a          X^f S^a,    which keeps basis states as basis states
    8 + 4a + b      S^a H S^b,  which does not
"""

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.complex128]

OMEGA = np.exp(0.25j * np.pi)


def _one_qubit_matrices() -> Matrix:
    x, h = np.array([[0, 1], [1, 0]]), np.array([[1, 1], [1, -1]]) / 2**0.5
    shifts = [np.diag([1, 1j**a]) for a in range(4)]
    gates = [flip @ shift for flip in (np.eye(2), x) for shift in shifts]
    gates += [after @ h @ before for after in shifts for before in shifts]
    return np.array([gate * OMEGA**eighths for gate in gates for eighths in range(8)])


MATRICES = _one_qubit_matrices()


def nearest_codes(matrices: Matrix) -> NDArray[np.intp]:
    """The code of the one-qubit Clifford that is nearest to each 2×2 unitary."""
    overlaps = np.einsum("gij,...ij->...g", MATRICES[::8].conj(), matrices)
    gates = np.abs(overlaps).argmax(axis=-1)
    angles = np.angle(np.take_along_axis(overlaps, gates[..., None], -1)[..., 0])
    return 8 * gates + np.rint(angles * 4 / np.pi).astype(np.intp) % 8


def _product_table() -> NDArray[np.uint8]:
    codes = np.arange(len(MATRICES))
    bare = nearest_codes(MATRICES[::8, None] @ MATRICES[None, ::8])[codes[:, None] // 8, codes // 8]
    return (bare & ~7 | (bare + codes[:, None] + codes) % 8).astype(np.uint8)


PRODUCT = _product_table()
"""PRODUCT[a, b] is the code of a·b, that is, of b and then a."""

INVERTED = (PRODUCT == 0).argmax(axis=1)
TRANSPOSED = nearest_codes(MATRICES.swapaxes(1, 2)).astype(np.uint8)

ID, S, Z, SDG, X, H = 0, 8, 16, 24, 32, 64
Y = int(PRODUCT[X, Z]) + 2  # i·XZ
SX = int(PRODUCT[H, PRODUCT[S, H]])
SXDG = int(INVERTED[SX])


def spelling(code: int) -> list[str]:
    """A gate as x, z, h, s and sdg in turn, without its power of ω."""
    shifts = [[], ["s"], ["z"], ["sdg"]]
    rest = ["x"] * (code // X) if code < H else ["h", *shifts[code // X - 2]]
    return shifts[code // S % 4] + rest
