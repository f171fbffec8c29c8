"""From a circuit to a sum over its Feynman paths, for one outcome or for many.

The sum is that of a form. An output that is left as a variable of the form, and not fixed to an
outcome, is *open*. Without T gates, `forms` does the sum. With them, `forms` sums what it can and
`magic` does the rest. A narrow circuit with many of them goes by its state vector instead, and a
deep Clifford circuit by its graph state.
"""

from z4core.engines.stabilizer.batched_outcomes import batched_powers
from z4core.paths.circuit_form import CircuitForm, as_dense, form_of
from z4core.paths.feynman_paths import ANY, trace
from z4core.paths.graph_state import GraphState, has_room_for_graph, is_deep
from z4core.paths.many_amplitudes import OpenSum, is_worth_sharing, one_by_one
from z4core.paths.one_amplitude import STEPS_TO_PLAN, path_sum, plan_amplitude, steps_to_plan
from z4core.paths.stabilizer_form import StabilizerForm
from z4core.engines.state_vector.vectors import FloatVector
