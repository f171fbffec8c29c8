"""Expectation values and their standard errors, from the shots of a noisy or dynamic program.

A term is measured, in shots that it shares with the terms of the same basis. Or else each shot's
own state gives its mean, which costs far more but varies less.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.errors import ResourceLimitError, UnsupportedOperationError
from z4core.f2 import Bytes, Words, distinct_rows
from z4core.planner import Sampling, fits, shots_of, suggesting_twirl, users_planner
from z4core.runtime import Executor, budget, require_budget
from z4core.shots import Samples

Floats = NDArray[np.float64]

_FEWEST_SHOTS, _MEANS_PER_CALL, _FEW_TERMS = 1000, 2**22, 8
_FIRST_SHARE = 32  # of the shots that could be needed, for the round that finds the variance
_SHOTS_PER_RANGE = 10
_UNSEEN_SHOTS = 3  # a branch that is due in more shots than these is seen 19 times in 20
_STEPS_FOR_EXACTNESS = 10**5  # are spent even where shots would cost less
_SHOTS_PER_STEP, _ROWS_PER_STEP, _LETTERS_PER_STEP = 20, 4000, 128  # the last two for one shot


class Sums(NamedTuple):
    """So many observables. Each term adds its weight to its owner."""

    terms: Bytes
    owners: NDArray[np.intp]
    weights: Floats
    count: int  # type: ignore[assignment]

    def only(self, chosen: NDArray[Any]) -> Sums:
        return Sums(self.terms[chosen], self.owners[chosen], self.weights[chosen], self.count)

    def totals(self, means: NDArray[np.floating]) -> Floats:
        return np.bincount(self.owners, means * self.weights, self.count).astype(float)

    def moments(self, values: Floats, counts: NDArray[Any]) -> Floats:
        """Each observable's sum and its sum of squares. A row has a term's value in each shot."""
        starts = np.flatnonzero(np.diff(self.owners, prepend=-1))
        sums, moments = (
            np.add.reduceat(values * self.weights[:, None], starts),
            np.zeros((2, self.count)),
        )
        moments[:, self.owners[starts]] = [
            np.einsum("ij,j->i", each, counts) for each in (sums, sums**2)
        ]
        return moments


def _packed(flags: NDArray[np.bool_], first_bit: int) -> Words:
    padded = np.pad(flags, ((0, 0), (first_bit % 64, -(first_bit + flags.shape[1]) % 64)))
    return np.ascontiguousarray(np.packbits(padded, 1, bitorder="little")).view(np.uint64)


def _measured_moments(sums: Sums, first_bit: int, samples: Samples) -> Floats:
    terms = sums.terms
    kinds = (terms > 0) & (terms <= ir.PAULI), terms > ir.PAULI, terms & ir.ON_MINUS != 0
    paulis, projected, ones = (_packed(each, first_bit)[:, None] for each in kinds)
    rows, counts = samples.packed[:, first_bit // 64 :], np.ones(len(samples.packed))
    if len(terms) > _FEW_TERMS:
        rows, which = distinct_rows(rows & np.bitwise_or.reduce(paulis | projected))
        counts = np.bincount(which).astype(float)
    moments, height = np.zeros((2, sums.count)), max(1, _MEANS_PER_CALL // paulis.size)
    for top in range(0, len(rows), height):
        part = rows[top : top + height]
        values = 1.0 - 2 * (np.bitwise_count(np.bitwise_xor.reduce(part & paulis, axis=2)) & 1)
        if projected.any():
            values *= (part & projected == ones).all(axis=2)
        moments += sums.moments(values, counts[top : top + height])
    return moments


class _Group(NamedTuple):
    """Terms whose values come from the same shots. Without `paulis`, those are measured."""

    program: ir.Program
    sums: Sums
    paulis: ir.Paulis | None = None

    def least_effort(self, shots: int) -> float:
        rows = sum(len(block.ops) for block in ir.blocks_of(self.program.walk()))
        letters = self.sums.terms.size / (1 if self.paulis else 64) + len(self.sums.terms)
        return shots * (1 / _SHOTS_PER_STEP + rows / _ROWS_PER_STEP + letters / _LETTERS_PER_STEP)

    def effort(self, shots: int) -> float:
        """It is infinite if the planner would refuse even a few of them."""
        planned, rng = min(shots, 10**5), np.random.default_rng(0)
        try:
            plan = users_planner().plan(shots_of(self.program, planned, rng))
        except (ResourceLimitError, UnsupportedOperationError):
            return math.inf
        effort = plan.effort * shots / planned + self.least_effort(shots)
        return effort if fits(plan) else max(effort, 2 * budget())

    def moments(self, shots: int, rng: np.random.Generator, executor: Executor) -> Floats:
        total = np.zeros((2, self.sums.count))
        if not self.paulis:
            first_bit = self.program.num_bits - self.sums.terms.shape[1]
            digest = partial(_measured_moments, self.sums, first_bit)
            chunks = Sampling(self.program, shots, rng, executor).in_chunks(digest)
            return sum((part for _, part in chunks), total)
        for done in range(0, shots, most := max(2, _MEANS_PER_CALL // len(self.sums.terms))):
            reports = (
                Sampling(self.program, min(most, shots - done), rng, executor).samples().reports
            )
            means = np.concatenate([each.seen for each in reports if each.label is self.paulis])
            total += self.sums.moments(means.T, np.ones(len(means)))
        return total


def _by_basis(program: ir.Program, sums: Sums) -> list[_Group]:
    """Each term joins the first basis that has its Pauli, or none, on all of its qubits."""
    bases, which, count = np.zeros_like(sums.terms), np.empty(len(sums.terms), np.intp), 0
    for number, term in enumerate(sums.terms & ir.PAULI):
        letters = bases[: count + 1, qubits := np.flatnonzero(term)]
        which[number] = chosen = ((letters == 0) | (letters == term[qubits])).all(axis=1).argmax()
        bases[chosen, qubits], count = term[qubits], max(count, int(chosen) + 1)
    return [_Group(ir.measuring(program, bases[k]), sums.only(which == k)) for k in range(count)]


def _by_states(program: ir.Program, sums: Sums) -> list[_Group]:
    """A term with many projectors is still measured."""
    if not (short := ir.is_short(sums.terms)).any():
        return _by_basis(program, sums)
    (strings, sources, factors), own = ir.Expansion.of(sums.terms[short]), sums.only(short)
    paulis = ir.Paulis(np.arange(strings.shape[1], dtype=np.int32), np.ascontiguousarray(strings))
    asking = program._replace(steps=[*program.steps, ir.Mark(paulis, [], True, paulis)])
    expanded = Sums(strings, own.owners[sources], own.weights[sources] * factors, sums.count)
    return [_Group(asking, expanded, paulis), *_by_basis(program, sums.only(~short))]


def _whole(shots: float) -> int:
    return math.ceil(min(shots, 1e300))


def _variances(moments: Floats, shots: int) -> Floats:
    """Of one shot of each group, all together."""
    return np.maximum(0, moments[:, 1] - moments[:, 0] ** 2 / shots).sum(axis=0) / shots


class ShotMeans:
    """Takes shots until the standard errors are at most `precision`.

    No error is less than the shift that a branch could cause while being too rare to be seen.
    """

    def __init__(self, program: ir.Program, sums: Sums, precision: float) -> None:
        self._program, self._given, self._precision = program, sums, precision

    @cached_property
    def _sums(self) -> Sums:
        return self._given.only(self._given.terms.any(axis=1))

    @cached_property
    def _reaches(self) -> Floats:
        """Half of each observable's range, or more."""
        return self._sums.totals(np.where(self._sums.weights < 0, -1.0, 1.0))

    @cached_property
    def _bases(self) -> list[_Group]:
        return _by_basis(self._program, self._sums)

    def _shots(self, variances: Floats) -> int:
        """However the values vary, their range bounds the shots that are needed."""
        ranges = float(self._reaches.max(initial=0)) / self._precision
        needed = float(variances.max(initial=0)) / self._precision / self._precision
        return _whole(
            min(max(_FEWEST_SHOTS, _SHOTS_PER_RANGE * ranges, needed), max(1, ranges * ranges))
        )

    @cached_property
    def _likely_shots(self) -> int:
        """For measuring, if the terms vary as much as they can, but each by itself."""
        return self._shots(self._sums.totals(self._sums.weights))

    @cached_property
    def _effort_to_measure(self) -> float:
        """The first basis stands for all."""
        return len(self._bases) * self._bases[0].effort(self._likely_shots)

    def efforts(self) -> Iterator[float]:
        """A quick lower bound on the work, and then an estimate if that is well above it."""
        least = sum(group.least_effort(self._likely_shots) for group in self._bases)
        yield (least := _STEPS_FOR_EXACTNESS + least)
        if self._bases and self._effort_to_measure > 1.5 * least:
            yield self._effort_to_measure

    def _cheaper_groups(self, executor: Executor) -> tuple[list[_Group], float, int]:
        """With their effort for each shot, and the first round. Trial shots are thrown away."""
        likely, fewest = self._likely_shots, self._shots(np.zeros(1))
        measuring = (
            self._bases,
            self._effort_to_measure / likely,
            max(fewest, likely // _FIRST_SHARE),
        )
        if self._effort_to_measure < _STEPS_FOR_EXACTNESS:
            return measuring
        groups = _by_states(self._program, self._sums)
        if sum(group.least_effort(fewest) for group in groups) > self._effort_to_measure:
            return measuring
        each = sum(group.effort(_FEWEST_SHOTS) for group in groups) / _FEWEST_SHOTS
        if each * max(fewest, _FEWEST_SHOTS) > min(self._effort_to_measure / 4, budget()):
            return measuring
        rng = np.random.default_rng(0)
        trial = np.array([group.moments(_FEWEST_SHOTS, rng, executor) for group in groups])
        shots = self._shots(_variances(trial, _FEWEST_SHOTS))
        return (groups, each, fewest) if each * shots < self._effort_to_measure else measuring

    def take(self, rng: np.random.Generator, executor: Executor) -> tuple[Floats, Floats]:
        """The observables, and their standard errors."""
        constants = self._given.totals(1.0 - self._given.terms.any(axis=1))
        if not self._bases:
            return constants, np.zeros(len(constants))
        groups, effort, wanted = self._cheaper_groups(executor)
        moments, done = np.zeros((len(groups), 2, len(constants))), 0
        if effort * self._likely_shots > budget():  # so that a hopeless job is seen early
            wanted = min(wanted, _FEWEST_SHOTS)
        while done < wanted:
            with suggesting_twirl(self._program.noise):
                steps = wanted * (effort if effort < math.inf else 0)  # else the planner says why
                require_budget(_whole(steps), f"Sampling to a precision of {self._precision:g}")
            moments += [group.moments(wanted - done, rng, executor) for group in groups]
            done, variances = wanted, _variances(moments, wanted)
            if self._shots(variances) > done:
                wanted = self._shots(1.05 * variances)
        unseen = 2 * self._reaches * _UNSEEN_SHOTS / done
        errors = np.maximum(np.sqrt(variances / done), unseen).clip(max=self._reaches / done**0.5)
        return constants + moments[:, 0].sum(axis=0) / done, errors
