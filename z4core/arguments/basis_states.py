"""Reading basis states, however a user spells them."""

import numbers
import re
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from z4core.arguments.checks import Bits, as_binary

BasisState = str | int | ArrayLike

_LITERAL = re.compile(r"0x[0-9a-f]+|0b[01]+", re.IGNORECASE)


def _from_index(index: int, width: int) -> Bits:
    if index < 0 or index.bit_length() > width:
        shown = index if index.bit_length() < 128 else f"of {index.bit_length()} bits"
        raise ValueError(f"Basis index {shown} is out of range for {width} qubits.")
    packed = np.frombuffer(index.to_bytes(-(-width // 8), "little"), np.uint8)
    return np.unpackbits(packed, count=width, bitorder="little")


def _from_text(text: str) -> Bits:
    if text[:2].lower() in ("0x", "0b"):
        raise ValueError(f"{reprlib.repr(text)} is not a valid hexadecimal or binary number.")
    if stray := text.strip("01"):
        raise ValueError(
            f"A bit string can hold only 0 and 1, but {reprlib.repr(text)} has {stray[0]!r}."
        )
    return np.frombuffer(text.encode(), np.uint8) - np.uint8(ord("0"))


class BitOrder:
    """How strings and integers name basis states. In a list, entry q is always qubit q."""

    def __init__(self, *, first_is_leftmost: bool, first_is_lowest: bool) -> None:
        self._text_step = 1 if first_is_leftmost else -1
        self._index_step = 1 if first_is_lowest else -1

    def bits(self, value: Any, width: int) -> Bits:
        """One basis state of `width` qubits. A string with 0x or 0b in front is an integer."""
        if isinstance(value, str):
            value = "".join(value.split())  # results put spaces between registers
            value = int(value, 0) if _LITERAL.fullmatch(value) else value
        if isinstance(value, numbers.Integral):
            return _from_index(int(value), width)[:: self._index_step]
        if isinstance(value, str):
            bits = _from_text(value)[:: self._text_step]
        else:
            bits = as_binary(value, "A basis state")
        if bits.shape != (width,):
            found = len(bits) if bits.ndim == 1 else f"an array of shape {bits.shape}"
            raise ValueError(
                f"Expected a basis state of length {width}, one bit a qubit: got {found}."
            )
        return bits

    def lowest_first(self, qubits: NDArray[np.int32]) -> NDArray[np.int32]:
        """Some qubits, from the one that has an index's lowest bit."""
        return qubits[:: self._index_step]

    def labels(self, rows: Bits) -> NDArray[np.str_]:
        """The string for each row of bits."""
        if not rows.shape[1]:
            return np.full(len(rows), "")
        digits = np.add(rows[:, :: self._text_step], ord("0"), dtype=np.uint32, order="C")
        return digits.view(f"U{rows.shape[1]}")[:, 0]

    def indices(self, rows: Bits) -> list[int]:
        """The integer for each row of bits."""
        bits = rows[:, :: self._index_step]
        packed = np.ascontiguousarray(np.packbits(bits, 1, bitorder="little"))
        if packed.shape[1] > 8:
            return [int.from_bytes(row.tobytes(), "little") for row in packed]
        return list(np.pad(packed, [(0, 0), (0, 8 - packed.shape[1])]).view("<u8")[:, 0].tolist())

    def spread(self, rows: Bits, values: NDArray[np.floating]) -> NDArray[np.float64]:
        """An entry for each basis state: a row's value, or else zero."""
        every, powers = np.zeros(1 << rows.shape[1]), 1 << np.arange(rows.shape[1])
        every[np.einsum("ij,j->i", rows, self.lowest_first(powers))] = values
        return every

    def rows(self, values: Any, width: int) -> Bits:
        """Any number of basis states, one to a row."""
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise TypeError(f"Expected a list of basis states, not {reprlib.repr(values)}.")
        if not isinstance(values, np.ndarray):
            values = list(values)
        elif values.ndim == 2 and values.shape[1] == width:
            return as_binary(values, "A list of basis states")
        if _are_small_indices(values, width):
            packed = np.array(values, "<u8").reshape(-1, 1).view(np.uint8)
            return np.unpackbits(packed, 1, width, "little")[:, :: self._index_step]
        rows = [self.bits(value, width) for value in values]
        return np.array(rows, np.uint8).reshape(len(rows), width)

    def text(self, bits: Bits) -> str:
        """The bit string that names a basis state."""
        return (bits[:: self._text_step] + np.uint8(ord("0"))).tobytes().decode()


def _are_small_indices(values: Any, width: int) -> bool:
    if isinstance(values, np.ndarray):
        if values.ndim != 1 or values.dtype.kind not in "iu" or not len(values):
            return False
        low, high = int(values.min()), int(values.max())
    elif set(map(type, values)) == {int}:
        low, high = min(values), max(values)
    else:
        return False
    return low >= 0 and high.bit_length() <= min(width, 64)


CORE_ORDER = BitOrder(first_is_leftmost=True, first_is_lowest=True)
