"""Writes a program without loops as transfers. Each body of a branch acts under a guard."""

from collections.abc import Sequence

import numpy as np

from z4core import circuits as ir
from z4core.transfers import decisions
from z4core.transfers.channels import ChannelTransfers
from z4core.transfers.matrices import (
    MEASUREMENT,
    Placed,
    Slots,
    Transfer,
    of_chances,
    of_function,
    of_row,
)

_TOO_MANY_BITS = Transfer(
    np.empty(0),
    refusal=f"has a condition or a store on over {decisions.MOST_BITS} bits, or an intricate one",
)
_OVERLAPPING = Transfer(np.empty(0), refusal="has confusion maps that share a qubit")
_COPY, _CLEAR, _SET = of_function((0, 3, 0, 3)), of_function((0, 0)), of_function((1, 1))
_UNLESS = of_function((0, 1, 2, 1))  # the first bit clears the second


def _can_exit(steps: Sequence[ir.Step]) -> bool:
    return any(isinstance(step, ir.Exit) for step in ir.walk(steps))


class _Writer:
    def __init__(self, program: ir.Program) -> None:
        self.placed, self._noise, self._first_spare = (
            list[Placed](),
            program.noise,
            program.num_qubits,
        )
        blocks = ir.blocks_of(program.walk())
        spares = max((ir.spare_wires(x.ops) for x in blocks), default=0)
        self._first_bit = program.num_qubits + spares
        self._wires = self._first_bit + program.num_bits
        self._guards, self._scopes = list[int](), list[int]()  # a scope is a place in the guards
        self._channels, self._rows = (
            ChannelTransfers(program.noise),
            dict[tuple[int, int], Transfer](),
        )
        self._known: dict[int, tuple[ir.Channel, list[Placed] | None]] = {}

    def _slots(self, bits: Sequence[int]) -> Slots:
        return tuple(2 * (self._first_bit + int(bit)) + 1 for bit in bits)

    def _fresh(self, count: int) -> Slots:
        """Bits that start at zero."""
        self._wires += count
        return tuple(range(2 * (self._wires - count) + 1, 2 * self._wires, 2))

    def _add(self, transfer: Transfer, slots: Slots) -> None:
        if self._guards and not transfer.refusal:
            transfer, slots = transfer.guarded, (*slots, self._guards[-1])
        self.placed.append((transfer, slots))

    def write(self, steps: Sequence[ir.Step]) -> None:
        for step in steps:
            if isinstance(step, ir.Block):
                self._ops(ir.without_controls(step.ops, self._first_spare))
            elif isinstance(step, ir.Branch):
                self._branch(step)
            elif isinstance(step, ir.Assign):
                self._assign(step)
            elif isinstance(step, ir.Scope):
                self._scope(step.body)
            elif isinstance(step, ir.Exit):
                *outer, own = self._guards[self._scopes[-step.scopes] :]
                self.placed += [*((_UNLESS, (own, each)) for each in outer), (_CLEAR, (own,))]
            else:
                assert isinstance(step, ir.Mark | ir.Restart)

    def _ops(self, ops: ir.Ops) -> None:
        rows, index = ops.tolist(), 0
        while index < len(rows):
            (code, a, b), width = rows[index], 1
            if code == ir.NOISE:
                width = self._channel(b, rows, index)
            elif code == ir.MEASURE:
                self._add(MEASUREMENT, (2 * a, 2 * a + 1, *self._slots([b])))
            else:
                is_pair = ir.is_pair(code)
                if (key := (code, 0 if is_pair else b)) not in self._rows:
                    self._rows[key] = of_row(*key)
                slots = (2 * a, 2 * a + 1, 2 * b, 2 * b + 1) if is_pair else (2 * a, 2 * a + 1)
                self._add(self._rows[key], slots)
            index += width

    def _channel(self, column: int, rows: list[list[int]], first: int) -> int:
        """Write the channel that starts at a row, and return how many rows it has."""
        if column not in self._known:
            self._known[column] = (
                (channel := self._noise.channel(column)),
                self._channels.of(channel),
            )
        channel, parts = self._known[column]
        qubits = [row[1] for row in rows[first : first + channel.width]]
        key = self._slots(channel.key) if channel.key else ()
        for slot in key:
            self._add(_CLEAR, (slot,))
        if parts is None:
            self._term_by_term(channel, np.array(qubits), key)
        for transfer, places in parts or ():
            own = 2 * channel.width
            slots = [2 * qubits[k >> 1] + (k & 1) if k < own else key[k - own] for k in places]
            self._add(transfer, tuple(slots))
        return channel.width

    def _term_by_term(self, channel: ir.Channel, qubits: np.ndarray, key: Slots) -> None:
        """Each term is drawn in turn, with its share of the chance that is left."""
        [is_drawn], chances = self._fresh(1), channel.chances
        rest = max(0, 1 - chances.sum()) if channel.paulis is not None else 0
        for number, left in enumerate(rest + chances[::-1].cumsum()[::-1]):
            [guard], share, drawing = self._fresh(1), left and chances[number] / left, np.eye(4)
            drawing[:, 0] = 1 - share, 0, 0, share
            self._add(Transfer(of_chances(drawing)), (is_drawn, guard))
            self._guards.append(guard)
            self._ops(ir.relabel(channel.ops_of(number), qubits))
            for place in ir.wires_in(number) if key else ():
                self._add(_SET, (key[place],))
            self._guards.pop()

    def _states(self, diagram: decisions.Diagram) -> Slots:
        """Run a diagram, on fresh bits that then hold its last state."""
        most = max([len(diagram.values), *(table.shape[1] for _, table in diagram.steps)])
        state = self._fresh(width := (most - 1).bit_length())
        for bit, table in diagram.steps:
            following = np.zeros((2, 1 << width), int)
            following[:, : table.shape[1]] = table
            following[1] += 1 << width
            self.placed.append((of_function(tuple(following.flat)), (*state, *self._slots([bit]))))
        return state

    def _tests(self, diagram: decisions.Diagram | None, wanted: Sequence[int]) -> Slots:
        """A fresh bit for each wanted value: whether the function has it, under the guard."""
        results = self._fresh(len(wanted))
        if diagram is None:
            self._add(_TOO_MANY_BITS, results)
            return results
        size = 1 << len(state := self._states(diagram))
        for value, result in zip(wanted, results, strict=True):
            flips = size * np.tile(np.resize(diagram.values == value, size), 2)
            self._add(of_function(tuple(np.arange(2 * size) ^ flips)), (*state, result))
        return results

    def _branch(self, branch: ir.Branch) -> None:
        bits, choose, pattern = branch.selector
        if pattern is None:
            distinct, table = decisions.truth_table(bits, choose)
            diagram = None if table is None else decisions.for_table(distinct, table)
        else:
            diagram = decisions.for_pattern(bits, pattern)
        used = [number for number, body in enumerate(branch.bodies) if body]
        for number, guard in zip(used, self._tests(diagram, used), strict=True):
            self._guards.append(guard)
            self.write(branch.bodies[number])
            self._guards.pop()

    def _assign(self, step: ir.Assign) -> None:
        targets = self._slots(step.targets)
        if step.is_random:
            for bits, chances in step.confusions:
                shares = chances / chances.sum(axis=1, keepdims=True)
                self._add(Transfer(of_chances(shares.T)), self._slots(bits))
            if not step.confusions:
                self._add(_OVERLAPPING, targets)
            return
        rng = np.random.default_rng(0)
        bits, tables = decisions.truth_table(step.sources, lambda rows: step.compute(rows, rng))
        if tables is None:
            self._add(_TOO_MANY_BITS, targets)
            return
        values = [self._tests(decisions.for_table(bits, table), [1])[0] for table in tables]
        for slots in zip(values, targets, strict=True):
            self._add(_COPY, slots)

    def _scope(self, body: Sequence[ir.Step]) -> None:
        if not _can_exit(body):
            self.write(body)
            return
        self._add(_SET, guard := self._fresh(1))
        self._scopes.append(len(self._guards))
        self._guards += guard
        self.write(body)
        self._guards.pop()
        self._scopes.pop()


def transfers_of(program: ir.Program) -> list[Placed]:
    (writer := _Writer(program)).write(program.steps)
    return writer.placed
