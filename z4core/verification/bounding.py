"""Bounds the distance between circuits that are not exact, by one method after another."""

import cmath
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from z4core import circuits as ir
from z4core.arguments import CORE_ORDER, Bits
from z4core.errors import ResourceLimitError
from z4core.numbers import ExactComplex, Phase
from z4core.planner import path_sum
from z4core.runtime import budget, overriding
from z4core.translation import Terms
from z4core.verification.alignment import alignments
from z4core.verification.blocks import blocks_of
from z4core.verification.compared_circuit import ComparedCircuit, Reading
from z4core.verification.decisions import Outcomes, readings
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
_MOST_MARGINALS, _GROWTH = 256, 2**5


def as_pair(a: ComparedCircuit, b: ComparedCircuit, inputs: Iterable[int]) -> Pair:
    """Gates with controls borrow further wires."""
    width = max(a.wires, b.wires)
    ops = [ir.without_controls(each.ops, width) for each in (a, b)]
    radians = [each.angle + each.slack for each in (a.phase, b.phase)]
    rounding = a.phase.rounding + b.phase.rounding
    return Pair(ops, radians, max(width, *map(ir.width_of, ops)), [*map(int, inputs)], rounding)


def float_error(pair: Pair) -> float:
    return pair.rounding + _ERROR_PER_ROW * (1 + sum(map(len, pair.ops)))


def last_resort() -> float:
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
    with suppress(ResourceLimitError), overriding({"budget": last_resort()}):
        value = path_sum(ops, pair.width, zeros, Phase(radians=pair.radians[1] - pair.radians[0]))
        overlap = complex(value) if value.log2_abs > -99 else 0j
        doubt = (float_error(pair) - pair.rounding) / 4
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
        yield simulation.on_product_inputs(last_resort())
    yield simulation.on_every_input(last_resort())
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
        best = best.with_best_of(estimate.widened(float_error(pair)), up_to_global_phase)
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
    distance = unitary_distance(peeling, zeros).widened(float_error(pair))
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


def _light_cones(a: ComparedCircuit, b: ComparedCircuit) -> Pair:
    """Of each circuit, the gates that its outcomes depend on."""
    pair, wanted = as_pair(a, b, []), ([x.wire for x in readings(each)] for each in (a, b))
    both = zip(pair.ops, wanted, strict=True)
    return pair._replace(ops=[ir.split_by_need(ops, pair.width, wires)[0] for ops, wires in both])


def _variation_of(outcomes: Bits, p: Any, q: Any, start: Bits) -> Distance:
    variation, worst = float(abs(p - q).sum() / 2), abs(p - q).argmax()
    example = Example(start, outcomes[worst], ExactComplex(p[worst]), ExactComplex(q[worst]))
    return Distance(Bounds(variation, variation), evidence=[example])


def _listed_variation(a: ComparedCircuit, b: ComparedCircuit, most_steps: float) -> Distance:
    read = readings(a), readings(b)
    simulation = Simulation(_light_cones(a, b), [wire for each in read for wire, _ in each])
    if not (vectors := simulation.outputs(ir.as_ops([]), 0, most_steps)) or len(read[0]) > 62:
        return Distance()
    indices, outcomes = np.arange(len(vectors[0])), np.zeros((2, len(vectors[0])), np.int64)
    for row, each in zip(outcomes, read, strict=True):
        for bit, (wire, is_inverted) in enumerate(each):
            row |= (indices >> simulation.wires.searchsorted(wire) & 1 ^ is_inverted) << bit
    values, which = np.unique(outcomes, return_inverse=True)
    pairs = zip(which.reshape(2, -1), vectors, strict=True)
    p, q = (np.bincount(places, abs(vector) ** 2, len(values)) for places, vector in pairs)
    return _variation_of(CORE_ORDER.rows(values, len(read[0])), p, q, a.zeros)


def _by_every_outcome(a: ComparedCircuit, b: ComparedCircuit) -> Distance:
    """A few bits have few outcomes, and each costs only what its marginal does."""
    if 2 ** (count := len(readings(a))) > _MOST_MARGINALS:
        return Distance()
    outcomes = CORE_ORDER.rows(np.arange(2**count), count)
    with suppress(ResourceLimitError), overriding({"budget": last_resort() / len(outcomes)}):
        both = Outcomes(a), Outcomes(b)
        p, q = (np.array([float(each.probability(row)) for row in outcomes]) for each in both)
        return _variation_of(outcomes, p, q, a.zeros)
    return Distance()


def _by_marginals(a: ComparedCircuit, b: ComparedCircuit) -> Iterator[Distance]:
    """Lower bounds from one bit at a time, which costs only its light cone."""
    states, steps = [each.state(each.wires) for each in (a, b)], last_resort() / _MOST_MARGINALS
    for bit, both in enumerate([*zip(readings(a), readings(b), strict=True)][:_MOST_MARGINALS]):
        try:
            with overriding({"budget": steps}):
                pairs = zip(states, both, strict=True)
                p, q = (state.probability([int(not x.is_inverted)], [x.wire]) for state, x in pairs)
        except ResourceLimitError:
            return
        example = Example(a.zeros, np.ones(1, np.uint8), p, q)
        yield Distance(Bounds(abs(float(p * 1.0 - q))), evidence=[example], wires=[bit])


def _upper_variations(pair: Pair, read: list[Reading], terms: Terms) -> Iterator[float]:
    """The variation is at most the distance between the states, if both are read alike."""
    if not terms:
        peeling, blocks = _peeling_of(pair)
        measured = set(blocks.holders[[wire for wire, _ in read]].tolist())
        for most_lost in _ROUNDINGS:
            peeling.peel(most_lost, both_ends=False)
            yield visible_difference(peeling, blocks.last, measured)
    yield from (each.up_to_phase.upper for each in _by_rotations(pair, terms))
    if terms:
        pair = pair._replace(ops=[without_unseen_rotations(ops, pair.width) for ops in pair.ops])
        yield from (each.up_to_phase.upper for each in _by_rotations(pair, terms))


def variation_between(
    a: ComparedCircuit, b: ComparedCircuit, terms: Terms, atol: float
) -> Distance:
    """Bounds on the total variation distance."""
    if terms and ir.ROTATION_1 not in ir.join((cones := _light_cones(a, b)).ops)[:, 0]:
        every = range(cones.width)  # no outcome depends on a parameter
        a, b = (
            each._replace(ops=ops, layout=each.layout._replace(starts=every, ends=every))
            for each, ops in zip((a, b), cones.ops, strict=True)
        )
        terms = []

    def estimates() -> Iterator[Distance]:
        yield Distance(Bounds(0, 1))
        if not terms:
            yield _listed_variation(a, b, _AT_ONCE)
        for first, second in alignments(a, b):
            whole, cones = as_pair(first, second, []), _light_cones(first, second)
            is_smaller = sum(map(len, cones.ops)) < sum(map(len, whole.ops))
            for pair in [whole, cones][: 1 + is_smaller]:
                bounds = _upper_variations(pair, readings(first), terms)
                yield from (Distance(Bounds(0, upper)) for upper in bounds)
        if not terms:
            yield _listed_variation(a, b, last_resort())
            yield from _by_marginals(a, b)
            yield _by_every_outcome(a, b)

    return _first_to_settle(estimates(), as_pair(a, b, []), atol, False)
