"""The namelist at the top of an FCIDUMP file."""

import re
from dataclasses import dataclass

from pf_synth.readers.notation import FLAGS
from pf_synth.readers.source import numbered_lines
from pf_synth.support.errors import InputError

_START = re.compile(r"^[ \t]*[&$][ \t]*FCI\w*", FLAGS | re.MULTILINE)
_IGNORED = re.compile(r"""'[^'\n]*'|"[^"\n]*"|[!#].*""")
_END = re.compile(r"[&$][ \t]*END\b|[&$/](?=[ \t,]*$)", FLAGS | re.MULTILINE)
_MAX_LENGTH = 1_000_000


@dataclass(frozen=True)
class Header:
    """The values of each key, and where the integrals begin."""

    values: dict[str, list[str]]
    end: int
    remarks: tuple[str, ...]

    def integer(self, key: str) -> int | None:
        """Return the whole number under `key`, or None if the key is missing."""
        values = self.values.get(key)
        if not values:
            return None
        if len(values) > 1 or not re.fullmatch(r"[+-]?[0-9]{1,18}", values[0]):
            raise InputError(
                f"{key} in the header must be one whole number, not {' '.join(values)!r:.40}"
            )
        return int(values[0])

    def flag(self, key: str) -> bool:
        """Say whether `key` is true, or has any value that is not zero."""
        values = self.values.get(key, [])
        return any(re.match(r"(\d+\*)?(\.?T|[+-]?0*[1-9]\d*$)", value, FLAGS) for value in values)


def recognises(text: str) -> bool:
    """Say whether `text` has an FCIDUMP header near its top."""
    return bool(_START.search(text, 0, _MAX_LENGTH))


def parse_header(text: str) -> Header:
    """Return the header of text that `recognises` accepts."""
    top = _IGNORED.sub(lambda match: " " * len(match[0]), text[:_MAX_LENGTH])
    start = _START.search(top)
    end = start and _END.search(top, start.end())
    if not start or not end:
        raise InputError("the FCIDUMP header never ends; close it with a line '&END' or '/'")
    remarks = []
    for number, line in numbered_lines(top[: start.start()]):
        if not re.search(r"[^\W\d_]{2}", line):
            raise InputError(
                f"line {number}: {line.strip()!r:.60} comes before the header; move it"
            )
        remarks.append(f"Line {number} was read as a title: {line.strip()!r:.80}.")
    _, *parts = re.split(
        r"\b([a-z]\w*+)(?:\(\d+\))?\s*+=", top[start.end() : end.start()], flags=FLAGS
    )
    values: dict[str, list[str]] = {}
    for key, entries in zip(map(str.upper, parts[::2]), parts[1::2], strict=True):
        found = re.findall(r"[^\s,;]+", entries)
        # A key given twice with different values then reads as a list, which `integer` refuses.
        if values.get(key) != found:
            values.setdefault(key, []).extend(found)
    return Header(values, end.end(), tuple(remarks))
