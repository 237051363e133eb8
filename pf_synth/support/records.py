"""Flat records of plain values, as the rows of a table."""

from dataclasses import fields
from typing import Any

import numpy as np

Record = dict[str, str | int | float | bool | None]


def plain(value: Any) -> str | int | float | bool | None:
    """Return a value as one of Python's own, which JSON can hold."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    return value if value is None or isinstance(value, bool | int) else str(value)


def record(**values: Any) -> Record:
    return {name: plain(value) for name, value in values.items()}


def fields_of(kind: Any, value: Any, prefix: str = "") -> Record:
    """Return the fields of a dataclass of some `kind`, each of them None if there is no `value`."""
    return {prefix + own.name: value and plain(getattr(value, own.name)) for own in fields(kind)}
