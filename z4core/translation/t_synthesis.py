"""Recognising a short product of Clifford and T gates by its matrix.

Such a product is a Clifford gate after some rotations by π/4 about Paulis. Written in the basis of
Paulis, its entries are (a + b√2)/√2^k, and each rotation moves k by at most one. A best-first
search undoes rotations until every k is zero. Its result is only a guess, which the matrix then
confirms.
"""

import heapq
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, reduce
from itertools import product

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.numbers import TOLERANCE
from z4core.translation.clifford_synthesis import as_clifford
from z4core.translation.fragment import Fragment

Reals = NDArray[np.float64]

MAX_SYNTHESIS_QUBITS = 3

_DEEPEST = 14  # the largest k; with more, entries would lie closer together than the tolerance
_MOST_EXPANSIONS = 200
_FEW_MATRICES, _MATRICES_AT_ONCE = 8, 2**10
_TO_Z = ir.ID, ir.H, ir.ID, ir.SX  # by Pauli number: a gate that turns it into Z


@cache
def _exponents() -> tuple[Reals, NDArray[np.intp]]:
    """In order, each (a + b√2)/√2^k in [0, 1] whose conjugate is in [−1, 1], with its least k."""
    reach = np.arange(-(2 ** (_DEEPEST // 2)), 2 ** (_DEEPEST // 2) + 1)
    a, b = np.meshgrid(reach, reach)
    values, exponents = [np.array([0.0, 1.0])], [np.zeros(2, np.intp)]
    for k in range(1, _DEEPEST + 1):
        value, conjugate = (a + b * 2**0.5) / 2 ** (k / 2), (a - b * 2**0.5) / 2 ** (k / 2)
        values.append(value[(a % 2 == 1) & (value > 0) & (value < 1) & (abs(conjugate) < 1)])
        exponents.append(np.full(len(values[-1]), k))
    order = np.concatenate(values).argsort()
    return np.concatenate(values)[order], np.concatenate(exponents)[order]


def _depths(entries: Reals) -> Reals:
    """Each entry's k, or infinity if it has none."""
    (values, exponents), sizes = _exponents(), abs(entries)
    above = values.searchsorted(sizes).clip(1, len(values) - 1)
    nearest = above - (sizes - values[above - 1] < values[above] - sizes)
    return np.where(abs(values[nearest] - sizes) <= 10 * TOLERANCE, exponents[nearest], np.inf)


def _depth(entries: Reals) -> float:
    return _depths(entries[abs(entries) > 10 * TOLERANCE]).sum()


@cache
def _paulis(width: int) -> ir.Matrix:
    """Qubit q's Pauli number is digit q of the index, in base four."""
    return np.array(
        [reduce(np.kron, each) for each in product(ir.MATRICES[ir.PAULI_CODES], repeat=width)]
    )


def _in_pauli_basis(matrix: ir.Matrix) -> Reals:
    """Column j is the expansion of U P_j U†. It takes a stack of matrices too."""
    paulis, each = _paulis((size := matrix.shape[-1]).bit_length() - 1), matrix[..., None, :, :]
    images = (each @ paulis @ each.conj().mT).reshape(*matrix.shape[:-2], len(paulis), -1)
    return (paulis.reshape(len(paulis), -1).conj() @ images.mT).real / size


@cache
def _rotation(axis: int, width: int) -> tuple[ir.Ops, Reals]:
    """Gates that rotate about a Pauli, and their inverse in the basis of Paulis."""
    *others, last = support = [q for q in range(width) if axis >> 2 * q & 3]
    turns = [(_TO_Z[axis >> 2 * q & 3], q, 0) for q in support]
    to_z = ir.as_ops(
        [turn for turn in turns if turn[0] != ir.ID] + [(ir.CX, q, last) for q in others]
    )
    ops = ir.join([to_z, ir.as_ops([(ir.T, last, 0)]), ir.inverse(to_z)])
    return ops, _in_pauli_basis(ir.matrix_of(ops, width)).T


def _useful_axes(entries: Reals, width: int) -> list[int]:
    """The Paulis that commute with all those that the gate maps to Paulis."""
    axes, kept = np.arange(1, len(entries)), np.flatnonzero(abs(entries).max(axis=0) > 0.99999)
    x_digits = (4**width - 1) // 3
    swapped = (kept & x_digits) << 1 | kept >> 1 & x_digits
    return axes[~(np.bitwise_count(axes[:, None] & swapped) & 1).any(axis=1)].tolist()


def _search(
    matrix: ir.Matrix, view: Callable[[Reals], Reals], *, every_axis: bool
) -> ir.Ops | None:
    """Rotations to take off a gate's start, so that its `view` has no k left."""
    width, entries = len(matrix).bit_length() - 1, _in_pauli_basis(matrix)
    waiting: list[tuple[float, tuple[int, ...], Reals]] = [(_depth(view(entries)), (), entries)]
    seen, weights = set(), np.sqrt(np.arange(len(entries)))
    for _ in range(_MOST_EXPANSIONS):
        if not waiting or waiting[0][0] == np.inf:
            break
        depth, axes, entries = heapq.heappop(waiting)
        if not depth:
            return ir.join(_rotation(axis, width)[0] for axis in axes)
        for axis in range(1, len(entries)) if every_axis else _useful_axes(entries, width):
            rest = entries @ _rotation(axis, width)[1]
            key = np.sort(weights @ abs(rest)).round(3).tobytes()  # a Clifford gate only permutes
            if key not in seen:
                seen.add(key)
                heapq.heappush(waiting, (_depth(view(rest)), (*axes, axis), rest))
    return None


def _unpacked(entries: bytes) -> ir.Matrix:
    flat = np.frombuffer(entries, np.complex128)
    return flat.reshape(round(len(flat) ** 0.5), -1)


def t_synthesis_of(matrix: ir.Matrix) -> Fragment | None:
    """Clifford and T gates, and a phase, whose product is a small unitary within the tolerance."""
    return _spelling(matrix.tobytes()) if len(matrix) <= 2**MAX_SYNTHESIS_QUBITS else None


def t_syntheses_of(matrices: Sequence[ir.Matrix]) -> list[Fragment | None]:
    """For matrices of one or two qubits. Most of those that have none are ruled out together."""
    may_have = np.ones(len(matrices), np.bool_)
    sizes = np.array([*map(len, matrices)])
    for size in 2, 4:
        if len(chosen := np.flatnonzero(sizes == size)) > _FEW_MATRICES:
            for some in np.array_split(chosen, 1 + len(chosen) // _MATRICES_AT_ONCE):
                entries = _in_pauli_basis(np.array([matrices[k] for k in some.tolist()]))
                may_have[some] = np.isfinite(_depths(entries)).all(axis=(1, 2))
    return [t_synthesis_of(x) if may else None for x, may in zip(matrices, may_have, strict=True)]


@lru_cache(maxsize=4096)
def _spelling(entries: bytes) -> Fragment | None:
    matrix = _unpacked(entries)
    if (first := _search(matrix, lambda entries: entries, every_axis=False)) is None:
        return None
    rest = as_clifford(matrix @ ir.matrix_of(first, len(matrix).bit_length() - 1).conj().T)
    return rest and rest._replace(ops=ir.join([first, rest.ops]))


def entangling_part(matrix: ir.Matrix) -> ir.Ops | None:
    """For two qubits: gates after which a Clifford gate and one-qubit gates of any kind remain."""
    return _entangling_part(matrix.tobytes())


@lru_cache(maxsize=4096)
def _entangling_part(entries: bytes) -> ir.Ops | None:
    # One-qubit gates at the end do not change the space that is mapped to qubit 0's Paulis.
    return _search(
        _unpacked(entries), lambda entries: entries[1:4].T @ entries[1:4], every_axis=True
    )
