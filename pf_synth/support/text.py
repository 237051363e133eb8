"""Text that is safe to show."""

from collections.abc import Sequence


def printable(text: object) -> str:
    """Return text with an escape sequence for each character that a terminal would act on."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def abridged(names: Sequence[str], most: int) -> str:
    """Return so many of some names, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
