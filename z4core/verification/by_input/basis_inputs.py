"""Bounds on a distance from a miter's diagonal entries, which clusters or diagrams give."""

import cmath
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from z4core import circuits as ir
from z4core.arguments import CORE_ORDER, Bits
from z4core.verification.by_input.clusters import Clusters, Floats
from z4core.verification.by_input.diagonal import miter_diagonal
from z4core.verification.distance import Bounds, Distance, Gate, Pair, Probe, from_eigenphases
from z4core.verification.local.blocks import Blocks, blocks_of

_RANDOM_INPUTS, _BATCH = 14, 2**10
_LOSS_PER_SPLIT = 1e-4  # of the tolerance
_ANGLE_GRID = ir.TURN >> 44  # as fine as reading can tell an angle from zero


def _flips(start: Bits) -> list[Gate]:
    return [([wire], ir.MATRICES[ir.X]) for wire in np.flatnonzero(start).tolist()]


def _shown_by(starts: Bits, entries: ir.Matrix, doubt: float) -> Distance:
    """Lower bounds. Unit vectors with the overlap d are √(2 − 2·Re d) apart."""
    astray = np.sqrt(np.maximum(0, 2 - 2 * (abs(entries) + doubt)))
    apart = np.maximum(astray, abs(entries - entries[0]) / 2 - doubt)
    shown = [worst] if astray[worst := int(apart.argmax())] == apart[worst] > 0 else [0, worst]
    probes = [Probe(partial(_flips, starts[k]), complex(entries[k]), doubt) for k in shown]
    plain = max(apart[worst], *(abs(probe.overlap - 1) - doubt for probe in probes))
    return Distance(Bounds(float(plain)), Bounds(float(apart[worst])), 0.0, probes)


def _within(entries: ir.Matrix, rest: float) -> Distance:
    """Upper bounds, from all the entries and a bound on the norm of the rest of the matrix."""
    first, turns = cmath.phase(entries[0]), np.angle(entries * entries[0].conjugate())
    distance = from_eigenphases(first + turns.min(), first + turns.max(), [])
    return distance.widened(rest + float(abs(1 - abs(entries)).max()))


def by_clusters(pair: Pair, atol: float, most_steps: float) -> Iterator[Distance]:
    """From a few inputs and then, if the steps allow, from each one."""
    blocks, rounding = blocks_of(ir.join([pair.ops[1], ir.inverse(pair.ops[0])]), pair.width)
    phase, count = cmath.rect(1, pair.radians[1] - pair.radians[0]), len(pair.inputs)
    noise, found = rounding + pair.float_error, list[tuple[ir.Matrix, Floats]]()
    drawn = np.random.default_rng(0).integers(2, size=(_RANDOM_INPUTS, count))
    few = np.vstack([np.zeros(count), np.ones(count), drawn])[: 2**count]
    is_affordable = 2 ** min(count, 62) * (len(blocks.wires) + pair.width) <= most_steps
    firsts = range(0, 2**count * is_affordable, _BATCH)
    batches = (CORE_ORDER.rows(np.arange(k, min(k + _BATCH, 2**count)), count) for k in firsts)
    for rows in (batch for group in ([few], batches) for batch in group):
        starts = np.zeros((len(rows), pair.width), np.uint8)
        starts[:, pair.inputs] = rows
        if not (ended := _returns(blocks, starts, _LOSS_PER_SPLIT * atol + noise)):
            return
        entries, rest, lost = ended
        yield _shown_by(starts, phase * entries, noise + float(lost.max()))
        found.append((phase * entries, rest + lost + noise))
    if is_affordable:  # the norm of a matrix is at most that of its columns' norms
        entries, rest = map(np.concatenate, zip(*found[1:], strict=True))
        yield _within(entries, float(np.linalg.norm(rest)))


def _returns(
    blocks: Blocks, starts: Bits, most_lost: float
) -> tuple[ir.Matrix, Floats, Floats] | None:
    """By input: its entry, the norm of the rest of its column, and the error in both."""
    clusters, ends = Clusters(starts, most_lost), np.empty_like(starts)
    ends[:, blocks.holders] = starts
    return (*clusters.amplitudes(ends), clusters.lost) if clusters.run(blocks) else None


def _on_the_grid(ops: ir.Ops) -> tuple[ir.Ops, float]:
    """With angles that cancel exactly if they did so nearly, and how far they were moved."""
    moved, angles = ops.copy(), ir.angles_of(rows := ops[ir.is_phase_row(ops)])
    nearest = (angles + _ANGLE_GRID // 2) // _ANGLE_GRID * _ANGLE_GRID
    moved[ir.is_phase_row(ops)] = np.column_stack(ir.phase_row(nearest % ir.TURN, rows[:, 1]))
    return moved, math.tau * float(abs(nearest - angles).sum()) / ir.TURN


def by_diagrams(pair: Pair, atol: float, most_steps: float) -> Distance:
    """From all inputs at once. The pair may have gates with controls."""
    (a, first), (b, second) = map(_on_the_grid, pair.ops)
    error = first + second + pair.float_error
    found = miter_diagonal([a, b], pair.width, pair.inputs, most_steps, 2 * (atol + error))
    if not found:
        return Distance()
    entries = np.array(found.entries, complex) * cmath.rect(1, pair.radians[1] - pair.radians[0])
    distance = _shown_by(np.array(found.starts), entries, error)
    if found.is_complete and found.is_whole_matrix:
        return distance.with_best_of(_within(entries, error), True)
    return distance
