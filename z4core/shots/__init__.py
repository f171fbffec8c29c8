"""What the engines for shots share: their results, chunks, Pauli frames and passes over vectors.

- A *chunk* is some of a job's shots, with a seed of its own. Any thread or worker can take it.
- An *event* is an operation with an outcome: a measurement or a reset.
- A *history* is all that happened in a single shot, from which its exact state follows.
"""

from z4core.shots.chunks import in_chunks
from z4core.shots.counting import Counts, counted
from z4core.shots.dynamic import require_another_round, tableau_steps
from z4core.shots.final_draw import NEEDS_FINAL_MEASUREMENTS, FinalDraw, gates_before_readout
from z4core.shots.float_lanes import chosen_lanes, minus, negative_lanes, plus, scale_for, spread
from z4core.shots.float_lanes import times, times_plus
from z4core.shots.gate_by_gate import GateByGate, Skeleton
from z4core.shots.light_cone import flips_an_outcome, needed_rows
from z4core.shots.pauli_frames import ADD_ROW, COPY_INVERSE, COPY_ROW, KICK, Chance, propagate
from z4core.shots.pauli_mixing import MOST_FUSED, POWERS_OF_I, PhaseScratch, Vectors, keep_half, mix
from z4core.shots.pauli_mixing import repeat, turn_phases, weigh
from z4core.shots.reference_sample import reference_outcomes
from z4core.shots.results import NO_OUTCOMES, History, Report, Samples, ShotSource
from z4core.shots.shot_group import ShotGroup, frame_bytes
from z4core.shots.split_mix import new_stream, uniform
from z4core.shots.straight_line import StraightLine, as_straight_line, obstacle_to_a_line
