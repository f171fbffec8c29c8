"""The table of the IR's operations. An operation is a row (code, qubit, operand) of an int32 array.

Each entry of the table is a *kind* of operation, and a set of kinds is a mask with a bit for each.
Only this file knows the order of the codes. Others test for one code, or ask a predicate such as
`is_pair`. A predicate takes one code, in Python or in a kernel, or an array of codes or of rows.

A PHASE row is diag(1, e^(iθ)). The excess of its code over `PHASE` and its operand hold the *angle*
θ, as a whole number of 2⁻⁵⁴ turns, so that angles add and cancel without rounding. A `CONTROL` row
before it, and another after it, make a wire its control. Such rows must stay in their order, so a
pass that moves or drops gates comes after `without_controls`.

In every matrix here, qubit 0 is the lowest bit of the index.
"""

from collections.abc import Callable, Sequence
from enum import IntFlag
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.circuits.one_qubit_cliffords import ID, INVERTED, SDG, H, S, X, Z
from z4core.errors import Z4Error
from z4core.runtime import compiled_as, shared_inline, signed, tiered

Ops = NDArray[np.int32]

CZ, CX, SWAP, ROTATION_2 = range(192, 196)  # the operand is a second qubit
MEASURE = 196  # the operand is the classical bit
RESET, ROTATION_1 = 197, 198
NOISE = 199  # the operand is a column of a `NoiseTable`
T, TDG = 200, 201
PROJECT = 202  # on the value in its operand, without normalising
CONTROL, PHASE = 203, 256
PRIVATE_CODES = range(240, PHASE)  # for rows that an engine writes for its own kernel

TURN = 2**54
EIGHTH = TURN // 8
_OPERAND_BITS = 31


class Flag(IntFlag):
    UNITARY = 1
    CLIFFORD = 2  # a Clifford gate
    PAULI = 4  # I, X, Y or Z, with any phase
    DIAGONAL = 8
    SUPERPOSES = 16  # it can take a basis state to a superposition
    HAS_ANGLE = 32  # it is diag(1, e^(iθ)), and `angle_of` gives θ
    ROTATION = 64  # its matrix, or its free angle, is kept beside the ops
    COSTLY = 128  # it takes a circuit out of reach of the methods for Clifford circuits
    EVENT = 256  # it has an outcome
    NOISE = 512


class Kind(NamedTuple):
    name: str
    codes: Sequence[int]
    width: int
    flags: Flag
    inverses: Sequence[int] | None = None  # by code, if undoing it takes another code


def _one_qubit(name: str, gates: Sequence[int], flags: int = 0) -> Kind:
    codes = [gate + eighths for gate in gates for eighths in range(8)]
    return Kind(name, codes, 1, _CLIFFORD_GATE | flags, INVERTED[codes].tolist())


_CLIFFORD_GATE = Flag.UNITARY | Flag.CLIFFORD
_COSTLY_PHASE = Flag.UNITARY | Flag.DIAGONAL | Flag.COSTLY
_ANY_UNITARY = Flag.UNITARY | Flag.SUPERPOSES | Flag.ROTATION

KINDS = (
    _one_qubit("z", [ID, Z], Flag.PAULI | Flag.DIAGONAL),
    _one_qubit("s", [S, SDG], Flag.DIAGONAL),
    _one_qubit("x", [X, X + Z], Flag.PAULI),
    _one_qubit("xs", [X + S, X + SDG]),
    _one_qubit("h", range(H, CZ, 8), Flag.SUPERPOSES),
    Kind("cz", [CZ], 2, _CLIFFORD_GATE | Flag.DIAGONAL),
    Kind("cx", [CX], 2, _CLIFFORD_GATE),
    Kind("swap", [SWAP], 2, _CLIFFORD_GATE),
    Kind("rotation2", [ROTATION_2], 2, _ANY_UNITARY),
    Kind("measure", [MEASURE], 1, Flag.EVENT),
    Kind("reset", [RESET], 1, Flag.EVENT),
    Kind("rotation", [ROTATION_1], 1, _ANY_UNITARY),
    Kind("noise", [NOISE], 1, Flag.NOISE),
    Kind("t", [T], 1, _COSTLY_PHASE | Flag.HAS_ANGLE, [TDG]),
    Kind("tdg", [TDG], 1, _COSTLY_PHASE | Flag.HAS_ANGLE, [T]),
    Kind("project", [PROJECT], 1, Flag.DIAGONAL | Flag.COSTLY),
    Kind("control", [CONTROL], 1, _COSTLY_PHASE),
    Kind("phase", [PHASE], 1, _COSTLY_PHASE | Flag.HAS_ANGLE),  # and every higher code
    Kind("unknown", [], 1, Flag(0)),  # every other code
)


def _by_code() -> tuple[NDArray[np.uint32], NDArray[np.int32]]:
    """The bit of each code's kind, and the code of its inverse."""
    bits = np.full(PHASE + 1, 1 << len(KINDS) - 1, np.uint32)
    inverses = np.arange(PHASE + 1, dtype=np.int32)
    for place, kind in enumerate(KINDS):
        bits[kind.codes], inverses[kind.codes] = 1 << place, kind.inverses or kind.codes
    return bits, inverses


_KIND_BITS, INVERSE_CODES = _by_code()
NAMES = {code: kind.name for kind in KINDS for code in kind.codes}


def kinds_of(*codes: int) -> int:
    return sum({int(_KIND_BITS[min(code, PHASE)]) for code in codes})


def kinds_with(flags: Flag | None = None, width: int | None = None) -> int:
    """The kinds that have any of some flags, and a width. None stands for no condition."""
    return sum(
        1 << place
        for place, kind in enumerate(KINDS)
        if (flags is None or kind.flags & flags) and width in (None, kind.width)
    )


def kind_names(kinds: int) -> list[str]:
    return [kind.name for place, kind in enumerate(KINDS) if kinds >> place & 1]


@tiered(lambda ops: 2 * len(ops))
def kinds_in(ops: Ops) -> int:
    kinds = np.uint32(0)
    for index in range(len(ops)):
        kinds |= _KIND_BITS[min(np.uint32(ops[index, 0]), np.uint32(PHASE))]
    return signed(kinds)


def _predicate(kinds: int) -> Callable[[Any], Any]:
    """Where the kinds' codes are consecutive, two comparisons stand in for the look-up."""
    table = _KIND_BITS & kinds != 0
    answers, codes = table.tolist(), np.flatnonzero(table).tolist()
    is_range = len(codes) == codes[-1] + 1 - codes[0] and not table[PHASE]
    first, last = codes[0], codes[-1]

    def in_python(code: Any) -> Any:
        if type(code) is not np.ndarray:
            return answers[code if code < PHASE else PHASE]
        code = code[:, 0] if code.ndim == 2 else code
        if first == PHASE:
            return code >= PHASE
        return (first <= code) & (code <= last) if is_range else table.take(code, mode="clip")

    def in_kernels(code: Any) -> Any:
        return first <= code <= last if is_range else table[min(np.uintp(code), np.uintp(PHASE))]

    in_kernels.__qualname__ += f"_{kinds}"  # cached machine code is linked by name
    return compiled_as(in_kernels)(in_python)


is_gate = _predicate(_GATES := kinds_with(Flag.UNITARY))
is_pair = _predicate(kinds_with(width=2))
is_clifford_gate = _predicate(kinds_with(Flag.CLIFFORD))
is_one_qubit_clifford = _predicate(kinds_with(Flag.CLIFFORD, width=1))
has_h = _predicate(kinds_with(Flag.CLIFFORD, width=1) & kinds_with(Flag.SUPERPOSES))
is_pauli = _predicate(kinds_with(Flag.PAULI))
is_diagonal = _predicate(kinds_with(Flag.DIAGONAL))
is_rotation = _predicate(kinds_with(Flag.ROTATION))
is_event = _predicate(kinds_with(Flag.EVENT))
is_costly = _predicate(kinds_with(Flag.COSTLY))
has_angle = _predicate(kinds_with(Flag.HAS_ANGLE))
is_t = _predicate(kinds_of(T, TDG))
is_phase_row = _predicate(kinds_of(PHASE))

_CHEAP = kinds_with(Flag.CLIFFORD | Flag.EVENT | Flag.NOISE | Flag.ROTATION)
_PHASE_GATES = kinds_of(CONTROL, PHASE)


def is_clifford(ops: Ops) -> bool:
    """Whether there are no T gates, phase gates or projections."""
    return not kinds_in(ops) & ~_CHEAP


def is_unitary(ops: Ops) -> bool:
    return not kinds_in(ops) & ~_GATES


def has_phase_gates(ops: Ops) -> bool:
    return bool(kinds_in(ops) & _PHASE_GATES)


@shared_inline
def unknown_operation() -> None:
    """The last case of a dispatch on codes, so that a new operation is never read as another."""
    raise Z4Error("An operation reached a part of z4sim that has no case for it. This is a bug.")


def phase_row(angle: Any, qubit: Any) -> tuple[Any, Any, Any]:
    """For an angle in [0, TURN), or an array of them."""
    return PHASE + (angle >> _OPERAND_BITS), qubit, angle & (1 << _OPERAND_BITS) - 1


@shared_inline
def angle_of(code: int, operand: int) -> int:
    """That of a T, TDG or PHASE row, whose entries are given as 64-bit integers."""
    if code >= PHASE:
        return code - PHASE << _OPERAND_BITS | operand
    return EIGHTH if code == T else -EIGHTH


def angles_of(ops: Ops) -> NDArray[np.int64]:
    """Those of PHASE rows."""
    return ops[:, 0].astype(np.int64) - PHASE << _OPERAND_BITS | ops[:, 2]
