"""One entry point for every supported type of operator."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.quantum_info import Operator, Pauli, SparseObservable, SparsePauliOp
from scipy import sparse

from pf_synth.hamiltonians import foreign
from pf_synth.hamiltonians.base import Hamiltonian
from pf_synth.hamiltonians.conventions import Conventions, has_every_mode
from pf_synth.hamiltonians.encoding import Encoding, common_encoding
from pf_synth.hamiltonians.foreign import Wires
from pf_synth.hamiltonians.matrices import from_matrix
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
    """Convert an operator from Qiskit or another library, a molecule or a matrix.

    A fermionic operator that conserves the number of electrons and has at most two-body terms
    keeps that structure, which the fermionic splittings, `active_space` and `localized` need.
    Any other operator becomes a sum of Pauli terms with real coefficients, in which the
    projectors of a `SparseObservable` stay whole. The constant energy is kept, and only rounding
    noise is discarded. The result's `notes` say what was assumed.

    Args:
        operator: A `Hamiltonian`; a `Pauli`, `SparsePauliOp` or `SparseObservable`; an operator of
            OpenFermion, Qiskit Nature, ffsim, PennyLane or Cirq; a `MolecularData`, an
            `ElectronicStructureProblem` or a PySCF calculation; a dense or sparse Hermitian matrix;
            or a list of operators, which is then their sum and its splitting.
        electrons: The number of electrons, or (alpha, beta). It replaces the input's own, and
            the operator must conserve it.
        encoding: "jordan-wigner" (the default), "bravyi-kitaev" or "parity". For a Pauli sum, this
            says how its terms were made and does not change them. "parity-reduced" lacks the two
            qubits that the electrons fix and "parity-full" has them; "parity" finds which.
        spins: "interleaved" or "blocked": where the two spins lie on the qubits. By default an
            operator keeps its own numbering and integrals are interleaved.

    Returns:
        The Hamiltonian, with qubit 0 as the lowest bit of a state's index, as in Qiskit.

    Raises:
        InputError: If the operator is empty, not Hermitian or not finite, if it does not conserve
            `electrons`, or if `encoding` or `spins` contradicts it.
        LimitError: If it has too many qubits, terms or orbitals.
        TypeError: If the type is not supported. The message says what to give instead.
    """
    options = Conventions.checked(electrons, encoding, spins)
    if foreign.is_sized_pair(operator):
        return options.apply(_convert(operator[0], options, Wires(operator[1])))
    if isinstance(operator, list | tuple):
        return options.apply(_convert_list(operator, options))
    return options.apply(_convert(operator, options, Wires()))


def _convert(operator: Any, options: Conventions, wires: Wires) -> Hamiltonian:
    if isinstance(operator, Hamiltonian):
        return operator
    if isinstance(operator, Pauli):
        return from_pauli_sum(SparsePauliOp(operator))
    if isinstance(operator, SparsePauliOp):
        return from_pauli_sum(operator)
    if isinstance(operator, SparseObservable):
        return from_observable(operator)
    if isinstance(operator, Operator):
        return from_matrix(operator.data)
    if isinstance(operator, np.ndarray) or sparse.issparse(operator):
        return from_matrix(operator)
    if isinstance(operator, str | bytes | os.PathLike):
        raise TypeError(
            f"expected an operator, not the text or path {operator!r:.80}; read a file with "
            "pf_synth.load(path), or make a label into an operator with SparsePauliOp(label)"
        )
    if isinstance(operator, list | tuple):
        raise TypeError(
            "a list may hold operators only, or for evolve and snapshots also pairs "
            f"(operator, function of time), not {operator!r:.80}; give a matrix as a NumPy array, "
            "and labels with their coefficients to SparsePauliOp.from_list"
        )
    return foreign.convert(operator, options, wires)


def convert_members(operators: Sequence[Any], options: Conventions) -> list[Hamiltonian]:
    """Convert the operators of a list, to one width and one encoding."""
    if not operators:
        raise InputError("the list of operators is empty; give at least one")
    # The members must agree on the numbering of modes, so none is renumbered on its own.
    shared = Conventions(encoding=options.encoding)
    with_spins = Conventions(encoding=options.encoding, spins=options.spins)
    labels = foreign.shared_labels(operators)

    def convert(operator: Any, min_qubits: int = 1) -> Hamiltonian:
        # But ffsim's operators know their spins, and have no numbering to keep.
        own = with_spins if foreign.library_of(operator) == "ffsim" else shared
        member = _convert(operator, own, Wires(min_qubits, labels))
        # The members must agree on the qubits that are removed, too, so the sum loses them.
        if own.encoding and has_every_mode(member):
            own = replace(own, encoding=own.encoding_of_modes)
        return own.apply(member)

    groups = list(map(convert, operators))
    qubits = max(group.num_qubits for group in groups)
    groups = [
        group if group.num_qubits == qubits else convert(operator, qubits)
        for operator, group in zip(operators, groups, strict=True)
    ]
    encoding_of(groups)  # refuses members that disagree
    return groups


def encoding_of(groups: Sequence[Hamiltonian]) -> Encoding | None:
    """Return the encoding that the members of a list share, if any of them has one."""
    stated = [group.encoding for group in groups if getattr(group, "encoded", True)]
    shared = common_encoding(stated) if stated else None
    if stated and shared is None:
        raise InputError("the Hamiltonians in the list differ in encoding; give one with encoding=")
    return shared


def _convert_list(operators: Sequence[Any], options: Conventions) -> QubitHamiltonian:
    groups = convert_members(operators, options)
    total = from_projector_groups(groups)
    encoding = encoding_of(groups)
    return replace(total, encoding=encoding, encoded=True) if encoding else total
