"""The fragment of a gate that has a matrix, parts or both. Qubit 0 is an index's lowest bit."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from z4core import circuits as ir
from z4core.errors import CostlyGatesError
from z4core.numbers import DUST, TOLERANCE, Phase
from z4core.translation.clifford_synthesis import as_clifford
from z4core.translation.fragment import NOTHING, Fragment
from z4core.translation.refusals import NOT_FINITE, Refusal, Site
from z4core.translation.rotations import is_no_more_work, try_without_rotations
from z4core.translation.rounding import Rules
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
_ERROR_OF_PARTS = 1e-11

Parts = Callable[[], Fragment | None]


def from_parts_or_whole(
    parts: Parts,
    whole: Callable[[], ArrayLike | None],
    are_proportional: Callable[[ir.Ops, ir.Ops], bool],
    rules: Rules,
) -> Fragment | None:
    """A sub-circuit's fragment, from its whole matrix if that is simpler than its parts.

    Many T gates can come within the tolerance of a Clifford gate, so exact parts are replaced only
    if `are_proportional` proves that they are that gate.
    """
    fragment, run_rules = parts(), rules.for_runs()
    if not fragment or rules.is_literal:
        return fragment

    def as_one_gate(*, with_t_gates: bool) -> Fragment | None:
        if (entries := whole()) is None:
            return None
        matrix = np.asarray(entries, np.complex128)
        found = run_rules.accepted(as_clifford(matrix))
        if with_t_gates and not found:
            found = run_rules.accepted(t_synthesis_of(matrix)) or as_phases(matrix, run_rules)
        if not (found and ir.is_exact(found.ops)):
            return None
        return found._replace(phase=found.phase + Phase(dropped=fragment.phase.dropped))

    # A matrix is slow to get, and cannot simplify a single gate between Clifford gates.
    if len(fragment.rotations) + np.count_nonzero(ir.is_costly(fragment.ops)) < 2:
        return try_without_rotations(fragment, rules) or fragment
    if len(fragment.ops) > _LONGEST_AS_MATRIX and not ir.has_phase_gates(fragment.ops):
        return fragment
    if (exact := try_without_rotations(fragment, rules)) is None:
        simpler = as_one_gate(with_t_gates=True)
        return simpler if simpler and is_no_more_work(simpler.ops, fragment, rules) else fragment
    if ir.is_clifford(exact.ops):
        return exact
    simpler = as_one_gate(with_t_gates=False) if ir.is_unitary(exact.ops) else None
    return simpler if simpler and are_proportional(exact.ops, simpler.ops) else exact


def acting_on(gates: Fragment, inputs: ir.Matrix) -> ir.Matrix | None:
    """gates · inputs, without their phase, unless that is too large.

    Wires past those of the inputs are ancillas, which start and end in zero.
    """
    size, count = inputs.shape
    height = max(size, 2 ** ir.width_of(gates.ops))
    if height * count > MOST_FITTED_ENTRIES:
        return None
    padded = np.pad(inputs, ((0, height - size), (0, 0)))
    return ir.apply_ops(gates.ops, padded, gates.rotations)[:size]


def fit_phase(gates: Fragment, outputs: ir.Matrix) -> Fragment | None:
    """Gates with the float phase that takes them nearest to a matrix, or to its first columns."""
    if (product := acting_on(gates, np.eye(*outputs.shape, dtype=np.complex128))) is None:
        return None
    angle = float(np.angle(np.vdot(product, outputs)))
    distance = ir.operator_norm(outputs - np.exp(1j * angle) * product)
    return gates._replace(phase=Phase(radians=angle, rounding=distance))


def _best_reading(matrix: ir.Matrix, parts: Parts | None, rules: Rules) -> Fragment | None:
    """Recognise the matrix. If that fails, or needs the tolerance, use the gate's parts instead."""
    found = as_clifford(matrix) or (t_synthesis_of(matrix) if parts or len(matrix) > 4 else None)
    if parts is None or (found and (found.phase.rounding <= DUST or not len(found.ops))):
        return found
    with suppress(Refusal):
        fragment = parts()
        exact = fragment and try_without_rotations(fragment, rules)
        fitted = fit_phase(exact, matrix) if exact and ir.is_unitary(exact.ops) else None
        if fitted and fitted.phase.rounding <= TOLERANCE:
            return fitted
    return found


def _any_reading(matrix: ir.Matrix, parts: Parts | None, rules: Rules) -> Fragment:
    """For a matrix that is not recognised. A gate's own parts are fewer than a synthesis has."""
    if len(matrix) == 1:
        return Fragment(NOTHING.ops, Phase(radians=float(np.angle(matrix[0, 0]))))
    if len(matrix) <= 4:
        row = (ir.ROTATION_1, 0, 0) if len(matrix) == 2 else (ir.ROTATION_2, 0, 1)
        return Fragment(ir.as_ops([row]), rotations=[matrix])
    reading = as_phases(matrix, rules) or _fitted_parts(matrix, parts, rules)
    return reading or as_permutation(matrix, rules) or synthesis_of(matrix, rules)


def _fitted_parts(matrix: ir.Matrix, parts: Parts | None, rules: Rules) -> Fragment | None:
    with suppress(Refusal):
        if parts and (given := parts()) and ir.is_unitary(given.ops):
            fitted = fit_phase(given, matrix)
            if fitted and fitted.phase.rounding <= _ERROR_OF_PARTS:
                return fitted._replace(phase=fitted.phase.settled(rules.run_tolerance))
    return None


def _literal_reading(matrix: ir.Matrix, parts: Parts | None, rules: Rules) -> Fragment:
    if found := rules.accepted(as_clifford(matrix)):
        return found
    if len(matrix) in (2, 4):
        return synthesis_of(matrix, rules)
    return _fitted_parts(matrix, parts, rules) or _any_reading(matrix, None, rules)


def _off_by(fragment: Fragment, defect: float, rules: Rules) -> Fragment:
    """No reading can keep what is not unitary about a gate, but a proof must allow for it."""
    if not (defect and rules.is_literal):
        return fragment
    return fragment._replace(phase=fragment.phase + Phase(rounding=defect))


def require_narrow_matrix(site: Site, advice: str = "Give it as gates.") -> None:
    """Refuse, before its matrix is asked for, a gate that has no parts and is too wide."""
    if (width := len(site.qubits)) > _WIDEST_BY_MATRIX_ALONE:
        raise CostlyGatesError(
            f"{site.subject} is known only by a matrix on {width} qubits, which would take up to "
            f"4^{width} rotations. The limit is {_WIDEST_BY_MATRIX_ALONE} qubits. {advice}"
        )


def from_diagonal(entries: ArrayLike, site: Site, rules: Rules) -> Fragment:
    """The fragment for a diagonal gate of any width."""
    diagonal = np.array(entries, np.complex128)
    if not (defect := float(abs(abs(diagonal) - 1).max())) <= TOLERANCE:
        raise Refusal(site, "has an entry that is NaN, or not of size one. Correct the gate.")
    return _off_by(as_diagonal(diagonal, rules), defect, rules)


def from_matrix(
    entries: ArrayLike,
    width: int,
    name: Callable[[], str],
    rules: Rules,
    parts: Parts | None = None,
    angles: Iterable[float] = (),
) -> Fragment:
    """The fragment for a gate on `width` qubits. `angles` are its parameters, if those are known.

    Raises:
        Refusal: If the matrix is not unitary.
    """
    matrix, size = np.array(entries, np.complex128), 2**width
    if matrix.shape != (size, size):
        reason = f"has a matrix of shape {matrix.shape}, not {size} × {size}. Correct the gate."
    elif not np.isfinite(matrix).all():
        reason = NOT_FINITE
    elif (defect := ir.operator_norm(matrix @ matrix.conj().T - np.eye(size))) > 2 * TOLERANCE:
        reason = "has a matrix that is not unitary. Correct the gate."
    else:
        parts = parts and cache(parts)
        if rules.is_literal:
            return _off_by(_literal_reading(matrix, parts, rules), 2 * defect, rules)
        found = rules.accepted(_best_reading(matrix, parts, rules), angles)
        return found or _any_reading(matrix, parts, rules)
    raise Refusal(Site(name(), tuple(range(width))), reason)
