"""Bounds the distance between circuits that are not exact, by one method after another."""

import cmath
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from z4core import circuits as ir
from z4core.errors import ResourceLimitError
from z4core.numbers import Phase
from z4core.planner import path_sum
from z4core.runtime import budget, overriding
from z4core.translation import Terms
from z4core.verification.by_input.basis_inputs import by_clusters
from z4core.verification.by_input.dense_vectors import Simulation
from z4core.verification.compared_circuit import ComparedCircuit
from z4core.verification.distance import Bounds, Distance, Pair, Probe
from z4core.verification.free_parameters import as_controls
from z4core.verification.local.blocks import blocks_of
from z4core.verification.local.pauli_rotations import OFFSETS, rotation_distance
from z4core.verification.local.peeling import Peeling
from z4core.verification.local.remainder import unitary_distance
from z4core.verification.witnesses import Example

ROUNDINGS = 1e-10, 1e-6, 1e-4, 3e-3  # the most to lose at one place, in each round of peeling
AT_ONCE, _FOR_AN_EXAMPLE = 3 * 10**4, 10**6  # steps
_SHARE_OF_BUDGET = 0.02  # for simulation, which is a last resort
_GROWTH = 2**5

_Others = Callable[[float], Iterable[Distance]] | None


def as_pair(a: ComparedCircuit, b: ComparedCircuit, inputs: Iterable[int]) -> Pair:
    """Gates with many controls borrow further wires."""
    pair = with_controls(a, b, inputs)
    ops = [ir.without_controls(each, pair.width, stays_exact=False) for each in pair.ops]
    return pair._replace(ops=ops, width=max(pair.width, *map(ir.width_of, ops)))


def with_controls(a: ComparedCircuit, b: ComparedCircuit, inputs: Iterable[int]) -> Pair:
    radians = [each.angle + each.slack for each in (a.phase, b.phase)]
    rounding = a.phase.rounding + b.phase.rounding
    return Pair([a.ops, b.ops], radians, max(a.wires, b.wires), [*map(int, inputs)], rounding)


def at_a_glance() -> float:
    return last_resort() / 10


def last_resort() -> float:
    return _SHARE_OF_BUDGET * budget()


def peeling_of(pair: Pair) -> tuple[Peeling, Any]:
    (a, first), (b, second) = (blocks_of(ops, pair.width) for ops in pair.ops)
    peeling = Peeling(a, b, pair.radians[1] - pair.radians[0])
    peeling.error += first + second
    return peeling, a


def _by_rotations(pair: Pair, terms: Terms) -> Iterator[Distance]:
    radians, has_zeros = pair.radians[1] - pair.radians[0], len(pair.inputs) < pair.width
    for offset in OFFSETS:
        yield rotation_distance(pair.ops, pair.width, terms, radians, offset, has_zeros=has_zeros)


def _locally(pair: Pair) -> Iterator[Distance]:
    peeling, zeros = peeling_of(pair)[0], set(range(pair.width)) - set(pair.inputs)
    for most_lost in ROUNDINGS:
        if not peeling.peel(most_lost) and most_lost > ROUNDINGS[0]:
            continue
        yield unitary_distance(peeling, zeros)
    yield from _by_rotations(pair, [])


def _by_overlap(pair: Pair) -> Distance:
    """From |0…0⟩. The distance is the root of a difference, which keeps half of the digits."""
    ops, zeros = ir.join([pair.ops[1], ir.inverse(pair.ops[0])]), np.zeros(pair.width, np.uint8)
    with suppress(ResourceLimitError), overriding({"budget": last_resort()}):
        value = path_sum(ops, pair.width, zeros, Phase(radians=pair.radians[1] - pair.radians[0]))
        overlap = complex(value) if value.log2_abs > -99 else 0j
        doubt = (pair.float_error - pair.rounding) / 4
        plain, up_to_phase = (
            Bounds(*(math.sqrt(max(0, 2 - 2 * x + each)) for each in (-doubt, doubt)))
            for x in (overlap.real, abs(overlap))
        )
        return Distance(plain, up_to_phase, cmath.phase(overlap), [Probe(list, overlap)])
    return Distance()


def _estimates(pair: Pair, atol: float, others: _Others) -> Iterator[Distance]:
    simulation = Simulation(pair, [])
    yield simulation.on_every_input(AT_ONCE)
    yield from _locally(pair)
    yield from others(at_a_glance()) if others else ()
    yield from by_clusters(pair, atol, last_resort())
    yield simulation.on_basis_inputs(_FOR_AN_EXAMPLE)
    if pair.inputs:
        yield simulation.on_product_inputs(last_resort())
    yield simulation.on_every_input(last_resort())
    yield from others(last_resort()) if others else ()
    yield _only_lower(_by_overlap(pair)) if pair.inputs else _by_overlap(pair)


def _only_lower(distance: Distance) -> Distance:
    return Distance(
        Bounds(distance.plain.lower), Bounds(distance.up_to_phase.lower), 0, distance.evidence
    )


def first_to_settle(
    estimates: Iterable[Distance], pair: Pair, atol: float, up_to_global_phase: bool
) -> Distance:
    best = Distance()
    for estimate in estimates:
        best = best.with_best_of(estimate.widened(pair.float_error), up_to_global_phase)
        if best.bounds(up_to_global_phase).settle(atol):
            break
    return best


def _with_basis_states(distance: Distance, pair: Pair, up_to_global_phase: bool) -> Distance:
    """Amplitudes are easier to check than a prepared input, if they show much of the difference."""
    lower = distance.bounds(up_to_global_phase).lower
    if not any(isinstance(each, Example) for each in distance.evidence):
        found = Simulation(pair, []).on_basis_inputs(_FOR_AN_EXAMPLE)
        if found.bounds(up_to_global_phase).lower > lower / 10:
            return distance._replace(evidence=found.evidence)
    return distance


def distance_between(
    pair: Pair, atol: float, up_to_global_phase: bool, others: _Others = None
) -> Distance:
    """Bounds that put the distance on one side of `atol`, or else the best that can be found.

    The `others` come from another reading of the circuits, given the steps that they may take.
    """
    distance = first_to_settle(_estimates(pair, atol, others), pair, atol, up_to_global_phase)
    is_apart = distance.bounds(up_to_global_phase).lower > atol
    return _with_basis_states(distance, pair, up_to_global_phase) if is_apart else distance


def local_difference(pair: Pair, least: float) -> Distance:
    """The same up to a phase, but by peeling alone, and without rounding."""
    peeling, _ = peeling_of(pair)
    peeling.peel(ROUNDINGS[0])
    zeros = set(range(pair.width)) - set(pair.inputs)
    distance = unitary_distance(peeling, zeros).widened(pair.float_error)
    return (
        _with_basis_states(distance, pair, True) if distance.up_to_phase.lower > least else distance
    )


def _with_control_wires(pair: Pair, terms: Terms) -> Iterator[Distance]:
    """Peel the circuits with a CZ from a new wire in the place of each free rotation.

    Each rotation is a sum of I and Z, so circuits that agree for both agree for every angle. What
    is rounded grows by at most √2 for each such wire in a window.
    """
    if not (controlled := as_controls(pair.ops, pair.width, terms)):
        return
    ops, width = controlled
    peeling, _ = peeling_of(pair._replace(ops=ops, width=width))
    for most_lost in ROUNDINGS:
        peeling.peel(most_lost)
        found = unitary_distance(peeling, ())
        if (spread := _GROWTH * found.up_to_phase.upper) < 1:  # it is linear only while it is small
            yield Distance(Bounds(0, found.plain.upper + spread), Bounds(0, spread), found.phase)


def distance_for_all_values(pair: Pair, terms: Terms, atol: float, up_to_phase: bool) -> Distance:
    """Upper bounds for circuits with free parameters, but for any in their global phases."""
    estimates = chain(_by_rotations(pair, terms), _with_control_wires(pair, terms))
    best = first_to_settle(estimates, pair, atol, up_to_phase)
    return Distance(Bounds(0, best.plain.upper), Bounds(0, best.up_to_phase.upper), best.phase)
