"""Measurement keys: the classical bits that hold their records, and conditions on them.

Each record usually has bits of its own. A key that is measured in a `repeat_until` loop has a
number of records that differs between shots, so it is *streamed*: one set of bits holds its latest
record, and a mark reports that after every measurement.
"""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import cirq
import numpy as np
from numpy.typing import NDArray

from z4core.circuits.ops import MEASURE, X, join, layer
from z4core.simulation.program import Assign, Mark, Selector, by_pattern
from z4core.simulation.run import Report, Samples
from z4core.translation.fragment import Fragment, Refusal, Site
from z4core.translation.steps import Piece
from z4core.validation import Bits


class BitLabel(NamedTuple):
    key: str
    record: int
    position: int

    def __str__(self) -> str:
        return f"{self.position} of key {self.key!r}" + f" (record {self.record})" * bool(
            self.record
        )


def _confuse(gate: cirq.MeasurementGate, rows: Bits, rng: np.random.Generator) -> Bits:
    """Apply the confusion maps, and then the invert mask."""
    confused = rows.copy()
    for indices, matrix in gate.confusion_map.items():
        shifts, running = np.arange(len(indices))[::-1], np.cumsum(matrix, axis=1)
        actual = (1 << shifts) @ rows[list(indices)]
        draws = rng.random(len(actual)) * running[actual, -1]
        reported = (running[actual, :-1] <= draws[:, None]).sum(axis=1)
        confused[list(indices)] = reported >> shifts[:, None] & 1
    return confused ^ np.array(gate.full_invert_mask(), bool)[:, None]


def _check_confusion(gate: cirq.MeasurementGate, site: Site) -> None:
    for indices, matrix in gate.confusion_map.items():
        matrix, size = np.asarray(matrix), 2 ** len(indices)
        if matrix.shape != (size, size) or not (
            (matrix >= 0).all() and np.allclose(matrix.sum(1), 1)
        ):
            reason = f"needs a {size} × {size} confusion matrix whose rows sum to 1. Correct it."
            raise Refusal(site, reason)


class Records:
    """Without `invert`, invert masks are only noted, so that measurements stay bare."""

    def __init__(self, *, stream_all: bool = False, invert: bool = True) -> None:
        self.num_bits = 0
        self._stream_all, self._invert = stream_all, invert
        self._inverted: set[int] = set()
        self._fixed: dict[cirq.MeasurementKey, list[range]] = {}
        self._streamed: dict[cirq.MeasurementKey, range | None] = {}

    def __bool__(self) -> bool:
        return bool(self.num_bits)

    def _allocate(self, width: int) -> range:
        self.num_bits += width
        return range(self.num_bits - width, self.num_bits)

    def _visible(self, key: cirq.MeasurementKey) -> list[range]:
        latest = self._streamed.get(key)
        return [latest] if latest else self._fixed.get(key, [])

    def stream(self, keys: Iterable[cirq.MeasurementKey]) -> list[Piece]:
        """Prepare for a loop that measures `keys`, carrying over their latest records."""
        copies: list[Piece] = []
        for key in sorted(set(keys) - self._streamed.keys()):
            earlier = self._visible(key)
            self._streamed[key] = bits = self._allocate(len(earlier[-1])) if earlier else None
            if bits:
                copies.append(Assign(earlier[-1], bits, lambda rows, _: rows))
        return copies

    def measure(self, gate: cirq.MeasurementGate, site: Site) -> list[Piece]:
        key, qubits = gate.mkey, np.array(site.qubits)
        if (earlier := self._visible(key)) and len(earlier[-1]) != len(qubits):
            raise ValueError(
                f"Measurement shape {(2,) * len(qubits)} does not match previous measurement "
                f"shape {(2,) * len(earlier[-1])} for key {key} ({site.trail})."
            )
        bits = self._streamed.get(key) or self._allocate(len(qubits))
        if key in self._streamed:
            self._streamed[key] = bits
        else:
            self._fixed.setdefault(key, []).append(bits)
        ops = layer(MEASURE, qubits, np.array(bits))
        pieces: list[Piece]
        if gate.confusion_map:
            _check_confusion(gate, site)
            pieces = [Fragment(ops), Assign(bits, bits, partial(_confuse, gate), is_random=True)]
        else:
            mask = np.array(gate.full_invert_mask(), bool)
            self._inverted.update(np.array(bits)[mask].tolist())
            flips = layer(X, qubits[mask & self._invert])
            pieces = [Fragment(join([flips, ops, flips]))]
        return pieces + [Mark(str(key), bits)] * (key in self._streamed or self._stream_all)

    def selector(self, conditions: Iterable[cirq.Condition], site: Site) -> Selector:
        """True for the shots in which all the conditions hold."""
        parts = [self._selector(condition, site) for condition in conditions]
        cuts = np.cumsum([len(part.bits) for part in parts])[:-1]

        def choose(rows: Bits) -> NDArray[np.bool_]:
            pairs = zip(parts, np.split(rows, cuts), strict=True)
            return np.logical_and.reduce([part.choose(own) for part, own in pairs])

        return Selector([bit for part in parts for bit in part.bits], choose)

    def _selector(self, condition: cirq.Condition, site: Site) -> Selector:
        records = {key: self._records_read(condition, key, site) for key in condition.keys}
        bits = sorted({bit for spans in records.values() for span in spans for bit in span})
        if type(condition) is cirq.KeyCondition:
            return Selector(bits, lambda rows: rows.max(axis=0))

        def decide(pattern: Bits) -> bool:
            values, store = (
                dict(zip(bits, pattern.tolist(), strict=True)),
                cirq.ClassicalDataDictionaryStore(),
            )
            for key, spans in records.items():
                for span in spans:
                    digits = [values[bit] for bit in span]
                    store.record_measurement(key, digits, cirq.LineQubit.range(len(span)))
            return bool(condition.resolve(store))

        return by_pattern(bits, decide)

    def _records_read(
        self, condition: cirq.Condition, key: cirq.MeasurementKey, site: Site
    ) -> list[range]:
        """The key's records. Where only one is read, it stands in for them all."""
        records, index = self._visible(key), getattr(condition, "index", -1)
        if not records:
            raise ValueError(
                f"Measurement key {key} missing when testing classical control ({site.trail}): it "
                "has not been measured by then."
            )
        if self._streamed.get(key) and index != -1:
            raise Refusal(
                site, f"reads an old record of {key}, which a loop measures. Use index -1."
            )
        if not -len(records) <= index < len(records):
            raise ValueError(f"Measurement key {key} has no record {index} yet ({site.trail}).")
        if type(condition) in (cirq.KeyCondition, cirq.BitMaskKeyCondition, cirq.SympyCondition):
            return [records[index]] * max(index + 1, -index)
        return records

    def describe_bits(self) -> dict[int, tuple[BitLabel, bool]]:
        """Each fixed bit's label, and whether its invert mask is set."""
        return {
            bit: (BitLabel(str(key), record, position), bit in self._inverted)
            for key, spans in self._fixed.items()
            for record, span in enumerate(spans)
            for position, bit in enumerate(span)
        }

    def collect(self, samples: Samples) -> dict[str, NDArray[np.int8]]:
        """Each key's records, of shape (shots, records, qubits), padded with zeros as in Cirq."""
        bits = samples.bits().view(np.int8)
        found = {str(key): bits.take(np.array(spans), axis=1) for key, spans in self._fixed.items()}
        for key, span in self._streamed.items():
            if span:
                fixed = found.get(str(key), np.zeros((len(bits), 0, len(span)), np.int8))
                reports = [report for report in samples.reports if report.label == str(key)]
                found[str(key)] = _append_reports(fixed, reports)
        return found


def _append_reports(fixed: NDArray[np.int8], reports: Sequence[Report]) -> NDArray[np.int8]:
    shots = np.concatenate([np.empty(0, np.intp), *(report.shots for report in reports)])
    records = np.pad(fixed, ((0, 0), (0, np.bincount(shots).max(initial=0)), (0, 0)))
    lengths = np.full(len(fixed), fixed.shape[1])
    for report in reports:
        records[report.shots, lengths[report.shots]] = report.values
        lengths[report.shots] += 1
    return records
