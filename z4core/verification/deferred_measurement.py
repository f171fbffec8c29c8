"""Makes a dynamic circuit unitary, on further wires, with the same distribution of its bits.

A measured wire that is used again is first copied to a new one. A reset swaps its wire with a new
one, and a conditioned gate is controlled by the wires that hold its bits.
"""

import numpy as np

from z4core import circuits as ir
from z4core.arguments import CORE_ORDER
from z4core.errors import UnsupportedOperationError
from z4core.translation import AS_WRITTEN, Fragment, Refusal, Site, with_controls

_MOST_CONDITION_BITS = 10


def _unsupported(cause: str) -> UnsupportedOperationError:
    return UnsupportedOperationError(
        f"The circuit has {cause}. Circuits can be compared with gates, measurements and resets, "
        f"each of which may have one condition on up to {_MOST_CONDITION_BITS} bits."
    )


class _Deferral:
    def __init__(self, num_qubits: int) -> None:
        self.rows, self.width = ir.Rows(), num_qubits
        self.holders = dict[int, int]()  # by bit: the wire that has its value
        self._measured = dict[int, list[int]]()  # by wire: the bits that it has written
        self._used = set[int]()

    def _new_wire(self) -> int:
        self.width += 1
        return self.width - 1

    def _move_bits(self, bits: list[int], old: int, new: int) -> list[int]:
        kept = [bit for bit in bits if self.holders[bit] == old]
        self.holders.update(dict.fromkeys(kept, new))
        return kept

    def _set_aside(self, code: int, wire: int) -> None:
        self.rows.append((code, wire, new := self._new_wire()))
        self._move_bits(self._measured.pop(wire, []), wire, new)

    def use(self, wires: list[int]) -> None:
        self._used.update(wires)
        for wire in wires:
            if wire in self._measured:
                self._set_aside(ir.CX, wire)

    def block(self, ops: ir.Ops) -> None:
        for code, a, b in ops.tolist():
            if code == ir.MEASURE:
                self.holders[b] = a
                self._measured.setdefault(a, []).append(b)
            elif code == ir.RESET:
                if a in self._used or a in self._measured:
                    self._set_aside(ir.SWAP, a)
                    self._used.discard(a)
            elif code == ir.NOISE:
                raise _unsupported("noise")
            else:
                self.use([a, b] if ir.is_pair(code) else [a])
                self.rows.append((code, a, b))

    def branch(self, branch: ir.Branch) -> None:
        bits = [bit for bit in dict.fromkeys(branch.selector.bits) if bit in self.holders]
        if len(bits) > _MOST_CONDITION_BITS:
            raise _unsupported(f"a condition on {len(bits)} bits")
        patterns = CORE_ORDER.rows(np.arange(2 ** len(bits)), len(bits))
        rows = np.zeros(
            (len(branch.selector.bits), len(patterns)), np.uint8
        )  # unwritten bits are 0
        for row, bit in zip(rows, branch.selector.bits, strict=True):
            row[:] = patterns[:, bits.index(bit)] if bit in self.holders else 0
        choices = branch.selector.choose(rows)
        written = dict[int, int]()  # by bit: its holder after the branch
        for choice, body in enumerate(branch.bodies):
            if len(ir.blocks_of(body)) < len(body):
                raise _unsupported("a condition on more than gates, measurements and resets")
            if len(ops := self._as_gates(ir.ops_of(body), written)):
                self._controlled(ops, bits, patterns[choices == choice].tolist())
        self.holders |= written

    def _as_gates(self, ops: ir.Ops, written: dict[int, int]) -> ir.Ops:
        """A bit that a body may write is first copied, and the body swaps its own value in."""
        rows = ir.Rows()
        for code, a, b in ops.tolist():
            if code == ir.MEASURE:
                if b not in written:
                    written[b] = self._new_wire()
                    self.rows += [(ir.CX, self.holders[b], written[b])] if b in self.holders else []
                rows += [(ir.CX, a, new := self._new_wire()), (ir.SWAP, new, written[b])]
            elif code == ir.NOISE:
                raise _unsupported("noise")
            else:
                rows.append((ir.SWAP, a, self._new_wire()) if code == ir.RESET else (code, a, b))
        return ir.as_ops(rows)

    def _controlled(self, ops: ir.Ops, bits: list[int], patterns: list[list[int]]) -> None:
        targets = ir.used_wires(ops)
        self.use(targets.tolist())
        controls = list(dict.fromkeys(self.holders[bit] for bit in bits))
        settings = []
        for pattern in patterns:  # two bits on one wire are equal
            values = {(self.holders[bit], x) for bit, x in zip(bits, pattern, strict=True)}
            settings += [[dict(values)[q] for q in controls]] * (len(values) == len(controls))
        if not controls or not settings:
            self.rows += ops.tolist() * len(settings)
            return
        local = ir.relabel(ops, targets.searchsorted(np.arange(self.width)))
        local[ir.is_one_qubit_clifford(local), 0] &= -ir.S  # no outcome sees a global phase
        try:
            gates = with_controls(
                Fragment(local), len(controls), settings, Site("", ()), AS_WRITTEN
            )
        except Refusal:
            raise _unsupported("a conditioned gate with unbound parameters") from None
        self.rows += ir.relabel(gates.ops, np.r_[controls, targets]).tolist()


def with_measurements_deferred(program: ir.Program, *, as_channel: bool = False) -> ir.Program:
    """In a channel, the first resets and the last measurements count too.

    Raises:
        UnsupportedOperationError: For noise, loops and classical processing.
    """
    deferral, seen = _Deferral(program.num_qubits), [*range(program.num_qubits * as_channel)]
    deferral.use(seen)
    for step in program.steps:
        if isinstance(step, ir.Block):
            deferral.block(step.ops)
        elif isinstance(step, ir.Branch):
            deferral.branch(step)
        else:
            raise _unsupported("a loop or classical processing")
    deferral.use(seen)
    readout = [(ir.MEASURE, wire, bit) for bit, wire in deferral.holders.items()]
    block = ir.Block(ir.as_ops(deferral.rows + readout), ir.rounding_of(program.steps))
    return program._replace(num_qubits=deferral.width, steps=[block])
