"""Sums of Pauli or ladder operators as lines of text, or as a table with a header.

- Dense labels: `0.5 XIZ`, `XIZ,0.5`, `XX + YY - 0.5 ZZ`, `[('XX', 1.0)]`, or label and coefficient
  on alternate lines. Qubit 0 is on the right, except in Benchpress's and Symmer's files.
- Numbered factors: `0.5 Z0 X2`, or OpenFermion's `0.5 [Z0 X2] +`.
- Ladder operators: `0.5 [1^ 0] +`, `(0.5, 0)1^ 0`, `0.5 * ( +_1 -_0 )` or `0.5 * a⁺(1) a(0)`.
- What Qiskit prints of a `SparsePauliOp` (8 digits and 1,000 terms at most), a `FermionicOp` or a
  `SpinOp` of spin 1/2, and what PennyLane prints with numbered wires.
- Named columns: a label and a coefficient, with optional imaginary part, qubits and row numbers.
- Coefficients: `-0.5`, `5D-1`, `(0.5+0j)` or `(0.5, 0)`. Labels with none at all each get 1.

`#` and `//` begin comments, and up to eight lines before the first term may be titles. Any other
line that is not understood is an error with its number. Decimal commas and separators of thousands
are read where they can mean one thing: a lone `1,500`, mixed marks and `(0.5)` are refused.
"""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice, takewhile

from pf_synth.hamiltonians.limits import MAX_TERMS
from pf_synth.readers import printed_qiskit
from pf_synth.readers.decimals import Decimals
from pf_synth.readers.notation import WrittenTerm
from pf_synth.readers.records import role_of, term_of
from pf_synth.readers.source import Line, numbered_lines
from pf_synth.readers.term_list import TermList, located
from pf_synth.readers.text_lines import not_understood, terms_in
from pf_synth.readers.titles import apply_titles, check_titles, counts_terms, heed_comments
from pf_synth.support.errors import InputError, LimitError

_MAX_TITLE_LINES = 8
_MAX_HEEDED_LINES = 200
# A spreadsheet's error values begin like a comment, but stand where a number was lost.
_COMMENT = re.compile(r"(?:^|(?<=[\s\"]))(?:#(?![A-Z/0]+[!?]|N/A|#*[,;\t\"])|//).*")


def parse(text: str) -> TermList:
    """Return the terms in `text`. Only comments, and titles before the first term, are not read."""
    if text.count("\n") > MAX_TERMS + _MAX_TITLE_LINES:
        raise LimitError(f"it has more than {MAX_TERMS:,} lines, the limit; use a smaller model")
    pairs = printed_qiskit.as_pairs(text)
    text = pairs or text
    lines = _content(text)
    decimals = Decimals()
    titles: list[Line] = []
    terms: list[WrittenTerm] = []
    line = ""
    for number, line in lines:
        if not terms and (header := _header(line)):
            terms = list(_rows(lines, *header, decimals))
            break
        with located(f"line {number}"):
            found = terms_in(decimals.in_line(line, number), f"line {number}")
        if found is not None:
            terms += found
        elif terms or len(titles) == _MAX_TITLE_LINES:
            check_titles(titles, terms)
            raise InputError(f"line {number}: {not_understood(line)}")
        else:
            titles.append((number, line))
            decimals = Decimals()
    check_titles(titles, terms)
    if line.rstrip().endswith("+"):
        raise InputError(f"line {number}: the sum ends with '+', so the file seems to be cut short")
    decimals.check()
    if (
        counts_terms(titles)
        and all(term.coefficient is not None for term in terms)
        and not any(isinstance(term.operator, str) for term in terms)
    ):
        # Qiskit Nature prints a constant without a label, and may print it first.
        terms = [term._replace(operator={}) if term.operator is None else term for term in terms]
    result = TermList(_completed(terms, bracketed=line.rstrip().endswith("]") or "] +" in text))
    if pairs:
        result.remarks.append(printed_qiskit.REMARK)
    apply_titles(titles, result)
    heed_comments(opening_comments(text, len(titles)), result)
    return result


def opening_comments(text: str, titles: int = 0) -> list[Line]:
    """Return the comments before the first term, which follows this many lines of titles."""
    first, _ = next(islice(_content(text), titles, None), (0, ""))
    lines = takewhile(lambda line: line[0] < first, islice(numbered_lines(text), _MAX_HEEDED_LINES))
    comments = ((number, _COMMENT.search(line)) for number, line in lines)
    return [(number, match[0].lstrip("#/ \t")) for number, match in comments if match]


def _content(text: str) -> Iterator[Line]:
    lines = ((number, _COMMENT.sub("", line)) for number, line in numbered_lines(text))
    for number, line in lines:
        if line.rstrip().endswith("(") and line.rstrip(" \t(")[-1:] in "-+*@=":
            yield number, _until_closed(number, line, lines)
        elif line.strip(" \t,;\"'") and not line.startswith("```"):
            yield number, line


def _until_closed(start: int, opening: str, lines: Iterator[Line]) -> str:
    """Join the lines over which PennyLane spreads a long sum, in parentheses."""
    parts, depth = [], 0
    for _, line in chain([(start, opening)], lines):
        parts.append(line.strip())
        depth += line.count("(") - line.count(")")
        if depth <= 0:
            return " ".join(parts)
    raise InputError(f"line {start}: its '(' is never closed, so the file seems to be cut short")


def _header(line: str) -> tuple[list[str], str] | None:
    """Return the column names and the delimiter, if `line` names more than the two basic columns.

    Two columns need no names: their header is a title, and their rows are ordinary lines.
    """
    for delimiter in "\t;,| ":
        names = _cells(line.strip() if delimiter == " " else line, delimiter)
        roles = [role_of(name) for name in names]
        is_prose = delimiter == " " and None in roles
        if len(names) > 2 and {"operator", "coefficient"} <= set(roles) and not is_prose:
            return names, delimiter
    return None


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:
        return [line]


def _rows(
    lines: Iterator[Line], names: list[str], delimiter: str, decimals: Decimals
) -> Iterator[WrittenTerm]:
    for number, line in lines:
        cells = _cells(line.strip() if delimiter == " " else line, delimiter)
        with located(f"line {number}"):
            if any(cells[len(names) :]) or any(map(role_of, filter(None, names[len(cells) :]))):
                raise InputError(f"the row has {len(cells)} cells and the header {len(names)}")
            fields = {}
            for name, cell in zip(names, cells, strict=False):
                if role_of(name) in ("coefficient", "imaginary"):
                    cell = decimals.in_cell(cell, number, semicolons=delimiter == ";")
                elif role_of(name) == "operator" and not cell:
                    raise InputError("the label is missing; write I for the identity")
                if name and name in fields:
                    raise InputError(f"two columns are named {name!r:.60}; remove one")
                fields[name] = cell
            yield WrittenTerm(f"line {number}", *term_of(fields))


def _completed(terms: list[WrittenTerm], *, bracketed: bool) -> list[WrittenTerm]:
    """Pair labels with coefficients on alternate lines, and recognise a constant on its own."""
    alone = [i for i, term in enumerate(terms) if term.operator is None]
    if not alone:
        return terms
    if all(term.operator is None or term.coefficient is None for term in terms):
        return list(_paired(terms))
    is_dense = any(isinstance(term.operator, str) for term in terms)
    value = terms[alone[0]].coefficient or 0j
    may_be_count = alone == [0] and value.real > 0 and value.real.is_integer()
    if (
        is_dense
        or bracketed
        or may_be_count
        or len(alone) > 1
        or any(term.operator == {} for term in terms)
    ):
        raise _no_label(terms[alone[-1]])
    return [term._replace(operator={}) if term.operator is None else term for term in terms]


def _paired(halves: list[WrittenTerm]) -> Iterator[WrittenTerm]:
    for i in range(0, len(halves), 2):
        pair = halves[i : i + 2]
        labelled = [term for term in pair if term.operator is not None]
        if not labelled:
            raise _no_label(pair[-1])
        if len(labelled) == len(pair):
            raise InputError(f"{pair[0].place}: the label has no coefficient beside it; add it")
        yield labelled[0]._replace(
            coefficient=next(t.coefficient for t in pair if t not in labelled)
        )


def _no_label(term: WrittenTerm) -> InputError:
    return InputError(f"{term.place}: the number has no label; write I for the identity")
