"""Sums with T gates, by branching on cat states. It needs almost no memory, whatever the width."""

import math

from z4core.engines.branching.family import plan_family
from z4core.engines.branching.sampling import plan_shots, steps_for_shots
from z4core.engines.branching.search import Branching
from z4core.magic import WORD_SLOTS, sizes
from z4core.paths import STEPS_TO_PLAN
from z4core.questions import Amplitudes, Declined, Engine, PhaseSum, Plan, Planner, Shots

_STEPS_TO_START, _MOST_PROBING, _HOPELESS = 300, 10**6, 2**50


def _least_effort(question: PhaseSum | Amplitudes | Shots) -> float:
    if isinstance(question, Shots):
        width = question.program.num_qubits
        return math.inf if question.is_clifford else steps_for_shots(1, width, question.count)
    if isinstance(question, PhaseSum):
        count = sum(sizes(question.form))
        probing = min(count**3 // 80, _MOST_PROBING) if count > WORD_SLOTS else 0
        return _STEPS_TO_START + probing
    return STEPS_TO_PLAN if len(question.outcomes) > 1 else math.inf


def _plan(question: PhaseSum | Amplitudes | Shots, planner: Planner) -> Plan | Declined:
    if isinstance(question, Shots):
        return plan_shots(question, planner)
    if isinstance(question, Amplitudes):
        return plan_family(question) if len(question.outcomes) > 1 else Declined("")
    if question.radians is not None:
        return Declined("takes no rotations but T gates")
    work = Branching.of(question.form, int(min(planner.rival, _HOPELESS)))
    return Plan(lambda total: total, work.cost, works=[work])


ENGINE = Engine("branching", (PhaseSum, Amplitudes, Shots), _plan, _least_effort)
