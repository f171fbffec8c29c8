"""Routes answer a question by asking others. The planner weighs them as it does engines."""

from z4core.planner import amplitudes, mixed, observables
from z4core.questions import (
    AllAmplitudes,
    Amplitudes,
    Engine,
    Expectations,
    Marginal,
    NoisyExpectations,
    Overlap,
    ReducedState,
)

ROUTES = (
    Engine("", (AllAmplitudes,), amplitudes.kept_table, amplitudes.effort_of_kept_table),
    Engine("", (Amplitudes,), amplitudes.from_table, amplitudes.effort_from_table),
    Engine("", (Amplitudes,), amplitudes.without_tail, amplitudes.effort_without_tail),
    Engine("", (Amplitudes,), amplitudes.part_by_part, amplitudes.effort_by_parts),
    Engine("", (Amplitudes,), amplitudes.one_by_one, amplitudes.effort_one_by_one),
    Engine("", (Overlap,), amplitudes.overlap),
    Engine("", (Marginal,), observables.marginal),
    Engine("", (Expectations,), observables.from_table, observables.effort_from_table),
    Engine("", (Expectations,), observables.as_paulis, observables.effort_as_paulis),
    Engine("", (Expectations,), observables.term_by_term, observables.effort_term_by_term),
    Engine("", (NoisyExpectations,), mixed.together, mixed.effort_together),
    Engine("", (NoisyExpectations,), mixed.term_by_term, mixed.effort_term_by_term),
    Engine("", (ReducedState,), mixed.whole_table, mixed.effort_together),
    Engine("", (ReducedState,), mixed.as_strings, mixed.effort_as_strings),
)
