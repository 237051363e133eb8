"""Writing files so that a failure or an interrupt loses nothing."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from pf_synth.support.errors import InputError


def resolved(path: str | os.PathLike[str]) -> Path:
    """Return an absolute path without symbolic links. The file need not exist."""
    try:
        return Path(path).resolve()
    except RuntimeError:
        raise InputError(f"cannot open {path}: its symbolic links form a loop") from None


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Refuse an output path before the work that would fill it begins, or return it resolved."""
    target = resolved(path)
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file; give a file name")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {target.parent}")
    if not os.access(target.parent, os.W_OK) or (
        target.exists() and not os.access(target, os.W_OK)
    ):
        raise InputError(f"cannot write {path}: permission denied")
    return target


@contextmanager
def replace_atomically(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a binary stream whose content replaces a file only once it is complete."""
    target = check_writable(path)
    partial = target.with_name(f".pf-synth-{secrets.token_hex(6)}.partial")
    try:
        with partial.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        if partial.exists():
            partial.unlink()
