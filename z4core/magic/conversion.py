"""Makes phase forms of any size from dense forms, and splits them into connected parts."""

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from z4core.f2 import BitMatrix, Bytes
from z4core.forms import DenseForm
from z4core.magic.masks import lowest, members
from z4core.magic.phase_form import (
    EIGHTHS,
    GADGETS,
    HALVES,
    VARIABLES,
    Form,
    row,
    substitute,
    terms,
)
from z4core.magic.simplification import component
from z4core.numbers import ExactComplex, polar


def as_mask(bits: NDArray[np.integer]) -> int:
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")


def row_masks(matrix: BitMatrix) -> list[int]:
    return [int.from_bytes(words.tobytes(), "little") for words in matrix._words[: matrix.shape[0]]]


def from_graph(edges: BitMatrix, coefficients: Bytes) -> list[int]:
    """A form without gadgets or a scalar. Its last slot is empty."""
    planes = [as_mask(coefficients & bit) for bit in (1, 2, 4)]
    return [(1 << len(coefficients)) - 1, 0, *planes, 0, 0, 0, *row_masks(edges), 0]


def from_dense(dense: DenseForm, t_powers: Bytes) -> Form:
    """The sum of a dense form whose constraints can be met, with some T gates on each variable.

    Each gadget's slot is below those of its variables.
    """
    form = from_graph(dense.matrix, 2 * dense.diagonal + t_powers)
    form[HALVES], form[EIGHTHS] = dense.halves, dense.eighths
    rows, pivots, parities = dense.solved
    for check, pivot, value in zip(
        row_masks(rows), pivots.tolist(), parities.tolist(), strict=True
    ):
        substitute(form, pivot, check ^ 1 << pivot, value)
    return form


def scalar(form: Form) -> ExactComplex:
    return polar(form[HALVES], form[EIGHTHS])


def restricted(form: Form, slots: int) -> Form:
    """Some terms, moved to the lowest slots in their order, without the scalar."""
    chosen, low = members(slots), lowest(slots)
    masks = [
        mask >> low & slots >> low for mask in (*form[:HALVES], *(row(form, s) for s in chosen))
    ]
    if (slots >> low).bit_length() > len(chosen):
        length, columns = (chosen[-1] - low) // 8 + 1, np.array(chosen) - low
        height = max(1, 2**20 // length)  # bounds the unpacked copy
        for top in range(0, len(masks), height):
            data = b"".join(mask.to_bytes(length, "little") for mask in masks[top : top + height])
            bits = np.unpackbits(
                np.frombuffer(data, np.uint8).reshape(-1, length), 1, None, "little"
            )
            packed = np.packbits(bits.take(columns, axis=1), 1, "little")
            masks[top : top + height] = [
                int.from_bytes(each.tobytes(), "little") for each in packed
            ]
    return [*masks[:HALVES], 0, 0, *masks[HALVES:], 0]


def components(form: Form) -> list[int]:
    """Each connected part's slots, fewest first. The form is their product times its scalar."""
    found, rest = [], terms(form)
    while rest:
        found.append(component(form, rest))
        rest ^= found[-1]
    return sorted(found, key=int.bit_count)


def parts(form: Form) -> list[Form]:
    return [restricted(form, slots) for slots in components(form)]


def sizes(form: Form) -> tuple[int, int]:
    """The numbers of variables and of gadgets."""
    return form[VARIABLES].bit_count(), form[GADGETS].bit_count()


def as_words(form: Form, words: int) -> NDArray[np.int64]:
    """A small form as a kernel holds it."""
    return np.array([*form, *[0] * (words - len(form))], np.int64)


def exponential(logarithm: complex) -> ExactComplex:
    """Its range is unlimited."""
    twos, rest = divmod(logarithm.real, math.log(2))
    return polar(2 * int(twos), 0) * cmath.exp(complex(rest, logarithm.imag))


def with_angles(dense: DenseForm, radians: NDArray[Any]) -> tuple[Form, NDArray[Any], ExactComplex]:
    """A dense form with an angle on each variable, as a form, its slots' angles and a phase."""
    _, pivots, parities = dense.solved
    angles, flipped = radians.copy(), pivots[parities == 1]
    angles[flipped] *= -1  # e^(iθ(1 − ℓ)) = e^(iθ) e^(−iθℓ)
    phase = ExactComplex(complex(np.exp(1j * radians[flipped].real).prod()))
    if np.iscomplexobj(radians):
        phase *= exponential(-radians[flipped].imag.sum())
    return from_dense(dense, np.zeros(len(angles), np.uint8)), angles, phase
