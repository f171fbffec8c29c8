"""Pauli frames: how each shot differs from one reference run, 64 shots to a word.

A batch of shots is a matrix with a column for each shot. Its rows are the X part of every qubit's
frame, then the Z parts, then the classical bits. A frame holds a random stabilizer of the state, so
it flips just those measurements whose outcome is random.

Gates act on whole vectors of words here, which is ten times as fast as `pull_back_word` on each.
"""

import math
from typing import NamedTuple

import numpy as np

from z4core import circuits as ir
from z4core.circuits import Columns, Ops
from z4core.f2 import VECTOR_WORDS, Bytes, Indices, Words, fill, flip_bit, get_bit, load, store
from z4core.runtime import inline, signed, tiered
from z4core.shots.split_mix import random_word, uniform

KICK = ir.PRIVATE_CODES[0]
"""An operation that multiplies every frame by the Pauli x + 2z in its operand."""

ADD_ROW, COPY_ROW, COPY_INVERSE = ir.PRIVATE_CODES[1:4]
"""Add or copy a row to another. The target comes first, and a negative row counts from the end."""

GUARD = ir.PRIVATE_CODES[7]
"""From here on, noise hits only the shots that have a one in one of the last rows. 0 lifts that."""


def _conjugation_table() -> Bytes:
    """For each gate, up to phase, the Pauli x + 2z that X becomes, plus 4 times that of Z."""
    images = ir.PULL_BACKS[ir.INVERTED[::8] >> 3, :, :2]
    return (images.reshape(-1, 4) @ [1, 2, 4, 8]).astype(np.uint8)


_IMAGES = _conjugation_table()
_UNCHANGED = 1 + 4 * 2


class Chance(NamedTuple):
    """One batch's source of randomness."""

    state: Words  # a single word; zero turns all randomness off
    shots: Indices  # scratch: the shots that the latest channel hit
    terms: Indices  # scratch: the term that each of them drew


@inline
def _draw(noise: Columns, column: int, chance: Chance) -> int:
    """Choose the shots that a channel hits, by geometric skips, and a term for each."""
    rate, start = noise.rates[column], noise.starts[column]
    scale = 1 / math.log1p(-rate) if rate < 1 else 0.0
    shot, hits, last = -1.0, 0, noise.starts[column + 1] - 1 - start
    while True:
        shot += 1 + np.floor(math.log(uniform(chance.state)) * scale)
        if not shot < len(chance.shots):
            return hits
        term = 0
        if last:  # the first guess is right if the terms are equally likely
            share = uniform(chance.state)
            term = min(signed(share * (last + 1)), last)
            while term and noise.thresholds[start + term - 1] >= share:
                term -= 1
            while term < last and noise.thresholds[start + term] < share:
                term += 1
        chance.shots[hits], chance.terms[hits] = shot, term
        hits += 1


@inline
def _add_row(batch: Words, target: int, source: int) -> None:
    for word in range(0, batch.shape[1], VECTOR_WORDS):
        store(load(batch, target, word) ^ load(batch, source, word), batch, target, word)


@inline
def _conjugate(batch: Words, x_row: int, z_row: int, images: int) -> None:
    for word in range(0, batch.shape[1], VECTOR_WORDS):
        x, z = load(batch, x_row, word), load(batch, z_row, word)
        store(x & fill(images) ^ z & fill(images >> 2), batch, x_row, word)
        store(x & fill(images >> 1) ^ z & fill(images >> 3), batch, z_row, word)


@inline
def _copy_row(batch: Words, target: int, source: int, flip: int) -> None:
    for word in range(0, batch.shape[1], VECTOR_WORDS):
        store(load(batch, source, word) ^ fill(flip), batch, target, word)


@inline
def _swap_rows(batch: Words, a: int, b: int) -> None:
    for word in range(0, batch.shape[1], VECTOR_WORDS):
        first, second = load(batch, a, word), load(batch, b, word)
        store(second, batch, a, word)
        store(first, batch, b, word)


@tiered(
    lambda batch, _, ops, *rest: (
        math.inf if ir.NOISE in ops[:, 0] else 8 * len(ops) * batch.shape[1]
    )
)
def propagate(
    batch: Words,
    qubits: int,
    ops: Ops,
    reference: Bytes,
    observed: Bytes,
    noise: Columns,
    chance: Chance,
) -> None:
    """Move a batch through `ops`.

    `reference` has the reference run's outcome for each measurement, reset and projection, and
    `observed` receives those of the batch's first shot.
    """
    event, hits, guard, is_random = 0, 0, 0, chance.state[0] != 0
    for index in range(len(ops)):
        code, a, b = ops[index, 0], signed(ops[index, 1]), signed(ops[index, 2])
        if ir.is_one_qubit_clifford(code):
            if _IMAGES[code >> 3] != _UNCHANGED:
                _conjugate(batch, a, qubits + a, _IMAGES[code >> 3])
        elif code == ir.CX:
            _add_row(batch, b, a)
            _add_row(batch, qubits + a, qubits + b)
        elif code == ir.CZ:
            _add_row(batch, qubits + a, b)
            _add_row(batch, qubits + b, a)
        elif code == ir.SWAP:
            _swap_rows(batch, a, b)
            _swap_rows(batch, qubits + a, qubits + b)
        elif code == KICK:
            _copy_row(batch, a, a, b)
            _copy_row(batch, qubits + a, qubits + a, b >> 1)
        elif code == ADD_ROW:
            _add_row(batch, a, b + len(batch) * (b < 0))
        elif code in (COPY_ROW, COPY_INVERSE):
            _copy_row(
                batch, a + len(batch) * (a < 0), b + len(batch) * (b < 0), code == COPY_INVERSE
            )
        elif code == GUARD:
            guard = a
        elif code == ir.NOISE:
            if noise.rates[b] >= 0:
                hits = _draw(noise, b, chance)
            for hit in range(hits):
                if guard and not get_bit(batch, len(batch) + guard, chance.shots[hit]):
                    continue
                pauli = noise.paulis[noise.starts[b] + chance.terms[hit]]
                if pauli & 1:
                    flip_bit(batch, a, chance.shots[hit])
                if pauli & 2:
                    flip_bit(batch, qubits + a, chance.shots[hit])
        elif ir.is_event(code) or code == ir.PROJECT:
            observed[event] = reference[event] ^ get_bit(batch, a, 0)
            event += 1
            if code == ir.MEASURE:
                _copy_row(batch, 2 * qubits + b, a, reference[event - 1])
            elif code == ir.RESET:
                _add_row(batch, a, a)
            for word in range(batch.shape[1] if is_random else 0):  # Z is now a stabilizer
                batch[qubits + a, word] = random_word(chance.state)
        else:
            ir.unknown_operation()
