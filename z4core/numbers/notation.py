"""How exact numbers are written for people."""

import math
from fractions import Fraction

from z4core.numbers.cyclotomic import Cyclotomic


def pi_text(half_turns: Fraction, unit: str = "π") -> str:
    """A multiple of π in (−π, π], such as -3π/4."""
    top, bottom = (1 - (1 - half_turns) % 2).as_integer_ratio()
    multiple = {1: "", -1: "-"}.get(top, str(top)) + unit
    return multiple if bottom == 1 else f"{multiple}/{bottom}"


def exact_text(core: Cyclotomic, halves: int, turn: Fraction) -> str:
    factors = []
    terms = [(k, power) for power, k in enumerate(core) if k]
    if len(terms) == 1:
        [(size, power)] = terms
        turn += Fraction(power, 4) + (size < 0)
        factors += [str(abs(size))] * (abs(size) != 1)
    else:
        names = ("", "e^(πi/4)", "i", "e^(3πi/4)")
        parts = (f"{k:+}·{names[power]}" if power else f"{k:+}" for k, power in terms)
        text = "".join(parts).replace("+1·", "+").replace("-1·", "-").removeprefix("+")
        factors.append(f"({text})")
    if halves:
        factors.append("2" if halves == 2 else f"2^({Fraction(halves, 2)})")
    if turn % 1:
        factors.append(f"e^({pi_text(turn, 'πi')})")
    return "-" * (turn == 1) + ("·".join(factors) or "1")


def rounded_text(log2_abs: float, phase: float) -> str:
    size = f"{2**log2_abs:.12g}" if abs(log2_abs) < 30 else f"2^({log2_abs:.12g})"
    if abs(phase) == math.pi:
        return f"≈-{size}"
    return f"≈{size}·e^({phase:.12g}i)" if phase else f"≈{size}"
