"""Cirq's conditions, as selectors on the bits that hold the records."""

from collections.abc import Iterable

import cirq
import numpy as np
from numpy.typing import NDArray

from cirq_z4sim.reading.records import Past, Record, Records, term_numbers
from z4core.arguments import Bits
from z4core.circuits import Selector, by_pattern, matching
from z4core.translation import Site

_READ_ONE_RECORD = cirq.KeyCondition, cirq.BitMaskKeyCondition, cirq.SympyCondition
_UNREADABLE = 2


def all_hold(conditions: Iterable[cirq.Condition], records: Records, site: Site) -> Selector:
    """True for the shots in which all the conditions hold."""
    errors: list[Exception] = []
    parts = [_selector(condition, records, site, errors) for condition in conditions]
    bits = [bit for part in parts for bit in part.bits]
    if all(part.pattern for part in parts):
        return matching(bits, [value for part in parts for value in part.pattern or ()])
    cuts = np.cumsum([len(part.bits) for part in parts])[:-1]

    def choose(rows: Bits) -> NDArray[np.bool_]:
        pairs = zip(parts, np.split(rows, cuts), strict=True)
        verdicts = np.array([part.choose(own) for part, own in pairs])
        holds = verdicts.all(axis=0)
        if (verdicts[:, holds] == _UNREADABLE).any():  # one that is false guards the others
            raise ValueError(
                f"A condition ({site.trail}) reads a record that is missing: {errors[-1]}"
            )
        return holds

    return Selector(bits, choose)


def _sources(
    condition: cirq.Condition, key: cirq.MeasurementKey, records: Records, site: Site
) -> list[Record | Past]:
    """Where a key's records are. If only one of them is read, it stands in for them all."""
    index, visible = getattr(condition, "index", -1), records.visible(key)
    is_in_bits = key not in records.streamed or (
        index == -1 and key not in records.maybe_unmeasured
    )
    if type(condition) in _READ_ONE_RECORD and is_in_bits:
        if not visible:
            raise ValueError(
                f"Measurement key {key} missing when testing classical control ({site.trail}): it "
                "has not been measured by then."
            )
        if not -len(visible) <= index < len(visible):
            raise ValueError(f"Measurement key {key} has no record {index} yet ({site.trail}).")
        return [visible[index]] * max(index + 1, -index)
    sources: list[Record | Past] = [*records.fixed.get(key, [])]
    if key in records.pasts and key in records.streamed:
        sources.append(records.pasts[key])
    elif key in records.streamed:
        records.missing_pasts.add(key)
    return sources


def _selector(
    condition: cirq.Condition, records: Records, site: Site, errors: list[Exception]
) -> Selector:
    """Gives 0, 1 or _UNREADABLE. In the last case it puts the reason in `errors`."""
    sources = {key: _sources(condition, key, records, site) for key in condition.keys}
    every = [source for own in sources.values() for source in own]
    bits = sorted({bit for source in every for bit in source.bits})
    if type(condition) is cirq.KeyCondition and all(isinstance(each, Record) for each in every):
        return matching(bits, [1]) if len(bits) == 1 else Selector(bits, lambda x: x.max(axis=0))

    def decide(pattern: Bits) -> int:
        values = dict(zip(bits, pattern.tolist(), strict=True))
        store = cirq.ClassicalDataDictionaryStore()
        for key, own in sources.items():
            for source in own:
                for digits, qubits in source.records([values[bit] for bit in source.bits]):
                    if qubits:
                        store.record_measurement(key, digits, qubits)
                    else:
                        store.record_channel_measurement(key, int(term_numbers(digits)))
        try:
            return bool(condition.resolve(store))
        except (LookupError, ValueError) as error:
            if not isinstance(error, LookupError) and set(condition.keys) <= set(store.keys()):
                raise
            errors[:] = [error]
            return _UNREADABLE

    return by_pattern(bits, decide)
