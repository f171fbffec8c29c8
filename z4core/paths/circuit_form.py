"""CircuitForm: a circuit's whole form, with its inputs and outputs as variables."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from z4core import circuits as ir
from z4core.arguments import CORE_ORDER, BasisState, BitOrder
from z4core.circuits import Circuit, Program
from z4core.errors import UnsupportedOperationError
from z4core.forms import (
    CONSTANT,
    Counts,
    QuadraticForm,
    SparseForm,
    as_matrix,
    counts_from_sum,
    from_parts,
    gauss_sum,
    substitute,
)
from z4core.numbers import NO_PHASE, ExactComplex, polar
from z4core.paths.feynman_paths import open_form


def _distinct_edges(form: SparseForm) -> NDArray[np.int64]:
    """The edges that occur an odd number of times, in ascending order."""
    keys = form.edges.min(axis=1).astype(np.int64) << 32 | form.edges.max(axis=1)
    distinct, repeats = np.unique(keys, return_counts=True)
    return np.column_stack(np.divmod(distinct[repeats % 2 == 1], 2**32))


def as_dense(form: SparseForm) -> QuadraticForm:
    """The same f, without its scalar."""
    return from_parts(as_matrix(form), form.diagonal % np.uint8(4))


def _require_clifford(circuit: Circuit, qubit_name: Callable[[int], str]) -> None:
    if len(qubits := circuit._ops[ir.is_costly(circuit._ops), 1]):
        raise UnsupportedOperationError(
            f"A gate on {qubit_name(int(qubits[0]))} is not a Clifford gate. "
            "Only a Clifford circuit has a quadratic form."
        )


class CircuitForm:
    """The form q of a circuit C: ⟨z|C|x⟩ = scalar · Σ_y i^q(x, y, z). `str` prints q.

    A wire gets a new variable wherever the one-qubit gates between two of its other gates multiply
    to something with a Hadamard in it, where CX counts as H·CZ·H. A wire that would have none gets
    a path variable that pins its output to its input.

    Args:
        circuit: A Clifford circuit. Gates appended to it later do not change the form.

    Raises:
        UnsupportedOperationError: If the circuit has a gate that is not Clifford.
    """

    def __init__(self, circuit: Circuit) -> None:
        if not isinstance(circuit, Circuit):
            raise TypeError(f"CircuitForm needs a z4core.Circuit, not {type(circuit).__name__}.")
        _require_clifford(circuit, "qubit {}".format)
        self._width, self._phase, self._order = circuit.num_qubits, circuit._phase, CORE_ORDER
        self._sparse = open_form(circuit._ops, circuit.num_qubits)
        self._paths = len(self._sparse.diagonal) - 2 * self._width

    @property
    def inputs(self) -> list[str]:
        """The names x0, x1, … of the input variables, by qubit."""
        return [f"x{k}" for k in range(self._width)]

    @property
    def paths(self) -> list[str]:
        """The names y0, y1, … of the variables that are summed over."""
        return [f"y{k}" for k in range(self._paths)]

    @property
    def outputs(self) -> list[str]:
        """The names z0, z1, … of the output variables, by qubit."""
        return [f"z{k}" for k in range(self._width)]

    @property
    def scalar(self) -> ExactComplex:
        """The factor in front of the sum."""
        return polar(self._sparse.halves, self._sparse.eighths, self._phase)

    @cached_property
    def form(self) -> QuadraticForm:
        """q as a dense form. Its variables are the inputs, then the paths, then the outputs."""
        return as_dense(self._sparse)

    def path_counts(self, initial: BasisState, outcome: BasisState) -> Counts:
        """Count the values of the path variables that make q equal to 0, 1, 2 and 3.

        Args:
            initial: The input x, as a basis state.
            outcome: The output z, as a basis state.

        Returns:
            (N0, N1, N2, N3). The amplitude is scalar · (N0 + i·N1 − N2 − i·N3).

        Raises:
            ValueError: If a basis state is malformed or has the wrong length.
        """
        fixed = self._fix(initial, outcome)
        value = gauss_sum(fixed._replace(halves=0, eighths=0))
        counts = counts_from_sum(self._paths, not (fixed.diagonal & 1).any(), value)
        constant = (fixed.eighths - self._sparse.eighths) // 2
        n0, n1, n2, n3 = (counts[(c - constant) % 4] for c in range(4))
        return n0, n1, n2, n3

    def graph_state(self, initial: BasisState, outcome: BasisState) -> tuple[ExactComplex, Circuit]:
        """Reduce one amplitude to that of a graph-state circuit G.

        G has a qubit for each path variable. It is H on all of them, CZ gates, powers of S, and H.

        Args:
            initial: The input x, as a basis state.
            outcome: The output z, as a basis state.

        Returns:
            A scalar and G, with ⟨outcome|C|initial⟩ = scalar · ⟨0|G|0⟩.

        Raises:
            ValueError: If a basis state is malformed or has the wrong length.
        """
        fixed, every = self._fix(initial, outcome), np.arange(self._paths)
        loops = np.flatnonzero(fixed.diagonal % 4)
        middle = (
            ir.layer(ir.CZ, *_distinct_edges(fixed).T),
            ir.layer(fixed.diagonal[loops] % 4 * ir.S, loops),
        )
        graph = ir.from_ops(
            self._paths, ir.join([ir.layer(ir.H, every), *middle, ir.layer(ir.H, every)]), NO_PHASE
        )
        return polar(fixed.halves + 2 * self._paths, fixed.eighths, self._phase), graph

    def __str__(self) -> str:
        names = self.inputs + self.paths + self.outputs
        diagonal = (self._sparse.diagonal % 4).tolist()
        terms = [
            name if a == 1 else f"{a}*{name}" for name, a in zip(names, diagonal, strict=True) if a
        ]
        terms += [f"2*{names[j]}*{names[k]}" for j, k in _distinct_edges(self._sparse).tolist()]
        return " + ".join(terms) or "0"

    def __repr__(self) -> str:
        return f"<CircuitForm of {self._width} qubits and {self._paths} path variables>"

    def _drop_ancillas(self, count: int) -> None:
        """Fix the input and the output of each of the last qubits to zero."""
        is_kept = np.ones(len(self._sparse.diagonal), np.bool_)
        is_kept[self._width - count : self._width] = is_kept[-count:] = False
        targets = is_kept.cumsum(dtype=np.int32) * is_kept + np.int32(CONSTANT)
        flips = np.zeros(len(targets), np.uint8)
        self._sparse = substitute(self._sparse, targets, flips, consume=False)
        self._width -= count

    def _fix(self, initial: BasisState, outcome: BasisState) -> SparseForm:
        first, last = (self._order.bits(bits, self._width) for bits in (initial, outcome))
        ends = np.full(self._width, CONSTANT, np.int32)
        targets = np.concatenate([ends, np.arange(self._paths, dtype=np.int32), ends])
        flips = np.concatenate([first, np.zeros(self._paths, np.uint8), last])
        return substitute(self._sparse, targets, flips, consume=False)


def form_of(program: Program, order: BitOrder, qubit_name: Callable[[int], str]) -> CircuitForm:
    """The form of a program before its final measurements, in a framework's bit order."""

    def gates_of(program: Program) -> Circuit:
        circuit, _ = ir.unitary_part(program, qubit_name)
        _require_clifford(circuit, qubit_name)
        return circuit

    form = CircuitForm(ir.or_rounded(gates_of, program))
    form._order = order
    if program.ancillas:
        form._drop_ancillas(program.ancillas)
    return form
