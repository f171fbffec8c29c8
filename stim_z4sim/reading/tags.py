"""The two spellings of non-Clifford gates: tags, as in Tsim, and the shorthand. Angles are in π."""

import math
import re
from fractions import Fraction
from functools import lru_cache

from z4core import circuits as ir

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_NAMES = r"T|T_DAG|TPP|TPP_DAG|R_[XYZ]|R_XX|R_YY|R_ZZ|R_PAULI|U3|CCZ|CCX"
_SHORTHAND = re.compile(
    rf"^([ \t]*(?:\}}[ \t]*|REPEAT(?:\[[^\]\n]*\])?[^{{#\n]*\{{[ \t]*)*)({_NAMES})\b"
    r"(?:\[([^\]\n]*)\])?(?:\(([^)\n]*)\))?([^#\n]*)",
    re.IGNORECASE | re.MULTILINE,
)
_LIKE_OURS = re.compile(
    rf"\s*(?:(?:{_NAMES}|R[XYZ]{{1,2}}|T_?D(?:A?G|AGGER))\s*(?:[:(,;†'].*|(?<=[\s=])\s*{_NUMBER}\s*|=.*)?"
    r"|R_\w*\s*\(.*|.*theta\s*=.*|.*:\s*T\s*)",
    re.IGNORECASE | re.DOTALL,
)
_CALL = re.compile(r"\s*(\w+)\s*\((.*)\)\s*")
_ANGLE = re.compile(rf"\s*(\w+)\s*=\s*({_NUMBER})\s*\*\s*pi\s*", re.IGNORECASE)

_T_STAND_INS = {"T": "S", "T_DAG": "S_DAG", "TPP": "SPP", "TPP_DAG": "SPP_DAG"}
_ANGLE_NAMES = {"U3": ["theta", "phi", "lambda"]}
_TAGGED_GATES = {
    "R_X": ["I"],
    "R_Y": ["I"],
    "R_Z": ["I"],
    "U3": ["I"],
    "R_PAULI": ["SPP", "SPP_DAG"],
}

Turns = list[tuple[str, int]]  # in order: a Pauli, or "" for the targets' own, and an angle


def _qubit_groups(name: str, targets: str, size: int) -> list[tuple[int, ...]]:
    words = targets.split()
    if len(words) % size or not all(word.isascii() and word.isdecimal() for word in words):
        raise ValueError(f"{name} takes qubits in groups of {size}.")
    groups = [*zip(*[map(int, words)] * size, strict=True)]
    if any(len(set(group)) < size for group in groups):
        raise ValueError(f"{name} has the same qubit twice in one group.")
    return groups


def _toffoli_lines(name: str, targets: str, t_tag: str) -> list[str]:
    """With S in place of each T, they are the identity."""
    spellings, lines = {ir.T: f"S[{t_tag}]", ir.TDG: f"S_DAG[{t_tag}]", ir.CX: "CX"}, []
    for group in _qubit_groups(name, targets, 3):
        turn = [f"H {group[2]}"] * (name == "CCX")
        rows = ir.phase_gate(ir.TURN // 2, group)
        lines += [
            *turn,
            *(f"{spellings[code]} {a} {b if code == ir.CX else ''}" for code, a, b in rows),
            *turn,
        ]
    return lines


def _tagged(match: re.Match[str]) -> str:
    prefix, name, tag, arguments, targets = match.groups()
    if (name := name.upper()) in (*_T_STAND_INS, "CCZ", "CCX"):
        if arguments is not None:
            raise ValueError(f"{name} takes no arguments.")
        t_tag = f"T:{tag}" if tag else "T"
        if name in _T_STAND_INS:
            return f"{prefix}{_T_STAND_INS[name]}[{t_tag}]{targets}"
        return prefix + "\n".join(_toffoli_lines(name, targets, t_tag)) + " "
    names, values = _ANGLE_NAMES.get(name, ["theta"]), (arguments or "").split(",")
    if len(values) != len(names) or not all(
        re.fullmatch(_NUMBER, x.strip().lower()) for x in values
    ):
        raise ValueError(
            f"{name} is written {name}({', '.join(names)}), with numbers of half turns."
        )
    if tag is not None:
        raise ValueError(f"{name} is itself written as a tag, so it cannot have another.")
    if name not in _TAGGED_GATES:
        pairs = _qubit_groups(name, targets, 2)
        name, targets = "R_PAULI", "".join(f" {name[2]}{a}*{name[2]}{b}" for a, b in pairs) + " "
    angles = ", ".join(f"{each}={float(x)!r}*pi" for each, x in zip(names, values, strict=True))
    return f"{prefix}{_TAGGED_GATES[name][0]}[{name}({angles})]{targets}"


def with_tags(text: str) -> str:
    return _SHORTHAND.sub(_tagged, text)


def require_no_rotation(name: str, tag: str) -> None:
    """For what is not a gate. Any tag of the user's may stand there, even T, but no rotation."""
    if _CALL.fullmatch(tag) and _LIKE_OURS.fullmatch(tag):
        turns_of(name, tag)


def _as_angle(half_turns: str) -> int:
    if not math.isfinite(number := float(half_turns)):
        raise ValueError(f"The angle {half_turns} is too large.")
    return round(Fraction(number) * (ir.TURN // 2))


@lru_cache(4096)
def turns_of(gate: str, tag: str) -> Turns | None:
    """The rotations that a tagged gate stands for, or None if the tag is the user's own."""
    if not _LIKE_OURS.fullmatch(tag):
        return None
    sign = -1 if gate.endswith("_DAG") else 1
    if tag.partition(":")[0].strip().upper() == "T" and gate in _T_STAND_INS.values():
        return [("" if gate.startswith("SPP") else "Z", sign * ir.EIGHTH)]
    if (call := _CALL.fullmatch(tag)) and gate in _TAGGED_GATES.get(name := call[1].upper(), []):
        given = [_ANGLE.fullmatch(each) for each in call[2].split(",")]
        angles = {each[1].lower(): sign * _as_angle(each[2]) for each in given if each}
        if len(angles) == len(given) and angles.keys() == {*_ANGLE_NAMES.get(name, ["theta"])}:
            if name == "U3":
                return [("Z", angles["lambda"]), ("Y", angles["theta"]), ("Z", angles["phi"])]
            return [("" if name == "R_PAULI" else name[2], angles["theta"])]
    raise ValueError(
        f"The tag of {gate}[{tag}] looks like a non-Clifford gate's, but is not one. Those are "
        "written as S[T], SPP[T], I[R_Z(theta=0.1*pi)], SPP[R_PAULI(theta=0.1*pi)] or "
        "I[U3(theta=0.1*pi, phi=0.2*pi, lambda=0.3*pi)]."
    )
