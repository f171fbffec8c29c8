"""Takes a group of shots through the actions of a compiled stretch."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.engines.frames.control_flow import Place
from z4core.engines.frames.costs import entries_of
from z4core.engines.frames.dense_register import Register, Stage
from z4core.engines.frames.postselection import Discard, Narrow
from z4core.engines.frames.stages import Propagate
from z4core.engines.frames.stretch import Record, Stretch
from z4core.f2 import aligned_zeros
from z4core.runtime import checkpoint
from z4core.shots import NO_OUTCOMES, History, Report, ShotGroup, Vectors, new_stream

_MOST_SHARED_BYTES = 2**23  # past this, a group's vectors are taken some at a time


class GroupPath(NamedTuple):
    """A group of shots, and what it has yet to do before its next fork."""

    shots: ShotGroup
    register: Register
    stretch: Stretch
    fork: Place | None

    def select(self, chosen: NDArray[np.intp]) -> "GroupPath":
        return self._replace(shots=self.shots.select(chosen), register=self.register.select(chosen))


class GroupRunner:
    """Takes groups through their actions, with one chunk's random numbers."""

    def __init__(
        self, noise: ir.Columns, rng: np.random.Generator, history: History | None
    ) -> None:
        self._noise, self._rng, self._history = noise, rng, history
        self._stream = new_stream(rng)
        self._spare_room: Vectors | None = None
        self.entries = 0  # that its stages have visited
        self.reports, self._observed = list[Report](), list[Bits]()

    def take(self, path: GroupPath) -> tuple[GroupPath, list[NDArray[np.intp]]]:
        """Run a stretch. If the vectors grow too many, stop and also say how to part the shots."""
        (shots, register, (actions, state), _), room = path, None
        for position, action in enumerate(actions):
            checkpoint()
            if isinstance(action, Narrow):
                shots = shots.only(action.bits)
                continue
            if isinstance(action, Discard):
                chosen = shots.without_ones(action.bits)
                shots, register = shots.select(chosen), register.select(chosen)
                if not len(chosen):
                    break
                continue
            if not isinstance(action, Stage):
                self._take(shots, action)
                continue
            parts = register.parts(shots.frames, action)
            if len(parts.parents) > (most := max(1, _MOST_SHARED_BYTES >> 4 + action.width)):
                rest = GroupPath(shots, register, Stretch(actions[position:], state), path.fork)
                return rest, [*_by_label(parts.owners % -(-len(parts.parents) // most))]
            # Without a room, the register is the one that came in, which other groups may share.
            if room is None or not register.can_stay(action, parts):
                self._spare_room, room = room, self._room(len(parts.parents) << action.width)
            self.entries += len(parts.parents) * entries_of(action)
            register = register.after(action, parts, shots.frames, self._stream, room)
        if room is not None and path.fork is None:
            self._spare_room = room
        return path._replace(shots=shots, register=register), []

    def _room(self, entries: int) -> Vectors:
        """Fresh memory costs more to touch than a stage does to run, so it is used again."""
        if self._spare_room is not None and len(self._spare_room) >= entries:
            return self._spare_room
        words = max(2 * entries, _MOST_SHARED_BYTES // 8 if entries > 2**12 else 0)
        return aligned_zeros(words, cleared=False).view(complex)

    def _take(self, shots: ShotGroup, step: Any) -> None:
        history = self._history
        if isinstance(step, Propagate):
            observed = shots.run(step.ops, step.reference, self._noise, self._stream)
            self._observed += [observed] if history else []
        elif isinstance(step, Record):
            if history:
                history.add(step.block, np.concatenate([NO_OUTCOMES, *self._observed]))
            self._observed.clear()
        elif isinstance(step, ir.Branch):
            self._feed_forward(shots, step)
        elif isinstance(step, ir.Assign):
            shots.write(step.targets, step.compute(shots.read(step.sources), self._rng))
        elif isinstance(step, ir.Mark):
            blocks = len(history.blocks) if history else 0
            self.reports.append(Report(step.label, shots.ids, shots.read(step.bits).T, blocks))
        elif isinstance(step, ir.Restart) and history:
            history.restart()

    def _feed_forward(self, shots: ShotGroup, branch: ir.Branch) -> None:
        choices = branch.selector.choose(shots.read(branch.selector.bits))
        for choice, body in enumerate(branch.bodies):
            for block in ir.blocks_of(body):
                shots.apply_paulis(block.ops, choices == choice)
                if self._history and choices[0] == choice:
                    self._history.add(block)


def _by_label(labels: NDArray[np.integer]) -> Iterator[NDArray[np.intp]]:
    yield from np.split(labels.argsort(kind="stable"), np.bincount(labels).cumsum()[:-1])
