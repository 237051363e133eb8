"""The terms on one line of text."""

import re
from functools import cache, partial

from pf_synth.hamiltonians.limits import check_pauli_size
from pf_synth.readers.decimals import check_not_bracketed
from pf_synth.readers.notation import (
    BARE_LADDERS,
    COEFFICIENT,
    FLAGS,
    OPERATOR,
    REAL,
    WrittenTerm,
    coefficient_of,
    operator_of,
)
from pf_synth.readers.printed_pennylane import expanded, with_signed_ladders

_GAP = r"[\s,;:*|]*+"
_WEIGHT = rf"(?P<weight>{COEFFICIENT})"
_OPERATOR = rf"(?P<operator>{OPERATOR})"
# A second column of numbers is the imaginary part, unless it could be the rest of the first.
_REST = r"\d{3}|(?!0(?!\d))\d++(?![.e])"
_IMAGINARY = rf"(?:(?:\s*+[,;]\s*+|\s++)(?!{_REST})(?P<imaginary>[+-]?{REAL})(?![\d^]))?"
_SIGN = r"(?P<sign>[+-]\s*+)?"

# These patterns take a tenth of a second to compile, which other formats need not wait for.
_compiled = cache(partial(re.compile, flags=FLAGS))

# Lines that hold one term, with nothing after it but empty cells or a plus sign.
_SINGLE = [
    rf"{pattern}[\s,;|]*+\+?"
    for pattern in (
        rf"{_SIGN}{_WEIGHT}{_IMAGINARY}{_GAP}{_OPERATOR}",
        rf"{_SIGN}{_OPERATOR}(?![+-]){_GAP}{_WEIGHT}{_IMAGINARY}",
        rf"{_SIGN}{_WEIGHT}(?:(?<=\))|(?=.*\^)(?=[\s,;*])){_GAP}(?P<operator>{BARE_LADDERS})",
        rf"{_SIGN}{_OPERATOR}",
        rf"{_SIGN}{_WEIGHT}",
    )
]
# The terms of a line that holds several: a written-out sum, or Python's list of pairs.
_SUMMAND = rf"{_SIGN}(?=[^\s+-]|[+-][\d.]){_WEIGHT}?[ *]*+{_OPERATOR}?\s*+(?:\+$|$|(?=[+-]))"
_PAIR = rf"[\[\s]*+\(\s*+{_OPERATOR}\s*+,\s*+{_WEIGHT}\s*+\)[\s,\]]*+"
# "XX - 0.5" could be one term or two.
_DASHED = re.compile(rf"[ixyz]++\s*+[+-]\s++{REAL}|{REAL}\s*+[+-]\s*+[ixyz]++", FLAGS)


def terms_in(line: str, place: str) -> list[WrittenTerm] | None:
    """Return the terms on a line, or None if any of it is not understood."""
    line = line.replace('"', "").replace("'", "").strip().lstrip(",;| \t")
    if _DASHED.fullmatch(line):
        return None
    line = with_signed_ladders(re.sub(r"^H\s*=\s*", "", line))
    if line in ("[", "]", "+"):
        return []
    for pattern in map(_compiled, _SINGLE):
        if match := pattern.fullmatch(line):
            return [_single(match, place)]
    for pattern in map(_compiled, (_SUMMAND, _PAIR)):
        terms, position = [], 0
        while position < len(line) and (match := pattern.match(line, position)):
            if not match["weight"] and not match["operator"]:
                break
            _, operator, weight = _term(match, place)
            terms.append(WrittenTerm(place, operator or {}, 1.0 if weight is None else weight))
            check_pauli_size(len(terms), 1)
            position = match.end()
        if position == len(line) and any(term.operator for term in terms):
            return terms
    if expression := expanded(line):
        return [WrittenTerm(place, letters, weight) for letters, weight in expression]
    return None


def not_understood(line: str) -> str:
    """Return what to say of a line that is no term."""
    if re.search(r"\b(nan|inf|infinity)j?\b", line, FLAGS):
        return f"{line.strip()!r:.80} holds NaN or infinity; values must be finite"
    if re.search(r"\d[,. ]\d{3}\b|\d,\d+$", line.strip()):
        return (
            f"{line.strip()!r:.80} is not understood; write numbers without thousands separators, "
            "and with decimal points if commas separate the cells"
        )
    return (
        f"{line.strip()!r:.80} is not understood; write a term like '0.5 XIZ', '0.5 [X0 Z2]' or "
        "'0.5 [1^ 0]', or begin the line with # to make it a comment"
    )


def _single(match: re.Match[str], place: str) -> WrittenTerm:
    if not re.search(r"\)\s*[\[*]", match[0]):
        check_not_bracketed(match.groupdict().get("weight") or "")
    term = _term(match, place)
    if term.coefficient is None and match[0].endswith("+"):
        return term._replace(coefficient=1.0)
    return term


def _term(match: re.Match[str], place: str) -> WrittenTerm:
    parts = match.groupdict()
    weight = coefficient_of(parts["weight"]) if parts.get("weight") else None
    if weight is not None and parts.get("imaginary"):
        weight += 1j * coefficient_of(parts["imaginary"])
    if sign := parts.get("sign"):
        if weight is None:
            weight = 1.0
        if sign.startswith("-"):
            # In "-1+2j" the sign belongs to the real part alone.
            own = parts.get("weight") or ""
            attached = sign == "-" and (own[:1].isdecimal() or own.startswith("."))
            weight = -weight.conjugate() if attached and weight.real else -weight
    return WrittenTerm(
        place, operator_of(parts["operator"]) if parts.get("operator") else None, weight
    )
