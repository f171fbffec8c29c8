"""Linear algebra over F2, on bit-packed matrices. It knows nothing of quantum circuits."""

from z4core.f2.factorisation import ldl
from z4core.f2.matrix import BitMatrix, rank

__all__ = ["BitMatrix", "ldl", "rank"]
