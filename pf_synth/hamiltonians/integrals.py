"""Hamiltonians from one- and two-electron integrals."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pf_synth.hamiltonians.base import species_of
from pf_synth.hamiltonians.cleaning import Cleaner, as_numbers
from pf_synth.hamiltonians.conventions import Conventions
from pf_synth.hamiltonians.fermionic import FermionicHamiltonian
from pf_synth.hamiltonians.limits import check_modes, check_orbitals
from pf_synth.hamiltonians.tensors import (
    SPIN_PAIRS,
    SpinBlocks,
    is_antisymmetric,
    is_diagonal,
    is_doubled,
    largest,
    map_blocks,
    on_modes,
    pair_energies,
)
from pf_synth.support.advice import warn
from pf_synth.support.checks import one_of
from pf_synth.support.errors import InputError

# The transposition that takes each notation to the chemists' (pq|rs).
NOTATIONS = {"chemist": (0, 1, 2, 3), "physicist": (0, 2, 1, 3), "openfermion": (0, 3, 1, 2)}
_PRINTED = 1e-5  # Arrays may have come through a text file, and so keep a symmetry only this well.


def from_integrals(
    one_body: Any,
    two_body: Any,
    *,
    constant: float = 0.0,
    electrons: int | tuple[int, int] | None = None,
    notation: str | None = None,
    encoding: str | None = None,
    spins: str | None = None,
) -> FermionicHamiltonian:
    r"""Return the Hamiltonian of electrons in orthonormal spatial orbitals.

    It is a constant plus $\sum h_{pq} a^\dagger_{p\sigma} a_{q\sigma}$ and
    $\frac12 \sum (pq|rs) a^\dagger_{p\sigma} a^\dagger_{r\tau} a_{s\tau} a_{q\sigma}$.

    Integrals below 1e-14 of the largest are set to zero, and symmetries that only rounding breaks
    are made exact. The result's `notes` report both.

    Args:
        one_body: The matrix h, or the pair (alpha, beta) for unrestricted orbitals.
        two_body: The four-index array, or PySCF's packed form of it. For unrestricted orbitals,
            the triple (alpha-alpha, alpha-beta, beta-beta).
        constant: The constant energy, such as the nuclear repulsion.
        electrons: The number of electrons, or (alpha, beta).
        notation: The index order of `two_body`: "chemist" for (pq|rs), "physicist" for ⟨pq|rs⟩,
            or "openfermion". By default it is "chemist", and an array whose symmetry points to
            another order is refused.
        encoding: "jordan-wigner" (the default), "bravyi-kitaev", "parity", or "parity-reduced"
            for a Pauli sum without the two qubits that the electrons fix.
        spins: "interleaved" (the default) or "blocked".

    Returns:
        The Hamiltonian, with two modes for each orbital.

    Raises:
        InputError: If an array has the wrong shape, is not finite or is not Hermitian, or if the
            blocks of equal spins are antisymmetrised, (pq|rs) - (ps|rq), and not halved.
        LimitError: If there are more than 100 orbitals.
        TypeError: If `electrons` is neither an integer nor a pair of them.
    """
    conventions = Conventions.checked(electrons, encoding, spins)
    axes = NOTATIONS[one_of("notation", "chemist" if notation is None else notation, NOTATIONS)]
    matrices = as_numbers("one_body", one_body)
    size = matrices.shape[-1] if matrices.ndim else 0
    if not size or matrices.shape not in ((size, size), (2, size, size)):
        raise InputError(
            f"one_body must be a square matrix or a pair of them, not of shape {matrices.shape}"
        )
    check_orbitals(size)
    if matrices.ndim == 2:
        matrices = np.array([matrices, matrices])
    arrays = as_numbers("two_body", two_body)
    if arrays.ndim in (3, 5) and len(arrays) == 3:
        blocks = dict(zip(SPIN_PAIRS, (unpack(block, size) for block in arrays), strict=True))
    else:
        blocks = dict.fromkeys(SPIN_PAIRS, unpack(arrays, size))
    if notation not in (None, "chemist") and arrays.size not in (size**4, 3 * size**4):
        raise InputError(
            f"a packed two_body is always in the chemists' notation, not {notation!r}; "
            "leave out notation=, or give the four-index array"
        )
    if notation is None:
        _check_notation(blocks[0, 0])
        # A block that was antisymmetrised in another notation leaves only the mixed one to show it.
        orders = (NOTATIONS["physicist"], NOTATIONS["openfermion"])
        if any(is_antisymmetric(blocks[0, 0].transpose(order), _PRINTED) for order in orders):
            _check_notation(blocks[0, 1])
    blocks = map_blocks(lambda block: block.transpose(axes), blocks)
    _check_not_antisymmetrised(blocks)
    return conventions.apply(from_spin_blocks(constant, list(matrices), blocks))


def from_spin_blocks(
    constant: complex,
    one_body: Sequence[np.ndarray],
    two_body: SpinBlocks,
    *,
    cleaner: Cleaner | None = None,
) -> FermionicHamiltonian:
    """Return the Hamiltonian with these integrals for one species, or for two interleaved ones."""
    cleaner = cleaner or Cleaner()
    matrix = over_modes([cleaner.denoised(block) for block in one_body])
    spins = "interleaved" if len(one_body) == 2 else None
    hamiltonian = assemble(constant, matrix, map_blocks(cleaner.denoised, two_body), spins, cleaner)
    return replace(hamiltonian, numbering=spins)


def over_modes(matrices: Sequence[np.ndarray]) -> np.ndarray:
    """Return the matrix over interleaved modes that has one given block for each species."""
    step = len(matrices)
    modes = step * len(matrices[0])
    check_modes(modes)
    return on_modes(matrices, [np.arange(spin, modes, step) for spin in range(step)])


def assemble(
    constant: complex,
    one_body: np.ndarray,
    interaction: SpinBlocks | np.ndarray,
    spins: str | None,
    cleaner: Cleaner,
) -> FermionicHamiltonian:
    """Check the parts of a Hamiltonian, and store its interaction in the simplest form.

    Args:
        constant: The constant energy.
        one_body: The one-body matrix over modes.
        interaction: Integrals by pair of species, or the Coulomb matrix over modes.
        spins: The layout of the modes.
        cleaner: What checks the symmetries, and keeps the record of repairs.
    """
    one_body = cleaner.one_body(one_body)
    two_body, coulomb = None, None
    if isinstance(interaction, dict):
        two_body = cleaner.two_body(interaction)
        if is_diagonal(two_body):
            coulomb = pair_energies(two_body, species_of(len(one_body), spins))
            two_body = None
    else:
        coulomb = cleaner.real("the Coulomb matrix", interaction)
    return FermionicHamiltonian(
        constant=cleaner.constant(constant, largest(one_body)),
        one_body=one_body,
        two_body=two_body,
        coulomb=coulomb,
        spins=spins,
        remarks=cleaner.remarks(),
    )


def unpack(array: np.ndarray, size: int) -> np.ndarray:
    """Return the four-index array, given it or one of PySCF's forms that fold its symmetry."""
    pairs = math.comb(size + 1, 2)
    if array.shape in ((size,) * 4, (size**2,) * 2):
        return array.reshape((size,) * 4)
    if array.shape == (math.comb(pairs + 1, 2),):
        array = array[_triangle(pairs)]
    if array.shape != (pairs, pairs):
        raise InputError(
            f"two_body must have shape {(size,) * 4} to match one_body, not {array.shape}"
        )
    return array[_triangle(size)][:, :, _triangle(size)]


def _triangle(size: int) -> np.ndarray:
    """Return the position of each entry of a symmetric matrix in its packed lower triangle."""
    index = np.arange(size)
    high = np.maximum.outer(index, index)
    return high * (high + 1) // 2 + np.minimum.outer(index, index)


def _check_notation(block: np.ndarray) -> None:
    def fits(axes: tuple[int, ...]) -> bool:
        chemist = block.transpose(axes)
        return largest(chemist - chemist.transpose(1, 0, 2, 3)) <= 1e-8 * largest(block)

    fitting = [name for name, axes in NOTATIONS.items() if fits(axes)]
    if fitting and "chemist" not in fitting:
        raise InputError(
            f"two_body has the symmetry of the {fitting[0]} notation, not of (pq|rs); "
            "say which it is with notation='physicist', 'openfermion' or 'chemist'"
        )


def _check_not_antisymmetrised(blocks: SpinBlocks) -> None:
    """Refuse (pq|rs) - (ps|rq) in place of (pq|rs), which doubles the repulsion of equal spins.

    Unlike a file, arrays have a stated formula, so they are never rescaled on a guess.
    """
    mixed = blocks[0, 1]
    same = [blocks[s, s] for s in (0, 1) if is_antisymmetric(blocks[s, s], _PRINTED)]
    verdicts = [is_doubled(block, mixed) for block in same]
    if any(verdicts):
        raise InputError(
            "the two-body integrals of equal spins are antisymmetrised, (pq|rs) - (ps|rq), which "
            "would count their interaction twice; halve those blocks, or give plain (pq|rs)"
        )
    if same and is_antisymmetric(mixed, _PRINTED):
        warn(
            "the two-body integrals are antisymmetric for opposite spins too, and were used as "
            "given; if they are antisymmetrised, (pq|rs) - (ps|rq), give plain (pq|rs) over "
            "spatial orbitals instead"
        )
    elif None in verdicts:
        warn(
            "the two-body integrals of equal spins are antisymmetric, and were used as given; if "
            "they are antisymmetrised, (pq|rs) - (ps|rq), and not yet halved, halve those blocks"
        )
