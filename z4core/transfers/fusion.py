"""Multiplies together the transfers on one pair of qubits.

That spares passes, and shows what a gate leaves alone however it was spelt.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from z4core.transfers.matrices import Placed, Slots, Transfer, cleaned, embedded


@dataclass(slots=True)
class Fused:
    transfer: Transfer
    slots: Slots
    parts: list[Placed]  # those that it is the product of, in order


def _is_on_qubits(transfer: Transfer, slots: Slots) -> bool:
    """Whether it is on one or two. A classical bit's slot is odd, and comes after any qubit's."""
    return len(slots) in (2, 4) and not slots[-2] & 1 and not transfer.refusal


def fused(placed: Sequence[Placed]) -> list[Fused]:
    @cache
    def product(first: Transfer, second: Transfer, places: Slots, is_first_inner: bool) -> Transfer:
        inner, outer = (first, second) if is_first_inner else (second, first)
        wider = embedded(inner.matrix, places, len(outer.matrix).bit_length() - 1)
        return Transfer(
            cleaned(outer.matrix.dot(wider) if is_first_inner else wider.dot(outer.matrix))
        )

    blocks, latest = list[Fused](), dict[int, Fused | None]()  # by wire, if it can take more
    for part in placed:
        transfer, slots = part
        if not _is_on_qubits(transfer, slots):
            blocks.append(Fused(transfer, slots, [part]))
            latest.update((slot >> 1, None) for slot in slots)
        elif (last := latest.get(slots[0] >> 1)) and last is latest.get(slots[-1] >> 1):
            last.transfer = product(
                last.transfer, transfer, (*map(last.slots.index, slots),), False
            )
            last.parts.append(part)
        else:
            blocks.append(block := Fused(transfer, slots, [part]))
            for place in range(0, len(slots), 2):
                if (last := latest.get(slots[place] >> 1)) and len(last.slots) == 2:
                    block.transfer = product(
                        last.transfer, block.transfer, (place, place + 1), True
                    )
                    block.parts[:0], last.parts = last.parts, []
                latest[slots[place] >> 1] = block
    return [block for block in blocks if block.parts]
