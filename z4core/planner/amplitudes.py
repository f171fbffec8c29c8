"""Routes to amplitudes: through a table, a smaller circuit, a form's parts, or one at a time."""

import math
from collections.abc import Iterable

import numpy as np

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.engines import ENGINES
from z4core.forms import gauss_sum
from z4core.magic import (
    HALVES,
    VARIABLES,
    components,
    from_dense,
    members,
    restricted,
    scalar,
    simplify,
    with_angles,
)
from z4core.numbers import ExactComplex, ExactValues, polar
from z4core.paths import STEPS_TO_PLAN, Ket, global_phase, steps_to_plan, sum_around, trace_in_order
from z4core.questions import (
    AllAmplitudes,
    Amplitudes,
    Declined,
    Overlap,
    PhaseSum,
    Plan,
    Planner,
    Table,
    Wiring,
)
from z4core.runtime import budget, most_exact_steps, progress

_TABLE, _TAIL = "table", "tail"
_OTHER_ROUTE = Declined("")


def amplitude(ket: Ket, outcome: Bits, planner: Planner) -> Plan:
    """The plan for one amplitude, as a number."""
    return planner.plan(Amplitudes(ket, outcome[None])).then(lambda values: values[0])


def in_turn(plans: Iterable[Plan], count: int, rival: float) -> Plan:
    """One plan for so many answers. Planning stops once they are too costly, or plainly beaten."""
    made, steps, effort = list[Plan](), 0, 0.0
    with progress(count, "Planning", "sums") as report:
        for plan in plans:
            made.append(plan)
            steps, effort = steps + plan.steps, effort + plan.effort
            if len(made) < count and steps > budget():
                return plan._replace(steps=steps, is_partial=True)
            least = min(effort - plan.effort, plan.effort) if len(made) == 2 else 0
            likely = effort / len(made) / 2 if len(made) > 2 else least
            if len(made) < count and max(effort, count * likely) > rival:
                return plan._replace(steps=steps, overhead=math.inf)
            report(len(made))
    return Plan.of_all(made)


def _kept_plan(ket: Ket) -> Plan | None:
    """Floats that were good enough for one call must not answer another that can be exact."""
    plan = ket.kept.get(_TABLE)
    is_too_rough = plan and not plan.is_exact and most_exact_steps() == math.inf
    return None if is_too_rough and ir.is_exact(ket.ops) else plan


def effort_of_kept_table(question: AllAmplitudes) -> float:
    return 0 if _kept_plan(question.ket) else math.inf


def kept_table(question: AllAmplitudes, planner: Planner) -> Plan | Declined:
    plan = _kept_plan(question.ket)
    return plan if plan and planner.engine in (None, plan.engine) else _OTHER_ROUTE


def keeping_table(ket: Ket, plan: Plan) -> Plan:
    """The same plan for a table of all amplitudes, which the ket then keeps."""

    def keep(made: Table) -> Table:
        ket.kept[_TABLE] = Plan(lambda: made, is_exact=plan.is_exact, engine=plan.engine)
        return made

    return plan.then(keep)


def effort_from_table(question: Amplitudes) -> float:
    return 0 if _kept_plan(question.ket) else 1000 if len(question.outcomes) > 1 else math.inf


def from_table(question: Amplitudes, planner: Planner) -> Plan | Declined:
    if effort_from_table(question) == math.inf:
        return _OTHER_ROUTE
    return planner.plan(AllAmplitudes(question.ket)).then(lambda made: made.at(question.outcomes))


def effort_without_tail(question: Amplitudes) -> float:
    return math.inf if question.ket.is_clifford else STEPS_TO_PLAN


def without_tail(question: Amplitudes, planner: Planner) -> Plan | Declined:
    """An outcome is pulled back through the permutation and diagonal gates at the end."""
    ket, outcomes = question
    if len(outcomes) != 1 or ket.is_clifford:
        return _OTHER_ROUTE
    if _TAIL not in ket.kept:
        ops, tail = ir.split_tail(ket.ops)
        head = Ket(ket.num_qubits, ops)
        head.kept[_TAIL], ket.kept[_TAIL] = None, tail and (head, tail)
    if not ket.kept[_TAIL]:
        return _OTHER_ROUTE
    head, tail = ket.kept[_TAIL]
    outcome, angle = tail.pull_back(outcomes[0])
    phase = polar(0, 0, ir.as_phase(angle))
    plan = planner.plan(Amplitudes(head, outcome[None])).then(lambda values: values._times(phase))
    return plan._replace(is_exact=plan.is_exact and phase.is_exact)


def effort_by_parts(question: Amplitudes) -> float:
    """Planning sums out every Clifford variable, so it is for kets that have others."""
    ket, outcomes = question
    is_suited = len(outcomes) == 1 and not ket.is_stabilizer and ket.rotations
    return steps_to_plan(ket) if is_suited else math.inf


def _factors(question: Amplitudes) -> tuple[ExactComplex, list[PhaseSum]]:
    """An amplitude as a number times sums, once every variable without a phase is summed out."""
    paths, _ = trace_in_order(question.ket, question.outcomes[0])
    if paths.is_impossible:
        return ExactComplex(0), []
    if not len(kept := paths.t_variables[::-1]):
        value = gauss_sum(paths.form)
        return value and value * global_phase(paths), []
    if (dense := sum_around(paths, kept)) is None:
        return ExactComplex(0), []
    angles, factor = None, global_phase(paths)
    if not paths.has_only_t_gates():
        form, angles, phase = with_angles(dense, paths.radians(kept))
        factor *= phase
    elif not simplify(form := from_dense(dense, np.ones(len(kept), np.uint8))):
        return ExactComplex(0), []
    sums = []
    for part in components(form):
        slots = members(part)
        # The amplitude and its conjugates are at most one. Each other part's sum is zero, or an
        # algebraic integer whose conjugates are at most 2^variables, and so at least the inverse.
        bits = max(0, 1 - form[HALVES] // 2) + (form[VARIABLES] & ~part).bit_count()
        radians = None if angles is None else angles[slots]
        sums.append(
            PhaseSum(restricted(form, part), radians, Wiring(paths.form, kept[slots]), bits)
        )
    return scalar(form) * factor, sums


def part_by_part(question: Amplitudes, planner: Planner) -> Plan | Declined:
    """Each connected part of the form goes to the engine that suits it."""
    takers = (None, *(each.name for each in ENGINES if PhaseSum in each.questions))
    if len(question.outcomes) != 1 or planner.engine not in takers:
        return _OTHER_ROUTE
    if question.ket.kept.get(_TAIL):  # the sum without it is planned already, and is no larger
        return _OTHER_ROUTE
    factor, sums = _factors(question)
    plan = Plan.of_all([planner.plan(each) for each in sums])
    plan = plan._replace(is_exact=plan.is_exact and factor.is_exact)
    return plan.then(lambda values: ExactValues.of([math.prod(values, start=factor)]))


def effort_one_by_one(question: Amplitudes) -> float:
    return math.inf if (count := len(question.outcomes)) == 1 else count * STEPS_TO_PLAN


def one_by_one(question: Amplitudes, planner: Planner) -> Plan | Declined:
    ket, outcomes = question
    if len(outcomes) == 1:
        return _OTHER_ROUTE
    plans = (amplitude(ket, outcome, planner) for outcome in outcomes)
    return in_turn(plans, len(outcomes), planner.rival).then(ExactValues.of)


def overlap(question: Overlap, planner: Planner) -> Plan:
    ket, bra = question
    width = max(ket.num_qubits, bra.num_qubits)
    there_and_back = Ket(width, ir.join([ket.ops, ir.inverse(bra.ops)]))
    return amplitude(there_and_back, np.zeros(width, np.uint8), planner)
