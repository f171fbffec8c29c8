"""The form of a circuit with phase gates, and its sum over all the variables that have none."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import Bits
from z4core.f2 import Indices
from z4core.forms import CONSTANT, DenseForm, partial_sum
from z4core.numbers import NO_PHASE, ExactComplex, Phase, polar
from z4core.paths.feynman_paths import OPEN, Paths, trace
from z4core.paths.ket import Ket
from z4core.runtime import require_budget

STEPS_TO_PLAN = 3000
"""About what it costs to plan one amplitude of a small circuit."""

_STEPS_PER_ROTATION = 100
_ALWAYS_DENSE_QUBITS, _QUBITS_PER_QUESTION = 10_000, 2_000


def _steps_to_simplify(rotations: int) -> int:
    """The form is dense in the rotations' variables, so very many are costly before any sum."""
    return rotations**3 >> 15


def steps_to_plan(ket: Ket) -> int:
    """About what it costs to get a ket's form ready for summing."""
    return STEPS_TO_PLAN + _STEPS_PER_ROTATION * ket.rotations + _steps_to_simplify(ket.rotations)


def is_worth_sharing(num_qubits: int, questions: int) -> bool:
    """A few questions about a very wide state are cheaper, and far smaller, one by one."""
    return num_qubits <= max(_ALWAYS_DENSE_QUBITS, _QUBITS_PER_QUESTION * questions)


def trace_in_order(ket: Ket, ends: Bits) -> tuple[Paths, Bits]:
    """The form, with its variables in an order that keeps its cuts narrow.

    Also return `ends`, with the value of each open output that proved to be constant.
    """
    ops, width = ket.folded, ket.num_qubits
    if ir.has_controls(ops):
        ends = np.pad(ends, (0, ir.spare_wires(ops)))
        ops = ir.fold(ir.without_controls(ops, width), len(ends))
    ops, _ = ir.split_by_need(ops, len(ends), np.arange(len(ends)))
    paths = trace(ops, len(ends), known := np.array(ends, np.uint8))
    return paths._replace(outputs=paths.outputs[:width]), known[:width]


def global_phase(paths: Paths) -> ExactComplex:
    return polar(0, 0, Phase(radians=ir.as_radians(paths.angle)) if paths.angle else NO_PHASE)


def sum_around(paths: Paths, kept: Indices) -> DenseForm | None:
    """The sum over all but the kept variables, or None if it is zero everywhere."""
    count = len(paths.t_variables)
    require_budget(_steps_to_simplify(count), f"Simplifying {count:,} non-Clifford gates")
    dense = None if paths.is_impossible else partial_sum(paths.form, kept)
    return dense if dense and dense.is_possible() else None


class OpenPaths(NamedTuple):
    """A ket's form with its outputs left as variables, which gives many amplitudes together."""

    paths: Paths
    known: Bits  # by qubit: its value, or OPEN
    free: NDArray[np.intp]  # the open qubits
    outputs: Indices  # their variables
    inner: Indices  # the other variables that have a phase gate, last first

    @staticmethod
    def of(ket: Ket) -> "OpenPaths":
        if "open paths" not in ket.kept:
            paths, known = trace_in_order(ket, np.full(ket.num_qubits, OPEN, np.uint8))
            outputs = paths.outputs[free := np.flatnonzero(paths.outputs != CONSTANT)]
            inner = np.setdiff1d(paths.t_variables, outputs)[::-1]
            ket.kept["open paths"] = OpenPaths(paths, known, free, outputs, inner)
        return ket.kept["open paths"]

    def may_occur(self, outcomes: Bits) -> NDArray[np.bool_]:
        """Which outcomes agree with the qubits whose values are known."""
        return ~(outcomes != self.known).any(axis=1, where=self.known != OPEN)
