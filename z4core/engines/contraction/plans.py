"""From a phase form to a plan: how long to search, and whether to sum in floats or exactly."""

import math

from z4core.engines.contraction.graphs import Terms, rows_of
from z4core.engines.contraction.search import WIDEST, Limits, searched
from z4core.engines.contraction.sums import (
    ClosedContraction,
    Contraction,
    moduli_for,
    runs_for,
)
from z4core.engines.contraction.trees import MOST_RANK
from z4core.magic import sizes
from z4core.questions import Declined, PhaseSum, Plan
from z4core.runtime import NANOSECONDS_PER_STEP, budget, memory_limit, most_exact_steps, past_budget

NO_ROOM = Declined("has no room for its table")

# In nanoseconds. With the default budget, a refusal must come within a few seconds.
_USUAL_SEARCH, _LONGEST_SEARCH, _SEARCHES_PER_BUDGET = 2e9, 1e12, 160


def _rounded_down(number: float, bits: int) -> int:
    dropped = max(0, int(number).bit_length() - bits)
    return int(number) >> dropped << dropped


def limits_for(runs: int, rival: float) -> Limits:
    """They are rounded, so that one search serves similar jobs."""
    affordable = NANOSECONDS_PER_STEP * budget()
    patience = max(_USUAL_SEARCH, min(affordable / _SEARCHES_PER_BUDGET, _LONGEST_SEARCH))
    if (share := NANOSECONDS_PER_STEP * rival / 4) < patience:
        patience = _rounded_down(share, 1)
    return Limits(runs, affordable, patience, _rounded_down(0.99 * memory_limit(), 2))


def plan_sum(question: PhaseSum, rival: float, open_slots: int = 0) -> Plan | Declined:
    """With open slots, its one work gives the last table, and else the sum."""
    form, radians, wiring, bits = question
    bits, is_exact = min(bits, sizes(form)[0]), radians is None
    runs = runs_for(bits) if is_exact and most_exact_steps() == math.inf else 1
    if (sliced := searched(rows_of(form, open_slots), wiring, limits_for(runs, rival))) is None:
        raise past_budget(2**MOST_RANK, f"This sum, whose rank is over {MOST_RANK},", True)
    kind = Contraction if open_slots else ClosedContraction
    moduli = moduli_for(bits, sliced.schedule.unreduced) if is_exact else []
    if (work := kind(sliced, Terms.of(form, radians), moduli)).cost > most_exact_steps():
        work = work._replace(moduli=[])
    if sliced.schedule.rank > WIDEST and work.cost <= budget():
        return NO_ROOM
    note = f"rank {sliced.rank}" + f", in {2 ** len(sliced.slices):,} slices" * bool(sliced.slices)
    plan = Plan(lambda total: total, work.cost, work.memory, [work], work.overhead)
    return plan._replace(is_exact=bool(work.moduli), note=note)
