"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pf_synth.support.errors import InputError

if TYPE_CHECKING:
    from pf_synth.hamiltonians import Hamiltonian

_INPUT = "Reading the file"


def _reading(text: str) -> typer.models.OptionInfo:
    return typer.Option(help=text, rich_help_panel=_INPUT, show_default=False)


File = Annotated[
    Path,
    typer.Argument(help="FCIDUMP, HDF5, JSON, CSV or text; may be gzipped.", show_default=False),
]
Time = Annotated[float, typer.Option(help="The time t in exp(-iHt).", show_default=False)]
SplittingName = Annotated[
    str,
    typer.Option(
        "--splitting",
        help="auto, terms, groups, bonds, network, split-operator, double-factorized, ...",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a report.")]
Key = Annotated[str | None, _reading("The name or index of one of several operators.")]
QubitOrder = Annotated[
    str | None, _reading("Of dense labels: right-to-left (Qiskit's, the default) or left-to-right.")
]
Electrons = Annotated[str | None, _reading("The number of electrons, or ALPHA,BETA.")]
EncodingName = Annotated[str | None, _reading("jordan-wigner (the default) or bravyi-kitaev.")]
Spins = Annotated[str | None, _reading("interleaved (the default for integrals) or blocked.")]
ActiveSpace = Annotated[
    str | None, _reading("Keep ORBITALS, or ORBITALS,ELECTRONS, and freeze the rest.")
]


def read_hamiltonian(
    file: Path,
    key: str | None,
    qubit_order: str | None,
    electrons: str | None,
    encoding: str | None,
    spins: str | None,
    active_space: str | None,
) -> "Hamiltonian":
    """Load the file as the options above say."""
    from pf_synth.hamiltonians import FermionicHamiltonian
    from pf_synth.readers import load

    counts = _integers("--electrons", electrons)
    total = (counts[0], counts[1]) if len(counts) == 2 else next(iter(counts), None)
    h = load(
        file, key=key, qubit_order=qubit_order, electrons=total, encoding=encoding, spins=spins
    )
    if active_space is None:
        return h
    if not isinstance(h, FermionicHamiltonian):
        raise InputError(f"--active-space needs fermionic integrals, and {file} holds a Pauli sum")
    return h.active_space(*_integers("--active-space", active_space))


def _integers(flag: str, text: str | None) -> list[int]:
    parts = [] if text is None else [part.strip() for part in text.split(",")]
    if len(parts) > 2 or not all(part.isdecimal() for part in parts):
        raise InputError(f"{flag} must be a whole number, or two with a comma, not {text!r}")
    return [int(part) for part in parts]
