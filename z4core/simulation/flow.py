"""Where shots stand in a program, and where they go from a branch or a loop."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.errors import ResourceLimitError
from z4core.limits import loop_limit
from z4core.simulation.program import Branch, Exit, Loop, Scope
from z4core.simulation.shots import Shots


class Place(NamedTuple):
    """The steps that are still to run: steps[position:], and then those of `outer`."""

    steps: Sequence[Any]
    position: int = 0
    outer: Place | None = None
    is_scope: bool = False
    rounds: int = 0  # taken so far, if steps[position] is a loop

    def following(self) -> Place:
        return self._replace(position=self.position + 1, rounds=0)

    def leave(self, scopes: int) -> Place | None:
        scopes -= self.is_scope
        return self.outer.leave(scopes) if scopes and self.outer else self.outer


def next_stretch(place: Place | None) -> tuple[list[Any], Place | None]:
    """The steps up to the next one that may part the shots, and the place of that one."""
    stretch: list[Any] = []
    while place:
        if place.position == len(place.steps):
            place = place.outer
            continue
        step = place.steps[place.position]
        if isinstance(step, Loop) or (isinstance(step, Branch) and not step.is_pauli):
            break
        if isinstance(step, Scope):
            place = Place(step.body, outer=place.following(), is_scope=True)
        elif isinstance(step, Exit):
            place = place.leave(step.scopes)
        else:
            stretch.append(step)
            place = place.following()
    return stretch, place


def routes(shots: Shots, place: Place) -> list[tuple[NDArray[np.bool_], Place]]:
    """Which shots go where from a branch or a loop."""
    fork = place.steps[place.position]
    assert isinstance(fork, Branch | Loop)
    choices = fork.selector.choose(shots.read(fork.selector.bits)).astype(np.intp)
    if isinstance(fork, Branch):
        onward = [Place(body, outer=place.following()) for body in fork.bodies]
    else:
        if choices.any() and place.rounds >= loop_limit():
            raise ResourceLimitError(
                f"{fork.name} is still running after {place.rounds:,} rounds. If it does end, "
                "raise the limit with the environment variable Z4SIM_LOOP_LIMIT."
            )
        again = place._replace(rounds=place.rounds + 1)
        onward = [place.following(), Place(fork.body, outer=again)]
    return [(choices == choice, onward[choice]) for choice in np.unique(choices)]
