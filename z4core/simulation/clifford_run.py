"""Runs a Clifford program.

Shots stay in one group, on one reference run, for as long as they differ only by Paulis. Where they
take different branches the group parts, and each part starts from gates that prepare the reference
run's state at that point.
"""

from z4core.circuits.ops import NOISE, Ops, as_ops, is_event, join
from z4core.simulation.flow import Place, next_stretch, routes
from z4core.simulation.program import Block, Step
from z4core.simulation.reference import possible_outcomes
from z4core.simulation.run import Run
from z4core.simulation.shots import Shots
from z4core.simulation.wavefunction import Wavefunction
from z4core.validation import Bits


def _stretch(run: Run, shots: Shots, start: Ops, steps: list[Step]) -> tuple[Ops, Bits]:
    """Run steps that keep the shots together. Return the reference run and its outcomes."""
    ops = join([start, *(step.ops for step in steps if isinstance(step, Block))])
    if len(run.noise.rates):
        ops = ops[ops[:, 0] != NOISE]
    remaining = outcomes = possible_outcomes(ops, run.num_qubits)
    for step in steps:
        if not isinstance(step, Block):
            run.classical_step(shots, step)
            continue
        events = int(is_event(step.ops).sum())
        observed = shots.run(step.ops, remaining[:events], run.noise, run.rng)
        remaining = remaining[events:]
        if run.history:
            run.history.add(step, observed)
    return ops, outcomes


def run_clifford(run: Run, shots: Shots, first: Place) -> None:
    groups = [(shots, as_ops([]), first)]
    while groups:
        shots, start, place = groups.pop()
        steps, fork = next_stretch(place)
        ops, outcomes = _stretch(run, shots, start, run.draw_noise(steps))
        if fork is None:
            run.finish(shots)
            continue
        if len(outcomes):
            ops = Wavefunction.of(ops, run.num_qubits, outcomes).preparation()
        groups += [(shots.select(chosen), ops, onward) for chosen, onward in routes(shots, fork)]
