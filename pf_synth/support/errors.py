"""The errors that bad input raises."""

from pf_synth.support.text import printable


class InputError(ValueError):
    """An argument or a file is wrong. The message says what was found and what to do.

    It is a `ValueError`. An argument of the wrong type raises `TypeError` instead.
    """

    def __str__(self) -> str:
        return printable(super().__str__())  # Messages quote file names.


class LimitError(InputError):
    """The input is valid, but past one of the stated limits.

    The message names the limit. It is an `InputError`, so catching that catches both.
    """
