"""The transfer matrices of a program's channels."""

import numpy as np

from z4core import circuits as ir
from z4core.transfers.matrices import (
    Placed,
    Reals,
    Transfer,
    cleaned,
    embedded,
    of_operators,
    of_row,
    recording,
    slots_on,
)

WIDEST_MIXTURE = 3
"""A wider one is written term by term, under guards."""

_MOST_SLOTS, _ROUNDING_ERROR = 11, 1e-15


def _of_paulis(chances: Reals, paulis: np.ndarray) -> Reals:
    """Each string's factor is 1 − 2p, where p is the chance of a term that anticommutes with it."""
    swapped = (paulis >> 1 | (paulis & 1) << 1) @ 4 ** np.arange(paulis.shape[1])
    clashes = np.bitwise_count(np.arange(4 ** paulis.shape[1])[:, None] & swapped) & 1
    return np.diag(1 - 2 * (clashes @ chances))


def _keeping_the_identity(matrix: Reals) -> Reals:
    """Its probabilities add up to one, but for the digits that it was given with."""
    matrix = cleaned(matrix)
    matrix[0] = np.arange(len(matrix)) == 0
    return matrix


def _factors(matrix: Reals) -> list[Placed]:
    """A device's error on two qubits is often a Pauli channel beside one channel on each qubit."""
    low, high = matrix[:4, :4], matrix[::4, ::4]
    apart = np.kron(high, low)
    for axis in 0, 1:
        norms = (apart**2).sum(axis)
        factors = (matrix * apart).sum(axis) / np.where(norms, norms, 1)
        if abs(apart * np.expand_dims(factors, axis) - matrix).max() <= _ROUNDING_ERROR:
            parts: list[Placed] = [(Transfer(low.copy()), (0, 1)), (Transfer(high.copy()), (2, 3))]
            parts.insert(2 * axis, (Transfer(np.diag(factors)), (0, 1, 2, 3)))
            return parts
    return [(Transfer(matrix), (0, 1, 2, 3))]


class ChannelTransfers:
    """A channel's slots are numbered from zero, and those of its key follow."""

    def __init__(self, noise: ir.NoiseTable) -> None:
        self._noise, self._embedded = noise, dict[tuple[int, ...], Reals]()

    def of(self, channel: ir.Channel) -> list[Placed] | None:
        """Its transfers in order, or None if it must be written term by term."""
        if channel.paulis is not None:
            if len(used := np.flatnonzero(channel.paulis.any(axis=0))) > WIDEST_MIXTURE:
                return None
            slots = slots_on(used)
            return [(Transfer(_of_paulis(channel.chances, channel.paulis[:, used])), slots)]
        if channel.width > WIDEST_MIXTURE and channel.operators is None:
            return None
        count = 2 * channel.width + (len(channel.chances) - 1).bit_length() * bool(channel.key)
        if count > _MOST_SLOTS:
            refusal = "records too many terms of a channel"
            return [(Transfer(np.empty(0), refusal=refusal), tuple(range(count)))]
        if channel.key:
            matrix = _keeping_the_identity(recording(self._terms(channel)))
            return [(Transfer(matrix), tuple(range(count)))]
        matrix = self._whole(channel)
        return _factors(matrix) if count == 4 else [(Transfer(matrix), tuple(range(count)))]

    def _whole(self, channel: ir.Channel) -> Reals:
        if channel.paulis is not None:
            return _of_paulis(channel.chances, channel.paulis)
        if channel.operators is not None:
            return _keeping_the_identity(of_operators(channel.operators))
        return _keeping_the_identity(np.sum(self._terms(channel), axis=0))

    def _terms(self, channel: ir.Channel) -> list[Reals]:
        if channel.operators is not None:
            return [of_operators(each[None]) for each in channel.operators]
        shares = channel.chances / channel.chances.sum()
        pairs = zip(shares.tolist(), channel.terms, strict=True)
        return [share * self._product(ops.tolist(), channel.width) for share, ops in pairs]

    def _product(self, rows: list[list[int]], width: int) -> Reals:
        total, index = np.eye(4**width), 0
        while index < len(rows):
            code, a, b = rows[index]
            own = self._noise.width(b) if code == ir.NOISE else 1
            qubits = [a, b] if ir.is_pair(code) else [row[1] for row in rows[index : index + own]]
            if (key := (width, code, b, *qubits)) not in self._embedded:
                is_noise = code == ir.NOISE
                matrix = self._whole(self._noise.channel(b)) if is_noise else of_row(code, b).matrix
                places = slots_on(np.array(qubits))
                self._embedded[key] = embedded(matrix, places, 2 * width)
            total, index = self._embedded[key].dot(total), index + own
        return total
