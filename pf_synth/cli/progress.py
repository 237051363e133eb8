"""Show the library's log records on standard error while work goes on."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from pf_synth.support.text import printable

_QUIET_SECONDS = 2.0
_SECONDS_PER_LINE = 3.0  # where standard error is a file or a pipe
_SECONDS_PER_REDRAW = 0.25
_CLEAR_LINE = "\r\033[K"


class _Status(logging.Handler):
    """Remembers the latest record. A thread shows it, so that a long silent step shows too."""

    def __init__(self) -> None:
        super().__init__()
        self.message, self.stopped = "Working", threading.Event()
        self.subject = ""
        self._terminal, self._drawn = sys.stderr.isatty(), False
        self.thread = threading.Thread(target=self._show, daemon=True)

    def emit(self, record: logging.LogRecord) -> None:
        self.message = printable(record.getMessage())
        if record.levelno >= logging.WARNING:
            show_warning(self.message)

    def stop(self) -> None:
        self.stopped.set()
        self.thread.join()

    def _show(self) -> None:
        start, pause = time.monotonic(), _QUIET_SECONDS
        while not self.stopped.wait(pause):
            line = f"[{time.monotonic() - start:.0f} s] {self.subject}{self.message}"
            sys.stderr.write(f"{_CLEAR_LINE}{line[:79]}" if self._terminal else f"{line}\n")
            sys.stderr.flush()
            self._drawn = self._terminal
            pause = _SECONDS_PER_REDRAW if self._terminal else _SECONDS_PER_LINE
        sys.stderr.write(_CLEAR_LINE * self._drawn)
        sys.stderr.flush()


@contextmanager
def show_progress() -> Iterator[None]:
    """Show progress until the block ends, or until `end_progress`."""
    logger, status = logging.getLogger("pf_synth"), _Status()
    level = logger.level
    logger.addHandler(status)
    logger.setLevel(logging.INFO)
    status.thread.start()
    try:
        yield
    finally:
        status.stop()
        logger.removeHandler(status)
        logger.setLevel(level)


def show_warning(message: object) -> None:
    """Print a warning in place of the progress line.

    Args:
        message: The warning.
    """
    show_failure(f"Warning: {message}")


def show_failure(message: object) -> None:
    """Print a line in place of the progress line, after the name of what is being worked on."""
    subject = "".join(own.subject for own in _statuses())
    print(f"{_CLEAR_LINE * sys.stderr.isatty()}{subject}{printable(message)}", file=sys.stderr)


@contextmanager
def working_on(subject: str) -> Iterator[None]:
    """Name one of many files in the progress line, and in warnings."""
    for status in _statuses():
        status.subject, status.message = f"{printable(subject)}: ", "Reading"
    try:
        yield
    finally:
        for status in _statuses():
            status.subject = ""


def end_progress() -> None:
    """Clear the progress line, before results are printed."""
    for status in _statuses():
        status.stop()


def _statuses() -> list[_Status]:
    return [own for own in logging.getLogger("pf_synth").handlers if isinstance(own, _Status)]
