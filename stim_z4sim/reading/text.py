"""Reads a circuit's text as people save it, and finds the line that an error is on."""

import re
import reprlib
from bisect import bisect_left
from itertools import accumulate

import stim

from stim_z4sim.reading.instructions import Reading, read
from stim_z4sim.reading.tags import with_tags
from z4core.arguments import as_lines
from z4core.errors import ResourceLimitError

_MOST_NESTED = 100
_BRACKETED_TARGET = re.compile(r"(?<=\s)(?!rec|sweep)(?i:rec|sweep)\[")
_TAG_OR_COMMENT = re.compile(r"\[[^\]]*\]|#.*")


def _depths(lines: list[str]) -> list[int]:
    """How many blocks are open after each line."""
    bare = (_TAG_OR_COMMENT.sub("", line) if "{" in line or "}" in line else "" for line in lines)
    return [*accumulate(line.count("{") - line.count("}") for line in bare)]


def _read_lines(lines: list[str]) -> Reading:
    text = _BRACKETED_TARGET.sub(lambda match: match[0].lower(), "\n".join(lines))
    if text.count("{") > _MOST_NESTED and max(_depths(lines)) > _MOST_NESTED:
        raise ResourceLimitError(f"Blocks can be nested at most {_MOST_NESTED} deep.")
    return read(stim.Circuit(with_tags(text) + "\n"))


def _located(lines: list[str]) -> Exception:
    """The error of the shortest bad beginning, once that has its open blocks closed."""
    depths = _depths(lines)

    def error_up_to(last: int) -> Exception | None:
        try:
            _read_lines(lines[: last + 1] + ["}"] * depths[last])
        except (ValueError, ResourceLimitError) as error:
            return error
        return None

    place = bisect_left(range(len(lines)), True, key=lambda last: bool(error_up_to(last)))
    if place == len(lines):
        place = next(k for k in reversed(range(place)) if not k or depths[k - 1] < depths[-1])
        error: Exception | None = ValueError("This block is never closed.")
    else:
        error = error_up_to(place)
    if isinstance(error, ResourceLimitError) and "REPEAT" in str(error):  # blame the outermost
        place = next(k for k in reversed(range(place + 1)) if not k or not depths[k - 1])
    kind = ResourceLimitError if isinstance(error, ResourceLimitError) else ValueError
    return kind(f"On line {place + 1}, {reprlib.repr(lines[place].strip())}: {error}")


def read_text(text: str) -> Reading:
    lines = as_lines(text)
    try:
        return _read_lines(lines)
    except (ValueError, ResourceLimitError):
        raise _located(lines) from None
