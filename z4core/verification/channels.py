"""Compares channels, each of which is a unitary circuit whose other wires are discarded.

Two channels are equal when their Choi states are, and tr(ρ − σ)² = tr(ρρ) + tr(σσ) − 2·tr(ρσ).
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from z4core import circuits as ir
from z4core.errors import ResourceLimitError
from z4core.numbers import ExactComplex, has_unit_size
from z4core.planner import path_sum
from z4core.translation import Terms
from z4core.verification import bounding
from z4core.verification.by_input.dense_vectors import Simulation
from z4core.verification.compared_circuit import ComparedCircuit, Layout
from z4core.verification.decisions import quick_trace
from z4core.verification.distance import Bounds, Distance, Response

_WIDEST_CHOI_STATE = 10
_RANDOM_INPUTS = 16

_H, _S = np.array([[1, 1], [1, -1]], complex) / math.sqrt(2), np.diag([1, 1j])
_X = np.array([[0, 1], [1, 0]], complex)
_INPUTS = [([], np.eye(2)), ([ir.X], _X), ([ir.H], _H), ([ir.H, ir.S], _S @ _H)]
"""Gates for four states of a qubit whose density matrices span all others, and their product."""


def _dilation(subject: ComparedCircuit, bits: list[object], width: int) -> ComparedCircuit:
    """Its wires are the qubits, copies of some bits, and then all that is discarded."""
    own, every = subject.layout.width, range(width)
    wires = np.arange(subject.wires)
    wires[own:] += len(bits)
    copies = ir.Rows()
    for copy, label in enumerate(bits, own):
        wire, is_inverted = subject.readout[label]
        copies += [(ir.CX, int(wires[wire]), copy)] + [(ir.X, copy, 0)] * is_inverted
    ops = ir.join([ir.relabel(subject.ops, wires), ir.as_ops(copies)])
    zeros = subject.resets | frozenset(every[own:])
    return ComparedCircuit(ops, subject.phase, Layout(every, every, [], width), {}, zeros)


class Dilations:
    """Two purified circuits, with the same outputs on the same wires."""

    def __init__(self, a: ComparedCircuit, b: ComparedCircuit) -> None:
        bits, self._inputs = sorted(a.readout.keys() & b.readout.keys()), a.inputs
        self._width = max(a.wires, b.wires) + len(bits)
        self._outputs = np.concatenate([self._inputs, a.layout.width + np.arange(len(bits))])
        self._a, self._b = (_dilation(each, bits, self._width) for each in (a, b))

    def _is_unitary(self, subject: ComparedCircuit) -> bool:
        used = ir.used_wires(subject.ops)
        return len(self._outputs) == len(self._inputs) and bool(np.isin(used, self._inputs).all())

    def _overlap(
        self, a: ComparedCircuit, b: ComparedCircuit, start: ir.Ops, spares: int
    ) -> ExactComplex:
        """tr(ρσ), for their outputs from one input, which may be entangled with spare wires."""
        width = self._width + spares
        kept = np.r_[self._outputs, self._width : width]
        if self._is_unitary(a) and a is b:
            return ExactComplex(1)
        if self._is_unitary(b):
            a, b = b, a
        if self._is_unitary(a):  # it is the chance that undoing a brings the input back
            there = ir.join([start, b.ops, ir.inverse(a.ops), ir.inverse(start)])
            middle = ir.layer(ir.PROJECT, kept)
        else:  # it is the mean of a swap
            second = ir.relabel(ir.join([start, b.ops]), width + np.arange(width))
            there, middle = ir.join([start, a.ops, second]), ir.layer(ir.SWAP, kept, kept + width)
            width *= 2
        ops = ir.join([there, middle, ir.inverse(there)])
        mean = path_sum(ops, width, np.zeros(width, np.uint8))
        return mean if mean.is_exact else (mean + mean.conjugate()) / 2

    def _overlaps(self, start: ir.Ops, spares: int = 0) -> Iterator[ExactComplex]:
        a, b = self._a, self._b
        return (self._overlap(*pair, start, spares) for pair in ((a, b), (a, a), (b, b)))

    def are_equal(self) -> bool:
        """For exact circuits."""
        if (trace := quick_trace(self._a, self._b)) and has_unit_size(trace):
            return True
        overlaps = self._overlaps(ir.bell_pairs(self._inputs, self._width), len(self._inputs))
        if self._is_unitary(self._a) or self._is_unitary(self._b):
            return next(overlaps) == 1
        return next(overlaps) == next(overlaps) == next(overlaps)

    @cached_property
    def _choices(self) -> list[list[int]]:
        """Of `_INPUTS`, by wire. All in |+⟩ shows even a fault that few basis states meet."""
        size = len(self._inputs)
        drawn = np.random.default_rng(0).integers(len(_INPUTS), size=(_RANDOM_INPUTS, size))
        return [[2] * size, [0] * size, [1] * size, [3] * size, *drawn.tolist()]

    def responses(self, least: float = 0.0) -> list[Response]:
        """A product input and an observable whose means differ by more than `least`, if found."""
        for choice in self._choices:
            parts = [(q, *_INPUTS[k]) for q, k in zip(self._inputs.tolist(), choice, strict=True)]
            start = ir.as_ops([(code, q, 0) for q, codes, _ in parts for code in codes])
            gates = [([q], matrix) for q, codes, matrix in parts if codes]
            shared = next(overlaps := self._overlaps(start))
            for owner, own in zip("ab", overlaps, strict=True):
                if own != shared and (not least or abs(complex(own - shared)) > least):
                    means = (own, shared) if owner == "a" else (shared, own)
                    return [Response(gates, owner, *means)]
        return []

    def _by_choi_states(self, simulation: Simulation) -> Bounds:
        """For the Choi matrix J of a − b, ‖J‖₁ / d ≤ the diamond distance ≤ ‖tr_out |J|‖."""
        count, used = len(self._inputs), len(simulation.wires)
        if count + len(self._outputs) > _WIDEST_CHOI_STATE:
            return Bounds()
        bell = ir.bell_pairs(simulation.wires.searchsorted(self._inputs), used)
        if not (vectors := simulation.outputs(bell, count, bounding.last_resort())):
            return Bounds()
        places = np.searchsorted(simulation.wires, self._outputs).tolist()
        axes = [*range(count), *(count + used - 1 - place for place in places)]
        a, b = (
            np.moveaxis(x.reshape([2] * (count + used)), axes, range(len(axes))).reshape(
                2 ** len(axes), -1
            )
            for x in vectors
        )
        values, basis = np.linalg.eigh(a @ a.conj().T - b @ b.conj().T)
        root = (basis * np.sqrt(abs(values))).reshape(2**count, -1)
        upper = 2**count * float(np.linalg.eigvalsh(root @ root.conj().T)[-1])
        return Bounds(float(abs(values).sum()), upper)

    def distance(self, terms: Terms, atol: float) -> Distance:
        """Bounds on the diamond distance, which is at most twice that of the dilations."""
        pair = bounding.as_pair(self._a, self._b, self._inputs)
        if terms:
            upper = bounding.distance_for_all_values(pair, terms, atol / 2, True).up_to_phase.upper
            return Distance(Bounds(0, min(2, 2 * upper)))
        error, found = 2 * pair.float_error, list[Response]()
        lower, upper = self._by_choi_states(Simulation(pair, self._outputs.tolist())).widened(error)
        if not Bounds(lower, upper).settle(atol):
            upper = min(
                upper, 2 * bounding.distance_between(pair, atol / 2, True).up_to_phase.upper
            )
        if upper > atol:
            with suppress(ResourceLimitError):
                found = self.responses((error + atol * (lower <= atol)) / 2)
        gaps = (each.least_distance - error for each in found)
        return Distance(Bounds(max([lower, *gaps]), upper), evidence=found)
