"""Shots. `dispatch` chooses the engine that runs a program.

- As in Stim, each shot is one *reference* run of the circuit times a *Pauli frame* of its own.
- Shots that share a reference run are a *group*. A branch or a loop that can part a group is a
  *fork*.
- With T gates, a group also has a *register*: a dense vector over its few non-Clifford qubits.
- A *trajectory* is a shot with a state of its own, for what frames cannot follow.
- A *chunk* is some of a job's shots, with a seed of its own. Any thread or worker can take it.
- An *event* is an operation with an outcome: a measurement or a reset.
"""

from z4core.shots.counting import count_outcomes
from z4core.shots.dispatch import one_shot, sample, sample_in_chunks, sampling_cost
from z4core.shots.results import History, Report, Samples
