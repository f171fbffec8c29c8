"""Finds the cheapest exact form of a channel, or its Pauli twirl, and writes that in the IR.

An adapter gives a channel as a *part*: a fragment of gates and resets, or one of the types here.
In a label qubit 0 is leftmost, and in a matrix it is the lowest bit of the index.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from z4core import circuits as ir
from z4core.numbers import NO_PHASE, Phase, largest_account
from z4core.translation.fragment import NOTHING, Fragment, in_sequence
from z4core.translation.gate_matrices import from_matrix
from z4core.translation.refusals import Refusal, Site
from z4core.translation.rotations import without_rotations
from z4core.translation.rounding import Rules

MAX_KRAUS_QUBITS = 5
TOO_WIDE_CHANNEL = (
    f"is known only by matrices on more than {MAX_KRAUS_QUBITS} qubits. Give it as a mixture of "
    "gates, or as narrower channels."
)

_ROUNDING_ERROR = 1e-12
_SUM_TOLERANCE = 1e-6
_LETTERS = "IXZY"  # by Pauli number
_RESET_OPERATORS = np.array([[[1, 0], [0, 0]], [[0, 1], [0, 0]]], complex)
_FROM_ZERO = {1: ir.H, 2: ir.ID, 3: ir.PRODUCT[ir.S, ir.H]}  # to each Pauli's +1 eigenstate


class PauliChannel(NamedTuple):
    labels: Sequence[str]
    chances: ArrayLike
    qubits: Sequence[int]
    account: Phase = NO_PHASE  # of what was rounded in the gates that it was made from


class Kraus(NamedTuple):
    operators: ir.Matrix
    qubits: Sequence[int]


class Mixture(NamedTuple):
    """With each chance, the parts of one term, in order. None of those is a mixture itself."""

    chances: ArrayLike
    terms: Sequence[Sequence[Part]]
    qubits: Sequence[int]
    account: Phase = NO_PHASE


Part = Fragment | PauliChannel | Kraus | Mixture


def _checked(chances: ArrayLike, site: Site) -> list[float]:
    values = np.asarray(chances, float)
    if not (values >= -_ROUNDING_ERROR).all() or abs(values.sum() - 1) > _SUM_TOLERANCE:
        raise Refusal(site, "has probabilities that are negative or do not sum to 1. Correct them.")
    return values.tolist()


def _require_channel(kraus: Kraus, site: Site) -> None:
    operators, size = kraus.operators, 2 ** len(kraus.qubits)
    if len(kraus.qubits) > MAX_KRAUS_QUBITS:
        raise Refusal(site, TOO_WIDE_CHANNEL)
    if operators.shape[1:] != (size, size):
        raise Refusal(site, f"has Kraus operators that are not {size} × {size}. Correct them.")
    total = np.einsum("kji,kjl->il", operators.conj(), operators)
    if not ir.operator_norm(total - np.eye(size)) <= _SUM_TOLERANCE:
        raise Refusal(
            site, "has Kraus operators whose probabilities do not sum to 1. Correct them."
        )


def _pauli_label(term: Sequence[Part], width: int) -> str | None:
    """The Pauli string that a term is, up to a phase, if all its parts are Pauli gates."""
    codes = [0] * width
    for part in term:
        if not isinstance(part, Fragment):
            return None
        for code, qubit, _ in part.ops.tolist():
            if not ir.is_pauli(code) or qubit >= width:
                return None
            codes[qubit] ^= code & (ir.X | ir.Z)
    return "".join({0: "I", ir.X: "X", ir.Z: "Z", ir.X | ir.Z: "Y"}[code] for code in codes)


def _superoperator(operators: ir.Matrix) -> ir.Matrix:
    size = operators.shape[1] ** 2
    return np.einsum("kab,kcd->acbd", operators, operators.conj()).reshape(size, size)


def _superoperator_of(part: Part, width: int) -> ir.Matrix:
    identity = np.eye(2**width, dtype=complex)
    if isinstance(part, Kraus):
        return _superoperator(
            np.array([ir.apply_on(identity, each, part.qubits) for each in part.operators])
        )
    assert isinstance(part, Fragment)
    total, ops = np.eye(4**width, dtype=complex), part.ops
    for run in np.split(ops, np.flatnonzero(ops[:, 0] == ir.RESET)):
        if len(run) and run[0, 0] == ir.RESET:
            reset = Kraus(_RESET_OPERATORS, [run[0, 1]])
            total, run = _superoperator_of(reset, width) @ total, run[1:]
        total = _superoperator(ir.matrix_of(run, width)[None]) @ total
    return total


def _process_matrix(mixture: Mixture) -> ir.Matrix:
    """The χ with ρ ↦ Σ χ[p, q]·P ρ Q. A channel is Pauli if it is diagonal."""
    width, size = len(mixture.qubits), 2 ** len(mixture.qubits)
    parts = {id(part): part for term in mixture.terms for part in term}
    known = {key: _superoperator_of(part, width) for key, part in parts.items()}
    total = np.zeros((size**2, size**2), complex)
    for chance, term in zip(np.asarray(mixture.chances), mixture.terms, strict=True):
        step = known[id(term[0])] if term else np.eye(size**2)
        for part in term[1:]:
            step = known[id(part)] @ step
        total += chance * step
    choi = total.reshape([size] * 4).transpose(0, 2, 1, 3).reshape(-1, size, size)
    return ir.pauli_weights(ir.pauli_weights(choi.conj()).conj().T.reshape(-1, size, size)).T


def _diagonal_channel(process: ir.Matrix, qubits: Sequence[int]) -> PauliChannel:
    labels = ["".join(letters[::-1]) for letters in product(_LETTERS, repeat=len(qubits))]
    chances = process.diagonal().real
    return PauliChannel(labels, np.where(chances < _ROUNDING_ERROR / 1000, 0, chances), qubits)


def _is_diagonal(process: ir.Matrix) -> bool:
    return bool(abs(process - np.diag(process.diagonal())).max() <= _ROUNDING_ERROR)


def _as_resets(process: ir.Matrix, qubits: Sequence[int]) -> Mixture | None:
    """A one-qubit channel as Paulis and resets, such as thermal relaxation with T2 ≤ T1.

    With chance c, a reset to an eigenstate of P puts ±c/4 in χ[I, P]. What is left must be Pauli.
    """
    chances, terms = list[float](), list[list[Part]]()
    for number, gate in _FROM_ZERO.items():
        if abs(bias := 4 * process[0, number].real) > _ROUNDING_ERROR:
            code = ir.PRODUCT[gate, ir.X if bias < 0 else ir.ID]
            terms.append([Fragment(ir.layer(np.array([ir.RESET, code]), [0, 0]))])
            chances.append(abs(bias))
            process = process - abs(bias) * _process_matrix(Mixture([1], terms[-1:], qubits))
    rest = process.diagonal().real
    if not _is_diagonal(process) or rest.min() < -_ROUNDING_ERROR:
        return None
    kept = np.flatnonzero(rest > _ROUNDING_ERROR / 1000)
    paulis: list[list[Part]] = [[Fragment(ir.layer(ir.PAULI_CODES[k], [0]))] for k in kept]
    return Mixture([*rest[kept], *chances], paulis + terms, qubits)


def _mixture_of_gates(mixture: Mixture, rules: Rules) -> Mixture:
    """The same without rotations, and with the account of the term that was rounded most."""
    parts = {id(part): part for term in mixture.terms for part in term}
    gates = {
        key: without_rotations(x, rules) for key, x in parts.items() if isinstance(x, Fragment)
    }
    terms = [[gates.get(id(part), part) for part in term] for term in mixture.terms]
    if not any(each.phase.rounding for each in gates.values()):
        return mixture._replace(terms=terms)
    phases = [[part.phase for part in term if isinstance(part, Fragment)] for term in terms]
    account = largest_account(sum(each, NO_PHASE) for each in phases)
    return mixture._replace(terms=terms, account=account)


def _as_unitaries(kraus: Kraus, site: Site, rules: Rules) -> Mixture | None:
    """The same terms with fixed chances, if each operator is a multiple of a unitary."""
    effects, width = kraus.operators.conj().swapaxes(1, 2) @ kraus.operators, len(kraus.qubits)
    chances = effects[:, 0, 0].real
    if (
        _ROUNDING_ERROR * chances < abs(effects - chances[:, None, None] * np.eye(2**width)).T
    ).any():
        return None
    terms = [
        [from_matrix(each / chance**0.5, width, lambda: site.subject, rules) if chance else NOTHING]
        for each, chance in zip(kraus.operators, chances, strict=True)
    ]
    return _mixture_of_gates(Mixture(chances, terms, kraus.qubits), rules)


def simplest(channel: Kraus | Mixture, site: Site, rules: Rules, *, twirl: bool) -> Part:
    """The cheapest kind of part that equals a channel or, with `twirl`, its Pauli twirl."""
    qubits, width = channel.qubits, len(channel.qubits)
    mixture = channel
    if isinstance(mixture, Kraus):
        mixture = Mixture([1], [[mixture._replace(qubits=range(width))]], qubits)
    mixture = _mixture_of_gates(mixture, rules)
    labels = [_pauli_label(term, width) for term in mixture.terms]
    if None not in labels:
        return PauliChannel([*map(str, labels)], mixture.chances, qubits, mixture.account)
    for part in {id(x): x for term in mixture.terms for x in term}.values():
        if isinstance(part, Kraus):
            _require_channel(part, site)
    if width > MAX_KRAUS_QUBITS:
        if twirl:
            raise Refusal(site, f"is on more than {MAX_KRAUS_QUBITS} qubits, too many to twirl.")
        return mixture
    process = _process_matrix(mixture)
    if twirl or _is_diagonal(process):
        return _diagonal_channel(process, qubits)._replace(account=mixture.account)
    if width == 1 and (resets := _as_resets(process, qubits)):
        return resets._replace(account=mixture.account)
    only, *others = (part for term in mixture.terms for part in term or [NOTHING])
    if not others and isinstance(only, Kraus) and list(only.qubits) == list(range(width)):
        return _as_unitaries(kraus := only._replace(qubits=qubits), site, rules) or kraus
    return mixture


def _term_ops(part: Part, width: int, noise: ir.NoiseTable, site: Site) -> ir.Ops:
    """A term has no ancillas, so a gate that would need them is given as its matrix."""
    if not isinstance(part, Fragment):
        return lowered(part, noise, site).ops
    ops = part.ops
    if not ir.has_controls(ops):
        return ops
    if width > MAX_KRAUS_QUBITS or not ir.is_unitary(ops):
        raise Refusal(site, "draws a gate with many controls. Decompose that gate.")
    return noise.add_kraus(ir.matrix_of(ops, width)[None])


def lowered(part: Part, noise: ir.NoiseTable, site: Site, key: range = range(0)) -> Fragment:
    """A part in the IR. The number of the term that a shot draws goes to the bits of `key`."""
    if isinstance(part, Fragment):
        return part
    noise.could_be_twirled |= not (isinstance(part, PauliChannel) or key)
    if isinstance(part, PauliChannel):
        ops = noise.add(part.labels, _checked(part.chances, site))
    elif isinstance(part, Kraus):
        ops = noise.add_kraus(part.operators, key)
    elif len(chances := _checked(part.chances, site)) == 1 and not key:
        whole = in_sequence([lowered(each, noise, site) for each in part.terms[0]])
        return Fragment(ir.relabel(whole.ops, np.array(part.qubits)), whole.phase + part.account)
    else:
        width, parts = len(part.qubits), {id(x): x for term in part.terms for x in term}
        known = {name: _term_ops(each, width, noise, site) for name, each in parts.items()}
        terms = [ir.join(known[id(each)] for each in term) for term in part.terms]
        ops = noise.add_mixture(chances, terms, width, key)
    account = NO_PHASE if isinstance(part, Kraus) else part.account
    return Fragment(ir.relabel(ops, np.array(part.qubits)), account)


def keyed(kraus: Kraus, site: Site, rules: Rules) -> Part:
    """The cheapest part whose terms are those of a channel, in their order."""
    _require_channel(kraus, site)
    return _as_unitaries(kraus, site, rules) or kraus
