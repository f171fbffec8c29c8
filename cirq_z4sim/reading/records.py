"""Measurement keys, and the classical bits that hold their records.

Each record usually has bits of its own. A key that is measured in a loop has a number of records
that differs between shots, so it is *streamed*: one set of bits holds its latest record, and a mark
reports that after every measurement. If a condition needs more, the key also gets a `Past`.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import cirq
import numpy as np
from numpy.typing import ArrayLike, NDArray

from z4core.arguments import Bits
from z4core.circuits import MEASURE, Assign, Mark, X, join, layer
from z4core.f2 import distinct_patterns
from z4core.shots import Report, Samples
from z4core.translation import Fragment, Piece, Refusal, Site, confuse

Qubits = tuple[cirq.Qid, ...]

_PAST_BITS, _TERM_BITS = np.arange(40), np.arange(16)


def term_numbers(bits: ArrayLike) -> Any:
    """The terms that a keyed channel drew, from its records' bits along the last axis."""
    return np.dot(bits, 1 << _TERM_BITS)


class BitLabel(NamedTuple):
    key: str
    record: int
    position: int

    def __str__(self) -> str:
        repeat = f" (record {self.record})" if self.record else ""
        return f"{self.position} of key {self.key!r}{repeat}"


class Record(NamedTuple):
    bits: range
    qubits: Qubits  # none for a channel, whose bits are the number of its term

    def records(self, values: Sequence[int]) -> list[tuple[tuple[int, ...], Qubits]]:
        return [(tuple(values), self.qubits)]


class Past:
    """The lists of records that shots have made under one key. A shot's `bits` number its own."""

    def __init__(self, bits: range) -> None:
        self.bits = bits
        self._numbers: dict[tuple[int, tuple[int, ...], Qubits], int] = {}
        self._lists: list[tuple[int, tuple[int, ...], Qubits]] = []  # an earlier one, and a record

    def extend(self, qubits: Qubits, rows: Bits, _: np.random.Generator) -> Bits:
        """Given the rows of `bits` and then those of a new record, return new rows for `bits`."""
        patterns, which = distinct_patterns(rows)
        numbers, records = np.split(patterns, [len(self.bits)], axis=1)
        extended = []
        for number, record in zip((numbers @ (1 << _PAST_BITS)).tolist(), records, strict=True):
            if (entry := (number, tuple(record.tolist()), qubits)) not in self._numbers:
                self._lists.append(entry)
                self._numbers[entry] = len(self._lists)
            extended.append(self._numbers[entry])
        return (np.array(extended) >> _PAST_BITS[:, None] & 1).astype(np.uint8)[:, which]

    def records(self, values: Sequence[int]) -> list[tuple[tuple[int, ...], Qubits]]:
        """The records, oldest first, of a shot whose `bits` have these values."""
        number, found = int(np.dot(values, 1 << _PAST_BITS)), []
        while number:
            number, digits, qubits = self._lists[number - 1]
            found.append((digits, qubits))
        return found[::-1]


def _confuse(gate: cirq.MeasurementGate, rows: Bits, rng: np.random.Generator) -> Bits:
    """Apply the confusion maps, and then the invert mask."""
    confused = rows.copy()
    for indices, matrix in gate.confusion_map.items():
        lowest_first = list(indices)[::-1]
        confused[lowest_first] = confuse(matrix, rows[lowest_first], rng)
    return confused ^ np.array(gate.full_invert_mask(), bool)[:, None]


def _confusion(gate: cirq.MeasurementGate, bits: range) -> Assign:
    """Maps that share a qubit all read its true value, so they cannot be taken in turn."""
    maps = [
        ([bits[k] for k in own[::-1]], np.array(x, float)) for own, x in gate.confusion_map.items()
    ]
    confused = [bit for own, _ in maps for bit in own]
    maps += [([bit], 1 - np.eye(2)) for bit in compress(bits, gate.full_invert_mask())]
    are_apart = len(set(confused)) == len(confused)
    return Assign(bits, bits, partial(_confuse, gate), True, maps * are_apart)


def _check_confusion(gate: cirq.MeasurementGate, site: Site) -> None:
    for indices, matrix in gate.confusion_map.items():
        matrix, size = np.asarray(matrix), 2 ** len(indices)
        if matrix.shape != (size, size) or not (
            (matrix >= 0).all() and np.allclose(matrix.sum(1), 1)
        ):
            reason = f"needs a {size} × {size} confusion matrix whose rows sum to 1. Correct it."
            raise Refusal(site, reason)


class Records:
    """The bits of one translation.

    Args:
        stream_all: Report every measurement, and not only those of streamed keys.
        invert: Apply invert masks. Otherwise they are only noted, so that measurements stay bare.
        with_past: The keys that get a `Past` if they are streamed.
    """

    def __init__(
        self,
        *,
        stream_all: bool = False,
        invert: bool = True,
        with_past: Iterable[cirq.MeasurementKey] = (),
    ) -> None:
        self.num_bits = 0
        self._stream_all, self._invert = stream_all, invert
        self._inverted: set[int] = set()
        self.fixed: dict[cirq.MeasurementKey, list[Record]] = {}
        self.streamed: dict[cirq.MeasurementKey, Record | None] = {}
        self.pasts = {key: Past(self._allocate(len(_PAST_BITS))) for key in with_past}
        self._measured: list[int] = []  # the bits of the measurements that every shot made last
        self.channel_keys: set[str] = set()
        self.missing_pasts: set[cirq.MeasurementKey] = set()  # that conditions have asked for
        self.maybe_unmeasured: set[cirq.MeasurementKey] = set()  # only by loops that may not run

    def __bool__(self) -> bool:
        return bool(self.num_bits)

    def _allocate(self, width: int) -> range:
        self.num_bits += width
        return range(self.num_bits - width, self.num_bits)

    def visible(self, key: cirq.MeasurementKey) -> list[Record]:
        """The records that bits hold by now."""
        latest = self.streamed.get(key)
        return [latest] if latest else self.fixed.get(key, [])

    def stream(self, keys: Iterable[cirq.MeasurementKey]) -> list[Piece]:
        """Prepare for a loop that measures `keys`, carrying over their latest records."""
        copies: list[Piece] = []
        for key in sorted(set(keys) - self.streamed.keys()):
            self.streamed[key] = None
            for bits, qubits in self.visible(key)[-1:]:
                self.streamed[key] = latest = Record(self._allocate(len(bits)), qubits)
                copies.append(Assign(bits, latest.bits, lambda rows, _: rows))
        return copies

    def recent_bit(self, index: int | None, site: Site) -> int:
        """The bit of Stim's `rec[index]`, which counts back over all keys' measured qubits."""
        if index is None or not -len(self._measured) <= index < 0:
            raise Refusal(
                site,
                f"reads rec[{index}], but only {len(self._measured)} earlier results have a fixed "
                "place in the record. Measure first, or use with_classical_controls.",
            )
        return self._measured[index]

    @contextmanager
    def uncounted(self, keys: Collection[cirq.MeasurementKey]) -> Iterator[None]:
        """Around a body that measures `keys`, and that shots run different numbers of times."""
        if keys:
            self._measured.clear()
        yield
        if keys:
            self._measured.clear()

    def _new_record(self, key: cirq.MeasurementKey, targets: Qubits, site: Site) -> range:
        width = len(targets) or len(_TERM_BITS)
        for earlier in self.visible(key)[-1:]:
            if bool(earlier.qubits) != bool(targets):
                raise ValueError(f"A channel and a measurement share the key {key} ({site.trail}).")
            if len(earlier.bits) != width:
                raise ValueError(
                    f"Measurement shape {(2,) * width} does not match previous measurement "
                    f"shape {(2,) * len(earlier.bits)} for key {key} ({site.trail})."
                )
        bits = latest.bits if (latest := self.streamed.get(key)) else self._allocate(width)
        if key in self.streamed:
            self.streamed[key] = Record(bits, targets)
        else:
            self.fixed.setdefault(key, []).append(Record(bits, targets))
        if not targets:
            self.channel_keys.add(str(key))
        return bits

    def _reported(self, key: cirq.MeasurementKey, bits: range, targets: Qubits) -> list[Piece]:
        pieces: list[Piece] = []
        if key in self.streamed and (past := self.pasts.get(key)):
            pieces.append(Assign([*past.bits, *bits], past.bits, partial(past.extend, targets)))
        return pieces + [Mark(str(key), bits)] * (key in self.streamed or self._stream_all)

    def draw(
        self, key: cirq.MeasurementKey, terms: int, channel: Callable[[range], Fragment], site: Site
    ) -> list[Piece]:
        """A keyed channel, given as a function of the bits that record its term."""
        if terms > 2 ** len(_TERM_BITS):
            raise Refusal(site, f"has {terms:,} terms, too many to record. Remove its key.")
        bits = self._new_record(key, (), site)
        return [channel(bits), *self._reported(key, bits, ())]

    def measure(self, gate: cirq.MeasurementGate, targets: Qubits, site: Site) -> list[Piece]:
        qubits, bits = np.array(site.qubits), self._new_record(gate.mkey, targets, site)
        if gate.mkey in self.streamed and bits[-1] in self._measured:  # it is overwritten
            del self._measured[: self._measured.index(bits[-1]) + 1]
        self._measured += bits
        ops = layer(MEASURE, qubits, np.array(bits))
        pieces: list[Piece]
        if gate.confusion_map:
            _check_confusion(gate, site)
            pieces = [Fragment(ops), _confusion(gate, bits)]
        else:
            mask = np.array(gate.full_invert_mask(), bool)
            self._inverted.update(np.array(bits)[mask].tolist())
            flips = layer(X, qubits[mask & self._invert])
            pieces = [Fragment(join([flips, ops, flips]))]
        return pieces + self._reported(gate.mkey, bits, targets)

    def describe_bits(self) -> dict[int, tuple[BitLabel, bool]]:
        """Each fixed bit's label, and whether its invert mask is set."""
        return {
            bit: (BitLabel(str(key), number, position), bit in self._inverted)
            for key, records in self.fixed.items()
            for number, record in enumerate(records)
            for position, bit in enumerate(record.bits)
        }

    def collect(self, samples: Samples) -> dict[str, NDArray[np.integer]]:
        """Each key's records, of shape (shots, records, qubits), padded with zeros as in Cirq.

        Cirq gives those of a channel the shape (shots, 1, records).
        """
        bits = samples.bits().view(np.int8)
        found = {
            str(key): bits.take(np.array([record.bits for record in records]), axis=1)
            for key, records in self.fixed.items()
        }
        for key, latest in self.streamed.items():
            reports = [report for report in samples.reports if report.label == str(key)]
            if latest and (reports or not len(bits)):
                fixed = found.get(str(key), np.zeros((len(bits), 0, len(latest.bits)), np.int8))
                found[str(key)] = _append_reports(fixed, reports)
        terms = {key: term_numbers(found[key])[:, None] for key in self.channel_keys & found.keys()}
        return found | terms


def _append_reports(fixed: NDArray[np.int8], reports: Sequence[Report]) -> NDArray[np.int8]:
    shots = np.concatenate([np.empty(0, np.intp), *(report.shots for report in reports)])
    records = np.pad(fixed, ((0, 0), (0, int(np.bincount(shots).max(initial=0))), (0, 0)))
    lengths = np.full(len(fixed), fixed.shape[1])
    for report in reports:
        records[report.shots, lengths[report.shots]] = report.values
        lengths[report.shots] += 1
    return records
