"""Sums over phase gates by writing each as two Clifford terms, however many wires it has.

The gate is 1 + (e^(iθ) − 1)·Π, where Π projects all its wires on one.
"""

import cmath
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.numbers import ExactComplex, polar
from z4core.paths import Ket
from z4core.questions import Amplitudes, Planner
from z4core.runtime import Task

_STEPS_PER_TERM, _OPS_PER_STEP = 1000, 4


def least_cost(ops: ir.Ops, gates: int) -> int:
    """The steps to expand some gates, if no others are costly."""
    return _STEPS_PER_TERM + len(ops) // _OPS_PER_STEP << gates


def _weight(angle: int) -> ExactComplex:
    """e^(iθ) − 1. A float is taken as the fraction that it is, so that terms cancel exactly."""
    if not angle % ir.EIGHTH:
        return polar(0, angle // ir.EIGHTH) - 1
    value = cmath.rect(1, ir.as_radians(angle))
    return Fraction(value.real) + Fraction(value.imag) * polar(0, 2) - 1


class Expansion(NamedTuple):
    """Bit k of a term's number says whether it takes the projection of gate k."""

    ops: ir.Ops
    outcome: Bits
    gates: Sequence[ir.PhaseGate]
    planner: Planner
    cost: int

    @staticmethod
    def of(
        ops: ir.Ops, outcome: Bits, gates: Sequence[ir.PhaseGate], planner: Planner
    ) -> "Expansion":
        """Estimate the cost from the terms with no projections, every other one and all."""
        draft, last = Expansion(ops, outcome, gates, planner, 0), (1 << len(gates)) - 1
        dearest = max(planner.plan(draft._term(number)).steps for number in (0, last // 3, last))
        return draft._replace(cost=least_cost(ops, len(gates)) + (dearest << len(gates)))

    def _term(self, number: int) -> Amplitudes:
        projections = [
            ir.layer(ir.PROJECT, gate.wires * (number >> k & 1), 1)
            for k, gate in enumerate(self.gates)
        ]
        ops = ir.replace_gates(self.ops, self.gates, projections)
        return Amplitudes(Ket(len(self.outcome), ops), self.outcome[None])

    def _sum(self, numbers: range) -> ExactComplex:
        total, weights = ExactComplex(0), [_weight(gate.angle) for gate in self.gates]
        for number in numbers:
            if value := self.planner.answer(self._term(number))[0]:
                chosen = (weight for k, weight in enumerate(weights) if number >> k & 1)
                total += math.prod(chosen, start=value)
        return total

    def tasks(self, grain: int) -> list[Task[ExactComplex]]:
        terms, count = 1 << len(self.gates), -(-self.cost // grain)
        return [partial(self._sum, range(k, terms, count)) for k in range(min(count, terms))]

    def combine(self, results: Sequence[ExactComplex]) -> ExactComplex:
        total = sum(results, ExactComplex(0))
        return total if ir.is_exact(self.ops) else total * 1.0
