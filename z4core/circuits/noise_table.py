"""How the IR holds a channel. The adapters and `translation` recognise channels.

A channel on k qubits becomes k NOISE operations in a row, each of which names one *column*. The
first column draws a *term* for each shot. There are three kinds of channel, by rising cost:

- A Pauli channel's terms are Pauli strings, and each column says what they do to its qubit.
- A *mixture*'s terms are operations with fixed chances. They may hold channels of the other kinds.
- A Kraus channel's terms are matrices, whose chances depend on the state.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.circuits.one_qubit_cliffords import ID, MATRICES, Matrix, X, Y, Z
from z4core.circuits.op_arrays import join, layer
from z4core.circuits.ops import NOISE, Ops, is_clifford

PAULI_CODES = np.array([ID, X, Z, Y], np.int32)
"""The code of each Pauli number, which is x + 2z."""

PAULI_CHANNEL, MIXTURE, KRAUS = range(3)

_ROUNDING_ERROR = 1e-14
_NUMBERS = {"I": 0, "X": 1, "Z": 2, "Y": 3}


class Columns(NamedTuple):
    """The Pauli channels, flattened. Entries starts[c] to starts[c + 1] belong to column c."""

    starts: NDArray[np.int64]
    rates: NDArray[np.float64]  # the chance of any error; -1 in a column that does not draw
    thresholds: NDArray[np.float64]  # by entry: the terms' running share of that chance
    paulis: NDArray[np.uint8]  # by entry


class Channels(NamedTuple):
    """The channels that are not Pauli, flattened. Each array of `starts` ends with its total."""

    kinds: NDArray[np.int64]  # by column
    widths: NDArray[np.int64]  # by column; 0 in one that does not draw
    key_bits: NDArray[np.int64]  # by column: the range of bits that record the term
    term_starts: NDArray[np.int64]  # by column
    chances: NDArray[np.float64]  # by term of a mixture
    op_starts: NDArray[np.int64]  # by term
    ops: Ops
    weight_starts: NDArray[np.int64]  # by term
    weights: Matrix  # each Kraus operator as a sum of Paulis


class Channel(NamedTuple):
    """One channel, whose terms are `paulis`, `operators` or else `terms`."""

    width: int
    chances: NDArray[np.float64]  # a Pauli channel leaves out the identity
    key: range = range(0)
    paulis: NDArray[np.uint8] | None = None  # a row of Pauli numbers for each
    operators: Matrix | None = None
    terms: Sequence[Ops] = ()

    def ops_of(self, term: int) -> Ops:
        if self.paulis is None:
            return self.terms[term]
        qubits = np.flatnonzero(self.paulis[term])
        return layer(PAULI_CODES[self.paulis[term, qubits]], qubits)


class _Term(NamedTuple):
    chance: float = 0.0
    ops: Ops = layer(NOISE, [])
    operator: Matrix | None = None


def pauli_weights(operators: Matrix) -> Matrix:
    """Each matrix as a sum of Paulis. Base-4 digit q of an index is qubit q's Pauli number."""
    width, basis = operators.shape[1].bit_length() - 1, MATRICES[PAULI_CODES].conj() / 2
    terms = operators.reshape(-1, *[2] * (2 * width))
    for left in range(width, 0, -1):
        terms = np.tensordot(terms, basis, ([1, 1 + left], [1, 2]))
    return terms.reshape(len(terms), -1)


class NoiseTable:
    """The channels of one program. Each method gives operations on the qubits 0, 1, …."""

    def __init__(self) -> None:
        self._rates: list[float] = []
        self._thresholds: list[NDArray[np.float64]] = []
        self._paulis: list[list[int]] = []
        self._others: dict[int, tuple[int, range, list[_Term]]] = {}  # by first column
        self.could_be_twirled = False  # some channel, here or written as gates, is not Pauli

    @property
    def is_pauli(self) -> bool:
        return not self._others

    @property
    def is_clifford(self) -> bool:
        """Whether every channel is a mixture of Clifford gates and resets."""
        terms = (term for *_, own in self._others.values() for term in own)
        return all(term.operator is None and is_clifford(term.ops) for term in terms)

    def add(self, labels: Sequence[str], probabilities: Sequence[float]) -> Ops:
        """Apply each label, whose qubit 0 is leftmost, with its probability."""
        pairs = zip(labels, probabilities, strict=True)
        errors = [(label, chance) for label, chance in pairs if chance > 0 and label.strip("I")]
        if not errors:
            return layer(NOISE, [])
        running = np.cumsum([chance for _, chance in errors], dtype=float)
        first, width = len(self._rates), len(labels[0])
        self._rates += [min(1.0, running[-1])] + [-1.0] * (width - 1)
        self._thresholds += [running / running[-1]] * width
        self._paulis += [[_NUMBERS[label[q]] for label, _ in errors] for q in range(width)]
        return layer(NOISE, np.arange(width), first + np.arange(width))

    def add_mixture(
        self, chances: Sequence[float], terms: Sequence[Ops], width: int, key: range = range(0)
    ) -> Ops:
        """The number of the term that is drawn goes to the bits of `key`, lowest first."""
        return self._add_other(MIXTURE, width, key, [*map(_Term, chances, terms)])

    def add_kraus(self, operators: Matrix, key: range = range(0)) -> Ops:
        terms = [_Term(operator=each) for each in operators]
        return self._add_other(KRAUS, operators.shape[1].bit_length() - 1, key, terms)

    def _add_other(self, kind: int, width: int, key: range, terms: list[_Term]) -> Ops:
        self._others[first := len(self._rates)] = kind, key, terms
        self._rates += [1.0] + [-1.0] * (width - 1)
        self._thresholds += [np.empty(0)] * width
        self._paulis += [[]] * width
        return layer(NOISE, np.arange(width), first + np.arange(width))

    def width(self, column: int) -> int:
        """That of the channel that starts at a column."""
        later = (k for k in range(column + 1, len(self._rates)) if self._rates[k] >= 0)
        return next(later, len(self._rates)) - column

    def channel(self, column: int) -> Channel:
        width = self.width(column)
        if column not in self._others:
            chances = self._rates[column] * np.diff(self._thresholds[column], prepend=0)
            paulis = np.array(self._paulis[column : column + width], np.uint8).T
            return Channel(width, chances, paulis=paulis)
        kind, key, terms = self._others[column]
        found = Channel(width, np.array([term.chance for term in terms]), key)
        if kind == KRAUS:
            return found._replace(operators=np.array([term.operator for term in terms]))
        return found._replace(terms=[term.ops for term in terms])

    def describe(self, column: int) -> str:
        if self._rates[column] < 0:
            return "same channel"
        if column not in self._others:
            return f"Pauli error with probability {self._rates[column]:.6g}"
        kind, _, terms = self._others[column]
        return (
            f"{len(terms)} Kraus operators" if kind == KRAUS else f"mixture of {len(terms)} terms"
        )

    def operators(self) -> dict[int, Matrix]:
        """The Kraus operators by term, as `channels` numbers them."""
        terms = enumerate(term for *_, own in self._others.values() for term in own)
        return {k: term.operator for k, term in terms if term.operator is not None}

    def channels(self) -> Channels:
        size, firsts = len(self._rates), np.flatnonzero(np.array(self._rates) >= 0)
        (kinds, widths, counts), keys = np.zeros((3, size), np.int64), np.zeros((size, 2), np.int64)
        widths[firsts], terms = np.diff(firsts, append=size), list[_Term]()
        for column, (kind, key, own) in self._others.items():
            kinds[column], counts[column], keys[column] = kind, len(own), (key.start, key.stop)
            terms += own
        sums, operators = [np.empty(0, complex)] * len(terms), self.operators()
        for size in set(map(len, operators.values())):
            chosen = [k for k, operator in operators.items() if len(operator) == size]
            for k, row in zip(
                chosen, pauli_weights(np.array([operators[k] for k in chosen])), strict=True
            ):
                sums[k] = row
        weights = np.concatenate([np.empty(0, complex), *sums])
        return Channels(
            kinds,
            widths,
            keys,
            np.cumsum([0, *counts], dtype=np.int64),
            np.array([term.chance for term in terms], float),
            np.cumsum([0, *(len(term.ops) for term in terms)], dtype=np.int64),
            join(term.ops for term in terms),
            np.cumsum([0, *map(len, sums)], dtype=np.int64),
            np.where(abs(weights) < _ROUNDING_ERROR, 0, weights),
        )

    def columns(self) -> Columns:
        return self._flattened() if self._rates else _NO_COLUMNS

    def _flattened(self) -> Columns:
        return Columns(
            np.cumsum([0, *map(len, self._paulis)], dtype=np.int64),
            np.array(self._rates, float),
            np.concatenate([np.empty(0), *self._thresholds]),
            np.array([pauli for column in self._paulis for pauli in column], np.uint8),
        )


_NO_COLUMNS = NoiseTable()._flattened()


def realise(ops: Ops, noise: Columns, rng: np.random.Generator) -> Ops:
    """Replace each Pauli channel by the Pauli gates of one term, drawn at random."""
    places = np.flatnonzero(ops[:, 0] == NOISE)
    if not len(places):
        return ops
    columns = ops[places, 2]
    rates, starts, stops = noise.rates[columns], noise.starts[columns], noise.starts[columns + 1]
    channels = (rates >= 0).cumsum() - 1
    shares = (rng.random(channels[-1] + 1) / rates[rates >= 0])[channels]
    drawn = ops.copy()
    drawn[places, 0], drawn[places, 2] = ID, 0
    for hit in np.flatnonzero(shares < 1):
        term = noise.thresholds[starts[hit] : stops[hit]].searchsorted(shares[hit], "right")
        drawn[places[hit], 0] = PAULI_CODES[noise.paulis[starts[hit] + term]]
    return drawn
