"""Runs a tour: it turns the leaves, draws the kicks, and moves them through the Clifford gates."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.engines.contraction.graphs import Floats
from z4core.engines.contraction.lane_merges import (
    ENVIRONMENT,
    LANES,
    Arena,
    Complex,
    Merges,
    dot,
    merge,
    read,
    write,
)
from z4core.engines.contraction.tours import DRAW_KICK, MERGE, TURN_LEAF
from z4core.f2 import Indices, Vector, Words, load
from z4core.runtime import helper, inline, kernel, signed
from z4core.shots import (
    chosen_lanes,
    minus,
    negative_lanes,
    plus,
    spread,
    times,
    times_plus,
    uniform,
)


class Leaves(NamedTuple):
    """A vertex has the weights (1, p), and a gadget (1 + p, 1 − p). A rotation multiplies p."""

    phases: Floats  # by vertex: its p in the skeleton
    is_gadget: NDArray[np.bool_]
    vertices: Indices  # by rotation, as are the others
    turns: Floats
    guards: Indices


class Batches(NamedTuple):
    """One chunk's shots, and what each of its batches carries from one call to the next."""

    frames: Words
    arenas: Arena  # batches share one if each makes its whole tour in one call
    kicks: Words  # by batch: the X and the Z part of its kicks' frames
    streams: Words  # by shot, so that no draw depends on the number of lanes
    draws: NDArray[np.float64]


@inline
def _product(a: Complex, b: Complex) -> Complex:
    real = times_plus(a[0], b[0], times(a[1], b[1]) ^ spread(-0.0))
    return real, times_plus(a[0], b[1], times(a[1], b[0]))


@inline
def _set_leaf(arena: Arena, entry: int, is_gadget: bool, phase: Complex) -> None:
    one, (real, imaginary) = spread(1.0), phase
    if is_gadget:
        write(arena, entry, (plus(one, real), imaginary))
        write(arena, entry + 1, (minus(one, real), imaginary ^ spread(-0.0)))
    else:
        write(arena, entry, (one, spread(0.0)))
        write(arena, entry + 1, phase)


@inline
def _leaf_phase(arena: Arena, entry: int, is_gadget: bool) -> Complex:
    real, imaginary = read(arena, entry + 1)
    return (minus(spread(1.0), real), imaginary ^ spread(-0.0)) if is_gadget else (real, imaginary)


@inline
def _kicked(arena: Arena, is_gadget: bool, phase: Complex, draws: Vector) -> int:
    """The amplitude is u + v, and its partner's u − v. The draws are uniform from −1 to 1."""
    u, v = read(arena, ENVIRONMENT), read(arena, ENVIRONMENT + 1)
    if is_gadget:
        u, v = (plus(u[0], v[0]), plus(u[1], v[1])), (minus(u[0], v[0]), minus(u[1], v[1]))
    v = _product(v, phase)
    overlap = dot(u, v)
    return negative_lanes(times_plus(draws, plus(dot(u, u), dot(v, v)), plus(overlap, overlap)))


@inline
def _lanes_of(frames: Words, row: int, shot: int) -> int:
    return signed(frames[row, shot >> 6]) >> (shot & 63)


@helper
def _run_batch(rows: ir.Ops, merges: Merges, leaves: Leaves, chunk: Batches, batch: int) -> None:
    arena, frames, shot = chunk.arenas[batch % len(chunk.arenas)], chunk.frames, LANES * batch
    x, z, negated = chunk.kicks[batch, 0], chunk.kicks[batch, 1], spread(-0.0)
    first_bit, first_sign = 2 * len(x), len(frames) - len(leaves.turns)
    for index in range(len(rows)):
        code, a, b = signed(rows[index, 0]), signed(rows[index, 1]), signed(rows[index, 2])
        if code == MERGE:
            merge(arena, merges, a, b)
        elif code in (TURN_LEAF, DRAW_KICK):
            vertex, turn, guard = leaves.vertices[b], leaves.turns[b], leaves.guards[b]
            entry, is_gadget = merges.starts[vertex], leaves.is_gadget[vertex]
            reverses = chosen_lanes(_lanes_of(frames, first_sign + b, shot) ^ signed(x[a]))
            real, imaginary = spread(turn.real), spread(turn.imag) ^ reverses & negated
            if guard != ir.NO_GUARD:
                acts = chosen_lanes(_lanes_of(frames, first_bit + guard, shot))
                real, imaginary = spread(1.0) ^ (real ^ spread(1.0)) & acts, imaginary & acts
            real, imaginary = _product(_leaf_phase(arena, entry, is_gadget), (real, imaginary))
            if code == DRAW_KICK:
                for lane in range(LANES):
                    chunk.draws[lane] = 2 * uniform(chunk.streams[shot + lane :]) - 1
                kicks = _kicked(arena, is_gadget, (real, imaginary), load(chunk.draws, 0))
                z[a] ^= np.uint64(kicks)
                signs = chosen_lanes(kicks) & negated
                real, imaginary = real ^ signs, imaginary ^ signs
            _set_leaf(arena, entry, is_gadget, (real, imaginary))
        elif code == ir.MEASURE:
            frames[first_bit + b, shot >> 6] ^= x[a] << np.uint64(shot & 63)
            z[a] = 0
        elif code == ir.RESET:
            x[a] = z[a] = 0
        else:
            ir.pull_back_word(x, z, code, a, b)


@kernel
def run_rows(rows: ir.Ops, is_first: bool, merges: Merges, leaves: Leaves, chunk: Batches) -> None:
    """Take each batch through a part of a tour. Its Clifford gates must have been inverted."""
    for batch in range(len(chunk.kicks)):
        if is_first:
            arena = chunk.arenas[batch % len(chunk.arenas)]
            write(arena, merges.starts[-2], (spread(1.0), spread(0.0)))  # the root's environment
            for vertex in range(len(leaves.phases)):
                phase = spread(leaves.phases[vertex].real), spread(leaves.phases[vertex].imag)
                _set_leaf(arena, merges.starts[vertex], leaves.is_gadget[vertex], phase)
        _run_batch(rows, merges, leaves, chunk, batch)
