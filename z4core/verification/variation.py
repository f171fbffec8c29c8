"""Bounds the total variation distance between the outcomes of circuits that are not exact."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from z4core import circuits as ir
from z4core.arguments import CORE_ORDER
from z4core.errors import ResourceLimitError
from z4core.runtime import overriding
from z4core.translation import Terms
from z4core.verification.alignment import alignments
from z4core.verification.bounding import (
    AT_ONCE,
    ROUNDINGS,
    as_pair,
    first_to_settle,
    last_resort,
    peeling_of,
)
from z4core.verification.by_input.dense_vectors import Simulation
from z4core.verification.compared_circuit import ComparedCircuit, Reading
from z4core.verification.decisions import Outcomes, readings
from z4core.verification.distance import Bounds, Distance, Pair
from z4core.verification.free_parameters import without_unseen_rotations
from z4core.verification.local.pauli_rotations import rotation_variation
from z4core.verification.local.remainder import visible_difference
from z4core.verification.marginals import by_marginals, outcome_numbers, variation_of

_MOST_OUTCOMES = 256


def _light_cones(a: ComparedCircuit, b: ComparedCircuit) -> Pair:
    """Of each circuit, the gates that its outcomes depend on."""
    pair, wanted = as_pair(a, b, []), ([x.wire for x in readings(each)] for each in (a, b))
    both = zip(pair.ops, wanted, strict=True)
    return pair._replace(ops=[ir.split_by_need(ops, pair.width, wires)[0] for ops, wires in both])


def _listed_variation(a: ComparedCircuit, b: ComparedCircuit, most_steps: float) -> Distance:
    read = readings(a), readings(b)
    simulation = Simulation(_light_cones(a, b), [wire for each in read for wire, _ in each])
    if not (vectors := simulation.outputs(ir.as_ops([]), 0, most_steps)) or len(read[0]) > 62:
        return Distance()
    outcomes = [outcome_numbers(simulation.wires, each) for each in read]
    values, which = np.unique(outcomes, return_inverse=True)
    pairs = zip(which.reshape(2, -1), vectors, strict=True)
    p, q = (np.bincount(places, abs(vector) ** 2, len(values)) for places, vector in pairs)
    return variation_of(CORE_ORDER.rows(values, len(read[0])), p, q, a.zeros)


def _by_every_outcome(a: ComparedCircuit, b: ComparedCircuit) -> Distance:
    """A few bits have few outcomes, and each costs only what its marginal does."""
    if 2 ** (count := len(readings(a))) > _MOST_OUTCOMES:
        return Distance()
    outcomes = CORE_ORDER.rows(np.arange(2**count), count)
    with suppress(ResourceLimitError), overriding({"budget": last_resort() / len(outcomes)}):
        both = Outcomes(a), Outcomes(b)
        p, q = (np.array([float(each.probability(row)) for row in outcomes]) for each in both)
        return variation_of(outcomes, p, q, a.zeros)
    return Distance()


def _upper_variations(pair: Pair, read: list[Reading], terms: Terms) -> Iterator[float]:
    """The variation is at most the distance between the states, if both are read alike."""
    if not terms:
        peeling, blocks = peeling_of(pair)
        measured = set(blocks.holders[[wire for wire, _ in read]].tolist())
        for most_lost in ROUNDINGS:
            peeling.peel(most_lost, both_ends=False)
            yield visible_difference(peeling, blocks.last, measured)
    yield rotation_variation(pair, [read, read], terms)
    if terms:
        pair = pair._replace(ops=[without_unseen_rotations(ops, pair.width) for ops in pair.ops])
        yield rotation_variation(pair, [read, read], terms)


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
            yield _listed_variation(a, b, AT_ONCE)
        if a.is_purified or b.is_purified:
            read = [readings(a), readings(b)]
            yield Distance(Bounds(0, rotation_variation(as_pair(a, b, []), read, terms)))
        for first, second in alignments(a, b):
            whole, cones = as_pair(first, second, []), _light_cones(first, second)
            is_smaller = sum(map(len, cones.ops)) < sum(map(len, whole.ops))
            for pair in [whole, cones][: 1 + is_smaller]:
                bounds = _upper_variations(pair, readings(first), terms)
                yield from (Distance(Bounds(0, upper)) for upper in bounds)
        if not terms:
            yield _listed_variation(a, b, last_resort())
            yield from by_marginals(a, b, atol)
            yield _by_every_outcome(a, b)

    return first_to_settle(estimates(), as_pair(a, b, []), atol, False)
