"""Warnings about an input or an argument that may not do what its user meant."""

import inspect
import warnings

_INNER = ("pf_synth", "functools")  # a cached property calls through the second


def warn(message: str) -> None:
    """Warn at the line that called into this package, however deep the call has gone."""
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _INNER:
        level += 1
        frame = frame.f_back
    warnings.warn(message, stacklevel=level)
