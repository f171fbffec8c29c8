"""Estimates a dynamic job's cost, from spare shots that are then thrown away."""

from collections.abc import Container

import numpy as np

from z4core import circuits as ir
from z4core.engines.frames import costs
from z4core.engines.frames.control_flow import Place, is_fork, routes
from z4core.engines.frames.group_runner import GroupPath
from z4core.engines.frames.groups import Groups, later_cost, require_register
from z4core.runtime import require_budget

_SURVEYED_SHOTS, _FEWEST_TO_TELL, _MOST_SIDE_TRIPS = 1024, 16, 16
_MOST_OWN_STEPS, _THINNED_SHOTS = 10**6, 32  # once it has cost so much, it goes on with so many


class Survey:
    """Follows the largest group, whose costs stand for those of the groups that leave it.

    That fails for a smaller group that enters a body with forks or with costly gates, so it gets a
    *side trip* there.
    """

    def __init__(self, groups: Groups, total: int, rng: np.random.Generator) -> None:
        self._groups, self._rng, self._run = groups, rng, groups.runner(rng)
        shots, self._side_trips, self._own_steps = min(total, groups.chunk), 0, 0
        self._chunks = total / shots
        self._total, self.compiling = total, 0.0  # the steps to compile each group's stretches
        self.running = groups.first_cost  # and those to run them on vectors
        self._follow(groups.start(min(shots, _SURVEYED_SHOTS), rng), shots, 1, None)

    def _follow(
        self, path: GroupPath, shots: float, groups: float, within: Container[int] | None
    ) -> float:
        """The path stands for some of a chunk's shots and groups. Return the groups at its end."""
        while True:
            path, parts = self._run.take(self._thinned(path))
            if parts:
                path = path.select(parts[0])
                continue
            if not path.fork or (within and id(path.fork.step) not in within):
                return groups
            largest, *others = sorted(routes(path.shots, path.fork), key=lambda x: -len(x[0]))
            seen, leaving = len(path.shots.ids), 0.0
            for chosen, place in others:
                entering = min(groups, share := shots * len(chosen) / seen)
                inner = _forks_in(path.fork, place)
                if self._side_trips < _MOST_SIDE_TRIPS and (inner or _is_costly(place)):
                    self._side_trips += 1
                    side = self._enter(path.select(chosen), place, share, entering)
                    entering = self._follow(side, share, entering, inner) if inner else entering
                leaving += entering
            groups += leaving if seen >= _FEWEST_TO_TELL else max(leaving, groups)
            groups = min(groups, shots)
            path = self._enter(path.select(largest[0]), largest[1], shots, groups)

    def _thinned(self, path: GroupPath) -> GroupPath:
        """The survey does real work on vectors, which must stay a small part of the job's."""
        if self._groups.is_clifford or len(path.shots.ids) <= _THINNED_SHOTS:
            return path
        self._own_steps += later_cost(path, len(path.shots.ids))
        return path.select(np.arange(_THINNED_SHOTS)) if self._own_steps > _MOST_OWN_STEPS else path

    def _enter(self, path: GroupPath, place: Place, shots: float, groups: float) -> GroupPath:
        path, ops = self._groups.resume(path, place, self._rng)
        width, is_clifford = self._groups.width, self._groups.is_clifford
        copies = self._chunks * groups
        self.compiling += copies * costs.group_steps(ops, width, is_clifford=is_clifford)
        if not is_clifford:
            self.running += int(copies) * later_cost(path, int(shots / groups))
            require_budget(self.running, costs.JOB, is_partial=True, shots=self._total)
            require_register(path.stretch)
        return path


def _forks_in(fork: Place, route: Place) -> set[int]:
    """The ids of the forks in a route's body. A loop around them counts too."""
    inner = {id(step) for step in ir.walk([] if route.position else route.steps) if is_fork(step)}
    return inner | {id(fork.step)} if inner and isinstance(fork.step, ir.Loop) else inner


def _is_costly(route: Place) -> bool:
    return not route.position and not ir.is_clifford(ir.ops_of(route.steps))
