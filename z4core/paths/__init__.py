"""From a circuit to the form whose sum adds up its Feynman paths.

- A *ket* is some operations on |0…0⟩. Most questions are about one.
- An output that is left as a variable of the form, and not fixed to an outcome, is *open*.
- A stabilizer state has two dense descriptions: a form in its outputs, and a *graph state*.
"""

from z4core.paths.circuit_form import CircuitForm, as_dense, form_of
from z4core.paths.feynman_paths import ANY, OPEN, Paths, trace, trace_apart
from z4core.paths.graph_state import GraphState, deep_amplitude, has_room_for_graph, is_deep
from z4core.paths.ket import Ket
from z4core.paths.phase_paths import STEPS_TO_PLAN, OpenPaths, global_phase, is_worth_sharing
from z4core.paths.phase_paths import steps_to_plan, sum_around, trace_in_order
from z4core.paths.stabilizer_form import StabilizerForm
