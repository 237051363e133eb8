"""One plan for each of many files, as the rows of a table."""

import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from pf_synth.cli import report
from pf_synth.cli.failures import describe
from pf_synth.cli.hamiltonian_file import HamiltonianFile
from pf_synth.cli.progress import show_failure, working_on
from pf_synth.cli.tables import TABLE_SUFFIXES, shortened, write_table
from pf_synth.support.errors import InputError
from pf_synth.support.files import check_writable, resolved
from pf_synth.support.records import Record
from pf_synth.support.text import printable

if TYPE_CHECKING:
    from pf_synth.hamiltonians import Hamiltonian

_PLOT_SUFFIXES = ".png", ".svg", ".pdf"
_IN_NOTES = {"Basis": "basis", "Active space": "active_space"}  # unless they differ between files


@dataclass
class Survey:
    """The `rows` of some `sources`, and the `table` and the `plot` that show them.

    Attributes:
        columns: The field under each heading, for a table that people read.
        minimize: The count to plot.
    """

    sources: Sequence[HamiltonianFile]
    columns: Mapping[str, str]
    table: Path | None
    plot: Path | None
    minimize: str
    rows: list[Record] = field(default_factory=list)

    def check_paths(self, *others: Path | None) -> None:
        """Refuse files that cannot be written, before any work is done."""
        taken = [resolved(own) for own in (*(own.file for own in self.sources), *others) if own]
        for flag, path, suffixes in (
            ("--table", self.table, TABLE_SUFFIXES),
            ("--plot", self.plot, _PLOT_SUFFIXES),
        ):
            if path and path.suffix.lower() not in suffixes:
                raise InputError(f"{flag} must end in one of {', '.join(suffixes)}, not {path}")
            if path and check_writable(path) in taken:
                raise InputError(f"{flag} names an input, or the file of another flag")

    def add(self, source: HamiltonianFile, row: Record) -> None:
        """Write the table again with one more row, so that an interruption loses little."""
        self.rows.append({"file": printable(source.file), "failure": None, **row})
        if self.table and self._planned:
            write_table(self.table, self.rows, self._headings, self._notes)

    def finish(self) -> list[str]:
        """Write the plot, and return the files that were written."""
        from pf_synth.cli.cost_plot import write_plot

        if self.plot and self._planned:
            write_plot(self.plot, self._planned, self.minimize)
        return [str(own) for own in (self.table, self.plot) if own and self._planned]

    def run(self, plan: Callable[["Hamiltonian"], Record], *, as_json: bool) -> None:
        """Plan every file, and go on past those that fail. Exit with 1 if any has."""
        for place, source in enumerate(self.sources, 1):
            label = f"{source.file} ({place} of {len(self.sources)})"
            with working_on(label), warnings.catch_warnings(action="default"):
                try:
                    row = plan(source.read())
                except Exception as error:
                    row = {"failure": printable(describe(error))}
                    show_failure(row["failure"])
                self.add(source, row)
        written = self.finish()
        if as_json:
            report.print_json(self.rows)
        elif self._planned:
            self._print(written)
        if failed := [str(row["file"]) for row in self.rows if row["failure"]]:
            sys.exit(f"Error: {len(failed)} of {len(self.rows)} files failed: {', '.join(failed)}")

    def _print(self, written: Sequence[str]) -> None:
        headings = self._headings
        cells = (
            [shortened(row.get(own), own) for own in headings.values()] for row in self._planned
        )
        report.print_table(list(headings), cells, wide=True)
        for note in (*self._notes, *(f"Written: {file}" for file in written)):
            report.print_note(note)

    @property
    def _planned(self) -> list[Record]:
        return [row for row in self.rows if not row["failure"]]

    def _values(self, name: str) -> list[str]:
        return list(dict.fromkeys(str(row[name]) for row in self._planned if row.get(name)))

    @property
    def _headings(self) -> dict[str, str]:
        """Those of the columns that have anything to show."""
        differing = {
            title: name
            for title, name in _IN_NOTES.items()
            if len(self._values(f"assumption_{name}")) > 1
        }
        every = {"File": "file", **differing, **self.columns}
        return {title: name for title, name in every.items() if self._values(name)}

    @property
    def _notes(self) -> list[str]:
        first = self._planned[0]
        sense = "as a root mean square"
        if isinstance(first["confidence"], float):
            sense = f"at {100 * first['confidence']:g}% confidence"
        shared = [
            str(first[f"assumption_{name}"])
            for name in _IN_NOTES.values()
            if len(self._values(f"assumption_{name}")) == 1
        ]
        method = (
            f"The precision is {first['precision']:g}, {sense}. It is shared by the Trotter error, "
            "which is known as the table says, the readout's resolution and rotation synthesis. "
            f"T gates follow the model {first['synthesis']}. Made by pf_synth {first['version']}."
        )
        sources = {row["formula"]: row["formula_source"] for row in self._planned}
        cited = "; ".join(f"{name}, {source}" for name, source in sources.items() if source)
        notes = [" ".join([*shared, method]), *[f"Formulas: {cited}."] * bool(cited)]
        notes += [f"Inputs: {'; '.join(self._values('state'))}."]
        if not all(row["total_qubits"] for row in self._planned):
            notes.append("Where there is no total, the overlap is not known; --overlap gives one.")
        failed = (row for row in self.rows if row["failure"])
        return notes + [f"No row for {row['file']}. {row['failure']}" for row in failed]
