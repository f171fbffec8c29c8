"""The questions about a state: amplitudes, marginals, overlaps and expectation values.

`Evaluator` answers them. `State`, and each adapter's state, only check a user's arguments and put
the bits in order.
"""

from z4core.states.after_measurement import Replay, common_state, state_after, state_before_readout
from z4core.states.after_measurement import replayed_shot
from z4core.states.base import StateBase
from z4core.states.evaluator import Evaluator, pauli_rows, is_one
from z4core.states.mixed_means import estimates, exact_means
from z4core.states.projectors import ON_MINUS, ON_PLUS, term_means
from z4core.states.snapshots import Snapshot, common_snapshots, snapshots_in, snapshots_of_one
from z4core.states.state import State
