"""Reads standard rotations literally, whether their parameters are bound or not."""

from functools import cache, partial
from typing import Any

from qiskit.circuit import Parameter, ParameterExpression

from z4core.translation import (
    Angle,
    Fragment,
    Terms,
    expanded,
    in_sequence,
    pauli_rotation,
    phase_by,
    phase_on_ones,
    scaled,
    template_of,
)

_AXES = {"rx": "X", "ry": "Y", "rz": "Z", "rxx": "XX", "ryy": "YY", "rzz": "ZZ", "rzx": "ZX"}
_WIDTHS = {"p": 1, "u1": 1, "cp": 2, "cu1": 2}


ROTATIONS = (*_AXES, *_WIDTHS)


def as_angle(value: Any) -> Angle:
    if isinstance(value, Parameter):
        return {value.name: 1.0}
    if not isinstance(value, ParameterExpression) or not (parameters := value.parameters):
        return {None: float(value)}
    try:
        slopes = {each.name: value.gradient(each) for each in parameters}
    except RuntimeError:  # it has no derivative
        return expanded(value.sympify())
    if any(getattr(slope, "parameters", ()) for slope in slopes.values()):
        return expanded(value.sympify())
    constant = float(value.bind(dict.fromkeys(parameters, 0)))
    return {None: constant} | {name: float(slope) for name, slope in slopes.items()}


def _by_one_angle(name: str, angle: Angle, terms: Terms) -> Fragment:
    if name in _AXES:
        return pauli_rotation(_AXES[name], angle, terms)
    return phase_on_ones(_WIDTHS[name], angle, terms)


@cache
def template(name: str) -> Fragment:
    """For one of `ROTATIONS`."""
    return template_of(partial(_by_one_angle, name))


def literal_rotation(name: str, params: Any, terms: Terms) -> Fragment | None:
    """The fragment of a standard gate with parameters, or None if it needs its definition."""
    if name in ROTATIONS:
        return _by_one_angle(name, as_angle(params[0]), terms)
    if name == "global_phase":
        return phase_by(as_angle(params[0]))
    if name != "u":
        return None
    theta, phi, lam = map(as_angle, params)
    turns = [pauli_rotation(*each, terms) for each in (("Z", lam), ("Y", theta), ("Z", phi))]
    return in_sequence([*turns, phase_by(scaled(phi, 0.5)), phase_by(scaled(lam, 0.5))])
