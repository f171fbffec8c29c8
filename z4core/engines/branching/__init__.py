"""Sums with T gates, by branching on cat states. It needs almost no memory, whatever the width."""

import math

from z4core.engines.branching.family import plan_family
from z4core.engines.branching.search import Branching
from z4core.magic import WORD_SLOTS, sizes
from z4core.paths import STEPS_TO_PLAN
from z4core.questions import Amplitudes, Declined, Engine, PhaseSum, Plan, Planner

_STEPS_TO_START, _MOST_PROBING, _HOPELESS = 300, 10**6, 2**50


def _least_effort(question: PhaseSum | Amplitudes) -> float:
    if isinstance(question, PhaseSum):
        count = sum(sizes(question.form))
        probing = min(count**3 // 80, _MOST_PROBING) if count > WORD_SLOTS else 0
        return _STEPS_TO_START + probing
    return STEPS_TO_PLAN if len(question.outcomes) > 1 else math.inf


def _plan(question: PhaseSum | Amplitudes, planner: Planner) -> Plan | Declined:
    if isinstance(question, Amplitudes):
        return plan_family(question) if len(question.outcomes) > 1 else Declined("")
    if question.radians is not None:
        return Declined("takes no rotations but T gates")
    work = Branching.of(question.form, int(min(planner.rival, _HOPELESS)))
    return Plan(lambda total: total, work.cost, works=[work])


ENGINE = Engine("branching", (PhaseSum, Amplitudes), _plan, _least_effort)
