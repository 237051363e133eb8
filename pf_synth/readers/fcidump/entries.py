"""The lines of an FCIDUMP file after its header."""

import re
from array import array
from dataclasses import dataclass

import numpy as np

from pf_synth.hamiltonians.limits import is_usable, unusable
from pf_synth.readers.notation import FLAGS
from pf_synth.readers.source import numbered_lines
from pf_synth.support.errors import InputError

# Fortran drops the E of a three-digit exponent.
_VALUE = r"[+-]?(?>\d+\.?\d*|\.\d+)(?>[edq][+-]?\d+|[+-]\d{3}\b)?+"
_GAP = r"(?:\s*+[,;]\s*+|\s++)"
_LINE = re.compile(
    rf"\s*+(?:({_VALUE})(?:(?:\s++|\s*+;\s*+|(?=[+-]))({_VALUE}))??{_GAP}"
    rf"|\(\s*+({_VALUE})\s*+,\s*+({_VALUE})\s*+\){_GAP}?)"
    rf"(\d{{1,9}}){_GAP}(\d{{1,9}}){_GAP}(\d{{1,9}}){_GAP}(\d{{1,9}})[\s,;]*+(?:[!#].*)?",
    FLAGS,
)
_NO_CONTENT = re.compile(r"[\s,;]*+(?:!.*|#(?![A-Z/0]+[!?]|N/A).*)?")


@dataclass(frozen=True)
class Entries:
    """Lines of the file: a value, its indices and its line number, each as an array."""

    values: np.ndarray
    indices: np.ndarray
    lines: np.ndarray

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, selection: np.ndarray) -> "Entries":
        return Entries(self.values[selection], self.indices[selection], self.lines[selection])

    def with_indices(self, indices: np.ndarray) -> "Entries":
        """Return the same lines under other indices."""
        return Entries(self.values, indices, self.lines)

    def of_rank(self, rank: int) -> "Entries":
        """Return the lines with `rank` indices that are not zero, counted from 0."""
        chosen = self[np.count_nonzero(self.indices, axis=1) == rank]
        return chosen.with_indices(chosen.indices[:, :rank] - 1)

    def refuse(self, wrong: np.ndarray, problem: str) -> None:
        """Raise an error about the first line that is marked as `wrong`, if any is."""
        if wrong.any():
            raise InputError(f"line {self.lines[wrong.argmax()]}: {problem}")

    def check_values(self) -> None:
        """Refuse the first value that is not finite, or is past the limit."""
        for first in np.flatnonzero(~is_usable(self.values)):
            raise unusable(f"line {self.lines[first]}: the value", self.values[first])


def parse_entries(text: str, start: int) -> Entries:
    """Return every line from offset `start` on. The values are complex if any is written so."""
    parts, indices, lines = array("d"), array("i"), array("i")
    is_complex = False
    for number, line in numbered_lines(text, start):
        match = _LINE.fullmatch(line) or _LINE.fullmatch(re.sub(r"(?<=\d),(?=\d)", ".", line))
        if match is None:
            if _NO_CONTENT.fullmatch(line):
                continue
            raise InputError(
                f"line {number}: {line.strip()!r:.80} is not understood; an FCIDUMP line holds a "
                "finite value and four orbital indices"
            )
        imaginary = match[2] or match[4]
        is_complex |= imaginary is not None
        parts.extend((_real(match[1] or match[3]), _real(imaginary) if imaginary else 0.0))
        indices.extend(map(int, match.group(5, 6, 7, 8)))
        lines.append(number)
    if not lines:
        raise InputError("the FCIDUMP header is followed by no integrals")
    values = np.array(parts).view(complex)
    entries = Entries(
        values if is_complex else values.real, np.reshape(indices, (-1, 4)), np.array(lines)
    )
    entries.check_values()
    given = entries.indices > 0
    entries.refuse(
        (given[:, 1:] > given[:, :-1]).any(axis=1) | (given.sum(axis=1) == 3),
        "the indices must be 'i j k l', 'i j 0 0', 'i 0 0 0' or '0 0 0 0', with orbitals from 1",
    )
    return entries


def _real(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return float(re.sub(r"[dq]|(?<=[\d.])(?=[+-])", "e", text, flags=FLAGS))
