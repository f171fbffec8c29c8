"""Checks on users' arguments. Kernels trust what has passed them."""

import numbers
import operator
import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]

_BAND = 64


def as_count(value: Any, name: str, minimum: int = 0) -> int:
    """An integer of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {reprlib.repr(value)}.")
    count = operator.index(value)
    if count < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {count}.")
    return count


def as_shots(value: Any, name: str, minimum: int = 0) -> int:
    """A count that may also be written as a whole float, such as 1e4."""
    is_whole_float = isinstance(value, float | np.floating) and value.is_integer()
    return as_count(int(value) if is_whole_float else value, name, minimum)


def as_array(values: Any, subject: str) -> NDArray[Any]:
    try:
        return np.asarray(values)
    except ValueError:
        raise ValueError(f"{subject} needs rows of one length: {reprlib.repr(values)}.") from None


def first_entry(array: NDArray[Any], wrong: NDArray[np.bool_]) -> str:
    """Describe the first entry of `array` that is marked as wrong."""
    index = tuple(int(k) for k in np.unravel_index(wrong.argmax(), wrong.shape))
    return f"entry {index[0] if len(index) == 1 else index} is {reprlib.repr(array.item(index))}"


def as_binary(values: Any, subject: str) -> Bits:
    """An array of zeros and ones, of any shape. It may share memory with `values`."""
    array = as_array(values, subject)
    if array.dtype == np.bool_ or not array.size:
        return array.astype(np.uint8)
    if array.dtype.kind not in "iufO" or not array.ndim:
        raise TypeError(f"{subject} needs an array of 0s and 1s, not {reprlib.repr(values)}.")
    if array.dtype.kind not in "iu" or array.min() < 0 or array.max() > 1:
        wrong = (array != 0) & (array != 1)
        if wrong.any():
            raise ValueError(f"{subject} can hold only 0 and 1, but {first_entry(array, wrong)}.")
    return array.astype(np.uint8, copy=False)


def _is_whole(entry: Any) -> bool:
    return isinstance(entry, numbers.Real) and abs(entry) != np.inf and entry % 1 == 0


def _as_numbers(values: Any, subject: str) -> NDArray[Any]:
    array = as_array(values, subject)
    if not array.ndim and not isinstance(array.item(), numbers.Number):
        raise TypeError(
            f"{subject} needs a dense array or nested lists, not {type(values).__name__}."
        )
    has_floats = array.dtype.kind == "f" and not isinstance(values, np.ndarray)
    if has_floats and (abs(array) >= 2**53).any():
        return np.array(values, object)  # NumPy may have rounded large integers to floats
    return array


def as_residues(values: Any, subject: str, places: NDArray[np.int32] | None = None) -> Bits:
    """A new array of whole numbers mod 4. For a sparse matrix, `places` locates each value."""
    array = _as_numbers(values, subject)
    if array.dtype.kind in "biu":
        return array.astype(np.uint8) & np.uint8(3)
    if array.dtype.kind == "f":
        wrong = ~np.isfinite(array) | (array != array.round())
    else:
        wrong = ~np.vectorize(_is_whole, [bool])(array)
    if wrong.any():
        first = wrong.argmax()
        place = None if places is None else tuple(places[first].tolist())
        found = f"entry {place} is {array[first]}" if place else first_entry(array, wrong)
        raise ValueError(f"{subject} must be integral, but {found}.")
    return np.asarray(array % 4).astype(np.uint8)


def wrong_shape(subject: str, shape: tuple[int, ...]) -> ValueError:
    return ValueError(f"{subject} needs a square matrix, not one of shape {shape}.")


def not_symmetric(subject: str, matrix: Any, row: int, column: int) -> ValueError:
    return ValueError(
        f"{subject} must be symmetric, but entry ({row}, {column}) is {matrix[row, column]} and "
        f"entry ({column}, {row}) is {matrix[column, row]}."
    )


def as_square(values: Any, subject: str) -> Bits:
    """A square matrix of whole numbers, mod 4."""
    residues = as_residues(values, subject)
    residues = residues.reshape(0, 0) if residues.shape == (0,) else residues
    if residues.ndim != 2 or residues.shape[0] != residues.shape[1]:
        raise wrong_shape(subject, residues.shape)
    return residues


def as_symmetric(values: Any, subject: str) -> Bits:
    """A symmetric matrix of whole numbers, mod 4."""
    array = _as_numbers(values, subject)
    residues = as_square(array, subject)
    for top in range(0, len(residues), _BAND):  # a band at a time, so that the transpose is cached
        wrong = array[top : top + _BAND, top:] != array[top:, top : top + _BAND].copy().T
        if wrong.any():
            row, column = np.argwhere(wrong)[0] + top
            raise not_symmetric(subject, array, row, column)
    return residues


def as_qubits(values: Any, num_qubits: int, subject: str) -> NDArray[np.int32]:
    """An array of qubit indices, of any shape."""
    array = as_array(values, subject)
    if not array.size:
        return array.astype(np.int32)
    huge = array.dtype == object and all(isinstance(entry, int) for entry in array.flat)
    if array.dtype.kind not in "iu" and not huge:
        raise TypeError(f"{subject} needs integer qubit indices, not {reprlib.repr(values)}.")
    for extreme in (array.min(), array.max()):
        if not 0 <= extreme < num_qubits:
            raise ValueError(f"{subject}: qubit {extreme} is out of range for {num_qubits} qubits.")
    return array.astype(np.int32)


def as_distinct_qubits(values: Any, num_qubits: int, subject: str) -> NDArray[np.int32]:
    """A list of qubit indices without repeats."""
    qubits = as_qubits(values, num_qubits, subject)
    if qubits.ndim != 1:
        raise ValueError(f"{subject} needs a list of qubits, not {reprlib.repr(values)}.")
    distinct, counts = np.unique(qubits, return_counts=True)
    if len(distinct) < len(qubits):
        raise ValueError(f"{subject}: qubit {distinct[counts.argmax()]} is repeated.")
    return qubits
