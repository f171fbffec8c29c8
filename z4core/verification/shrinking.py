"""Shrinks a circuit that a transform spoils, by dropping gates and qubits while it still does."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from z4core.errors import ResourceLimitError
from z4core.verification.failures import Mismatch

__tracebackhide__ = True  # pytest then points at the caller's line


class Editor(Protocol):
    """What shrinking needs to know about one framework's circuit."""

    @property
    def gates(self) -> Sequence[Any]: ...
    def with_gates(self, gates: Sequence[Any]) -> Any: ...
    def narrowed(self, circuit: Any) -> Sequence[Any]:
        """Forms of a circuit with less besides its gates, the barest first."""

    def code(self, circuit: Any) -> str: ...


Check = Callable[[Any], None]


def _outcome(check: Check, circuit: Any) -> Exception | None:
    try:
        check(circuit)
    except Exception as error:  # a transform may refuse a part of the circuit that it was meant for
        return error
    return None


def _fewest(gates: list[Any], fails: Callable[[list[Any]], bool]) -> list[Any]:
    """Delta debugging (Zeller and Hildebrandt, 2002): drop ever shorter runs, down to one gate."""
    size = len(gates)
    while gates:
        size, before, start = max(1, min(size, len(gates)) // 2), len(gates), 0
        while start < len(gates):
            rest = gates[:start] + gates[start + size :]
            gates, start = (rest, start) if fails(rest) else (gates, start + size)
        if size == 1 and len(gates) == before:
            break
    return gates


def _failing_part(gates: list[Any], outcome: Callable[[list[Any]], object]) -> list[Any] | None:
    """Too many differences can leave a circuit undecided, and yet decide a part of it."""
    while len(gates) > 1:
        halves = gates[: len(gates) // 2], gates[len(gates) // 2 :]
        outcomes = [*zip(halves, map(outcome, halves), strict=True)]
        for half, error in outcomes:
            if isinstance(error, Mismatch):
                return half
        gates = next(
            (half for half, error in outcomes if isinstance(error, ResourceLimitError)), []
        )
    return None


def check_preserved(check: Check, circuit: Any, editor: Editor) -> None:
    """Run a check. If it fails, raise its failure for the smallest circuit that can be found."""

    def outcome(gates: list[Any]) -> Exception | None:
        return _outcome(check, editor.with_gates(gates))

    try:
        return check(circuit)
    except Mismatch as error:
        gates, failure = list(editor.gates), error
    except ResourceLimitError:
        if (part := _failing_part(list(editor.gates), outcome)) is None:
            raise
        gates, failure = part, Mismatch("")
    fewer = editor.with_gates(_fewest(gates, lambda rest: isinstance(outcome(rest), Mismatch)))
    for smaller in [*editor.narrowed(fewer), fewer]:
        if isinstance(found := _outcome(check, smaller), Mismatch):
            circuit, failure = smaller, found
            break
    parts = "The transform does not preserve this circuit:", circuit, editor.code(circuit), failure
    failure.args, failure.circuit = ("\n\n".join(map(str, parts)),), circuit
    raise failure from None
