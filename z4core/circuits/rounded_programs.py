"""The fallback on a reading that rounds too much, for a circuit that is too costly as written."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from z4core.errors import ResourceLimitError, UnsupportedOperationError
from z4core.runtime import warn


class _MayBeRounded(Protocol):
    """A program, a state or the like. Its `rounded` form is of its own kind, or None."""

    @property
    def rounded(self) -> Any: ...
    @property
    def rounding(self) -> float: ...


Subject = TypeVar("Subject", bound=_MayBeRounded)
Answer = TypeVar("Answer")


def warn_of_rounding(bound: float) -> None:
    warn(
        "The circuit cannot be run as it is written, so this answer is for one whose gates were "
        f"rounded to exact ones. The two are at most {1.05 * bound:.2g} apart, in the "
        "operator norm."
    )


def or_rounded(ask: Callable[[Subject], Answer], subject: Subject) -> Answer:
    """The answer for a subject or, if only its rounded form has one, that with a warning."""
    try:
        return ask(subject)
    except (ResourceLimitError, UnsupportedOperationError) as refusal:
        if (rounded := subject.rounded) is None:
            raise
        try:
            answer = ask(rounded)
        except (ResourceLimitError, UnsupportedOperationError):
            raise refusal from None
    warn_of_rounding(rounded.rounding)
    return answer
