"""Global phases, exact when they are rational multiples of π."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

TOLERANCE = 1e-6
"""How far a matrix entry, or a phase in radians, may lie from the Clifford value it is read as."""

_ROUNDING_ERROR = 1e-13
_LARGEST_DENOMINATOR = 4096


@dataclass(frozen=True, slots=True)
class Phase:
    """The angle π·half_turns + radians. It is exact when `radians` is zero.

    `slack` is what the tolerance took off the angles that went into it. A compiler adds those up
    unrounded, so its total may be recognised only when the slack is put back.

    `doubt`, if there is one, says why the phase is unknown. Answers that need it are refused.

    `free` has the multiples of unbound parameters, which only assertions read.
    """

    half_turns: Fraction = Fraction(0)
    radians: float = 0.0
    slack: float = 0.0
    doubt: str = ""
    free: tuple[tuple[Any, float], ...] = ()

    @staticmethod
    def from_radians(angle: float) -> Phase:
        """Read a finite float as a multiple of π/8, as another simple multiple of π, or as is."""
        if abs(angle) > 2 * math.pi:  # sine and cosine reduce by the true π, and % does not
            angle = math.atan2(math.sin(angle), math.cos(angle))
        sixteenths = round(angle * 8 / math.pi)
        slack = angle - sixteenths * math.pi / 8
        if abs(slack) <= TOLERANCE:
            return Phase(Fraction(sixteenths % 16, 8), slack=slack * (abs(slack) > _ROUNDING_ERROR))
        ratio = Fraction(angle / math.pi).limit_denominator(_LARGEST_DENOMINATOR)
        if abs(angle - ratio * math.pi) <= _ROUNDING_ERROR:
            return Phase(ratio % 2)
        return Phase(radians=angle)

    def settled(self) -> Phase:
        """The same phase, made exact if its inexact terms have added up to an exact one."""
        for restored in (self.slack, 0.0) if self.radians else ():
            whole = Phase.from_radians(math.pi * self.half_turns + self.radians + restored)
            if not whole.radians:
                return whole + Phase(slack=self.slack - restored, doubt=self.doubt, free=self.free)
        return self

    def __add__(self, other: Phase) -> Phase:
        radians = math.remainder(self.radians + other.radians, 2 * math.pi)
        half_turns = (
            (self.half_turns + other.half_turns) % 2 if other.half_turns else self.half_turns
        )
        slack, doubt = self.slack + other.slack, self.doubt or other.doubt
        return Phase(half_turns, radians, slack, doubt, self.free + other.free)

    def __mul__(self, count: int) -> Phase:
        half_turns = self.half_turns and self.half_turns * count % 2
        free = tuple((atom, factor * count) for atom, factor in self.free)
        return Phase(half_turns, self.radians * count, self.slack * count, self.doubt, free)

    def __neg__(self) -> Phase:
        return self * -1

    def __bool__(self) -> bool:
        return bool(self.half_turns or self.radians or self.slack or self.doubt or self.free)


NO_PHASE = Phase()


def sum_of_phases(multiples: Iterable[tuple[Phase, int]]) -> Phase:
    """The total of phases, each taken some times. Most are plain floats, which add faster."""
    total, radians = NO_PHASE, 0.0
    for phase, count in multiples:
        if phase.half_turns or phase.slack or phase.doubt or phase.free:
            total += phase * count
        else:
            radians = math.remainder(radians + phase.radians * count, 2 * math.pi)
    return total + Phase(radians=radians)
