"""Counts outcomes in memory for the distinct ones, however many shots there are."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from z4core.f2 import Words, distinct_rows
from z4core.runtime import require_memory
from z4core.shots.results import Samples

_COPIES_TO_MERGE = 5  # of each row and its count, while they are sorted
_FEWEST_TO_MERGE = 2**16
_MOST_BINNED_BITS = 12


class Counts(NamedTuple):
    rows: Words  # distinct, and sorted
    counts: NDArray[np.int64]


def _count(num_bits: int, samples: Samples) -> Counts:
    rows = samples.first_bits(num_bits)
    if num_bits <= _MOST_BINNED_BITS:
        counts = np.bincount(rows[:, 0].view(np.int64))
        [seen] = counts.nonzero()
        return Counts(seen.astype(np.uint64)[:, None], counts[seen])
    rows, which = distinct_rows(rows)
    return Counts(rows, np.bincount(which))


def _merged(parts: list[Counts]) -> Counts:
    if len(parts) == 1:
        return parts[0]
    rows, which = distinct_rows(np.concatenate([part.rows for part in parts]))
    counts = np.zeros(len(rows), np.int64)
    np.add.at(counts, which, np.concatenate([part.counts for part in parts]))
    return Counts(rows, counts)


def _require_room(seen: Counts, shots_left: int, bytes_per_outcome: int, job: str) -> None:
    """Extrapolate from the outcomes that were seen once and twice (Chao, 1984). That errs low."""
    unseen = 0
    if shots_left:
        once, twice = (int(np.count_nonzero(seen.counts == times)) for times in (1, 2))
        at_most = shots_left * once // int(seen.counts.sum())
        unseen = min(once * (once - 1) // (2 * twice + 2), at_most)
    size = max(bytes_per_outcome, 2 * _COPIES_TO_MERGE * 8 * (seen.rows.shape[1] + 1))
    require_memory((len(seen.rows) + unseen // 2) * size, job)


def counted(
    in_chunks: Callable[..., Iterator[tuple[slice, Counts]]],
    count: int,
    num_bits: int,
    bytes_per_outcome: int,
) -> Counts:
    """The caller will need `bytes_per_outcome` for each distinct value, once they are counted."""
    parts, pending = list[Counts](), 0
    for rows, part in in_chunks(partial(_count, num_bits), _merged):
        parts.append(part)
        pending += len(part.rows) + 64
        if not rows.start or pending > _FEWEST_TO_MERGE + len(parts[0].rows):
            parts, pending = [_merged(parts)], 0
            _require_room(parts[0], count - rows.stop, bytes_per_outcome, f"Taking {count:,} shots")
    return _merged(parts)
