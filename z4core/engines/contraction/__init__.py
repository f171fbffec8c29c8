"""Sums a form over a searched tree, at a cost that follows the F2 ranks of the tree's cuts.

- A set of vertices acts on the others only through a *signature*: the XOR of the rows of those that
  are one, outside the set. The signatures span a space whose dimension is the cut's *rank*.
- A *table* holds the set's partial sum for each signature, and a *merge* joins two sets' tables.
- A *slice* fixes a parity, so that the tables fit in memory.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from z4core.arguments import Bits
from z4core.engines.contraction.graphs import Terms, packed, rows_of
from z4core.engines.contraction.search import NANOSECONDS_PER_VERTEX, WIDEST, Limits
from z4core.engines.contraction.search import in_time_order, searched
from z4core.engines.contraction.sums import FEWEST_BITS, NANOSECONDS_PER_STEP, ClosedContraction
from z4core.engines.contraction.sums import Contraction, moduli_for
from z4core.engines.contraction.trees import MOST_RANK, nanoseconds
from z4core.magic import HALVES, Parts, from_dense, scalar, sizes, with_angles
from z4core.numbers import FloatValues, RingValues, Values
from z4core.paths import Ket, OpenPaths, global_phase, is_worth_sharing, steps_to_plan, sum_around
from z4core.questions import AllAmplitudes, Declined, Engine, PhaseSum, Plan, Planner, Table, Wiring
from z4core.runtime import budget, memory_limit, most_exact_steps, past_budget

_STEPS_TO_START = 600
_MOST_INDEXED_QUBITS, _FEW_VERTICES = 62, 128
_SEARCHES_PER_BUDGET, _LONGEST_USUAL_SEARCH = 160, 2e9  # so a refusal takes a few seconds
_LONGEST_SEARCH = 1e12  # nanoseconds, even with no budget
_NO_ROOM = Declined("has no room for its table")


def _rounded_down(number: float, bits: int) -> int:
    dropped = max(0, int(number).bit_length() - bits)
    return int(number) >> dropped << dropped


def _limits(runs: int, rival: float) -> Limits:
    """They are rounded, so that one search serves similar jobs."""
    affordable = NANOSECONDS_PER_STEP * budget()
    patience = max(_LONGEST_USUAL_SEARCH, min(affordable / _SEARCHES_PER_BUDGET, _LONGEST_SEARCH))
    if (share := NANOSECONDS_PER_STEP * rival / 4) < patience:
        patience = _rounded_down(share, 1)
    return Limits(runs, affordable, patience, _rounded_down(0.99 * memory_limit(), 2))


def _runs(bits: int) -> int:
    return 2 * (bits // FEWEST_BITS + 1)


def _contraction(question: PhaseSum, rival: float, open_slots: int = 0) -> Plan:
    form, radians, wiring, bits = question
    bits, is_exact = min(bits, sizes(form)[0]), radians is None
    runs = _runs(bits) if is_exact and most_exact_steps() == math.inf else 1
    if (sliced := searched(rows_of(form, open_slots), wiring, _limits(runs, rival))) is None:
        raise past_budget(2**MOST_RANK, f"This sum, whose rank is over {MOST_RANK},", True)
    moduli = moduli_for(bits, sliced.schedule.unreduced) if is_exact else []
    work = (Contraction if open_slots else ClosedContraction)(
        sliced, Terms.of(form, radians), moduli
    )
    if work.cost > most_exact_steps():
        work = work._replace(moduli=[])
    note = f"rank {sliced.rank}" + f", in {2 ** len(sliced.slices):,} slices" * bool(sliced.slices)
    plan = Plan(
        lambda total: total, work.cost, work.memory, [work], work.overhead, bool(work.moduli)
    )
    return plan._replace(note=note)


def _plan_table(ket: Ket, rival: float) -> Plan | Declined:
    if not is_worth_sharing(ket.num_qubits, 1):
        return _NO_ROOM
    paths, _, free, outputs, inner = opened = OpenPaths.of(ket)
    if not 0 < (count := len(free)) <= _MOST_INDEXED_QUBITS:
        return _NO_ROOM if count else Declined("finds no qubit to list")
    dense = sum_around(paths, kept := np.concatenate([outputs, inner]))
    assert dense  # a state is never zero
    _, pivots, parities = dense.solved
    if count - np.count_nonzero(pivots < count) > WIDEST:
        return _NO_ROOM
    offset = sum(1 << pivot for pivot in pivots[(pivots < count) & (parities == 1)].tolist())
    angles, factor = None, global_phase(paths)
    if paths.has_only_t_gates():
        form = from_dense(dense, np.isin(kept, paths.t_variables).astype(np.uint8))
    else:
        form, angles, phase = with_angles(dense, paths.radians(kept))
        factor *= phase
    # A state's amplitudes and their conjugates are at most one, which bounds the coefficients.
    whole = PhaseSum(form, angles, Wiring(paths.form, kept), max(0, 1 - form[HALVES] // 2))
    plan, factor = _contraction(whole, rival, count), factor * scalar(form)
    work, checks = Parts(plan.works[0]), dict[int, tuple[int, int]]()
    for bit, flipped in enumerate(
        work.work.sliced.flips
    ):  # in echelon form, with the index that gives each
        index = 1 << bit
        while other := checks.get(flipped.bit_length()):
            flipped, index = flipped ^ other[0], index ^ other[1]
        checks[flipped.bit_length()] = flipped, index

    def at(parts: Sequence[Any], outcomes: Bits) -> Values:
        indices = outcomes.take(free, axis=1).astype(np.int64) @ (1 << np.arange(count))
        rest = np.where(opened.may_occur(outcomes), indices, -1) ^ offset
        places = np.zeros(len(rest), np.intp)
        for length, (flipped, index) in sorted(checks.items(), reverse=True):
            is_used = rest >> length - 1 & 1
            rest ^= is_used * flipped
            places ^= is_used * index
        entries = work.entries(parts, np.where(rest == 0, places, 0))
        if isinstance(entries, FloatValues):
            return FloatValues(np.where(rest == 0, entries._floats, 0), entries._factor * factor)
        entries[rest != 0] = 0
        return RingValues(entries, 0, 0, factor)

    return plan._replace(run=lambda parts: Table(partial(at, parts)), works=[work])


def _least_effort(question: PhaseSum | AllAmplitudes) -> float:
    """A small exact sum is worth a search only once cheaper engines have had their say."""
    if isinstance(question, AllAmplitudes):
        return steps_to_plan(question.ket)
    if question.radians is not None or (count := sum(sizes(question.form))) > _FEW_VERTICES:
        return 0
    if count < 50:
        return _STEPS_TO_START
    _, tree = in_time_order(packed(rows_of(question.form)), question.wiring)
    running = nanoseconds(tree) * _runs(count) if tree else math.inf
    time = min(running, 4 * NANOSECONDS_PER_VERTEX * count)
    return _STEPS_TO_START + time / NANOSECONDS_PER_STEP


def _plan(question: PhaseSum | AllAmplitudes, planner: Planner) -> Plan | Declined:
    if isinstance(question, AllAmplitudes):
        return _plan_table(question.ket, planner.rival)
    return _contraction(question, planner.rival)


ENGINE = Engine("contraction", (PhaseSum, AllAmplitudes), _plan, _least_effort)
