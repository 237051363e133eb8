"""Flags that several commands share."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from pf_synth.support.checks import positive
from pf_synth.support.errors import InputError

CHOICES, RANDOM = "Fixing a choice", "Partly random formulas"


def in_panel(panel: str, text: str, *names: str, show_default: bool = False) -> Any:
    """Return a flag that the help lists under a heading of its own."""
    return typer.Option(*names, help=text, rich_help_panel=panel, show_default=show_default)


Time = Annotated[float, typer.Option(help="The time t in exp(-iHt).", show_default=False)]
FormulaName = Annotated[str | None, in_panel(CHOICES, "A formula's name or file.")]
SplittingName = Annotated[
    str,
    in_panel(
        CHOICES,
        "auto, terms, groups, bonds, network, split-operator, double-factorized, compressed, ...",
        "--splitting",
        show_default=True,
    ),
]
CircuitFile = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        help="Write the circuit: .qpy, or .qasm for OpenQASM 3, which Qiskit reads with "
        "qiskit-qasm3-import.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a report.")]


T_GATES = "Fault-tolerant costs"
CliffordT = Annotated[
    bool, in_panel(T_GATES, "Write --output with every rotation synthesised.", "--clifford-t")
]


def check_clifford_t(output: Path | None, synthesis: str) -> None:
    """Refuse --clifford-t before any work is done, unless it has a file and a synthesiser."""
    from pf_synth.fault_tolerant.clifford_t import check_gridsynth

    if output is None:
        raise InputError("--clifford-t has no effect without --output")
    check_gridsynth(synthesis)


COMPRESSED = "Compressed factorisations"
SaveFactorization = Annotated[
    Path | None, in_panel(COMPRESSED, "Compress a molecule, and write its fragments to this file.")
]
LoadFactorization = Annotated[
    Path | None, in_panel(COMPRESSED, "Use the fragments in such a file.")
]


def splitting_to_save(splitting: str, path: Path | None, *others: Path | None) -> str:
    """Return the splitting that --save-factorization implies, if its file can be written."""
    from pf_synth.planning.options import splitting_with
    from pf_synth.support.files import check_writable, resolved

    if path and check_writable(path) in [resolved(own) for own in others if own]:
        raise InputError("--save-factorization names the input, or the file of another flag")
    return splitting_with(path, splitting)


def save_factorization(plan: Any, path: Path | None) -> list[str]:
    """Write a plan's fitted fragments, and return the file that was written."""
    if path is None:
        return []
    if not hasattr(plan, "save_factorization"):
        warnings.warn(f"the plan has no fitted fragments, so {path} was not written", stacklevel=1)
        return []
    plan.save_factorization(path)
    return [str(path)]


def number_if_any(text: str) -> float | str:
    """Return what a flag holds that takes both numbers and words."""
    with suppress(ValueError):
        return float(text)
    return text


Randomized = Annotated[
    bool, in_panel(RANDOM, "Let formulas that sample the small terms compete.", "--randomized")
]
Cut = Annotated[
    str | None,
    in_panel(RANDOM, "Sample the terms under this coefficient. 'always' finds the best cut."),
]


def read_randomized(randomized: bool, cut: str | None) -> bool | float | str:
    """Return the library's `randomized` for the two flags."""
    if cut is None:
        return randomized
    if isinstance(value := number_if_any(cut), str) and value != "always":
        raise InputError(f"--cut must be a positive number or always, not {cut!r:.80}")
    return value if isinstance(value, str) else positive("--cut", value)
