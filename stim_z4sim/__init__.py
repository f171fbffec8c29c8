"""Stim's circuits, with T gates and rotations. It never imports Qiskit or Cirq."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if find_spec("stim") is None:
    raise ImportError("Stim parses these circuits. Install it, which is z4sim's `stim` extra.")

from stim_z4sim.circuit import Circuit

if TYPE_CHECKING:
    from stim_z4sim.sinter_sampler import SinterSampler

__all__ = ["Circuit", "SinterSampler"]


def __getattr__(name: str) -> Any:
    """Sinter is slow to import, and only its own users need it."""
    if name != "SinterSampler":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from stim_z4sim.sinter_sampler import SinterSampler

    return SinterSampler
