"""Global phases, exact when they are rational multiples of π."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

TOLERANCE = 1e-6
"""How far a gate may lie from the exact one that it is read as, in the operator norm."""

DUST = 1e-12
"""A distance that only the arithmetic of floats has caused."""

_ROUNDING_ERROR = 1e-13
_LARGEST_DENOMINATOR = 4096


def reduced(radians: float) -> float:
    """The same angle, within a turn. Sine and cosine reduce by the true π, and % does not."""
    is_large = abs(radians) > math.tau
    return math.atan2(math.sin(radians), math.cos(radians)) if is_large else radians


@dataclass(frozen=True, slots=True)
class Phase:
    """The angle π·half_turns + radians. It is exact when `radians` is zero.

    `slack` is what the tolerance took off the angles that went into it. A compiler adds those up
    unrounded, so its total may be recognised only when the slack is put back.

    `doubt`, if there is one, says why the phase is unknown. Answers that need it are refused.

    `free` has the multiples of unbound parameters, which only assertions read.

    A phase goes wherever its gates go, so it also keeps the account of how those were read.
    `rounding` bounds their distance from the gates as written. `dropped` is the part of it that was
    small rotations, less the part that regrouping caused: a compiler whose angles cancel only
    roughly also leaves small ones that mean nothing.
    """

    half_turns: Fraction = Fraction(0)
    radians: float = 0.0
    slack: float = 0.0
    doubt: str = ""
    free: tuple[tuple[Any, float], ...] = ()
    rounding: float = 0.0
    dropped: float = 0.0

    @staticmethod
    def from_radians(angle: float, tolerance: float = TOLERANCE) -> Phase:
        """Read a finite float as a multiple of π/8, as another simple multiple of π, or as is."""
        sixteenths = round((angle := reduced(angle)) * 8 / math.pi)
        slack = angle - sixteenths * math.pi / 8
        if abs(slack) <= tolerance:
            slack *= abs(slack) > _ROUNDING_ERROR
            return Phase(Fraction(sixteenths % 16, 8), slack=slack, rounding=abs(slack))
        ratio = Fraction(angle / math.pi).limit_denominator(_LARGEST_DENOMINATOR)
        if abs(angle - ratio * math.pi) <= _ROUNDING_ERROR:
            return Phase(ratio % 2)
        return Phase(radians=angle)

    @property
    def angle(self) -> float:
        return math.pi * self.half_turns + self.radians

    def settled(self, tolerance: float) -> Phase:
        """The same phase, made exact if its inexact terms have added up to an exact one."""
        for restored in (self.slack, 0.0) if self.radians else ():
            if not (whole := Phase.from_radians(self.angle + restored, tolerance)).radians:
                rest = replace(
                    self, half_turns=Fraction(0), radians=0.0, slack=self.slack - restored
                )
                return whole + rest
        return self

    def account(self) -> Phase:
        """What reading has rounded, without the angle."""
        return Phase(rounding=self.rounding, dropped=self.dropped)

    def __add__(self, other: Phase) -> Phase:
        return Phase(
            (self.half_turns + other.half_turns) % 2 if other.half_turns else self.half_turns,
            math.remainder(self.radians + other.radians, math.tau),
            self.slack + other.slack,
            self.doubt or other.doubt,
            self.free + other.free,
            self.rounding + other.rounding,
            self.dropped + other.dropped,
        )

    def __mul__(self, count: int) -> Phase:
        return Phase(
            self.half_turns and self.half_turns * count % 2,
            self.radians * count,
            self.slack * count,
            self.doubt,
            tuple((atom, factor * count) for atom, factor in self.free),
            self.rounding * abs(count),
            self.dropped * abs(count),
        )

    def __neg__(self) -> Phase:
        return self * -1

    def __bool__(self) -> bool:
        return bool(self.half_turns or self.radians or self.rounding or self.doubt or self.free)


NO_PHASE = Phase()


def sum_of_phases(multiples: Iterable[tuple[Phase, int]]) -> Phase:
    """The total of phases, each taken some times. Most are plain floats, which add faster."""
    total, radians = NO_PHASE, 0.0
    for phase, count in multiples:
        if phase.half_turns or phase.rounding or phase.doubt or phase.free:
            total += phase * count
        else:
            radians = math.remainder(radians + phase.radians * count, 2 * math.pi)
    return total + Phase(radians=radians)


def largest_account(phases: Iterable[Phase]) -> Phase:
    """For alternatives, of which a shot meets only one."""
    rounded = [phase for phase in phases if phase.rounding]
    return Phase(
        rounding=max((each.rounding for each in rounded), default=0.0),
        dropped=max((each.dropped for each in rounded), default=0.0),
    )
