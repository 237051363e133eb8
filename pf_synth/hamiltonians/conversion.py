"""One entry point for every supported type of operator."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

from pf_synth.hamiltonians import foreign
from pf_synth.hamiltonians.base import Hamiltonian
from pf_synth.hamiltonians.conventions import Conventions
from pf_synth.hamiltonians.encoding import Encoding
from pf_synth.hamiltonians.observable import from_observable, from_projector_groups
from pf_synth.hamiltonians.qubit import QubitHamiltonian, from_pauli_sum
from pf_synth.support.errors import InputError


def as_hamiltonian(
    operator: Any,
    *,
    electrons: int | tuple[int, int] | None = None,
    encoding: str | None = None,
    spins: str | None = None,
) -> Hamiltonian:
    """Convert an operator from Qiskit, OpenFermion, PySCF or ffsim.

    Args:
        operator: A `Hamiltonian`; a `Pauli`, `SparsePauliOp` or `SparseObservable`; an OpenFermion
            operator or `MolecularData`; a PySCF mean-field or active-space calculation; an ffsim
            Hamiltonian; or a list of operators, which is then their sum and its splitting.
        electrons: The number of electrons, or (alpha, beta). It replaces the input's own.
        encoding: "jordan-wigner" (the default) or "bravyi-kitaev". For a Pauli sum, this says how
            its terms were made and does not change them.
        spins: "interleaved" or "blocked": where the two spins lie on the qubits. By default an
            operator keeps its own numbering and integrals are interleaved.

    Raises:
        TypeError: If the type is not supported.
        ValueError: If the operator is empty, not Hermitian, not finite or past a limit.
    """
    options = Conventions.checked(electrons, encoding, spins)
    if isinstance(operator, list | tuple):
        return options.apply(_convert_list(operator, options))
    return options.apply(_convert(operator, options))


def _convert(operator: Any, options: Conventions, min_qubits: int = 1) -> Hamiltonian:
    if isinstance(operator, Hamiltonian):
        return operator
    if isinstance(operator, Pauli):
        return from_pauli_sum(SparsePauliOp(operator))
    if isinstance(operator, SparsePauliOp):
        return from_pauli_sum(operator)
    if isinstance(operator, SparseObservable):
        return from_observable(operator)
    if isinstance(operator, str | bytes | os.PathLike):
        raise TypeError(
            f"expected an operator, not the text or path {operator!r:.80}; read a file with "
            "pf_synth.load(path), or make a label into an operator with SparsePauliOp(label)"
        )
    if isinstance(operator, list | tuple):
        raise TypeError(
            "a list may hold operators only, or for evolve and snapshots also pairs "
            f"(operator, function of time), not {operator!r:.80}"
        )
    return foreign.convert(operator, options, min_qubits)


def convert_members(operators: Sequence[Any], options: Conventions) -> list[Hamiltonian]:
    """Convert the operators of a list, to one width and one encoding."""
    if not operators:
        raise InputError("the list of operators is empty; give at least one")
    # The members must agree on the numbering of modes, so none is renumbered on its own.
    shared = Conventions(encoding=options.encoding)
    with_spins = Conventions(encoding=options.encoding, spins=options.spins)

    def convert(operator: Any, min_qubits: int = 1) -> Hamiltonian:
        # But ffsim's operators know their spins, and have no numbering to keep.
        own = with_spins if type(operator).__module__.startswith("ffsim") else shared
        return own.apply(_convert(operator, own, min_qubits))

    groups = list(map(convert, operators))
    qubits = max(group.num_qubits for group in groups)
    groups = [
        group if group.num_qubits == qubits else convert(operator, qubits)
        for operator, group in zip(operators, groups, strict=True)
    ]
    if len(_encodings(groups)) > 1:
        raise InputError("the Hamiltonians in the list differ in encoding; give one with encoding=")
    return groups


def _convert_list(operators: Sequence[Any], options: Conventions) -> QubitHamiltonian:
    groups = convert_members(operators, options)
    total, encodings = from_projector_groups(groups), _encodings(groups)
    return replace(total, encoding=encodings.pop(), encoded=True) if encodings else total


def _encodings(groups: Sequence[Hamiltonian]) -> set[Encoding]:
    return {group.encoding for group in groups if getattr(group, "encoded", True)}
