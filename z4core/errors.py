"""The errors that z4sim defines. Malformed arguments raise plain ValueError or TypeError."""


class Z4Error(Exception):
    """The base of z4sim's own errors."""


class UnsupportedOperationError(Z4Error, ValueError):
    """A circuit holds what z4sim cannot simulate. It is a `Z4Error` and a `ValueError`."""


class ResourceLimitError(Z4Error):
    """A `Z4Error` for a job past a limit. The message gives the estimate and how to raise it."""

    _steps = _memory = 0  # what the job is known to need
    _engine = ""  # the one that could not even plan it
    _advises_twirl = False


class CostlyGatesError(ResourceLimitError, UnsupportedOperationError, TypeError):
    """A job past a limit, with a rotation, a gate with many controls or a non-Pauli channel.

    Programs fall back on another simulator for those by catching `UnsupportedOperationError` or,
    with Cirq, `TypeError`.
    """
