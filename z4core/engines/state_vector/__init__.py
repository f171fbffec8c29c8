"""Narrow circuits with any number of gates, by their whole state vector: exact, or in floats."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import CORE_ORDER, Bits
from z4core.engines.state_vector.mixed import plan_mixed
from z4core.engines.state_vector.vectors import ExactVector, FloatVector, VectorEntry
from z4core.magic import Parts
from z4core.numbers import ExactValues, Values
from z4core.questions import (
    AllAmplitudes,
    Amplitudes,
    Declined,
    Engine,
    MixedMeans,
    Plan,
    Planner,
    Shots,
    Table,
)
from z4core.runtime import most_exact_steps
from z4core.shots import NEEDS_FINAL_MEASUREMENTS, FinalDraw, gates_before_readout

_WIDEST = 32
_ENTRIES_PER_STEP, _STEPS_TO_START = 256, 100
_SHOTS_PER_STEP = 2

_STEPS_PER_PASS = 30

_Question = Amplitudes | AllAmplitudes | Shots


@dataclass(eq=False)
class _Draw:
    vector: FloatVector

    @cached_property
    def _bounds(self) -> NDArray[Any]:
        chances = abs(self.vector.values()._floats)
        chances **= 2
        return np.cumsum(chances, out=chances)

    def __call__(self, shots: int, rng: np.random.Generator, _: object) -> Bits:
        indices = self._bounds.searchsorted(self._bounds[-1] * (1 - rng.random(shots)))
        return CORE_ORDER.rows(indices, self.vector.width)


def _plan_shots(question: Shots) -> Plan | Declined:
    program = question.program
    if question.wants_states or (gates := gates_before_readout(program)) is None:
        return Declined(NEEDS_FINAL_MEASUREMENTS)
    vector = FloatVector.of(gates, program.num_qubits)
    source = partial(FinalDraw, program, _Draw(vector), question.history)
    steps = vector.cost + question.count // _SHOTS_PER_STEP
    return Plan(source, steps, vector.memory, is_exact=False)


def _read(work: Parts, parts: Any, outcomes: Bits) -> Values:
    return work.entries(parts, outcomes @ (1 << np.arange(outcomes.shape[1])))


def _width(question: _Question) -> int:
    return (question.program if isinstance(question, Shots) else question.ket).num_qubits


def _least_effort(question: _Question | MixedMeans) -> float:
    if isinstance(question, MixedMeans):
        return 1 + _STEPS_PER_PASS * len(question.cone)
    is_clifford = (question if isinstance(question, Shots) else question.ket).is_clifford
    if is_clifford or (width := _width(question)) > _WIDEST:
        return math.inf
    return _STEPS_TO_START + (1 << width) // _ENTRIES_PER_STEP


def _plan(question: _Question | MixedMeans, _: Planner) -> Plan | Declined:
    if isinstance(question, MixedMeans):
        return plan_mixed(question)
    if (width := _width(question)) > _WIDEST:
        return Declined(f"takes up to {_WIDEST} qubits, not {width:,}")
    if isinstance(question, Shots):
        return _plan_shots(question)
    if isinstance(question, Amplitudes) and len(question.outcomes) != 1:
        return Declined("")  # they are read from its table
    vector: Any = ir.is_exact(ops := question.ket.ops) and ExactVector.of(ops, width)
    if not (is_exact := bool(vector) and vector.cost <= most_exact_steps()):
        vector = FloatVector.of(ops, width)
    plan = partial(Plan, steps=vector.cost, memory=vector.memory, is_exact=is_exact)
    if isinstance(question, AllAmplitudes):
        table = Parts(vector)
        return plan(lambda parts: Table(partial(_read, table, parts)), works=[table])
    entry = VectorEntry(vector, int(question.outcomes[0] @ (1 << np.arange(width))))
    return plan(lambda value: ExactValues.of([value]), works=[entry])


ENGINE = Engine(
    "state_vector", (Amplitudes, AllAmplitudes, MixedMeans, Shots), _plan, _least_effort
)
