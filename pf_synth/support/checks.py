"""Argument checks whose messages name the argument and its value."""

import difflib
import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

from pf_synth.support.errors import InputError, LimitError


def finite(name: str, value: Any) -> float:
    """Return `value` as a float, unless it is not a finite real number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    if not math.isfinite(value):
        raise InputError(f"{name} must be finite, not {value}")
    return float(value)


def positive(name: str, value: Any) -> float:
    """Return `value` as a float, unless it is not a finite number above zero."""
    if finite(name, value) <= 0:
        raise InputError(f"{name} must be greater than 0, not {value}")
    return float(value)


def integer(name: str, value: Any, *, minimum: int = 1) -> int:
    """Return `value` as an int, unless it is not an integer of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < minimum:
        raise InputError(f"{name} must be at least {minimum}, not {value}")
    return int(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """Return `value`, unless it is not among `choices`."""
    if isinstance(value, str) and value in choices:
        return value
    nearest = difflib.get_close_matches(str(value), list(choices), n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.{hint}")


def limited(name: str, value: Any, limit: int, *, minimum: int = 1) -> int:
    """Return `value` as an int, unless it is not an integer from `minimum` to `limit`."""
    checked = integer(name, value, minimum=minimum)
    if checked > limit:
        raise LimitError(f"{name} must be at most {limit}, not {value}")
    return checked
