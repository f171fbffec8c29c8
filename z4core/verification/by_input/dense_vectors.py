"""Distances between narrow circuits, from their state vectors."""

import cmath
import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.engines.state_vector import FloatVector
from z4core.numbers import ExactComplex
from z4core.runtime import memory_limit
from z4core.translation import synthesis_of
from z4core.verification.distance import Bounds, Distance, Pair, Probe
from z4core.verification.witnesses import Example

_ENTRIES_PER_STEP = 4  # for NumPy's passes over a matrix
_PRODUCT_INPUTS = 2
_UNIMODAL = 0.5  # below this distance, it has one minimum as a function of the global phase


class Simulation:
    """Both circuits on the wires that either uses, and on spare ones above those."""

    def __init__(self, pair: Pair, wanted: list[int]) -> None:
        self._pair, used = pair, ir.used_wires(ir.join(pair.ops))
        self.wires = np.union1d(used, wanted).astype(np.intp)
        self._places = np.zeros(pair.width, np.intp)
        self._places[self.wires] = range(len(self.wires))
        self.inputs = np.intersect1d(pair.inputs, self.wires).astype(np.intp)

    def outputs(self, start: ir.Ops, spares: int, most_steps: float) -> list[ir.Matrix] | None:
        """Each circuit's vector, if that is cheap enough. `start` is on the renumbered wires."""
        width = len(self.wires) + spares
        if 2 ** min(width, 99) > min(most_steps * _ENTRIES_PER_STEP, memory_limit() // 128):
            return None
        plans = [
            FloatVector.of(ir.join([start, ir.relabel(ops, self._places)]), width)
            for ops in self._pair.ops
        ]
        if sum(plan.cost for plan in plans) > most_steps:
            return None
        phases = (cmath.rect(1, radians) for radians in self._pair.radians)
        return [np.asarray(x.values()) * y for x, y in zip(plans, phases, strict=True)]

    def bits(self, index: int, wires: NDArray[np.intp]) -> Bits:
        bits = np.zeros(self._pair.width, np.uint8)
        bits[wires] = index >> np.arange(len(wires)) & 1
        return bits

    def on_every_input(self, most_steps: float) -> Distance:
        """With each input paired to a spare wire, the vector is the matrix."""
        count = len(self.inputs)
        if 2 ** min(2 * count + len(self.wires), 99) > most_steps * _ENTRIES_PER_STEP:
            return Distance()
        bell = ir.bell_pairs(self._places[self.inputs], len(self.wires))
        if not (vectors := self.outputs(bell, count, most_steps)):
            return Distance()
        a, b = (vector.reshape(2**count, -1).T * 2 ** (count / 2) for vector in vectors)
        phase, up_to_phase = _nearest_phase(a, b)
        plain = float(np.linalg.norm(a - b, 2))
        return Distance(Bounds(plain, plain), up_to_phase, phase, self._examples(a, b, 0))

    def on_basis_inputs(self, most_steps: float) -> Distance:
        """Lower bounds, from a few inputs that any simulator takes."""
        rng, best = np.random.default_rng(0), Distance()
        for start in [0, *rng.integers(2 ** min(62, len(self.inputs)), size=3).tolist()]:
            flips = ir.layer(ir.X, self._places[self.bits(start, self.inputs) == 1])
            if not (vectors := self.outputs(flips, 0, most_steps / 4)):
                break
            examples = self._examples(vectors[0][:, None], vectors[1][:, None], start)
            best = best.with_best_of(_lower_bounds(*vectors)._replace(evidence=examples), True)
        return best

    def on_product_inputs(self, most_steps: float) -> Distance:
        """Lower bounds, from inputs that also show a phase which depends on the basis state."""
        rng, best = np.random.default_rng(0), Distance()
        for _ in range(_PRODUCT_INPUTS):
            turns = np.linalg.qr(rng.normal(size=(len(self.inputs), 2, 4)).view(complex))[0]
            gates = [([wire], turn) for wire, turn in zip(self.inputs.tolist(), turns, strict=True)]
            start = ir.join(ir.relabel(synthesis_of(x).ops, self._places[q]) for q, x in gates)
            if not (vectors := self.outputs(start, 0, most_steps / _PRODUCT_INPUTS)):
                break
            probe = Probe(partial(list, gates), complex(np.vdot(*vectors)))
            best = best.with_best_of(_lower_bounds(*vectors)._replace(evidence=[probe]), True)
        return best

    def _examples(self, a: ir.Matrix, b: ir.Matrix, first_input: int) -> list[Example]:
        """The largest entry of a, and the entry that fits its phase in b worst."""
        largest = int(abs(a).argmax())
        phase = cmath.rect(1, cmath.phase(b.flat[largest] / a.flat[largest]))
        examples = []
        for place in dict.fromkeys([largest, int(abs(phase * a - b).argmax())]):
            row, column = divmod(place, a.shape[1])
            start, outcome = (
                self.bits(first_input + column, self.inputs),
                self.bits(row, self.wires),
            )
            values = (ExactComplex(complex(each[row, column])) for each in (a, b))
            examples.append(Example(start, outcome, *values))
        return examples


def _lower_bounds(a: ir.Matrix, b: ir.Matrix) -> Distance:
    phase = cmath.rect(1, cmath.phase(np.vdot(a, b)))
    plain, up_to_phase = (Bounds(float(np.linalg.norm(each * a - b))) for each in (1, phase))
    return Distance(plain, up_to_phase)


def _nearest_phase(a: ir.Matrix, b: ir.Matrix) -> tuple[float, Bounds]:
    """The θ that brings e^(iθ)·a nearest to b, and that distance."""
    guess = cmath.phase(np.vdot(a, b))  # the best in the Frobenius norm

    def apart(shift: float) -> float:
        difference = cmath.rect(1, guess + shift) * a - b
        return math.sqrt(max(0, np.linalg.eigvalsh(difference.conj().T @ difference)[-1]))

    first = apart(0)
    if a.shape[1] == 1 or not first:
        return guess, Bounds(first, first)
    from scipy.optimize import minimize_scalar

    reach = min(math.pi, math.pi * first)
    found = minimize_scalar(apart, bounds=(-reach, reach), options={"xatol": first * 1e-7})
    least, shift = min((found.fun, found.x), (first, 0.0))
    mean = float(np.linalg.norm(cmath.rect(1, guess) * a - b)) / math.sqrt(a.shape[1])
    lower = least * (1 - 1e-6) if first < _UNIMODAL else max(mean, min(least, _UNIMODAL / 2))
    return math.remainder(guess + shift, math.tau), Bounds(lower, least)
