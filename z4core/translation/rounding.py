"""The rules for reading floats as exact gates, and the choice of rules for a whole circuit.

Reading 1.5707963 as π/2 is a kindness, but 20,000 such roundings are a rotation. So each fragment's
phase keeps an account of what was rounded, and a circuit is read again if that is too much.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from z4core import circuits as ir
from z4core.errors import ResourceLimitError
from z4core.numbers import DUST, TOLERANCE, Phase
from z4core.translation.fragment import NOTHING, Fragment
from z4core.translation.refusals import NOT_FINITE, Refusal, Site

MOST_ROUNDING = 5e-5
"""What all of a circuit's roundings may add up to: about 2,000 angles with seven decimals."""

_LARGEST_SMALL_ANGLE = 1e-5
_UNRELATED = 2  # no two unitaries are further apart

Terms = list[tuple[Any, float]]


@dataclass(frozen=True)
class Rules:
    """How one reading of a circuit treats gates that are nearly exact."""

    tolerance: float  # for one gate
    run_tolerance: float  # for the product of several gates, and for a circuit's global phase
    keeps_small_angles: bool = True
    is_literal: bool = False  # see `literal`, which lists the multiples of parameters in `terms`
    spells_controls: bool = False  # gates with many controls are read as compilers spell them
    terms: Terms = field(default_factory=list, compare=False)

    def accepted(self, found: Fragment | None, angles: Iterable[float] = ()) -> Fragment | None:
        """The exact gates that were found for one gate, with an exact phase if it is near one.

        A gate near the identity is taken for a small rotation, unless its `angles` are known and
        none of them is small, as in p(6.2831853).
        """
        if found is None or found.phase.rounding > self.tolerance:
            return None
        phase, sizes = found.phase.settled(self.tolerance), [*map(abs, angles)]
        lost = found.phase.rounding if phase.half_turns else phase.rounding
        has_small_angle = not sizes or any(0 < size < _LARGEST_SMALL_ANGLE for size in sizes)
        if lost > DUST and not len(found.ops) and has_small_angle:
            if self.keeps_small_angles:
                return None
            phase = replace(phase, dropped=lost)
        return found._replace(phase=phase)

    def for_runs(self) -> Rules:
        """The rules for several gates that are read as one."""
        return replace(self, tolerance=self.run_tolerance)

    def global_phase(self, angle: float, site: Site) -> Fragment:
        """That of a circuit. Compilers add it up in floats, so even a small one is a spelling."""
        if not math.isfinite(angle):
            raise Refusal(site, NOT_FINITE)
        return Fragment(NOTHING.ops, Phase.from_radians(angle, self.run_tolerance))


ROUNDING_ALL = Rules(TOLERANCE, TOLERANCE, keeps_small_angles=False)
KEEPING_SMALL_ANGLES = Rules(TOLERANCE, DUST)
ROUNDING_RUNS = Rules(DUST, TOLERANCE)  # the errors of gates then have the chance to cancel
AS_WRITTEN = Rules(DUST, DUST)


def literal_rules() -> Rules:
    return Rules(DUST / 10, DUST / 10, is_literal=True, spells_controls=True)


def is_faithful(account: Phase, allowed: float = MOST_ROUNDING) -> bool:
    return account.rounding <= allowed and account.dropped <= 0


def faithful_program(read: Callable[[Rules], ir.Program], earlier: float = 0.0) -> ir.Program:
    """A circuit's program, with its small angles and with no more rounding than is allowed.

    `earlier` is the rounding in the state that the circuit starts from. Most circuits are read
    once. Any other keeps its first reading as a fallback.
    """
    rounded = read(ROUNDING_ALL)
    account, allowed = ir.rounding_of(rounded.steps), max(MOST_ROUNDING - earlier, 0)
    if is_faithful(account, allowed):
        return rounded
    try:
        program = read(KEEPING_SMALL_ANGLES if account.dropped > 0 else ROUNDING_RUNS)
        if program.rounding > allowed:
            program = read(AS_WRITTEN)
    except ResourceLimitError:  # such as a small rotation that is repeated a billion times
        if account.rounding >= _UNRELATED:
            raise
        program = rounded
    if program.rounding > MOST_ROUNDING or program is rounded:
        ir.warn_of_rounding(earlier + program.rounding)
        return program
    return program._replace(rounded=rounded if account.rounding < _UNRELATED else None)
