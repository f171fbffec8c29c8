"""Takes the classical tail off a program, and runs it on the shots' bits instead."""

from collections.abc import Sequence
from functools import partial
from itertools import takewhile

import numpy as np

from z4core import circuits as ir
from z4core.arguments import Bits


def _is_readout(step: ir.Step) -> bool:
    if isinstance(step, ir.Block):
        return bool((step.ops[:, 0] == ir.MEASURE).all())
    return isinstance(step, ir.Assign | ir.Mark)


def _push_forward(tail: ir.Tail, wires: Sequence[int], rows: Bits, _: object) -> Bits:
    return tail.push_forward(wires, rows)


def _copy(rows: Bits, _: object) -> Bits:
    return rows


def _still_recorded(ops: ir.Ops, places: np.ndarray) -> ir.Ops:
    """Those of some measurements whose bits no later one overwrites."""
    every = np.flatnonzero(ops[:, 0] == ir.MEASURE)[::-1]
    latest = every[np.unique(ops[every, 2], return_index=True)[1]]
    return ops[np.intersect1d(places, latest)]


def with_tail_on_bits(program: ir.Program) -> ir.Program:
    """A program whose first bits come out like this one's. It measures into further bits."""
    place = len(program.steps) - 1 - len([*takewhile(_is_readout, reversed(program.steps))])
    if place < 0 or not isinstance(last := program.steps[place], ir.Block):
        return program
    final = ir.final_measurements(last.ops, program.num_qubits)
    head, tail = ir.split_tail(np.delete(last.ops, final, axis=0))
    if tail is None:
        return program
    readout = [
        _still_recorded(step.ops, np.arange(len(step.ops))) if isinstance(step, ir.Block) else step
        for step in program.steps[place + 1 :]
    ]
    readout.insert(0, _still_recorded(last.ops, final))
    measured = ir.join(each for each in readout if isinstance(each, np.ndarray))[:, 1]
    tail, wires = tail.towards(measured.tolist(), program.num_qubits)
    bits = program.num_bits + np.arange(len(wires))
    steps = [*program.steps[:place], ir.Block(ir.join([head, ir.layer(ir.MEASURE, wires, bits)]))]
    steps.append(ir.Assign(bits.tolist(), bits.tolist(), partial(_push_forward, tail, wires)))
    for each in readout:
        if not isinstance(each, np.ndarray):
            steps.append(each)
        elif len(each):
            sources = bits[np.searchsorted(wires, each[:, 1])]
            steps.append(ir.Assign(sources.tolist(), each[:, 2].tolist(), _copy))
    return (
        program._replace(steps=steps, num_bits=program.num_bits + len(wires)) if wires else program
    )
