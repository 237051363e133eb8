"""The total costs of some files, as a plot."""

import re
from collections.abc import Sequence
from pathlib import Path

from pf_synth.splittings.costs import T_PER_TOFFOLI
from pf_synth.support.files import replace_atomically
from pf_synth.support.records import Record

_NUMBER = re.compile(r"(\d+(?:\.\d+)?)")
_COSTS = {"cx": "CX gates", "two_qubit": "Two-qubit gates"}


def write_plot(path: Path, rows: Sequence[Record], minimize: str) -> None:
    """Replace a file by a plot of the count that was minimised, in all runs and in one."""
    from matplotlib.figure import Figure  # it is slow to import

    names = [str(row["file"]) for row in rows]
    numbered = _numbered(names)
    places = numbered[1] if numbered else range(len(rows))
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for prefix, label, style in (("total_", "All runs", "o-"), ("", "One run", "s--")):
        costs = (_cost(row, prefix, minimize) for row in rows)
        points = sorted((x, y) for x, y in zip(places, costs, strict=True) if y)
        if points:
            axes.semilogy(*zip(*points, strict=True), style, label=label)
    if numbered:
        axes.set_xlabel(numbered[0], parse_math=False)
    else:
        axes.set_xticks(places, names, rotation=30, ha="right", parse_math=False)
    has_toffolis = any(row.get("total_toffolis") or row.get("toffolis") for row in rows)
    t_gates = f"T gates + {T_PER_TOFFOLI} x Toffoli gates" if has_toffolis else "T gates"
    axes.set_ylabel(_COSTS.get(minimize, t_gates))
    axes.grid(alpha=0.3, which="both")
    if axes.lines:
        axes.legend()
    with replace_atomically(path) as stream:
        figure.savefig(stream, format=path.suffix[1:].lower(), dpi=150)


def _cost(row: Record, prefix: str, minimize: str) -> float:
    def count(name: str) -> float:
        return float(row.get(prefix + name) or 0)

    if minimize in _COSTS:
        return count(minimize)
    return count("t_gates") + T_PER_TOFFOLI * count("toffolis")


def _numbered(names: Sequence[str]) -> tuple[str, list[float]] | None:
    """Return a label and a number for each name, if they differ in that number alone."""
    parts = list(map(_NUMBER.split, names))
    if len(set(map(len, parts))) > 1:
        return None
    differing = [k for k, column in enumerate(zip(*parts, strict=True)) if len(set(column)) > 1]
    if len(differing) != 1 or not differing[0] % 2:
        return None
    (place,), first = differing, parts[0]
    pattern = "".join([*first[:place], "<x>", *first[place + 1 :]])
    return f"x, in {pattern[-60:]}", [float(own[place]) for own in parts]
