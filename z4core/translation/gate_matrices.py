"""The fragment of a gate that has a matrix, parts or both. Qubit 0 is an index's lowest bit."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from z4core import circuits as ir
from z4core.errors import CostlyGatesError
from z4core.numbers import TOLERANCE, Phase
from z4core.translation.clifford_synthesis import as_clifford
from z4core.translation.fragment import Fragment
from z4core.translation.literal import is_literal
from z4core.translation.refusals import NOT_FINITE, Refusal, Site
from z4core.translation.rotations import try_without_rotations
from z4core.translation.t_synthesis import t_synthesis_of
from z4core.translation.unitary_synthesis import (
    as_diagonal,
    as_permutation,
    as_phases,
    synthesis_of,
)

MAX_MATRIX_QUBITS = 8
"""A wider gate is read by its parts, if it has any."""

_WIDEST_BY_MATRIX_ALONE = 10

_LONGEST_AS_MATRIX = 1000
MOST_FITTED_ENTRIES = 2**22
_ROUNDING_ERROR = 1e-12

Parts = Callable[[], Fragment | None]


def from_parts_or_whole(
    parts: Parts,
    whole: Callable[[], ArrayLike | None],
    are_proportional: Callable[[ir.Ops, ir.Ops], bool],
) -> Fragment | None:
    """A sub-circuit's fragment, from its whole matrix if that is simpler than its parts.

    Many T gates can come within the tolerance of a Clifford gate, so exact parts are replaced only
    if `are_proportional` proves that they are that gate.
    """

    def as_one_gate(*, with_t_gates: bool) -> Fragment | None:
        if (entries := whole()) is None:
            return None
        matrix = np.asarray(entries, np.complex128)
        if (found := as_clifford(matrix)) or not with_t_gates:
            return found
        found = t_synthesis_of(matrix) or as_phases(matrix)
        return found if found and ir.is_exact(found.ops) else None

    # A matrix is slow to get, and cannot simplify a single gate between Clifford gates.
    fragment = parts()
    if is_literal():
        return fragment
    if not fragment or len(fragment.rotations) + np.count_nonzero(fragment.ops[:, 0] >= ir.T) < 2:
        return fragment and (try_without_rotations(fragment) or fragment)
    if len(fragment.ops) > _LONGEST_AS_MATRIX and not ir.has_phase_gates(fragment.ops):
        return fragment
    if (exact := try_without_rotations(fragment)) is None:
        return as_one_gate(with_t_gates=True) or fragment
    if ir.is_clifford(exact.ops):
        return exact
    simpler = as_one_gate(with_t_gates=False) if ir.is_unitary(exact.ops) else None
    return simpler if simpler and are_proportional(exact.ops, simpler.ops) else exact


def fit_phase(
    gates: Fragment, outputs: ir.Matrix, tolerance: float, inputs: ir.Matrix | None = None
) -> Fragment | None:
    """Gates with the phase, if any, that makes them map `inputs`, or the identity, to `outputs`.

    Wires past those of the inputs are ancillas, which start and end in zero.
    """
    size, count = outputs.shape
    height = max(size, 2 ** ir.width_of(gates.ops))
    if height * count > MOST_FITTED_ENTRIES:
        return None
    start = np.eye(size, dtype=np.complex128) if inputs is None else inputs
    padded = np.pad(start, ((0, height - size), (0, 0)))
    product = ir.apply_ops(gates.ops, padded, gates.rotations)[:size]
    angle = float(np.angle(np.vdot(product, outputs)))
    is_close = np.abs(outputs - np.exp(1j * angle) * product).max() <= tolerance
    return gates._replace(phase=Phase.from_radians(angle)) if is_close else None


def _is_nearly_unitary(matrix: ir.Matrix) -> bool:
    return np.abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max() <= TOLERANCE


def _best_reading(matrix: ir.Matrix, parts: Parts | None) -> Fragment | None:
    """Recognise the matrix. If that fails, or needs the tolerance, use the gate's parts instead."""
    found = as_clifford(matrix) or (t_synthesis_of(matrix) if parts or len(matrix) > 4 else None)
    if parts is None or (found and fit_phase(found, matrix, _ROUNDING_ERROR)):
        return found
    with suppress(Refusal):
        fragment = parts()
        if fragment and (exact := try_without_rotations(fragment)) and ir.is_unitary(exact.ops):
            return fit_phase(exact, matrix, TOLERANCE) or found
    return found


def _any_reading(matrix: ir.Matrix, parts: Parts | None) -> Fragment:
    """For a matrix that is not recognised. A gate's own parts are fewer than a synthesis has."""
    if len(matrix) <= 4:
        row = (ir.ROTATION_1, 0, 0) if len(matrix) == 2 else (ir.ROTATION_2, 0, 1)
        return Fragment(ir.as_ops([row]), rotations=[matrix])
    reading = as_phases(matrix) or _fitted_parts(matrix, parts) or as_permutation(matrix)
    return reading or synthesis_of(matrix)


def _fitted_parts(matrix: ir.Matrix, parts: Parts | None) -> Fragment | None:
    with suppress(Refusal):
        if parts and (given := parts()) and ir.is_unitary(given.ops):
            return fit_phase(given, matrix, _ROUNDING_ERROR)
    return None


def _literal_reading(matrix: ir.Matrix, parts: Parts | None) -> Fragment:
    if (found := as_clifford(matrix)) and (found := fit_phase(found, matrix, _ROUNDING_ERROR / 10)):
        return found
    if len(matrix) <= 4:
        return synthesis_of(matrix)
    return _fitted_parts(matrix, parts) or _any_reading(matrix, None)


def require_narrow_matrix(site: Site, advice: str = "Give it as gates.") -> None:
    """Refuse, before its matrix is asked for, a gate that has no parts and is too wide."""
    if (width := len(site.qubits)) > _WIDEST_BY_MATRIX_ALONE:
        raise CostlyGatesError(
            f"{site.subject} is known only by a matrix on {width} qubits, which would take up to "
            f"4^{width} rotations. The limit is {_WIDEST_BY_MATRIX_ALONE} qubits. {advice}"
        )


def from_diagonal(entries: ArrayLike, site: Site) -> Fragment:
    """The fragment for a diagonal gate of any width."""
    diagonal = np.array(entries, np.complex128)
    if not (abs(abs(diagonal) - 1) <= TOLERANCE).all():
        raise Refusal(site, "has an entry that is NaN, or not of size one. Correct the gate.")
    return as_diagonal(diagonal)


def from_matrix(
    entries: ArrayLike, width: int, name: Callable[[], str], parts: Parts | None = None
) -> Fragment:
    """The fragment for a gate on `width` qubits.

    Raises:
        Refusal: If the matrix is not unitary.
    """
    matrix, size = np.array(entries, np.complex128), 2**width
    if matrix.shape != (size, size):
        reason = f"has a matrix of shape {matrix.shape}, not {size} × {size}. Correct the gate."
    elif not np.isfinite(matrix).all():
        reason = NOT_FINITE
    elif not (_is_nearly_unitary(matrix) or as_clifford(matrix)):
        reason = "has a matrix that is not unitary. Correct the gate."
    else:
        parts = parts and cache(parts)
        if is_literal():
            return _literal_reading(matrix, parts)
        return _best_reading(matrix, parts) or _any_reading(matrix, parts)
    raise Refusal(Site(name(), tuple(range(width))), reason)
