"""What a command says when it cannot go on."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from typer.core import TyperGroup

from pf_synth.support.errors import InputError
from pf_synth.support.text import printable


@contextmanager
def exit_on_failure() -> Iterator[None]:
    """End any exception in one line and exit code 1, and say whose fault it is."""
    try:
        yield
    except Exception as error:
        if os.environ.get("PF_SYNTH_TRACEBACK"):
            raise
        sys.exit(printable(describe(error)))


def describe(error: Exception) -> str:
    """Return one line that says what has failed, and whose fault that is."""
    if isinstance(error, InputError | OSError | ImportError):
        return f"Error: {error}"
    if isinstance(error, MemoryError):
        return "Error: out of memory; use a smaller Hamiltonian, a shorter time or a larger error"
    return (
        f"Internal error: {type(error).__name__}: {error}. This is a bug in pf-synth; please "
        "report it, with the traceback that PF_SYNTH_TRACEBACK=1 shows."
    )


class EscapingGroup(TyperGroup):
    """Typer's usage errors quote the command line, where a wildcard can put any file's name."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        with _escaped_usage_errors():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with _escaped_usage_errors():
            return super().invoke(ctx)


@contextmanager
def _escaped_usage_errors() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # Their class is Click's in some versions of Typer, and a private one in others.
        if hasattr(error, "format_message") and hasattr(error, "message"):
            error.message = printable(error.message)
        raise
