"""Shots by Pauli frames, for any gates and Pauli noise.

- As in Stim, each shot is one *reference* run of the circuit times a *Pauli frame* of its own.
- Shots that share a reference run are a *group*. A branch or a loop that can part a group is a
  *fork*, and a *stretch* is the steps between two forks.
- With phase gates, a group also has a *register*: a dense vector over its non-Clifford qubits.
"""

import math

import numpy as np

from z4core import circuits as ir
from z4core.engines.frames import costs
from z4core.engines.frames.control_flow import is_fork
from z4core.engines.frames.groups import Groups
from z4core.engines.frames.survey import Survey
from z4core.questions import Declined, Engine, Plan, Planner, Shots
from z4core.runtime import budget, memory_limit

_MOST_UNSURVEYED_GROUPS = 8
_TABLEAU_ROWS_PER_STEP = 32
_STEPS_TO_START_A_REGISTER = 6000  # a job that costs less should not wait for its large kernels


def _steps_at_forks(question: Shots) -> int:
    """To compile the stretches of one group."""
    width, forks = question.program.num_qubits, sum(map(is_fork, question.steps))
    return forks and forks * costs.group_steps(ir.join([]), width, is_clifford=question.is_clifford)


def _least_effort(question: Shots) -> float:
    if question.is_clifford:
        return _steps_at_forks(question)
    codes = ir.ops_of(question.steps)[:, 0]
    rows = np.count_nonzero(codes == ir.MEASURE) * question.program.num_qubits
    rotations = np.count_nonzero(ir.is_costly(codes) & ~ir.is_t(codes))  # T gates may yet cancel
    compiling = costs.STEPS_PER_ROTATION * rotations + rows // _TABLEAU_ROWS_PER_STEP
    return _steps_at_forks(question) + int(compiling) + _STEPS_TO_START_A_REGISTER


def _makes_few_groups(question: Shots) -> bool:
    forks = [step for step in question.steps if is_fork(step)][:4]
    ways = math.prod(len(x.bodies) if isinstance(x, ir.Branch) else math.inf for x in forks)
    return bool(question.history) or ways <= (
        _MOST_UNSURVEYED_GROUPS if question.is_clifford else 1
    )


def _plan(question: Shots, _: Planner) -> Plan | Declined:
    program, count = question.program, question.count
    if not program.noise.is_pauli:
        return Declined("takes only Pauli noise")
    if question.wants_states:
        return Declined("keeps no state for each shot")
    groups, at_forks = Groups(question), _steps_at_forks(question)
    plan = Plan(lambda: groups, groups.first_cost, groups.memory, (), at_forks, False, at_forks > 0)
    if _makes_few_groups(question) or plan.steps > budget() or plan.memory > memory_limit():
        return plan
    survey = Survey(groups, count, np.random.default_rng(0))
    if question.is_clifford:
        return plan._replace(overhead=survey.compiling, is_partial=False)
    return plan._replace(steps=survey.running + int(survey.compiling), overhead=0, is_partial=False)


ENGINE = Engine("frames", (Shots,), _plan, _least_effort)
