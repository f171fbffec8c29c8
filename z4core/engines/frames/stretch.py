"""The steps between two forks, compiled into actions that any shots can take."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from z4core.circuits import Block


class Record(NamedTuple):
    """Add a block to the history, now that its outcomes are in."""

    block: Block


class Stretch(NamedTuple):
    actions: Sequence[Any]  # of frames, of the register, records and classical steps
    state: Any  # what its compiler needs to go on after it
