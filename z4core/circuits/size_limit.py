"""Refuses a circuit with too many operations, before any array is made for them."""

from z4core.errors import ResourceLimitError
from z4core.runtime import require_memory

MAX_OPERATIONS = 2**29  # so that every count fits in 32 bits
_BYTES_PER_OPERATION = 64


def require_room(operations: int) -> None:
    """Refuse a circuit whose form would be too large, counting each qubit as an operation."""
    require_memory(_BYTES_PER_OPERATION * operations, f"A circuit of {operations:,} operations")
    if operations > MAX_OPERATIONS:
        raise ResourceLimitError(
            f"A circuit of {operations:,} operations is past the fixed limit of {MAX_OPERATIONS:,}."
        )
