"""Refusing a size that would exhaust time or memory."""

from pf_synth.support.checks import integer
from pf_synth.support.errors import LimitError


def limited(name: str, value: int | None, limit: int, *, minimum: int = 1) -> int:
    """Return `value`, unless it is not an integer from `minimum` to `limit`."""
    if (checked := integer(name, value, minimum=minimum)) > limit:
        raise LimitError(f"{name} must be at most {limit}, not {value}")
    return checked
