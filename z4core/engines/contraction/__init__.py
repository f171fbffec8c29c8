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
from z4core.engines.contraction.sums import FEWEST_BITS, ClosedContraction, Contraction, moduli_for
from z4core.engines.contraction.trees import MOST_RANK, nanoseconds
from z4core.magic import HALVES, Parts, from_dense, scalar, sizes, with_angles
from z4core.numbers import FloatValues, RingValues, Values
from z4core.paths import Ket, OpenPaths, global_phase, is_worth_sharing, steps_to_plan, sum_around
from z4core.questions import AllAmplitudes, Declined, Engine, PhaseSum, Plan, Planner, Table, Wiring
from z4core.runtime import budget, memory_limit, most_exact_steps, past_budget, thread_count

_NANOSECONDS_PER_STEP = 333
_STEPS_TO_START = 600
_MOST_INDEXED_QUBITS, _FEW_VERTICES = 62, 128
_SEARCHES_PER_BUDGET, _LONGEST_USUAL_SEARCH = 160, 2e9  # so a refusal takes a few seconds
_NO_ROOM = Declined("has no room for its table")


def _limits(runs: int, rival: float) -> Limits:
    """Rounded to powers of two, so that one search serves similar jobs."""
    affordable, memory = _NANOSECONDS_PER_STEP * budget(), memory_limit()
    patience = max(_LONGEST_USUAL_SEARCH, min(affordable / _SEARCHES_PER_BUDGET, 1e12))
    if (rival_time := _NANOSECONDS_PER_STEP * rival) < 4 * patience:
        patience = 2.0 ** int(rival_time / 4).bit_length() / 2
    share = 0.9 * memory / thread_count()
    return Limits(runs, affordable, patience, 1 << max(0, int(share).bit_length() - 1))


def _runs(bits: int) -> int:
    return 2 * (bits // FEWEST_BITS + 1)


def _contraction(question: PhaseSum, rival: float, open_slots: int = 0) -> tuple[Plan, list[int]]:
    """A plan whose one work is still to be wrapped, and the flips of the last table's index."""
    form, radians, wiring, bits = question
    rows, terms = rows_of(form, open_slots), Terms.of(form, radians)
    bits = min(bits, sizes(form)[0])
    must_be_exact = radians is None and most_exact_steps() == math.inf
    found = searched(rows, wiring, _limits(_runs(bits) if must_be_exact else 1, rival))
    if found is None:
        raise past_budget(2**MOST_RANK, f"This sum, whose rank is over {MOST_RANK},", True)
    (sliced, flips), moduli = found, []
    if radians is None:
        moduli = moduli_for(bits, sliced.schedule.unreduced)
    work = (Contraction if open_slots else ClosedContraction)(sliced, terms, moduli)
    if work.cost > most_exact_steps():
        work = work._replace(moduli=[])
    note = f"rank {sliced.rank}" + f", in {2 ** len(sliced.slices):,} slices" * bool(sliced.slices)
    plan = Plan(
        lambda total: total, work.cost, work.memory, [work], work.overhead, bool(work.moduli)
    )
    return plan._replace(note=note), flips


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
    (plan, flips), factor = _contraction(whole, rival, count), factor * scalar(form)
    work, checks = Parts(plan.works[0]), dict[int, tuple[int, int]]()
    for bit, flipped in enumerate(flips):  # in echelon form, with the index that gives each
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
    return _STEPS_TO_START + time / _NANOSECONDS_PER_STEP


def _plan(question: PhaseSum | AllAmplitudes, planner: Planner) -> Plan | Declined:
    if isinstance(question, AllAmplitudes):
        return _plan_table(question.ket, planner.rival)
    return _contraction(question, planner.rival)[0]


ENGINE = Engine("contraction", (PhaseSum, AllAmplitudes), _plan, _least_effort)
