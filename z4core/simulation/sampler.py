"""Runs a program for many shots.

Shots stay in one group, on one reference run, for as long as they differ only by Paulis. Where they
take different branches the group parts, and each part starts from gates that prepare the reference
run's state at that point.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.circuits.noise import realise
from z4core.circuits.ops import NOISE, Ops, as_ops, is_event, join
from z4core.errors import ResourceLimitError
from z4core.f2.words import Words, unpack
from z4core.limits import loop_limit, require_memory
from z4core.simulation.program import Assign, Block, Branch, Exit, Loop, Mark, Program, Scope, Step
from z4core.simulation.reference import possible_outcomes
from z4core.simulation.shots import Shots, frame_bytes
from z4core.simulation.wavefunction import Wavefunction
from z4core.validation import Bits

_BITS_PER_CALL = 2**22  # stays in the cache, and lets Python see Ctrl-C


class Report(NamedTuple):
    """What a `Mark` saw."""

    label: object
    shots: NDArray[np.intp]
    values: Bits  # a row for each of those shots
    blocks: int  # how many blocks of the history came before it


class Samples(NamedTuple):
    packed: Words  # a row of classical bits for each shot
    num_bits: int
    reports: list[Report]

    def bits(self) -> Bits:
        rows = max(1, _BITS_PER_CALL // max(1, self.num_bits))
        if len(self.packed) <= rows:
            return unpack(self.packed, self.num_bits)
        bits = np.empty((len(self.packed), self.num_bits), np.uint8)
        for top in range(0, len(bits), rows):
            bits[top : top + rows] = unpack(self.packed[top : top + rows], self.num_bits)
        return bits


class History:
    """All that happened in a single shot: the blocks that it ran, and their outcomes."""

    def __init__(self) -> None:
        self.blocks: list[Block] = []
        self.outcomes: list[Bits] = []
        self.met_chance = False  # other than that of measurement

    def add(self, block: Block, outcomes: Bits) -> None:
        self.blocks.append(block)
        self.outcomes.append(outcomes)


class _Place(NamedTuple):
    """The steps that are still to run: steps[position:], and then those of `outer`."""

    steps: Sequence[Step]
    position: int = 0
    outer: _Place | None = None
    is_scope: bool = False
    rounds: int = 0  # taken so far, if steps[position] is a loop

    def following(self) -> _Place:
        return self._replace(position=self.position + 1, rounds=0)

    def leave(self, scopes: int) -> _Place | None:
        scopes -= self.is_scope
        return self.outer.leave(scopes) if scopes and self.outer else self.outer


def _next_stretch(place: _Place | None) -> tuple[list[Step], _Place | None]:
    """The steps up to the next one that may part the shots, and the place of that one."""
    stretch: list[Step] = []
    while place:
        if place.position == len(place.steps):
            place = place.outer
            continue
        step = place.steps[place.position]
        if isinstance(step, Loop) or (isinstance(step, Branch) and not step.is_pauli):
            break
        if isinstance(step, Scope):
            place = _Place(step.body, outer=place.following(), is_scope=True)
        elif isinstance(step, Exit):
            place = place.leave(step.scopes)
        else:
            stretch.append(step)
            place = place.following()
    return stretch, place


def _routes(shots: Shots, place: _Place) -> list[tuple[NDArray[np.bool_], _Place]]:
    """Which shots go where from a branch or a loop."""
    fork = place.steps[place.position]
    assert isinstance(fork, Branch | Loop)
    choices = fork.selector.choose(shots.read(fork.selector.bits)).astype(np.intp)
    if isinstance(fork, Branch):
        onward = [_Place(body, outer=place.following()) for body in fork.bodies]
    else:
        if choices.any() and place.rounds >= loop_limit():
            raise ResourceLimitError(
                f"{fork.name} is still running after {place.rounds:,} rounds. If it does end, "
                "raise the limit with the environment variable Z4SIM_LOOP_LIMIT."
            )
        again = place._replace(rounds=place.rounds + 1)
        onward = [place.following(), _Place(fork.body, outer=again)]
    return [(choices == choice, onward[choice]) for choice in np.unique(choices)]


class _Run:
    def __init__(self, program: Program, rng: np.random.Generator, history: History | None) -> None:
        self.num_qubits, self.noise = program.num_qubits, program.noise.columns()
        self.rng, self.history = rng, history
        self.reports: list[Report] = []

    def stretch(self, shots: Shots, start: Ops, steps: list[Step]) -> tuple[Ops, Bits]:
        """Run steps that keep the shots together. Return the reference run and its outcomes."""
        if self.history:
            steps = [self._draw_noise(step, self.history) for step in steps]
        ops = join([start, *(step.ops for step in steps if isinstance(step, Block))])
        if len(self.noise.rates):
            ops = ops[ops[:, 0] != NOISE]
        remaining = outcomes = possible_outcomes(ops, self.num_qubits)
        for step in steps:
            if isinstance(step, Block):
                events = int(is_event(step.ops).sum())
                observed = shots.run(step.ops, remaining[:events], self.noise, self.rng)
                remaining = remaining[events:]
                if self.history:
                    self.history.add(step, observed)
            elif isinstance(step, Branch):
                self._feed_forward(shots, step)
            elif isinstance(step, Assign):
                shots.write(step.targets, step.compute(shots.read(step.sources), self.rng))
            elif isinstance(step, Mark):
                blocks = len(self.history.blocks) if self.history else 0
                self.reports.append(Report(step.label, shots.ids, shots.read(step.bits).T, blocks))
        return ops, outcomes

    def _draw_noise(self, step: Step, history: History) -> Step:
        if isinstance(step, Assign):
            history.met_chance |= step.is_random
        if not isinstance(step, Block):
            return step
        drawn = realise(step.ops, self.noise, self.rng)
        history.met_chance |= drawn is not step.ops
        return step._replace(ops=drawn)

    def _feed_forward(self, shots: Shots, branch: Branch) -> None:
        choices = branch.selector.choose(shots.read(branch.selector.bits))
        for choice, body in enumerate(branch.bodies):
            for block in body:
                assert isinstance(block, Block)
                shots.apply_paulis(block.ops, choices == choice)
                if self.history and choices[0] == choice:
                    self.history.add(block, np.empty(0, np.uint8))


def _result_rows(program: Program, count: int) -> Words:
    return np.zeros((count, max(1, -(-program.num_bits // 64))), np.uint64)


def sample(
    program: Program, count: int, rng: np.random.Generator, bytes_per_shot: int = 0
) -> Samples:
    """Run `count` shots, for each of which the caller needs `bytes_per_shot` besides its bits."""
    copies = 1 if all(isinstance(step, Block) for step in program.steps) else 3
    frames = copies * frame_bytes(program.num_qubits, program.num_bits, count)
    results = count * (program.num_bits * 9 // 8 + 16 + bytes_per_shot)
    require_memory(frames + results, f"Taking {count:,} shots")
    return _sample(program, count, rng, None)


def _sample(
    program: Program, count: int, rng: np.random.Generator, history: History | None
) -> Samples:
    num_qubits, num_bits = program.num_qubits, program.num_bits
    run, packed, groups = _Run(program, rng, history), _result_rows(program, count), []
    if count:
        shots = Shots.start(num_qubits, num_bits, count, rng)
        groups.append((shots, as_ops([]), _Place(program.steps)))
    while groups:
        shots, start, place = groups.pop()
        steps, fork = _next_stretch(place)
        ops, outcomes = run.stretch(shots, start, steps)
        if fork is None:
            shots.store_bits(packed, num_bits)
            continue
        if len(outcomes):
            ops = Wavefunction.of(ops, num_qubits, outcomes).preparation()
        groups += [(shots.select(chosen), ops, onward) for chosen, onward in _routes(shots, fork)]
    return Samples(packed, num_bits, run.reports)


def one_shot(program: Program, rng: np.random.Generator) -> tuple[Samples, History]:
    history = History()
    if not program.is_unitary():
        return _sample(program, 1, rng, history), history
    for block in program.steps:
        assert isinstance(block, Block)
        history.add(block, np.empty(0, np.uint8))
    return Samples(_result_rows(program, 1), program.num_bits, []), history
