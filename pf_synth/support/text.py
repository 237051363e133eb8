"""Text that is safe to show."""


def printable(text: object) -> str:
    """Return text with an escape sequence for each character that a terminal would act on.

    Args:
        text: Anything that may hold a file's name or content.
    """
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))
