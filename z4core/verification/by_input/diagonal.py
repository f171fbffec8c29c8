"""The diagonal of a miter, from its decision diagrams.

Inputs fall into *classes*, within which all the diagrams agree, and so the entries ⟨x|a†b|x⟩ do.
A fault that one input in 2^100 meets is a class of its own.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import reduce
from itertools import islice
from operator import and_
from typing import Any, NamedTuple

import numpy as np

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.numbers import ExactComplex, polar
from z4core.verification.by_input.diagrams import (
    PATH_VARIABLES,
    Function,
    NotClassicalError,
    PathSum,
    TooLargeError,
    input_orders,
)

_MOST_CLASSES = 64
_MOST_INPUTS = 2**12  # the library recurses once for each


class Diagonal(NamedTuple):
    """Some inputs and their entries. The first input is |0…0⟩."""

    starts: list[Bits]
    entries: list[ExactComplex]
    is_complete: bool  # every other input has one of these entries
    is_whole_matrix: bool  # every input comes back, on a single path


class _Classes:
    def __init__(self, paths: PathSum, order: list[int]) -> None:
        self._paths, self._order, self.is_complete = paths, order, False
        starts = {wire: paths.variable(number) for number, wire in enumerate(order, PATH_VARIABLES)}
        self.returns = paths.true
        for wire, held in enumerate(paths.wires):
            self.returns = paths.paid_for(self.returns & held.equiv(starts.get(wire, paths.false)))

    def __iter__(self) -> Iterator[tuple[Bits, ExactComplex]]:
        """Inputs that go astray come early, since they can be found without adding up phases."""
        paths = self._paths
        start, first = self._pick(paths.true)
        yield start, self._entry(first)
        if (astray := self.returns ^ self.returns.substitute(first)) != paths.false:
            start, fixing = self._pick(astray)
            yield start, self._entry(fixing)
        digits = reversed(paths.digits(paths.terms.items()).values())
        functions = [self.returns, *(paths.paid_for(digit & self.returns) for digit in digits)]
        unlike_first = [function ^ function.substitute(first) for function in functions]
        left = ~self._class_of(first, functions)
        while left != paths.false:
            pools = (left & each for each in unlike_first)  # the largest phases come first
            start, fixing = self._pick(next(each for each in pools if each != paths.false))
            left = paths.paid_for(left & ~self._class_of(fixing, functions))
            yield start, self._entry(fixing)
        self.is_complete = True

    def _pick(self, pool: Function) -> tuple[Bits, Any]:
        """An input, and the substitution that fixes it."""
        paths, values = self._paths, [*map(bool, pool.pick_cube()[PATH_VARIABLES:])]
        start = np.zeros(len(paths.wires), np.uint8)
        start[self._order] = values
        constants = (paths.true if value else paths.false for value in values)
        return start, paths.true.make_substitution(enumerate(constants, PATH_VARIABLES))

    def _class_of(self, fixing: Any, functions: list[Function]) -> Function:
        paths, alike = self._paths, self._paths.true
        for function in functions:
            alike = paths.paid_for(alike & function.equiv(function.substitute(fixing)))
        return alike.forall(reduce(and_, map(paths.variable, paths.live), paths.true))

    def _entry(self, fixing: Any) -> ExactComplex:
        """Count the paths that come back with each phase."""
        paths = self._paths
        terms = ((function.substitute(fixing), angle) for function, angle in paths.terms.items())
        by_angle = {paths.angle: self.returns.substitute(fixing)}
        for place, digit in paths.digits(terms).items():
            zeros = {angle: members & ~digit for angle, members in by_angle.items()}
            ones = {angle + 2**place: members & digit for angle, members in by_angle.items()}
            by_angle = {angle: x for angle, x in (zeros | ones).items() if x != paths.false}
        total, every = ExactComplex(0), PATH_VARIABLES + len(self._order)
        for angle, members in by_angle.items():
            count = members.sat_count(every) >> every - len(paths.live)
            total += count * polar(-paths.halves, 0, ir.as_phase(angle % ir.TURN))
        return total


def _in_order(miter: ir.Ops, width: int, order: list[int], steps: int, apart: float) -> Diagonal:
    paths, starts, entries = PathSum(width, order, steps), [], []
    paths.run(miter)
    for start, entry in islice(classes := _Classes(paths, order), _MOST_CLASSES):
        starts.append(start)
        entries.append(entry)
        if max(1 - abs(entry), abs(entry - entries[0]) / 2) > apart:
            break
    is_whole_matrix = classes.returns == paths.true and not paths.live
    return Diagonal(starts, entries, classes.is_complete, is_whole_matrix)


def miter_diagonal(
    pair: Sequence[ir.Ops], width: int, inputs: list[int], most_steps: float, apart: float
) -> Diagonal | None:
    """Without the global phases, and only if the diagrams stay small. Other wires start in |0⟩.

    It stops at the first entry which shows that the circuits are further than `apart`.
    """
    from oxidd.util import DDMemoryError

    miter, orders = ir.join([pair[1], ir.inverse(pair[0])]), input_orders(pair, inputs)
    with suppress(NotClassicalError):
        for order in orders if len(inputs) <= _MOST_INPUTS else ():
            with suppress(TooLargeError, DDMemoryError):
                return _in_order(miter, width, order, int(min(most_steps, 2**62)), apart)
    return None
