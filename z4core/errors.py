"""The errors that z4sim defines. Malformed arguments raise plain ValueError or TypeError."""


class Z4Error(Exception):
    """The base of z4sim's own errors."""


class UnsupportedOperationError(Z4Error, ValueError):
    """A circuit holds an operation that z4sim cannot simulate exactly."""


class ResourceLimitError(Z4Error):
    """A job would pass a stated limit. The message gives the estimate and the way to raise it."""
