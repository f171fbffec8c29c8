"""The fragment of a gate that has a matrix, parts or both. Qubit 0 is an index's lowest bit."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from z4core.circuits.ops import (
    ROTATION_1,
    ROTATION_2,
    Matrix,
    Ops,
    as_ops,
    bell_pairs,
    inverse,
    is_clifford,
    is_unitary,
    join,
    width_of,
)
from z4core.errors import ResourceLimitError
from z4core.exact import has_unit_size
from z4core.phase import TOLERANCE, Phase
from z4core.simulation.path_sums import path_sum
from z4core.translation.cliffords import as_clifford, matrix_of
from z4core.translation.fragment import NOT_EXACT, NOT_FINITE, Fragment, Refusal, Rotation, Site
from z4core.translation.rotations import resolved
from z4core.translation.synthesis import MAX_SYNTHESIS_QUBITS, spelling

MAX_MATRIX_QUBITS = 8
TOO_WIDE = f"is known only by a matrix on more than {MAX_MATRIX_QUBITS} qubits. Give it as gates."

_WIDE_AND_NOT_CLIFFORD = (
    "is not a Clifford gate, and T gates are found only in matrices on up to "
    f"{MAX_SYNTHESIS_QUBITS} qubits. Give it as Toffoli gates and rotations by multiples of π/4."
)
_LONGEST_AS_MATRIX = 1000
_ROUNDING_ERROR = 1e-12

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
    if (exact := resolved(fragment)) is None:
        return as_one_gate(with_t_gates=True) or fragment
    if is_clifford(exact.ops):
        return exact
    simpler = as_one_gate(with_t_gates=False)
    return simpler if simpler and _are_proportional(exact.ops, simpler.ops) else exact


def _are_proportional(a: Ops, b: Ops) -> bool:
    """Exactly, since many T gates can come within the tolerance of a Clifford gate."""
    ops = join([a, inverse(b)])
    width = width_of(ops)
    pairs = bell_pairs(width, width)
    with suppress(ResourceLimitError):
        ends = np.zeros(2 * width, np.uint8)
        return has_unit_size(path_sum(join([pairs, ops, inverse(pairs)]), 2 * width, ends))
    return False


def _fit(ops: Ops, matrix: Matrix, tolerance: float) -> Fragment | None:
    """Gates with the phase that makes them a matrix, if there is one."""
    product = matrix_of(ops, len(matrix).bit_length() - 1)
    angle = float(np.angle(np.vdot(product, matrix)))
    is_close = np.abs(matrix - np.exp(1j * angle) * product).max() <= tolerance
    return Fragment(ops, Phase.from_radians(angle)) if is_close else None


def _is_nearly_unitary(matrix: Matrix) -> bool:
    return np.abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max() <= TOLERANCE


def _best_reading(matrix: Matrix, parts: Parts | None) -> Fragment | None:
    """A gate's parts serve where its matrix is not recognised, or only roughly."""
    found = as_clifford(matrix) or (spelling(matrix) if parts or len(matrix) > 4 else None)
    if parts is None or (found and _fit(found.ops, matrix, _ROUNDING_ERROR)):
        return found
    with suppress(Refusal):
        fragment = parts()
        if fragment and (exact := resolved(fragment)) and is_unitary(exact.ops):
            return _fit(exact.ops, matrix, TOLERANCE) or found
    return found


def from_matrix(
    entries: ArrayLike, width: int, name: Callable[[], str], parts: Parts | None = None
) -> Fragment:
    """The fragment for a gate on `width` qubits.

    Raises:
        Refusal: If the matrix is not unitary, or is neither recognised nor small enough to regroup.
    """
    matrix, size = np.array(entries, np.complex128), 2**width
    if matrix.shape != (size, size):
        reason = f"has a matrix of shape {matrix.shape}, not {size} × {size}. Correct the gate."
    elif not np.isfinite(matrix).all():
        reason = NOT_FINITE
    elif not (_is_nearly_unitary(matrix) or as_clifford(matrix)):
        reason = "has a matrix that is not unitary. Correct the gate."
    elif fragment := _best_reading(matrix, parts):
        return fragment
    elif width > 2:
        reason = NOT_EXACT if width <= MAX_SYNTHESIS_QUBITS else _WIDE_AND_NOT_CLIFFORD
    else:
        ops = as_ops([(ROTATION_1, 0, 0) if width == 1 else (ROTATION_2, 0, 1)])
        return Fragment(ops, rotations=[Rotation(matrix, Site(name(), tuple(range(width))))])
    raise Refusal(Site(name(), tuple(range(width))), reason)
