"""The file that a command reads, and the flags that say how."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pf_synth.cli.flags import in_panel
from pf_synth.support.errors import InputError

if TYPE_CHECKING:
    from pf_synth.hamiltonians import Hamiltonian

_molecule, _flag = (
    functools.partial(in_panel, panel) for panel in ("Molecules and fermions", "Reading the file")
)
_Files = Annotated[
    list[Path],
    typer.Argument(help="Terms, integrals, or xyz with --basis: one or many.", show_default=False),
]


@dataclass(frozen=True)
class HamiltonianFile:
    """Each field is an argument of every command that `reads_hamiltonian`."""

    file: Annotated[
        Path,
        typer.Argument(help="Terms, integrals, or xyz with --basis.", show_default=False),
    ]
    basis: Annotated[str | None, _molecule("Of a geometry: the basis set, such as sto-3g.")] = None
    charge: Annotated[int | None, _molecule("Of a geometry: the total charge.")] = None
    spin: Annotated[int | None, _molecule("Of a geometry: alpha less beta electrons.")] = None
    active_space: Annotated[
        str | None, _molecule("Keep ORBITALS, or ORBITALS,ELECTRONS, and freeze the rest.")
    ] = None
    electrons: Annotated[str | None, _molecule("The number of electrons, or ALPHA,BETA.")] = None
    encoding: Annotated[
        str | None,
        _molecule("jordan-wigner (the default), bravyi-kitaev, parity or parity-reduced."),
    ] = None
    spins: Annotated[
        str | None, _molecule("interleaved (the default for integrals) or blocked.")
    ] = None
    key: Annotated[str | None, _flag("The name or index of one of several operators.")] = None
    qubit_order: Annotated[
        str | None,
        _flag("Of dense labels: right-to-left (Qiskit's, the default) or left-to-right."),
    ] = None

    def read(self) -> "Hamiltonian":
        """Load the file as the flags say."""
        from pf_synth.hamiltonians import FermionicHamiltonian, as_hamiltonian
        from pf_synth.readers import load

        counts = _integers("--electrons", self.electrons)
        # The two qubits to remove are those of the active space.
        reduces_later = self.active_space is not None and self.encoding == "parity-reduced"
        h = load(
            self.file,
            key=self.key,
            qubit_order=self.qubit_order,
            electrons=(counts[0], counts[1]) if len(counts) == 2 else next(iter(counts), None),
            encoding="parity" if reduces_later else self.encoding,
            spins=self.spins,
            basis=self.basis,
            charge=self.charge,
            spin=self.spin,
        )
        if self.active_space is None:
            return h
        if not isinstance(h, FermionicHamiltonian):
            raise InputError(
                f"--active-space needs fermionic integrals, and {self.file} holds a Pauli sum"
            )
        active = h.active_space(*_integers("--active-space", self.active_space))
        if reduces_later:
            return as_hamiltonian(active, encoding=self.encoding, spins=self.spins)
        return active


def reads_hamiltonian(command: Callable[..., None]) -> Callable[..., None]:
    """Return a command that Typer sees with the fields of `HamiltonianFile` as arguments.

    Args:
        command: A function whose first argument is a `HamiltonianFile`, or a list of them. Any
            other that is a dataclass stands for its fields too.
    """
    file, *flags = _parameters(HamiltonianFile)
    first, *own = _parameters(command)
    if is_many := first.annotation is not HamiltonianFile:
        file = file.replace(annotation=_Files)
    groups: dict[str, Any] = {p.name: p.annotation for p in own if is_dataclass(p.annotation)}

    @functools.wraps(command)
    def run(**values: Any) -> None:
        def taken(fields: list[inspect.Parameter]) -> dict[str, Any]:
            return {field.name: values.pop(field.name) for field in fields}

        paths, reading = values.pop(file.name), taken(flags)
        sources = [HamiltonianFile(path, **reading) for path in (paths if is_many else [paths])]
        grouped = {name: kind(**taken(_parameters(kind))) for name, kind in groups.items()}
        command(sources if is_many else sources[0], **grouped, **values)

    spread = (_parameters(groups[p.name]) if p.name in groups else [p] for p in own)
    parameters = [file, *chain.from_iterable(spread), *flags]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _parameters(function: Any) -> list[inspect.Parameter]:
    """Return them as keywords, which may come in any order."""
    found = inspect.signature(function).parameters.values()
    return [own.replace(kind=own.KEYWORD_ONLY) for own in found]


def _integers(flag: str, text: str | None) -> list[int]:
    if text is None:
        return []
    parts = [part.strip() for part in text.split(",")]
    if len(parts) > 2 or not all(part.isdecimal() and len(part) < 100 for part in parts):
        raise InputError(f"{flag} must be a whole number, or two with a comma, not {text!r}")
    return [int(part) for part in parts]
