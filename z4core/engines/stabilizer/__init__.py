"""Clifford circuits, as Gauss sums: the quadratic form over Z4 is factored over F2.

One amplitude needs one sparse elimination. For many, the state is *factored* into a dense form in
its outputs, which is kept, unless it is so wide that they should ride on one elimination.
"""

import math
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.engines.stabilizer.batched_outcomes import batched_powers
from z4core.errors import ResourceLimitError
from z4core.f2 import Bytes
from z4core.forms import VANISHES, SparseForm, gauss_sum
from z4core.numbers import ExactComplex, ExactValues, polar
from z4core.paths import Ket, StabilizerForm, is_worth_sharing, trace
from z4core.questions import (
    AllAmplitudes,
    Amplitudes,
    Declined,
    Engine,
    Expectations,
    Plan,
    Planner,
    Table,
)

_FORM, _BATCHES = "stabilizer form", "batches of riders"
_QUESTIONS_PER_PASS = 1024  # without the dense form
_QUBITS_FACTORED_IN_A_PASS = 8000  # about; the time grows as the cube
_OPS_PER_STEP = 8
_VANISHING = SparseForm(np.full(1, 2, np.uint8), np.empty((0, 2), np.int32))  # 1 + i² = 0


def _multiples(halves: int, eighths: int) -> list[ExactComplex]:
    """A scalar times each power of i, and then zero for VANISHES."""
    return [*(polar(halves, eighths + 2 * power) for power in range(VANISHES)), ExactComplex(0)]


def _factored(ket: Ket) -> StabilizerForm:
    if _FORM not in ket.kept:
        ket.kept[_FORM] = StabilizerForm.of(ket.folded, ket.num_qubits)
    return ket.kept[_FORM]


def _is_worth_factoring(ket: Ket, questions: int) -> bool:
    return _FORM in ket.kept or is_worth_sharing(ket.num_qubits, questions // _QUESTIONS_PER_PASS)


def _from_form(ket: Ket, outcomes: Bits) -> ExactValues:
    state = _factored(ket)
    return ExactValues(_multiples(state.form.halves, state.form.eighths), state.powers(outcomes))


def _vector(ket: Ket, factor: ExactComplex, places: NDArray[np.intp]) -> NDArray[np.complex128]:
    state = _factored(ket)
    values = _multiples(state.form.halves, state.form.eighths)[:VANISHES]
    return state.vector(np.array([complex(each * factor) for each in values]), places)


def _form_of(ops: ir.Ops, outcome: Bits) -> SparseForm:
    paths = trace(ops, len(outcome), np.array(outcome, np.uint8))
    return _VANISHING if paths.is_impossible else paths.form


def _one_amplitude(ops: ir.Ops, outcome: Bits) -> ExactValues:
    """Nothing here holds on to the form, so a large one is freed once it has been dissected."""
    return ExactValues.of([gauss_sum(_form_of(ops, outcome))])


def _many_amplitudes(ket: Ket, outcomes: Bits) -> ExactValues:
    """Outcomes ride until that has cost as much as factoring would. That is then tried, once."""
    if _is_worth_factoring(ket, len(outcomes)):
        return _from_form(ket, outcomes)
    ket.kept[_BATCHES] = batches = ket.kept.get(_BATCHES, 0) + 1
    if batches == 1 + int((ket.num_qubits / _QUBITS_FACTORED_IN_A_PASS) ** 3):
        with suppress(ResourceLimitError):
            return _from_form(ket, outcomes)
    table, which = list[ExactComplex](), []
    for halves, eighths, powers in batched_powers(ket.folded, ket.num_qubits, outcomes):
        which.append(len(table) + powers.astype(np.intp))
        table += _multiples(halves, eighths)
    return ExactValues(table, np.concatenate(which))


def _expectations(ket: Ket, terms: Bytes) -> ExactValues:
    xs, zs = terms & np.uint8(1), terms >> np.uint8(1)
    return ExactValues(_multiples(0, 0), _factored(ket).expectations(xs, zs))


def _least_effort(question: Amplitudes | AllAmplitudes | Expectations) -> float:
    ket = question.ket
    if _FORM in ket.kept:
        return 0
    if isinstance(question, Expectations):
        count = len(question.terms)
        return 0 if count > _QUESTIONS_PER_PASS and _is_worth_factoring(ket, count) else math.inf
    is_single = isinstance(question, Amplitudes) and len(question.outcomes) == 1
    return 1 if is_single and ket.known_graph else 0


def _plan(question: Amplitudes | AllAmplitudes | Expectations, _: Planner) -> Plan | Declined:
    ket = question.ket
    if isinstance(question, Amplitudes) and len(question.outcomes) == 1:
        ops = ket.folded if ket.is_stabilizer else ket.ops  # projections are no obstacle here
        if _FORM not in ket.kept and (ket.is_stabilizer or not ket.rotations):
            run = partial(_one_amplitude, ops, question.outcomes[0])
            return Plan(run, overhead=len(ops) // _OPS_PER_STEP)
    if not ket.is_stabilizer:
        return Declined("takes only Clifford gates")
    if isinstance(question, Amplitudes):
        return Plan(partial(_many_amplitudes, ket, question.outcomes))
    if isinstance(question, AllAmplitudes):
        return Plan(lambda: Table(partial(_from_form, ket), partial(_vector, ket)))
    if ir.has_projectors(question.terms):
        return Declined("takes projectors only one term at a time")
    return Plan(partial(_expectations, ket, question.terms))


ENGINE = Engine("stabilizer", (Amplitudes, AllAmplitudes, Expectations), _plan, _least_effort)
