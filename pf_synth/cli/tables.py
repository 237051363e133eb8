"""Records as CSV, JSON, Markdown or LaTeX. Text from users' files stays text in each."""

import csv
import io
import json
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pf_synth.support.files import replace_atomically
from pf_synth.support.records import Record
from pf_synth.support.text import printable

TABLE_SUFFIXES = ".csv", ".json", ".md", ".tex"
LONGEST_COUNT = 10**6  # larger ones are written in scientific notation
_LATEX = {
    **{sign: f"\\{sign}" for sign in "{}$&#_%"},
    **{sign: f"{{{sign}}}" for sign in "[]*-"},  # a row's end would read these, or they would join
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def write_table(
    path: Path, rows: Sequence[Record], columns: Mapping[str, str], notes: Sequence[str]
) -> None:
    """Replace a file by a table, in the format of its suffix.

    Args:
        path: The file.
        rows: The records. CSV and JSON get all their fields, and also those with a "failure".
        columns: The field under each heading, for a table that people read.
        notes: What stands under that.
    """
    filled = [row for row in rows if not row.get("failure")]
    match path.suffix.lower():
        case ".csv":
            text = _csv(rows)
        case ".json":
            text = json.dumps(rows, indent=2) + "\n"
        case ".md":
            text = _markdown(filled, columns, notes)
        case _:
            text = _latex(filled, columns, notes)
    with replace_atomically(path) as stream:
        stream.write(text.encode())


def shortened(value: Any, field: str = "") -> str:
    """Return a value with the digits that a reader needs."""
    if value is None or isinstance(value, str):
        return printable(value or "")
    if field.endswith(("energy", "gap")):
        return f"{value:.6f}"
    return f"{value:,}" if isinstance(value, int) and value < LONGEST_COUNT else f"{value:.3g}"


def _csv(rows: Sequence[Record]) -> str:
    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        # A spreadsheet would run text that starts as a formula does.
        return "'" * value.lstrip().startswith(tuple("=+-@")) + printable(value)

    stream = io.StringIO()
    fields = [field for row in sorted(rows, key=len, reverse=True) for field in row]
    writer = csv.DictWriter(stream, list(dict.fromkeys(fields)))
    writer.writeheader()
    writer.writerows({field: cell(value) for field, value in row.items()} for row in rows)
    return stream.getvalue()


def _markdown(rows: Sequence[Record], columns: Mapping[str, str], notes: Sequence[str]) -> str:
    def escaped(text: str) -> str:
        entities = {
            "<": "&lt;",
            ">": "&gt;",
            "&": "&amp;",
            "|": "&#124;",
            "$": "&#36;",
            "~": "&#126;",
        }
        return re.sub(r"[\\`*_\[\]<>&|$~]", lambda m: entities.get(m[0], f"\\{m[0]}"), text)

    rules = ["---:" if _is_numeric(rows, own) else "---" for own in columns.values()]
    lines = [list(columns), rules, *_cells(rows, columns, escaped, str)]
    table = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return table + "".join(f"\n{escaped(printable(note))}\n" for note in notes)


def _latex(rows: Sequence[Record], columns: Mapping[str, str], notes: Sequence[str]) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"[^\w ,.-]|_|-(?=-)", lambda m: _LATEX.get(m[0], m[0]), text)

    def number(text: str) -> str:
        power = re.sub(r"e([+-]\d+)", lambda m: rf" \times 10^{{{int(m[1])}}}", text)
        return f"${power.replace(',', '{,}')}$"

    sides = "".join("r" if _is_numeric(rows, own) else "l" for own in columns.values())
    header, *body = (
        " & ".join(line) + r" \\" for line in [columns, *_cells(rows, columns, escaped, number)]
    )
    lines = [rf"\begin{{tabular}}{{{sides}}}", r"\hline", header, r"\hline", *body, r"\hline"]
    lines += [r"\end{tabular}", *(f"\n{escaped(printable(note))}" for note in notes)]
    return "\n".join(lines) + "\n"


def _cells(
    rows: Sequence[Record],
    columns: Mapping[str, str],
    text: Callable[[str], str],
    number: Callable[[str], str],
) -> list[list[str]]:
    def cell(value: Any, field: str) -> str:
        return (number if isinstance(value, int | float) else text)(shortened(value, field))

    return [[cell(row.get(field), field) for field in columns.values()] for row in rows]


def _is_numeric(rows: Sequence[Record], field: str) -> bool:
    return any(isinstance(row.get(field), int | float) for row in rows)
