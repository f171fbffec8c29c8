"""Sums a form over a searched tree, at a cost that follows the F2 ranks of the tree's cuts.

- A set of vertices acts on the others only through a *signature*: the XOR of the rows of those that
  are one, outside the set. The signatures span a space whose dimension is the cut's *rank*.
- A *table* holds the set's partial sum for each signature, and a *merge* joins two sets' tables.
- A *slice* fixes a parity, so that the tables fit in memory.
- A *tour* visits the leaves in turn, to draw a *batch* of shots.
"""

import math

from z4core.engines.contraction.doubling import STEPS_PER_PART, plan_mixed
from z4core.engines.contraction.graphs import packed, rows_of
from z4core.engines.contraction.open_tables import plan_table
from z4core.engines.contraction.plans import plan_sum
from z4core.engines.contraction.sampling import (
    least_effort_for_shots,
    least_effort_to_search,
    plan_shots,
)
from z4core.engines.contraction.search import NANOSECONDS_PER_VERTEX, in_time_order
from z4core.engines.contraction.sums import runs_for
from z4core.engines.contraction.trees import nanoseconds
from z4core.magic import sizes
from z4core.paths import STEPS_TO_PLAN, steps_to_plan
from z4core.questions import AllAmplitudes, Declined, Engine, MixedMeans, PhaseSum, Plan, Planner
from z4core.questions import Shots
from z4core.runtime import NANOSECONDS_PER_STEP

_STEPS_TO_START = 600
_TINY_SUM, _FEW_VERTICES = 50, 128

_Question = PhaseSum | AllAmplitudes | MixedMeans | Shots


def _least_effort(question: _Question) -> float:
    """A small exact sum is worth a search only once cheaper engines have had their say."""
    if isinstance(question, Shots):
        return least_effort_for_shots(question)
    if isinstance(question, MixedMeans):
        return STEPS_TO_PLAN + STEPS_PER_PART * sum(len(x.parts) for x in question.cone.blocks)
    if isinstance(question, AllAmplitudes):
        return steps_to_plan(question.ket)
    if question.radians is not None or (count := sum(sizes(question.form))) > _FEW_VERTICES:
        return 0
    if count < _TINY_SUM:
        return _STEPS_TO_START
    _, tree = in_time_order(packed(rows_of(question.form)), question.wiring)
    running = nanoseconds(tree) * runs_for(count) if tree else math.inf
    time = min(running, 4 * NANOSECONDS_PER_VERTEX * count)
    return _STEPS_TO_START + time / NANOSECONDS_PER_STEP


def _plan(question: _Question, planner: Planner) -> Plan | Declined:
    if isinstance(question, Shots):
        return plan_shots(question, planner.rival, is_brief=True)
    if isinstance(question, MixedMeans):
        return plan_mixed(question, planner.rival)
    if isinstance(question, AllAmplitudes):
        return plan_table(question.ket, planner.rival)
    return plan_sum(question, planner.rival)


def _search_on(question: Shots, planner: Planner) -> Plan | Declined:
    return plan_shots(question, planner.rival, is_brief=False)


ENGINE = Engine(
    "contraction",
    (PhaseSum, AllAmplitudes, MixedMeans, Shots),
    _plan,
    _least_effort,
    Engine("contraction", (Shots,), _search_on, least_effort_to_search),
)
