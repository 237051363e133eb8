"""The finished attempts of a search, on disk.

The JSON has `format` ("pf-synth-search"), `version` (1), `search`, a digest of the settings, and
`attempts`: by number, the logarithm of the error and the unknowns, or null. A file from other
settings is refused and left as it is.
"""

import dataclasses
import hashlib
import json
import os
from collections.abc import Callable
from pathlib import Path

from pf_synth.discovery.problem import Problem, Solution
from pf_synth.formulae.documents import check_header, read_document
from pf_synth.support.errors import InputError
from pf_synth.support.files import check_writable, replace_atomically

FORMAT = "pf-synth-search"
VERSION = 1


class Checkpoint:
    """Each attempt's outcome, saved as it arrives. Replaying them restores the search exactly.

    Attributes:
        outcomes: By attempt, its solution, or None if it did not join the leaders.
    """

    def __init__(self, path: str | os.PathLike[str] | None, problem: Problem, width: int) -> None:
        self._path = path
        self._search = _fingerprint(problem, width)
        self.outcomes: dict[int, Solution | None] = {}
        if path is not None and check_writable(path).exists() and Path(path).stat().st_size:
            self._restore(path, problem.shape.unknowns)

    def record(self, attempt: int, outcome: Solution | None) -> None:
        """Add one outcome."""
        self.outcomes[attempt] = outcome
        if self._path is not None:
            content = {"format": FORMAT, "version": VERSION, "search": self._search}
            with replace_atomically(self._path) as stream:
                stream.write(json.dumps(content | {"attempts": self.outcomes}).encode())

    def _restore(self, path: str | os.PathLike[str], unknowns: int) -> None:
        content = read_document(path)
        try:
            check_header(content, FORMAT, VERSION)
            if content["search"] != self._search:
                raise InputError("it belongs to a search with other settings")
            for attempt, outcome in content["attempts"].items():
                if outcome is not None:
                    outcome = Solution(float(outcome[0]), tuple(map(float, outcome[1])))
                    if len(outcome.unknowns) != unknowns:
                        raise InputError(f"attempt {attempt} has the wrong number of weights")
                self.outcomes[int(attempt)] = outcome
        except (ValueError, TypeError, LookupError, AttributeError) as error:
            reason = error if isinstance(error, InputError) else f"it is damaged ({error!r})"
            raise InputError(
                f"cannot resume from {path}: {reason}; choose another checkpoint file"
            ) from error


def belongs_to(path: str, width: int) -> Callable[[Problem], bool] | None:
    """Return a test of whether a checkpoint is that of a problem; None if there is no file."""
    if not Path(path).is_file() or not Path(path).stat().st_size:
        return None
    content = read_document(path)
    stored = content.get("search") if isinstance(content, dict) else None
    return lambda problem: _fingerprint(problem, width) == stored


def _fingerprint(problem: Problem, width: int) -> str:
    settings = [
        dataclasses.astuple(problem.shape),
        [(start.kernel, start.processor) for start in problem.starts],
        [problem.step, problem.reps, problem.ensembles, problem.samples, problem.seed],
        [problem.digest, width],
    ]
    return hashlib.sha256(json.dumps(settings, default=str).encode()).hexdigest()
