"""The fragment of a gate that has a matrix, parts or both. Qubit 0 is an index's lowest bit."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from z4core.circuits.ops import OMEGA, ROTATION_1, ROTATION_2, Matrix, as_ops, is_clifford, is_gate
from z4core.phase import TOLERANCE, Phase
from z4core.translation.cliffords import as_clifford, matrix_of
from z4core.translation.fragment import NOT_EXACT, NOT_FINITE, Fragment, Refusal, Rotation, Site
from z4core.translation.rotations import spelt_out, without_rotations
from z4core.translation.synthesis import MAX_SYNTHESIS_QUBITS, spelling

MAX_MATRIX_QUBITS = 8
TOO_WIDE = f"is known only by a matrix on more than {MAX_MATRIX_QUBITS} qubits. Give it as gates."

_WIDE_AND_NOT_CLIFFORD = (
    f"is not a Clifford gate, and T gates are found only in matrices on up to "
    f"{MAX_SYNTHESIS_QUBITS} qubits. Give it as Toffoli gates and rotations by multiples of π/4."
)
_LONGEST_AS_MATRIX = 1000

Parts = Callable[[], Fragment | None]


def from_parts_or_whole(parts: Parts, whole: Callable[[], ArrayLike | None]) -> Fragment | None:
    """A sub-circuit's fragment. Its whole matrix may be simpler than its parts are."""

    def as_one_gate(*, with_t_gates: bool) -> Fragment | None:
        if (entries := whole()) is None:
            return None
        matrix = np.asarray(entries, np.complex128)
        return as_clifford(matrix) or (spelling(matrix) if with_t_gates else None)

    # Only short or shallow sub-circuits get a matrix, so that a refusal is always quick.
    try:
        fragment = parts()
    except Refusal as refusal:
        is_gate_to_blame = refusal.reason in (NOT_EXACT, _WIDE_AND_NOT_CLIFFORD)
        is_near = is_gate_to_blame and refusal.site.trail.count("inside") < 3
        if is_near and (fragment := as_one_gate(with_t_gates=True)):
            return fragment
        raise
    if not fragment or len(fragment.ops) > _LONGEST_AS_MATRIX:
        return fragment
    if not fragment.rotations and is_clifford(fragment.ops):
        return fragment
    exact = spelt_out(fragment)
    simpler = as_one_gate(with_t_gates=exact is None)
    return simpler if simpler and (exact is None or _is_truly_clifford(exact)) else fragment


def _is_truly_clifford(fragment: Fragment) -> bool:
    """Many T gates can come within the tolerance of a Clifford gate, but not also with −ω for ω."""
    width = 1 + int(fragment.ops[:, 1:].max(initial=0))
    return as_clifford(matrix_of(fragment.ops, width, -OMEGA)) is not None


def _matching(parts: Parts, matrix: Matrix, width: int) -> Fragment | None:
    """A gate's parts, with its matrix's phase, if they are supported and agree with it."""
    with suppress(Refusal):
        if (fragment := parts()) and is_gate(ops := without_rotations(fragment).ops).all():
            product = matrix_of(ops, width)
            angle = float(np.angle(np.vdot(product, matrix)))
            if np.abs(matrix - np.exp(1j * angle) * product).max() <= TOLERANCE:
                return Fragment(ops, Phase.from_radians(angle))
    return None


def from_matrix(
    entries: ArrayLike, width: int, name: Callable[[], str], parts: Parts | None = None
) -> Fragment:
    """The fragment for a gate on `width` qubits. Its `parts` serve if the matrix is too intricate.

    Raises:
        Refusal: If the matrix is not unitary, or is neither recognised nor small enough to regroup.
    """
    matrix, size = np.array(entries, np.complex128), 2**width
    if matrix.shape != (size, size):
        reason = f"has a matrix of shape {matrix.shape}, not {size} × {size}. Correct the gate."
    elif not np.isfinite(matrix).all():
        reason = NOT_FINITE
    elif fragment := as_clifford(matrix):
        return fragment
    elif np.abs(matrix @ matrix.conj().T - np.eye(size)).max() > TOLERANCE:
        reason = "has a matrix that is not unitary. Correct the gate."
    elif (width > 2 and (fragment := spelling(matrix))) or (
        parts and not spelling(matrix) and (fragment := _matching(parts, matrix, width))
    ):
        return fragment
    elif width > 2:
        reason = NOT_EXACT if width <= MAX_SYNTHESIS_QUBITS else _WIDE_AND_NOT_CLIFFORD
    else:
        ops = as_ops([(ROTATION_1, 0, 0) if width == 1 else (ROTATION_2, 0, 1)])
        return Fragment(ops, rotations=[Rotation(matrix, Site(name(), tuple(range(width))))])
    raise Refusal(Site(name(), tuple(range(width))), reason)
