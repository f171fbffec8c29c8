"""Checks the parts of a gate that is too wide to be recognised from its matrix."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from z4core.circuits import Matrix, apply_ops, is_unitary, width_of
from z4core.numbers import DUST, TOLERANCE, Phase
from z4core.translation.fragment import NOTHING, Fragment
from z4core.translation.gate_matrices import MOST_FITTED_ENTRIES, acting_on
from z4core.translation.refusals import Refusal, Site
from z4core.translation.rotations import try_without_rotations
from z4core.translation.rounding import ROUNDING_ALL, Rules, literal_rules

Action = Callable[[Matrix], ArrayLike]

MAX_PROBED_MATRIX_QUBITS, MAX_PROBED_VECTOR_QUBITS = 12, 20
_POWERS = 4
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


def _fitted_by_probes(gates: Fragment, act: Action, site: Site) -> Fragment | None:
    """Gates G with the float phase that takes them nearest to a matrix U, which `act` applies.

    Two different matrices almost never agree on a random vector (Freivalds). Where they do not,
    powers of G†U − 1 turn the vector to where they differ most, which gives the operator norm.
    """
    size, undo = 2 ** len(site.qubits), gates.inverse(site)
    vector = np.exp(2j * np.pi * np.random.default_rng(0).random((size, 1))) / size**0.5
    angle, distance = None, 0.0
    for _ in range(_POWERS):
        image = np.asarray(act(vector[:, 0].copy()), np.complex128).reshape(-1, 1)
        if image.shape != vector.shape or (back := acting_on(undo, image)) is None:
            return None
        angle = float(np.angle(np.vdot(vector, back))) if angle is None else angle
        difference = back * np.exp(-1j * angle) - vector
        if not DUST / 100 < (distance := float(np.linalg.norm(difference))) <= TOLERANCE:
            break
        vector = difference / distance
    assert angle is not None
    phase = Phase(radians=angle, rounding=distance * (distance > DUST))
    return gates._replace(phase=phase) if distance <= TOLERANCE else None


def rounded_as_a_whole(parts: Callable[[Rules], Fragment], site: Site, rules: Rules) -> Fragment:
    """For a gate whose parts share out its angles, so that the tolerance could drop them all."""
    literal, exact = (
        parts(literal_rules()),
        try_without_rotations(parts(ROUNDING_ALL), ROUNDING_ALL),
    )
    if not exact or 2 ** len(site.qubits) > MOST_FITTED_ENTRIES or not is_unitary(literal.ops):
        return literal
    phase = np.exp(1j * literal.phase.angle)
    fit = partial(_fitted_by_probes, act=lambda x: phase * apply_ops(literal.ops, x[:, None]))
    fitted = fit(NOTHING, site=site) or fit(exact, site=site)  # the parts may cancel
    return rules.accepted(fitted) or literal


def with_phase_of(act: Action, parts: Fragment, site: Site, rules: Rules) -> Fragment:
    """A wide gate's parts, with the phase of its own matrix, which `act` applies to a vector.

    Raises:
        Refusal: If the parts differ from the matrix by more than a phase.
    """
    exact = try_without_rotations(parts, rules) or parts
    if not is_unitary(exact.ops) or 2 ** width_of(exact.ops) > MOST_FITTED_ENTRIES:
        return with_unknown_phase(exact, site)
    if fitted := _fitted_by_probes(exact, act, site):
        drops = Phase(dropped=exact.phase.dropped)
        return fitted._replace(phase=fitted.phase.settled(rules.tolerance) + drops)
    if exact.phase.rounding > DUST and rules.tolerance > DUST:  # a stricter reading will decide
        return exact._replace(phase=exact.phase + Phase(rounding=2.0))
    raise Refusal(site, _DISAGREES)
