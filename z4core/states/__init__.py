"""States: they check a user's arguments, and turn a call into a question for the planner.

`PureState` knows the phase, the norm and the ancillas. `State`, and each adapter's state, hold one,
and differ in how they name qubits. `MixedState` is the average over a noisy or dynamic program.
"""

from z4core.states import dense
from z4core.states.after_measurement import Replay, common_state, replayed_shot, state_after
from z4core.states.after_measurement import state_before_readout
from z4core.states.base import StateBase, bytes_in_a_dict
from z4core.states.mixed import MixedState, raising_a_flag
from z4core.states.mixed_base import MixedStateBase
from z4core.states.mixed_means import estimates, exact_means
from z4core.states.pure import PureState, is_one
from z4core.states.shot_means import Sums
from z4core.states.snapshots import Snapshot, common_shot, common_snapshots, snapshots_in
from z4core.states.snapshots import snapshots_of_one
from z4core.states.state import State
