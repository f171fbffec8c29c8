"""Runs a circuit on all basis inputs at once, with a binary decision diagram for each wire.

The state is a sum over paths (Amy, 2018). Each wire holds a Boolean function of the inputs, and of
a *path variable* for each H gate so far. The phase is a sum of *terms*, each an angle times such a
function. A variable that no wire holds any more is summed out if its phase allows, and is *stuck*
if not. In reversible logic none stays stuck, however its Toffoli gates are spelt.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from z4core import circuits as ir
from z4core.runtime import checkpoint, memory_limit

Function = Any  # one of OxiDD's, which are equal exactly when their functions are
Terms = dict[Function, int]

PATH_VARIABLES = 256  # they are used again, and stand above the inputs in every diagram

_MOST_STUCK, _MOST_IN_ONE_FUNCTION = 10, 14
_ANGLE_BITS = ir.TURN.bit_length() - 1
_STEPS_PER_DIAGRAM, _NODES_PER_STEP = 10, 4
_LEAST_DIAGRAMS = 2**9  # that the steps must pay for, since joining two can cost their product
_ROOM = 2**6  # for diagrams of the largest size
_BYTES_PER_NODE = 64


class TooLargeError(Exception):
    """The diagrams have outgrown their limits. Another order of the inputs may fit."""


class NotClassicalError(Exception):
    """The circuit keeps too many paths apart, in any order of the inputs."""


class PathSum:
    """2^(−halves/2) · Σ_paths e^(i·phase) |wires⟩, for every input."""

    def __init__(self, width: int, inputs: Sequence[int], most_steps: int) -> None:
        """The first of `inputs` is at the top of the diagrams. Other wires start in |0⟩."""
        from oxidd.bdd import BDDManager  # its complement-edge diagrams can take exponential time

        self._steps_left, self._largest = (
            most_steps,
            most_steps * _NODES_PER_STEP // _LEAST_DIAGRAMS,
        )
        self._room = min(2**20 + _ROOM * self._largest, memory_limit() // _BYTES_PER_NODE, 2**28)
        self._manager = BDDManager(self._room, self._room // 4, 1)
        self._manager.add_vars(PATH_VARIABLES + len(inputs))
        self.true, self.false = self._manager.true(), self._manager.false()
        self.wires = [self.false] * width
        for number, wire in enumerate(inputs, PATH_VARIABLES):
            self.wires[wire] = self.variable(number)
        self.terms: Terms = {}
        self.angle, self.halves, self.live = 0, 0, set[int]()
        self._unused, self._births = [*range(PATH_VARIABLES)], dict[int, int]()
        self._superposed = dict[int, frozenset[int]]()  # by wire: the path variables that it holds
        self._terms_with = defaultdict[int, dict[Function, None]](dict)
        self._supports = dict[Function, frozenset[int]]()

    def variable(self, number: int) -> Function:
        return self._manager.var(number)

    def run(self, ops: ir.Ops) -> None:
        wires, controls = self.wires, set[int]()
        for code, a, b in ops.tolist():
            if ir.is_one_qubit_clifford(code):
                self._one_qubit_clifford(code, a)
            elif code == ir.CX:
                self._put(b, wires[a] ^ wires[b])
            elif code == ir.CZ:
                self._add(wires[a] & wires[b], ir.TURN // 2)
            elif code == ir.SWAP:
                first = wires[a]
                self._put(a, wires[b])
                self._put(b, first)
            elif code == ir.CONTROL:
                controls ^= {a}
            elif ir.has_angle(code):
                product = wires[a]
                for control in controls if ir.is_phase_row(code) else ():
                    product = self.paid_for(product & wires[control])
                self._add(product, ir.angle_of(code, b))
            else:
                ir.unknown_operation()

    def paid_for(self, function: Function) -> Function:
        """Count a new diagram against the limits."""
        size = function.node_count()
        self._steps_left -= _STEPS_PER_DIAGRAM + size // _NODES_PER_STEP
        if size > self._largest or self._steps_left < 0:
            raise TooLargeError
        if self._manager.approx_num_inner_nodes() > self._room // 2:
            checkpoint()
            self._supports.clear()
            self._manager.gc()
            if self._manager.approx_num_inner_nodes() > self._room // 4:
                raise TooLargeError
        return function

    def digits(self, terms: Iterable[tuple[Function, int]]) -> dict[int, Function]:
        """The binary digits of a sum of terms, by place, without those that are always zero."""
        digits = defaultdict[int, Function](lambda: self.false)
        for function, angle in terms:
            if is_negative := (angle := angle % ir.TURN) > ir.TURN // 2:
                angle = ir.TURN - angle
            carry, place = self.false, (angle & -angle).bit_length() - 1
            while angle and place < _ANGLE_BITS and (angle >> place or carry != self.false):
                old, added = digits[place], function if angle >> place & 1 else self.false
                digits[place] = self.paid_for(old ^ added ^ carry)
                carry = (~old if is_negative else old) & (added ^ carry) | added & carry
                place += 1
        return {place: digit for place, digit in sorted(digits.items()) if digit != self.false}

    def _support(self, function: Function) -> frozenset[int]:
        """The path variables that a function depends on."""
        if (top := function.node_var()) is None or top >= PATH_VARIABLES:
            return frozenset()
        if (found := self._supports.get(function)) is None:
            found = frozenset([top]).union(*map(self._support, function.cofactors()))
            if len(found) > _MOST_IN_ONE_FUNCTION:
                raise NotClassicalError
            self._supports[function] = found
        return found

    def _put(self, wire: int, function: Function) -> None:
        self.wires[wire] = self.paid_for(function)
        if support := self._support(function):
            self._superposed[wire] = support
        else:
            self._superposed.pop(wire, None)

    def _add(self, function: Function, angle: int) -> None:
        if function == self.false or not angle % ir.TURN:
            return
        if function == self.true or ~function in self.terms:
            self.angle += angle
            self._add(~function, -angle)
        elif total := (self._pop(function) + angle) % ir.TURN:
            self.terms[self.paid_for(function)] = total
            for number in self._support(function):
                self._terms_with[number][function] = None

    def _pop(self, function: Function) -> int:
        if angle := self.terms.pop(function, 0):
            for number in self._support(function):
                del self._terms_with[number][function]
        return angle

    def _one_qubit_clifford(self, code: int, wire: int) -> None:
        self.angle += code % ir.S * ir.EIGHTH
        self._add(self.wires[wire], code // ir.S % 4 * 2 * ir.EIGHTH)
        if ir.has_h(code):
            self._hadamard(wire)
            self._add(self.wires[wire], (code - ir.H) // ir.X * 2 * ir.EIGHTH)
        elif code & ir.X:
            self._put(wire, ~self.wires[wire])

    def _hadamard(self, wire: int) -> None:

        if not self._unused:
            raise NotClassicalError
        self.live.add(number := self._unused.pop())
        self._births[number], self.halves = (
            1 + max(self._births.values(), default=0),
            self.halves + 1,
        )
        old, new = self.wires[wire], self.variable(number)
        self._add(old & new, ir.TURN // 2)
        self._put(wire, new)
        if released := self._support(old):
            if released <= self._held():
                self._give_each_wire_a_variable()
            self._sum_out_free_variables()

    def _held(self) -> frozenset[int]:
        return frozenset[int]().union(*self._superposed.values())

    def _give_each_wire_a_variable(self) -> None:
        """Gaussian elimination, which frees the variables that wires hold only in fixed sums."""
        pivots = set[int]()
        for wire in sorted(self._superposed, key=lambda each: len(self._superposed[each])):
            function = self.wires[wire]
            for number in self._linear_variables(function, self._support(function) - pivots):
                if function != self.variable(number):
                    self._substitute(number, function)
                pivots.add(number)
                break

    def _linear_variables(self, function: Function, numbers: Iterable[int]) -> Iterator[int]:
        """Those that always flip a function, the newest first."""
        for number in sorted(numbers, key=self._births.__getitem__, reverse=True):
            if function.unique(self.variable(number)) == self.true:
                yield number

    def _substitute(self, number: int, value: Function) -> None:
        change = self.true.make_substitution([(number, value)])
        for wire in [wire for wire, held in self._superposed.items() if number in held]:
            self._put(wire, self.wires[wire].substitute(change))
        for function, angle in [(each, self._pop(each)) for each in [*self._terms_with[number]]]:
            self._add(function.substitute(change), angle)

    def _sum_out_free_variables(self) -> None:
        """Each sum changes the terms of other variables, so it may free those that were stuck."""
        while any(map(self._sum_out, stuck := sorted(self.live - self._held()))):
            pass
        if len(stuck) > _MOST_STUCK:
            raise NotClassicalError

    def _sum_out(self, number: int) -> bool:
        """Σ_y (−1)^(y·g) is 2 where g = 0, and Σ_y i^y·(−1)^(y·g) is √2·e^(iπ/4)·(−i)^g."""
        zero, one = (self.true.make_substitution([(number, x)]) for x in (self.false, self.true))
        slope = defaultdict[Function, int](int)
        for function in self._terms_with[number]:
            slope[function.substitute(one)] += self.terms[function]
            slope[function.substitute(zero)] -= self.terms[function]
        digits = self.digits(slope.items())
        sign, quarter = (digits.pop(_ANGLE_BITS - k, self.false) for k in (1, 2))
        if digits or quarter not in (self.false, self.true):
            return False
        solved = next(self._linear_variables(sign, self._support(sign)), None)
        if quarter == self.false and sign != self.false and solved is None:
            return False
        self._fix(number, self.false)
        self.halves -= 1 if quarter == self.true else 2
        if quarter == self.true:
            self.angle += ir.EIGHTH
            self._add(sign, -2 * ir.EIGHTH)
        elif solved is not None:
            self._fix(solved, sign ^ self.variable(solved))
        return True

    def _fix(self, number: int, value: Function) -> None:
        self._substitute(number, value)
        self.live.remove(number)
        self._unused.append(number)
        del self._births[number]


def input_orders(pair: Sequence[ir.Ops], inputs: Sequence[int]) -> list[list[int]]:
    """Orders to try. A carry shares its diagram with the last one if new inputs come in on top."""
    orders, wanted = [], set(inputs)
    for ops in pair:
        joint = ops[ir.is_pair(ops) | (ops[:, 0] == ir.CONTROL)]
        met = np.where(ir.is_pair(joint)[:, None], joint[:, 1:], joint[:, 1:2]).ravel().tolist()
        orders.append([wire for wire in dict.fromkeys([*met, *inputs]) if wire in wanted][::-1])
    return [[*order] for order in dict.fromkeys(map(tuple, [*orders, inputs[::-1]]))]
