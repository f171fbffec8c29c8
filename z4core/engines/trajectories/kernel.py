"""Takes a batch of trajectories through a block, one after another.

A shot's *log*, if it keeps one, has the operations that it really ran. There, the operand of an
event is its outcome, and that of a NOISE row is the Kraus operator that was drawn.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.circuits import Channels, Columns, Ops, Paulis
from z4core.engines.trajectories.skips import SKIP, SKIP_ON_0, SKIP_ON_1
from z4core.engines.trajectories.state import (
    AHEAD,
    LOGGED,
    ROOM,
    Shot,
    has_vector,
    mean,
    measure,
    rotate,
    try_operator,
)
from z4core.f2 import Bytes, Indices, Words
from z4core.runtime import helper, inline, kernel, signed
from z4core.shots import Vectors, uniform


class Batch(NamedTuple):
    """Each array has a row for each shot."""

    tableaus: Words
    dormant: Words
    active: Indices
    vectors: Vectors
    tallies: NDArray[np.int64]
    streams: Words
    bits: Bytes

    @staticmethod
    def start(num_qubits: int, num_bits: int, room: int, seeds: Words) -> "Batch":
        count, words = len(seeds), -(-num_qubits // 64)
        vectors, tallies = (
            np.zeros((count, 1 << room), complex),
            np.zeros((count, AHEAD + 1), np.int64),
        )
        vectors[:, 0], tallies[:, ROOM] = 1, room
        return Batch(
            np.tile(ir.identity_tableau(num_qubits), (count, 1, 1)),
            ~np.zeros((count, words), np.uint64),
            np.empty((count, num_qubits), np.int32),
            vectors,
            tallies,
            seeds[:, None].copy(),
            np.zeros((count, num_bits), np.uint8),
        )


class Scratch(NamedTuple):
    """One thread's spare room."""

    words: Words
    vector: Vectors
    qubits: Indices  # of a mixture, and then of a channel inside it

    @staticmethod
    def like(batch: Batch) -> "Scratch":
        qubits = np.empty((2, batch.active.shape[1]), np.int32)
        return Scratch(np.empty_like(batch.dormant[0]), np.empty_like(batch.vectors[0]), qubits)


@inline
def _shot(batch: Batch, k: int, scratch: Scratch) -> Shot:
    tableau = batch.tableaus[k]
    own = tableau, tableau[len(tableau) - 1], batch.dormant[k], batch.active[k], batch.vectors[k]
    return Shot(*own, batch.tallies[k], batch.streams[k], scratch.words, scratch.vector)


@inline
def _note(tally: NDArray[np.int64], log: Ops, code: int, qubit: int, operand: int) -> None:
    if len(log):
        log[tally[LOGGED], 0], log[tally[LOGGED], 1], log[tally[LOGGED], 2] = code, qubit, operand
        tally[LOGGED] += 1


@inline
def _record(channels: Channels, column: int, term: int, bits: Bytes) -> None:
    for bit in range(channels.key_bits[column, 0], channels.key_bits[column, 1]):
        bits[bit] = term - channels.term_starts[column] >> bit - channels.key_bits[column, 0] & 1


@helper
def _apply_paulis(
    shot: Shot, log: Ops, qubits: Indices, noise: Columns, column: int, share: float
) -> None:
    term = 0
    for entry in range(noise.starts[column], noise.starts[column + 1] - 1):
        term += noise.thresholds[entry] < share
    for k in range(len(qubits)):
        code = signed(ir.PAULI_CODES[noise.paulis[noise.starts[column + k] + term]])
        ir.apply_gate(shot.tableau, code, signed(qubits[k]), 0)
        _note(shot.tally, log, code, signed(qubits[k]), 0)


@helper
def _apply_kraus(shot: Shot, log: Ops, qubits: Indices, channels: Channels, column: int) -> int:
    """Try each operator in turn. Rounding can leave some of the share, so go round again."""
    first, stop = channels.term_starts[column], channels.term_starts[column + 1]
    term, share = first, uniform(shot.stream)
    while True:
        weights = channels.weights[channels.weight_starts[term] : channels.weight_starts[term + 1]]
        chance = try_operator(shot, qubits, weights, share)
        if chance >= share:
            break
        term, share = term + 1 if term + 1 < stop else first, share - chance
    for k in range(len(qubits)):
        _note(shot.tally, log, ir.NOISE, signed(qubits[k]), term)
    return term


@inline
def _draw_term(shot: Shot, channels: Channels, column: int) -> int:
    term, share = channels.term_starts[column], uniform(shot.stream)
    while term + 1 < channels.term_starts[column + 1] and share > channels.chances[term]:
        term, share = term + 1, share - channels.chances[term]
    return term


@helper
def _apply_other(shot: Shot, log: Ops, bits: Bytes, code: int, qubit: int, operand: int) -> None:
    """An event or a phase gate."""
    if ir.is_event(code):
        outcome = measure(shot, qubit)
        if code == ir.MEASURE:
            bits[operand] = outcome
        elif outcome:
            ir.apply_gate(shot.tableau, ir.X, qubit, qubit)
        operand = outcome
    elif ir.has_angle(code):
        rotate(shot, qubit, math.tau / ir.TURN * ir.angle_of(code, operand))
    else:
        ir.unknown_operation()
    _note(shot.tally, log, code, qubit, operand)


@kernel
def advance(
    batch: Batch,
    shots: NDArray[np.intp],
    ops: Ops,
    span: tuple[int, int],
    noise: Columns,
    channels: Channels,
    logs: NDArray[np.int32],
    scratch: Scratch,
) -> None:
    """Apply a span of `ops` to some shots. `logs` has one for each of them, which may be empty."""
    outer, inner = scratch.qubits[0], scratch.qubits[1]
    for place in range(len(shots)):
        shot, bits, log = _shot(batch, shots[place], scratch), batch.bits[shots[place]], logs[place]
        index = span[0] + shot.tally[AHEAD]
        row, stop = 0, 0  # rows up to `stop` are left of a mixture's term
        while row < stop or index < span[1]:
            is_inside = row < stop
            if is_inside:
                source, at, row = channels.ops, row, row + 1
            else:
                source, at, index = ops, index, index + 1
            code, a, b = signed(source[at, 0]), signed(source[at, 1]), signed(source[at, 2])
            if is_inside:
                a, b = signed(outer[a]), signed(outer[b]) if ir.is_pair(code) else b
            if ir.is_clifford_gate(code):
                ir.apply_gate(shot.tableau, code, a, b)
                _note(shot.tally, log, code, a, b)
                continue
            if code in (SKIP_ON_0, SKIP_ON_1, SKIP):
                if not has_vector(shot):  # its outcomes are made up, so they must not steer it
                    index = len(ops)
                elif code == SKIP or bits[a] == (code == SKIP_ON_1):
                    index += b
                continue
            if code != ir.NOISE:
                _apply_other(shot, log, bits, code, a, b)
                continue
            if not channels.widths[b]:
                continue
            share = 0.0 if channels.kinds[b] else uniform(shot.stream) / noise.rates[b]
            if share > 1:
                continue
            qubits = (outer if channels.kinds[b] == ir.MIXTURE else inner)[: channels.widths[b]]
            for k in range(len(qubits)):
                qubits[k] = outer[source[at + k, 1]] if is_inside else source[at + k, 1]
            if channels.kinds[b] == ir.MIXTURE:
                term = _draw_term(shot, channels, b)
                row, stop = channels.op_starts[term], channels.op_starts[term + 1]
                _record(channels, b, term, bits)
            elif channels.kinds[b] == ir.KRAUS:
                _record(channels, b, _apply_kraus(shot, log, qubits, channels, b), bits)
            else:
                _apply_paulis(shot, log, qubits, noise, b, share)
        shot.tally[AHEAD] = index - span[1]


@kernel
def find_means(
    batch: Batch,
    shots: NDArray[np.intp],
    paulis: Paulis,
    means: NDArray[np.float64],
    scratch: Scratch,
) -> None:
    for place in range(len(shots)):
        shot = _shot(batch, shots[place], scratch)
        for string in range(len(paulis.numbers)):
            means[place, string] = mean(shot, paulis.qubits, paulis.numbers[string])
