"""The engines. Each has a folder, whose `__init__.py` gives its `ENGINE`, and knows no other.

Where two plans tie, the engine that comes first here wins.
"""

from z4core.engines import branching, contraction, frames, graph_state, pull_back
from z4core.engines import stabilizer, state_vector, trajectories, two_terms

ENGINES = (
    stabilizer.ENGINE,
    graph_state.ENGINE,
    pull_back.ENGINE,
    contraction.ENGINE,
    branching.ENGINE,
    two_terms.ENGINE,
    frames.ENGINE,
    state_vector.ENGINE,
    trajectories.ENGINE,
)

SUCCESSORS = {"sweep": "contraction"}
"""What the name of each retired engine now means."""
