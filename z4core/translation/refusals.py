"""Why an operation cannot be translated, and where it is in the user's circuit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

NOT_FINITE = "has a parameter that is NaN or infinite. Give it a finite value."


class Site(NamedTuple):
    """An operation in a user's circuit, for an error message."""

    subject: str
    qubits: tuple[int, ...]
    trail: str = ""  # where it is, from the outermost circuit inwards

    def within(self, place: str, qubits: Sequence[int]) -> Site:
        """The same operation, seen from the circuit that holds its parent at `place`."""
        trail = f"{place}, {self.trail}" if self.trail else place
        return Site(self.subject, tuple(int(qubits[q]) for q in self.qubits), trail)

    def on_first(self, count: int) -> Site:
        """Without any ancillas, which are the qubits from `count` up."""
        return self._replace(qubits=tuple(q for q in self.qubits if q < count))

    def describe(self, names: Sequence[object], noun: str = "") -> str:
        shown = [str(names[q]) for q in self.qubits[:8]] + ["…"] * (len(self.qubits) > 8)
        lead = noun and noun + "s" * (len(shown) > 1) + " "
        target = f" on {lead}{', '.join(shown)}" if shown else ""
        return f"{self.subject}{target} ({self.trail})" if self.trail else self.subject + target


class Refusal(Exception):
    """An operation that cannot be translated. Each adapter words it for its own users."""

    def __init__(self, site: Site, reason: str) -> None:
        super().__init__(site, reason)
        self.site, self.reason = site, reason
