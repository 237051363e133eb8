"""Checking the symmetries of integrals, and making them exact where only rounding breaks them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pf_synth.hamiltonians.limits import (
    HERMITIAN_TOLERANCE,
    INTEGRAL_NOISE,
    MAX_COEFFICIENT,
    unusable,
)
from pf_synth.hamiltonians.tensors import SPIN_PAIRS, SpinBlocks, antisymmetrized, largest
from pf_synth.support.errors import InputError

# Spin symmetry and eight-fold symmetry are optional, so they are imposed only this close.
_SAME = 1e-12


def as_numbers(name: str, values: Any) -> np.ndarray:
    """Return `values` as an array of finite doubles, complex only if they have to be."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufcO":
            raise TypeError(array.dtype)
        array = array.astype(complex if array.dtype.kind in "cO" else float, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold only numbers, in a regular array") from error
    if not largest(array) <= MAX_COEFFICIENT:
        raise unusable(f"a value in {name}", array)
    return array.real if np.iscomplexobj(array) and not array.imag.any() else array


@dataclass
class Cleaner:
    """Cleans the parts of one Hamiltonian, and keeps the record of what that changed.

    Attributes:
        tolerance: How far from Hermitian an array may be, relative to its largest entry.
    """

    tolerance: float = HERMITIAN_TOLERANCE
    _largest_shift: float = 0.0
    _largest_zeroed: float = 0.0

    def remarks(self) -> tuple[str, ...]:
        """Return a sentence on each kind of change that was made."""
        changes = {
            "Integrals of up to {:.1e} were discarded as rounding noise.": self._largest_zeroed,
            "Integrals moved by up to {:.1e} to make their symmetries exact.": self._largest_shift,
        }
        return tuple(sentence.format(size) for sentence, size in changes.items() if size)

    def denoised(self, integrals: np.ndarray) -> np.ndarray:
        """Zero the computed integrals that are below the rounding error of the largest one."""
        integrals = np.array(as_numbers("an array of integrals", integrals), order="C")
        floor = INTEGRAL_NOISE * largest(integrals)
        parts = [integrals.real, integrals.imag] if np.iscomplexobj(integrals) else [integrals]
        for part in parts:
            noise = (-floor <= part) & (part <= floor) & (part != 0)
            self._largest_zeroed = max(self._largest_zeroed, largest(part[noise]))
            part[noise] = 0
        return integrals

    def constant(self, value: complex, scale: float) -> float:
        """Return the constant energy, which must be real."""
        array = as_numbers("the constant", value)
        if array.ndim:
            raise InputError(f"the constant must be one number, not of shape {array.shape}")
        return float(self.real("the constant", array, scale))

    def real(self, name: str, array: np.ndarray, scale: float = 0.0) -> np.ndarray:
        """Return an array that must be real."""
        array = as_numbers(name, array)
        return self._hermitian(name, array, array.conj(), scale)

    def one_body(self, matrix: np.ndarray) -> np.ndarray:
        """Return a matrix that must be Hermitian."""
        matrix = as_numbers("the one-body part", matrix)
        return self._hermitian("the one-body part", matrix, matrix.conj().T)

    def two_body(self, blocks: SpinBlocks) -> SpinBlocks:
        """Return Hermitian integrals, as one shared array if both spins feel the same ones."""
        scale = max(map(largest, blocks.values()))
        shared = blocks.get((0, 1))
        if shared is not None and all(block is shared for block in blocks.values()):
            return dict.fromkeys(SPIN_PAIRS, self._block(_exchanged_mean(shared), scale))
        cleaned = {}
        for (s, t), block in blocks.items():
            if s == t:
                block = _exchanged_mean(block)
                if largest(block - _adjoint(block)) > self.tolerance * scale:
                    block = antisymmetrized(block) / 2  # The rest cancels in the operator.
            cleaned[s, t] = self._block(block, scale)
        if shared is None:
            return cleaned
        shared = _exchanged_mean(cleaned[0, 1])
        gaps = [antisymmetrized(cleaned[s, s] - shared) for s in (0, 1)]
        gap = max(map(largest, [*gaps, cleaned[0, 1] - shared]))
        if gap > _SAME * scale:
            return cleaned
        self._largest_shift = max(self._largest_shift, gap)
        return dict.fromkeys(SPIN_PAIRS, self._block(shared, scale))

    def _block(self, block: np.ndarray, scale: float) -> np.ndarray:
        block = as_numbers("the two-body part", block)
        block = self._hermitian("the two-body part", block, _adjoint(block), scale)
        swapped = block.transpose(1, 0, 2, 3)
        gap = largest(block - swapped)
        if not gap or gap > _SAME * scale:
            return block
        self._largest_shift = max(self._largest_shift, gap / 2)
        return (block + swapped) / 2

    def _hermitian(
        self, name: str, array: np.ndarray, adjoint: np.ndarray, scale: float = 0.0
    ) -> np.ndarray:
        gap = largest(array - adjoint)
        if gap > self.tolerance * max(scale, largest(array)):
            worst = np.abs(array - adjoint).argmax()
            where = tuple(map(int, np.unravel_index(worst, array.shape)))
            raise InputError(
                f"the operator is not Hermitian: {name} has "
                f"{array[where]:.9g}{f' at {where}' if where else ''} where its adjoint has "
                f"{adjoint[where]:.9g}; add the missing conjugate terms, or give the Hermitian "
                "part (H + H^dagger) / 2"
            )
        self._largest_shift = max(self._largest_shift, gap / 2)
        mean = array / 2 + adjoint / 2 if gap else array
        return np.array(as_numbers(name, mean), order="C")


def _adjoint(block: np.ndarray) -> np.ndarray:
    return block.transpose(1, 0, 3, 2).conj()


def _exchanged_mean(block: np.ndarray) -> np.ndarray:
    """Average over the order of the two electrons, which leaves the operator as it is."""
    return (block + block.transpose(2, 3, 0, 1)) / 2
