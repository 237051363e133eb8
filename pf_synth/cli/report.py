"""Printing results. Text from users' files is never read as markup."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from pf_synth.cli.progress import end_progress
from pf_synth.cli.tables import LONGEST_COUNT
from pf_synth.support.errors import LimitError
from pf_synth.support.text import printable

if TYPE_CHECKING:
    from pf_synth.circuits import Accuracy
    from pf_synth.evolution import Evolution
    from pf_synth.fault_tolerant import FaultTolerantCounts
    from pf_synth.formulae import Formula
    from pf_synth.hamiltonians import Hamiltonian
    from pf_synth.phase import PhaseEstimation
    from pf_synth.splittings.tail import Tail

GAP = ("", "")  # an empty line between groups of facts
_PIPE_WIDTH, _WIDEST_TABLE = 100, 1000


def print_json(value: Any) -> None:
    """Print JSON values for other programs."""
    end_progress()
    print(json.dumps(value, indent=2))


def print_facts(facts: Iterable[tuple[str, str]]) -> None:
    """Print lines, each with its label and its text."""
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for label, text in facts:
        table.add_row(label, _plain(text))
    _print(table)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[Any]], *, wide: bool = False
) -> None:
    """Print rows of numbers, text, or None for an empty cell. Numbers align to the right.

    A `wide` table keeps each row on one line, whatever the terminal's width.
    """
    rows = list(rows)
    table = Table(box=None, pad_edge=False, header_style="bold")
    for index, title in enumerate(header):
        numeric = any(isinstance(row[index], int | float) for row in rows)
        table.add_column(title, justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_cell, row))
    _print(table, _WIDEST_TABLE if wide else None)


def print_columns(columns: Mapping[str, Mapping[str, Any]]) -> None:
    """Print each column under its title, with a row for each label that any of them has."""
    labels = dict.fromkeys(label for own in columns.values() for label in own)
    rows = ([label, *(_short(own.get(label)) for own in columns.values())] for label in labels)
    print_table(["", *columns], rows)


def cost_column(qpe: "PhaseEstimation", *, has_shots: bool) -> dict[str, Any]:
    """Return the costs of one run of phase estimation, and of all, by their labels."""
    return {
        "Formula": qpe.formula.name,
        "Splitting": qpe.splitting,
        "Time step": qpe.time_step,
        **({"Circuits": qpe.shots} if has_shots else {}),
        "Steps": qpe.steps,
        "Trotter error": qpe.budget.trotter.value,
        "Qubits": qpe.counts.qubits,
        "Exponentials": qpe.counts.exponentials,
        "Rotations": qpe.counts.rotations,
        "CX": qpe.counts.cx,
        "Two-qubit, native RZZ": qpe.counts.two_qubit,
        "T gates": qpe.counts.t_gates,
        "Toffoli gates": qpe.counts.toffolis,
        **({"Runs": qpe.runs} if qpe.runs else {}),
        **total_column(qpe.total_counts),
    }


def total_column(total: "FaultTolerantCounts | None") -> dict[str, int]:
    """Return the costs of all runs by their labels, if they are known."""
    if total is None:
        return {}
    return {
        "All runs, CX": total.cx,
        "All runs, T": total.t_gates,
        "All runs, Toffoli": total.toffolis,
    }


def print_note(text: str) -> None:
    """Print a paragraph under a table."""
    print()
    _print(_plain(text))


def hamiltonian_facts(hamiltonian: "Hamiltonian") -> list[tuple[str, str]]:
    """Return the lines that open a report."""
    summary = repr(hamiltonian).partition(": ")[2].removesuffix(">")
    return [("Hamiltonian", summary), *(("", note) for note in hamiltonian.notes)]


def describe_formula(formula: "Formula") -> str:
    """Return a formula's name, order and length."""
    stages = "1 stage" if formula.stages == 1 else f"{formula.stages} stages"
    details = [f"order {formula.state_order}", stages]
    if formula.kernel_only:
        details.append(f"no processor, so order {formula.order} for eigenvalues only")
    if formula.processor:
        details.append(f"a processor of {formula.processor_stages} at each end")
    return f"{formula.name} ({', '.join(details)})"


def describe_accuracy(accuracy: "Accuracy | None") -> str:
    """Return an error, and how it is known."""
    if accuracy is None:
        return "not checked; give --error to have it met"
    spread = (
        f"; expected between {accuracy.range[0]:.2g} and {accuracy.range[1]:.2g}"
        if accuracy.range
        else ""
    )
    return f"{accuracy}: {accuracy.method}{spread}"


def scope_facts(accuracy: "Accuracy") -> list[tuple[str, str]]:
    """Return the lines that say what an error covers, and what it rests on."""
    dropped = [f"{own.terms}; charged {own.charge:.2g}" for own in accuracy.dropped]
    topics = {
        "Covers": [accuracy.covers],
        "Dropped": dropped or ["no terms"],
        "Assumes": list(accuracy.assumptions),
    }
    return [
        ("" if place else label, line)
        for label, lines in topics.items()
        for place, line in enumerate(lines)
    ]


def depth_of(evolution: "Evolution") -> int | None:
    """Return the depth, or None if even one step has too many gates to go through."""
    with suppress(LimitError):
        return evolution.counts.depth
    return None


def evolution_record(evolution: "Evolution") -> dict[str, Any]:
    """Return a plan as JSON values."""
    return {
        "formula": evolution.formula.name,
        "order": evolution.formula.state_order,
        "reps": evolution.reps,
        "splitting": evolution.splitting,
        "counts": asdict(evolution.counts) | {"depth": depth_of(evolution)},
        "accuracy": evolution.accuracy and asdict(evolution.accuracy),
    }


def tail_record(tail: "Tail | None") -> dict[str, float] | None:
    """Return the terms that are sampled as JSON values."""
    return {"cut": tail.cut, "terms": tail.terms, "one_norm": tail.one_norm} if tail else None


def _short(value: Any) -> Any:
    return float(value) if isinstance(value, int) and value >= LONGEST_COUNT else value


def _cell(value: Any) -> Text:
    if isinstance(value, int | float):
        return Text(f"{value:,}" if isinstance(value, int) else f"{value:.3g}")
    return _plain("" if value is None else str(value))


def _plain(text: str) -> Text:
    return Text(printable(text))


def _print(content: Table | Text, width: int | None = None) -> None:
    end_progress()
    console = Console(highlight=False)
    if width or not console.is_terminal:
        console.width = width or _PIPE_WIDTH
    with console.capture() as capture:
        console.print(content)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()))
