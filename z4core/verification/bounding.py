"""Bounds the distance between circuits that are not exact, by one method after another."""

import cmath
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from z4core import circuits as ir
from z4core.amplitudes import path_sum
from z4core.errors import ResourceLimitError
from z4core.numbers import ExactComplex, Phase
from z4core.runtime import budget, overriding
from z4core.translation import Terms
from z4core.verification.blocks import blocks_of
from z4core.verification.compared_circuit import ComparedCircuit
from z4core.verification.decisions import readings
from z4core.verification.distance import Bounds, Distance, Probe
from z4core.verification.free_parameters import as_controls, without_unseen_rotations
from z4core.verification.pauli_rotations import rotation_distance
from z4core.verification.peeling import Peeling
from z4core.verification.remainder import unitary_distance, visible_difference
from z4core.verification.simulated import Pair, Simulation
from z4core.verification.witnesses import Example

_ERROR_PER_ROW = 2e-14  # of floats, and of reading an angle as a multiple of π/4
_ROUNDINGS = 1e-10, 1e-6, 1e-4, 3e-3  # the most to lose at one place, in each round of peeling
_OFFSETS = 0.35, -0.35  # a wrong angle cannot cross a multiple of π/2 from both
_AT_ONCE, _FOR_AN_EXAMPLE = 3 * 10**4, 10**6  # steps
_SHARE_OF_BUDGET = 0.02  # for simulation, which is a last resort
_MOST_MARGINALS, _GROWTH = 200, 2**5


def as_pair(a: ComparedCircuit, b: ComparedCircuit, inputs: Iterable[int]) -> Pair:
    """Gates with controls borrow further wires."""
    width = max(a.wires, b.wires)
    ops = [ir.without_controls(each.ops, width) for each in (a, b)]
    radians = [math.pi * x.half_turns + x.radians + x.slack for x in (a.phase, b.phase)]
    return Pair(ops, radians, max(width, *map(ir.width_of, ops)), [*map(int, inputs)])


def _float_error(pair: Pair) -> float:
    return _ERROR_PER_ROW * (1 + sum(map(len, pair.ops)))


def _last_resort() -> float:
    return _SHARE_OF_BUDGET * budget()


def _peeling_of(pair: Pair) -> tuple[Peeling, Any]:
    (a, first), (b, second) = (blocks_of(ops, pair.width) for ops in pair.ops)
    peeling = Peeling(a, b, pair.radians[1] - pair.radians[0])
    peeling.error = first + second
    return peeling, a


def _by_rotations(pair: Pair, terms: Terms) -> Iterator[Distance]:
    radians, has_zeros = pair.radians[1] - pair.radians[0], len(pair.inputs) < pair.width
    for offset in _OFFSETS:
        yield rotation_distance(pair.ops, pair.width, terms, radians, offset, has_zeros=has_zeros)


def _locally(pair: Pair) -> Iterator[Distance]:
    peeling, zeros = _peeling_of(pair)[0], set(range(pair.width)) - set(pair.inputs)
    for most_lost in _ROUNDINGS:
        if not peeling.peel(most_lost) and most_lost > _ROUNDINGS[0]:
            continue
        yield unitary_distance(peeling, zeros)
    yield from _by_rotations(pair, [])


def _by_overlap(pair: Pair) -> Distance:
    """From |0…0⟩. The distance is the root of a difference, which keeps half of the digits."""
    ops, zeros = ir.join([pair.ops[1], ir.inverse(pair.ops[0])]), np.zeros(pair.width, np.uint8)
    with suppress(ResourceLimitError), overriding({"budget": _last_resort()}):
        value = path_sum(ops, pair.width, zeros, Phase(radians=pair.radians[1] - pair.radians[0]))
        overlap, doubt = complex(value) if value.log2_abs > -99 else 0j, _float_error(pair) / 4
        plain, up_to_phase = (
            Bounds(*(math.sqrt(max(0, 2 - 2 * x + each)) for each in (-doubt, doubt)))
            for x in (overlap.real, abs(overlap))
        )
        return Distance(plain, up_to_phase, cmath.phase(overlap), [Probe(list, overlap)])
    return Distance()


def _estimates(pair: Pair) -> Iterator[Distance]:
    simulation = Simulation(pair, [])
    yield simulation.on_every_input(_AT_ONCE)
    yield from _locally(pair)
    yield simulation.on_basis_inputs(_FOR_AN_EXAMPLE)
    if pair.inputs:
        yield simulation.on_product_inputs(_last_resort())
    yield simulation.on_every_input(_last_resort())
    yield _only_lower(_by_overlap(pair)) if pair.inputs else _by_overlap(pair)


def _only_lower(distance: Distance) -> Distance:
    return Distance(
        Bounds(distance.plain.lower), Bounds(distance.up_to_phase.lower), 0, distance.evidence
    )


def _first_to_settle(
    estimates: Iterable[Distance], pair: Pair, atol: float, up_to_global_phase: bool
) -> Distance:
    best = Distance()
    for estimate in estimates:
        best = best.with_best_of(estimate.widened(_float_error(pair)), up_to_global_phase)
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


def distance_between(pair: Pair, atol: float, up_to_global_phase: bool) -> Distance:
    """Bounds that put the distance on one side of `atol`, or else the best that can be found."""
    distance = _first_to_settle(_estimates(pair), pair, atol, up_to_global_phase)
    is_apart = distance.bounds(up_to_global_phase).lower > atol
    return _with_basis_states(distance, pair, up_to_global_phase) if is_apart else distance


def local_difference(pair: Pair, least: float) -> Distance:
    """The same up to a phase, but by peeling alone, and without rounding."""
    peeling, _ = _peeling_of(pair)
    peeling.peel(_ROUNDINGS[0])
    zeros = set(range(pair.width)) - set(pair.inputs)
    distance = unitary_distance(peeling, zeros).widened(_float_error(pair))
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
    peeling, _ = _peeling_of(pair._replace(ops=ops, width=width))
    for most_lost in _ROUNDINGS:
        peeling.peel(most_lost)
        found = unitary_distance(peeling, ())
        if (spread := _GROWTH * found.up_to_phase.upper) < 1:  # it is linear only while it is small
            yield Distance(Bounds(0, found.plain.upper + spread), Bounds(0, spread), found.phase)


def distance_for_all_values(pair: Pair, terms: Terms, atol: float, up_to_phase: bool) -> Distance:
    """Upper bounds for circuits with free parameters, but for any in their global phases."""
    estimates = chain(_by_rotations(pair, terms), _with_control_wires(pair, terms))
    best = _first_to_settle(estimates, pair, atol, up_to_phase)
    return Distance(Bounds(0, best.plain.upper), Bounds(0, best.up_to_phase.upper), best.phase)


def _listed_variation(a: ComparedCircuit, b: ComparedCircuit, most_steps: float) -> Distance:
    read = readings(a), readings(b)
    simulation = Simulation(as_pair(a, b, []), [wire for each in read for wire, _ in each])
    if not (vectors := simulation.outputs(ir.as_ops([]), 0, most_steps)) or len(read[0]) > 62:
        return Distance()
    indices, outcomes = np.arange(len(vectors[0])), np.zeros((2, len(vectors[0])), np.int64)
    for row, each in zip(outcomes, read, strict=True):
        for bit, (wire, is_inverted) in enumerate(each):
            row |= (indices >> simulation.wires.searchsorted(wire) & 1 ^ is_inverted) << bit
    values, which = np.unique(outcomes, return_inverse=True)
    pairs = zip(which.reshape(2, -1), vectors, strict=True)
    p, q = (np.bincount(places, abs(vector) ** 2, len(values)) for places, vector in pairs)
    variation, worst = float(abs(p - q).sum() / 2), abs(p - q).argmax()
    outcome = (values[worst] >> np.arange(len(read[0])) & 1).astype(np.uint8)
    example = Example(a.zeros, outcome, ExactComplex(p[worst]), ExactComplex(q[worst]))
    return Distance(Bounds(variation, variation), evidence=[example])


def _by_marginals(a: ComparedCircuit, b: ComparedCircuit) -> Iterator[Distance]:
    """Lower bounds from one bit at a time, which costs only its light cone."""
    states, steps = [each.state(each.wires) for each in (a, b)], _last_resort() / _MOST_MARGINALS
    for bit, both in enumerate([*zip(readings(a), readings(b), strict=True)][:_MOST_MARGINALS]):
        try:
            with overriding({"budget": steps}):
                pairs = zip(states, both, strict=True)
                p, q = (state.probability([int(not x.is_inverted)], [x.wire]) for state, x in pairs)
        except ResourceLimitError:
            return
        example = Example(a.zeros, np.ones(1, np.uint8), p, q)
        yield Distance(Bounds(abs(float(p * 1.0 - q))), evidence=[example], wires=[bit])


def _upper_variations(a: ComparedCircuit, b: ComparedCircuit, terms: Terms) -> Iterator[float]:
    """The variation is at most the distance between the states, if both are read alike."""
    pair = as_pair(a, b, [])
    if not terms:
        peeling, blocks = _peeling_of(pair)
        measured = set(blocks.holders[[wire for wire, _ in readings(a)]].tolist())
        for most_lost in _ROUNDINGS:
            peeling.peel(most_lost, both_ends=False)
            yield visible_difference(peeling, blocks.last, measured)
    yield from (each.up_to_phase.upper for each in _by_rotations(pair, terms))
    if terms:
        pair = pair._replace(ops=[without_unseen_rotations(ops, pair.width) for ops in pair.ops])
        yield from (each.up_to_phase.upper for each in _by_rotations(pair, terms))


def variation_between(
    a: ComparedCircuit, b: ComparedCircuit, aligned: Iterable[Any], terms: Terms, atol: float
) -> Distance:
    """Bounds on the total variation distance. `aligned` has the two rewritten to be read alike."""

    def estimates() -> Iterator[Distance]:
        yield Distance(Bounds(0, 1))
        if not terms:
            yield _listed_variation(a, b, _AT_ONCE)
        for first, second in aligned:
            yield from (Distance(Bounds(0, x)) for x in _upper_variations(first, second, terms))
        if not terms:
            yield _listed_variation(a, b, _last_resort())
            yield from _by_marginals(a, b)

    return _first_to_settle(estimates(), as_pair(a, b, []), atol, False)
