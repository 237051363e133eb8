"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Time = Annotated[float, typer.Option(help="The time t in exp(-iHt).", show_default=False)]
FormulaName = Annotated[str | None, typer.Option(help="A formula's name or file.")]
SplittingName = Annotated[
    str,
    typer.Option(
        "--splitting",
        help="auto, terms, groups, bonds, network, split-operator, double-factorized, ...",
    ),
]
CircuitFile = Annotated[
    Path | None, typer.Option("--output", "-o", help="Write the circuit: .qpy or .qasm.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a report.")]
