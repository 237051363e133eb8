"""Reading the versioned JSON files that hold formulas, checkpoints and fits.

A formula file has `format` ("pf-synth-formula"), `version` (1), `form` ("sweeps" or "s2") and the
`kernel`'s weights in the order of application, as numbers or strings. It may have a `processor`, an
`order`, which is checked, and `name`, `citation`, `command` and `reconstructed`. Unknown and
repeated keys are errors.
"""

import json
import os
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from pf_synth.support.errors import InputError, LimitError

MAX_BYTES = 32_000_000


def read_document(path: str | os.PathLike[str], most_bytes: int | None = None) -> Any:
    """Return the JSON in a file of any Unicode encoding, with every digit of its numbers."""
    if not Path(path).is_file():
        raise InputError(f"cannot read {path}: there is no such file")
    most_bytes = most_bytes or MAX_BYTES
    try:
        if Path(path).stat().st_size > most_bytes:
            raise LimitError(f"the file is larger than the limit of {most_bytes} bytes")
        return json.loads(Path(path).read_bytes(), parse_float=Decimal, object_pairs_hook=_unique)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg})") from error
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{path}: not a JSON file ({error})") from error


def check_header(content: Any, kind: str, version: int) -> None:
    """Refuse content of another kind, or from a later release."""
    if not isinstance(content, Mapping) or content.get("format") != kind:
        raise InputError(f'expected a JSON object with "format": "{kind}"')
    if content.get("version") not in range(1, version + 1):
        raise InputError(
            f'"version" is {content.get("version")!r}, and this release reads up to {version}; '
            "a file from a later release needs an upgrade of pf-synth"
        )


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"the key {key!r} appears twice; keep one")
        content[key] = value
    return content
