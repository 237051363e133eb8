"""The errors that bad input raises."""


class InputError(ValueError):
    """An argument or a file is wrong. The message says what was found and what to do."""


class LimitError(InputError):
    """The input is valid, but past one of the stated limits."""
