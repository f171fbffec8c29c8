"""Where shots stand in a program, and where they go from a branch or a loop."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.circuits import Branch, Exit, Loop, Scope
from z4core.shots import ShotGroup, require_another_round


class Place(NamedTuple):
    """The steps that are still to run: steps[position:], and then those of `outer`."""

    steps: Sequence[Any]
    position: int = 0
    outer: Place | None = None
    is_scope: bool = False
    rounds: int = 0  # taken so far, if steps[position] is a loop

    @property
    def step(self) -> Any:
        return self.steps[self.position]

    def following(self) -> Place:
        return self._replace(position=self.position + 1, rounds=0)

    def leave(self, scopes: int) -> Place | None:
        scopes -= self.is_scope
        return self.outer.leave(scopes) if scopes and self.outer else self.outer


def is_fork(step: Any) -> bool:
    return isinstance(step, Loop) or (isinstance(step, Branch) and not step.is_pauli)


def next_stretch(place: Place | None) -> tuple[list[Any], Place | None]:
    """The steps up to the next one that may part the shots, and the place of that one."""
    stretch: list[Any] = []
    while place:
        if place.position == len(place.steps):
            place = place.outer
            continue
        if is_fork(step := place.step):
            break
        if isinstance(step, Scope):
            place = Place(step.body, outer=place.following(), is_scope=True)
        elif isinstance(step, Exit):
            place = place.leave(step.scopes)
        else:
            stretch.append(step)
            place = place.following()
    return stretch, place


def routes(shots: ShotGroup, place: Place) -> list[tuple[NDArray[np.intp], Place]]:
    """Which shots go where from a branch or a loop."""
    fork = place.step
    assert isinstance(fork, Branch | Loop)
    choices = fork.selector.choose(shots.read(fork.selector.bits)).astype(np.intp)
    if isinstance(fork, Branch):
        onward = [Place(body, outer=place.following()) for body in fork.bodies]
    else:
        if choices.any():
            require_another_round(fork, place.rounds)
        again = place._replace(rounds=place.rounds + 1)
        onward = [place.following(), Place(fork.body, outer=again)]
    taken = np.flatnonzero(np.bincount(choices))
    return [(np.flatnonzero(choices == choice), onward[choice]) for choice in taken]
