"""Checks the parts of a gate that is too wide to be recognised from its matrix."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from z4core.circuits import Matrix, apply_ops, is_unitary, width_of
from z4core.numbers import TOLERANCE, Phase
from z4core.translation.fragment import Fragment
from z4core.translation.gate_matrices import MOST_FITTED_ENTRIES, fit_phase
from z4core.translation.literal import literally
from z4core.translation.refusals import Refusal, Site
from z4core.translation.rotations import try_without_rotations

MAX_PROBED_MATRIX_QUBITS, MAX_PROBED_VECTOR_QUBITS = 12, 20
_DISAGREES = (
    "has a matrix and a decomposition that differ by more than a global phase. Correct the gate."
)


def with_unknown_phase(fragment: Fragment, site: Site) -> Fragment:
    doubt = (
        f"The global phase of {site.subject} is unknown. Its class has a method for a matrix, "
        "which would decide the phase, but that cannot be checked against the decomposition. If "
        "the decomposition has the right phase, use that in the gate's place."
    )
    return fragment._replace(phase=fragment.phase + Phase(doubt=doubt))


def _probe(size: int) -> Matrix:
    return np.exp(2j * np.pi * np.random.default_rng(0).random((size, 1)))


def rounded_as_a_whole(parts: Callable[[], Fragment], width: int) -> Fragment:
    """For a gate whose parts share out its angles, so that the tolerance could drop them all."""
    with literally([]):
        literal = parts()
    if not (exact := try_without_rotations(parts())):
        return literal
    if 2**width > MOST_FITTED_ENTRIES or not is_unitary(literal.ops):
        return literal
    image = apply_ops(literal.ops, probe := _probe(2**width))
    return exact if fit_phase(exact, image, 4 * TOLERANCE, probe) else literal


def with_phase_of(act: Callable[[Matrix], ArrayLike], parts: Fragment, site: Site) -> Fragment:
    """A wide gate's parts, with the phase of its own matrix, which `act` applies to a vector.

    Two different matrices almost never agree on a random vector (Freivalds), so one is enough.

    Raises:
        Refusal: If the parts differ from the matrix by more than a phase.
    """
    exact, size = try_without_rotations(parts) or parts, 2 ** len(site.qubits)
    if not is_unitary(exact.ops) or 2 ** width_of(exact.ops) > MOST_FITTED_ENTRIES:
        return with_unknown_phase(exact, site)
    probe = _probe(size)
    image = np.asarray(act(probe[:, 0].copy()), np.complex128).reshape(-1, 1)
    if image.shape != probe.shape or not (fitted := fit_phase(exact, image, TOLERANCE, probe)):
        raise Refusal(site, _DISAGREES)
    return fitted
