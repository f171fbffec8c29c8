"""Pulls Paulis back through Clifford gates, 64 to a word: P becomes G†PG."""

import numpy as np

from z4core.circuits.noise_table import PAULI_CODES
from z4core.circuits.one_qubit_cliffords import MATRICES, X, Z
from z4core.circuits.ops import CX, CZ, SWAP, is_one_qubit_clifford, unknown_operation
from z4core.f2 import Bytes, Words
from z4core.runtime import inline


def _pull_back_table() -> Bytes:
    """For each gate G, up to phase, the (x, z, p) of G†XG and of G†ZG."""
    gates, (x, z) = MATRICES[::8], MATRICES[[X, Z]]
    images = gates.conj().transpose(0, 2, 1)[:, None] @ np.array([x, z]) @ gates[:, None]
    overlaps = np.einsum("pij,gkij->gkp", np.array([x, z, x @ z]), images)
    paulis, powers = np.abs(overlaps).argmax(axis=2) + 1, np.angle(overlaps.sum(axis=2)) * 2 / np.pi
    return np.stack([paulis & 1, paulis >> 1, np.rint(powers) % 4], axis=2).astype(np.uint8)


PULL_BACKS = _pull_back_table()


def _sign_table() -> Bytes:
    """For each gate G, up to phase, and Pauli number: whether G†PG has a minus sign."""
    gates, paulis = MATRICES[::8, None], MATRICES[PAULI_CODES]
    images = gates.conj().swapaxes(2, 3) @ paulis @ gates
    return (np.einsum("pji,gkij->gk", paulis, images).real < 0).astype(np.uint8)


_IS_NEGATED = _sign_table()


@inline
def word_mask(flag: int) -> np.uint64:
    """All ones for 1, and zero for 0."""
    return np.uint64(0) - np.uint64(flag)


@inline
def _through_one_qubit(x: Words, z: Words, qubit: int, gate: int) -> np.uint64:
    images, negated, has_x, has_z = PULL_BACKS[gate], _IS_NEGATED[gate], x[qubit], z[qubit]
    x[qubit] = has_x & word_mask(images[0, 0]) ^ has_z & word_mask(images[1, 0])
    z[qubit] = has_x & word_mask(images[0, 1]) ^ has_z & word_mask(images[1, 1])
    of_x, of_z = has_x & ~has_z & word_mask(negated[1]), has_z & ~has_x & word_mask(negated[2])
    return of_x | of_z | has_x & has_z & word_mask(negated[3])


@inline
def pull_back_word(x: Words, z: Words, code: int, a: int, b: int) -> np.uint64:
    """`x` and `z` have a word for each qubit. Return the Paulis that change sign."""
    negated = np.uint64(0)
    if is_one_qubit_clifford(code):
        negated = _through_one_qubit(x, z, a, code >> 3)
    elif code == CX:
        negated = x[a] & z[b] & ~(x[b] ^ z[a])
        x[b], z[a] = x[b] ^ x[a], z[a] ^ z[b]
    elif code == CZ:
        negated = x[a] & x[b] & (z[a] ^ z[b])
        z[a], z[b] = z[a] ^ x[b], z[b] ^ x[a]
    elif code == SWAP:
        x[a], x[b], z[a], z[b] = x[b], x[a], z[b], z[a]
    else:
        unknown_operation()
    return negated
