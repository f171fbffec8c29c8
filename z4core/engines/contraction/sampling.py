"""Chooses between the two ways to draw shots, and decides how long to search for their trees."""

import math
from collections.abc import Callable
from functools import partial

from z4core import circuits as ir
from z4core.engines.contraction.gate_by_gate import BATCH, SkeletonGraph, plan_gate_by_gate
from z4core.engines.contraction.isometries import OpenGraph, plan_by_isometries
from z4core.engines.contraction.plans import limits_for
from z4core.engines.contraction.search import Limits
from z4core.questions import Declined, Plan, Shots
from z4core.shots import gates_before_readout

_CONTRACTIONS_PER_TOUR = 2
_STEPS_TO_START, _STEPS_PER_ROTATION, _STEPS_TO_SEARCH = 6000, 40, 300  # the last for each rotation
_TURNS_PER_STEP, _ROWS_PER_STEP, _OUTPUTS_PER_STEP = 40, 400, 8  # for one shot

_Way = Callable[[Limits], Plan | None]


def _by_isometries(question: Shots) -> _Way | None:
    program = question.program
    if question.wants_states or (gates := gates_before_readout(program)) is None:
        return None
    ops = ir.ops_of(program.steps)
    graph = OpenGraph.of(gates, ops[~ir.is_gate(ops)], program.num_qubits)
    return graph and partial(plan_by_isometries, question, graph)


def _gate_by_gate(question: Shots) -> _Way | None:
    if isinstance(line := question.line, Declined):
        return None
    return partial(plan_gate_by_gate, question, SkeletonGraph.of(line))


def _least_gate_by_gate(question: Shots) -> float:
    rotations, rows = question.rotations, len(ir.ops_of(question.steps))
    per_shot = rotations / _TURNS_PER_STEP + rows / _ROWS_PER_STEP
    return _STEPS_TO_START + _STEPS_PER_ROTATION * rotations + question.count * per_shot


def least_effort_for_shots(question: Shots) -> float:
    if question.is_clifford:
        return math.inf
    if gates_before_readout(question.program) is None:
        return _least_gate_by_gate(question)
    drawing = question.count * question.program.num_bits / _OUTPUTS_PER_STEP
    planning = _STEPS_TO_START + _STEPS_PER_ROTATION * question.rotations
    return min(planning + drawing, _least_gate_by_gate(question))


def least_effort_to_search(question: Shots) -> float:
    return least_effort_for_shots(question) + _STEPS_TO_SEARCH * question.rotations


def plan_shots(question: Shots, rival: float, *, is_brief: bool) -> Plan | Declined:
    """A brief search has at most one round. A longer one follows it, for the way that did best."""
    batches = -(-question.count // BATCH)
    limits = limits_for(_CONTRACTIONS_PER_TOUR << batches.bit_length() - 1, rival)
    limits = limits._replace(memory=0, for_shots=True)
    if "ways" not in question.kept:
        tried = list[tuple[Plan | None, _Way]]()
        for prepare in _by_isometries, _gate_by_gate:
            if way := prepare(question):
                tried.append((plan := way(limits._replace(is_brief=True, patience=0)), way))
                if plan and plan.steps <= 2 * _least_gate_by_gate(question):
                    break
        question.kept["ways"] = sorted(tried, key=lambda each: _effort(each[0]))
    if not (ways := question.kept["ways"]):
        assert isinstance(question.line, Declined)
        return question.line
    plans = [plan for plan, _ in ways]
    if not is_brief:
        plans.append(ways[0][1](limits))
    return min(plans, key=_effort) or Declined("finds no tree whose tables could be held")


def _effort(plan: Plan | None) -> float:
    return plan.effort if plan else math.inf
