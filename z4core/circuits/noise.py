"""Pauli noise in the IR.

A channel on k qubits becomes k NOISE operations in a row, each of which names one *column*: what
the channel's terms do to one of its qubits. The first column draws a term for each shot.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.circuits.ops import ID, NOISE, Ops, X, Y, Z, layer

PAULI_CODES = np.array([ID, X, Z, Y], np.int32)
"""The code of each Pauli number, which is x + 2z."""

_NUMBERS = {"I": 0, "X": 1, "Z": 2, "Y": 3}


class Columns(NamedTuple):
    """All columns, flattened. Entries starts[c] to starts[c + 1] belong to column c."""

    starts: NDArray[np.int64]
    rates: NDArray[np.float64]  # the chance of any error; -1 in a column that does not draw
    thresholds: NDArray[np.float64]  # by entry: the terms' running share of that chance
    paulis: NDArray[np.uint8]  # by entry


class NoiseTable:
    """The channels of one program."""

    def __init__(self) -> None:
        self._rates: list[float] = []
        self._thresholds: list[NDArray[np.float64]] = []
        self._paulis: list[list[int]] = []

    def add(self, labels: Sequence[str], probabilities: Sequence[float]) -> Ops:
        """The operations, on qubits 0, 1, …, that apply each label with its probability."""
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

    def columns(self) -> Columns:
        return Columns(
            np.cumsum([0, *map(len, self._paulis)], dtype=np.int64),
            np.array(self._rates, float),
            np.concatenate([np.empty(0), *self._thresholds]),
            np.array([pauli for column in self._paulis for pauli in column], np.uint8),
        )


def realise(ops: Ops, noise: Columns, rng: np.random.Generator) -> Ops:
    """Replace each channel by the Pauli gates of one term, drawn at random."""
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
