"""Sums of determinants: the CI vectors of PySCF and ffsim, and dicts.

A determinant that is named by its alpha and beta orbitals has the sign that it has in those
programs: all alpha creation operators stand to the left of all beta ones. One that is named by its
modes has the creation operators in the order of the modes.

A dict is normalised, and its keys may name:

- alpha and beta orbitals, as in `((0, 1), (0, 2))`;
- alpha and beta strings, as in `(0b011, 0b101)` or `("0b011", "0b101")`;
- each orbital, with orbital 0 first, as in `"2ab"`;
- each mode, with mode 0 last, as in `"001111"`.

A CI vector's shape says how many electrons are alpha. Where two ways fit, the Hamiltonian's own
comes first, and then the one with more alpha electrons.
"""

import cmath
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import combinations
from numbers import Complex, Integral
from typing import Any, NamedTuple, Self

import numpy as np

from pf_synth.hamiltonians.base import Hamiltonian
from pf_synth.hamiltonians.electrons import alpha_and_beta
from pf_synth.support.errors import InputError

_BATCH = 1 << 16  # determinants
_NORM = 1e-6
_LETTERS = {"0": (0, 0), "a": (1, 0), "u": (1, 0), "b": (0, 1), "d": (0, 1), "2": (1, 1)}


class Expansion(NamedTuple):
    """Determinant k has the modes of `alpha[rows[k]]` and then those of `beta[columns[k]]`."""

    alpha: np.ndarray
    beta: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    amplitudes: np.ndarray

    def heaviest(self, count: int) -> tuple[Self, float]:
        """Return at most so many determinants, normalised, and their weight."""
        if count >= len(self.amplitudes):
            return self, 1.0
        kept = np.argpartition(np.abs(self.amplitudes), -count)[-count:]
        norm = float(np.linalg.norm(self.amplitudes[kept]))
        rows, columns, amplitudes = (own[kept] for own in self[2:])
        return self._replace(rows=rows, columns=columns, amplitudes=amplitudes / norm), norm**2

    def batches(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield rows of occupations, and amplitudes for creation operators in the modes' order."""
        for start in range(0, len(self.amplitudes), _BATCH):
            some = slice(start, start + _BATCH)
            alpha, beta = self.alpha[self.rows[some]], self.beta[self.columns[some]]
            crossings = (alpha & np.bitwise_xor.accumulate(beta, axis=1)).sum(axis=1)
            yield alpha | beta, np.where(crossings % 2, -1, 1) * self.amplitudes[some]


def read_expansion(state: Any, h: Hamiltonian) -> Expansion | None:
    """Return a CI vector or a dict of determinants, or None for any other form of a state."""
    if isinstance(state, Mapping):
        return _from_dict(state, h)
    if all(hasattr(state, name) for name in ("vec", "norb", "nelec")):  # ffsim's StateVector
        return _from_ffsim(state, h)
    if isinstance(state, list | tuple) and state and all(np.ndim(own) == 2 for own in state[:1]):
        raise InputError(
            f"state is a list of {len(state)} CI vectors, as from a calculation of several roots; "
            "give the one of the level, such as ci[0]"
        )
    if isinstance(state, list) and state and all(isinstance(row, list) for row in state):
        with suppress(ValueError):  # rows of unequal lengths
            state = np.array(state)
    if not isinstance(state, np.ndarray) or h.electrons is None:
        return None
    if type(state).__name__ == "SCIvector":  # PySCF has no public way to read its strings
        raise InputError(
            "state is the vector of a selected CI; give a dict of its determinants, or the full "
            "vector from pyscf.fci.selected_ci.to_fci"
        )
    if state.shape in ((2**h.num_qubits,), (2**h.num_qubits, 1)):
        return None
    for counts, shape in _ci_shapes(h):
        if state.shape in (shape, (math.prod(shape),)):
            return _from_matrix(state.reshape(shape), counts, h)
    return None


def ci_shape_hint(h: Hamiltonian) -> str:
    """Return the end of a message on a state's wrong shape."""
    if h.spins is None:
        return ""
    if h.electrons is None:
        return "; a CI vector needs the number of electrons, from electrons="
    counts, shape = _ci_shapes(h)[0]
    return (
        f", and a CI vector of {counts} electrons in {h.num_modes // 2} orbitals has the shape "
        f"{shape}"
    )


def _ci_shapes(h: Hamiltonian) -> list[tuple[tuple[int, ...], tuple[int, int]]]:
    """Return each way to share the electrons between the spins, the Hamiltonian's own first."""
    assert h.electrons is not None
    if h.spins is None:
        return [((h.electrons,), (math.comb(h.num_modes, h.electrons), 1))]
    size, (own, _) = h.num_modes // 2, alpha_and_beta(h.electrons, h.spin)
    alphas = range(max(h.electrons - size, 0), min(h.electrons, size) + 1)
    return [
        (
            (alpha, h.electrons - alpha),
            (math.comb(size, alpha), math.comb(size, h.electrons - alpha)),
        )
        for alpha in sorted(alphas, key=lambda alpha: (alpha != own, -alpha))
    ]


def _from_ffsim(state: Any, h: Hamiltonian) -> Expansion:
    counts = tuple(np.atleast_1d(state.nelec).tolist())
    if len(counts) != len(h.species) or state.norb != len(h.species[0]):
        kind = "orbitals" if h.spins else "modes that do not form two spins"
        raise InputError(
            f"state has {state.norb} orbitals with {state.nelec} electrons, and the Hamiltonian "
            f"{len(h.species[0])} {kind}"
        )
    shape = (
        math.comb(state.norb, counts[0]),
        math.prod(math.comb(state.norb, n) for n in counts[1:]),
    )
    if np.size(state.vec) != math.prod(shape):
        raise InputError(f"state has {np.size(state.vec):,} amplitudes, not {math.prod(shape):,}")
    return _from_matrix(np.reshape(state.vec, shape), counts, h)


def _from_matrix(matrix: np.ndarray, counts: tuple[int, ...], h: Hamiltonian) -> Expansion:
    matrix = np.asarray(matrix)
    if matrix.dtype.kind not in "fciu":
        raise TypeError(f"state must hold numbers, not {matrix.dtype}")
    norm = np.linalg.norm(matrix)
    if not abs(norm - 1) < _NORM:
        raise InputError(f"state must have norm 1, not {norm:.6g}; divide it by its norm")
    strings = [_strings(modes, n, h.num_modes) for modes, n in zip(h.species, counts, strict=True)]
    alpha, beta, *_ = (*strings, np.zeros((1, h.num_modes), np.uint8))
    rows, columns = np.nonzero(matrix)
    return _checked(Expansion(alpha, beta, rows, columns, matrix[rows, columns] / norm), h)


def _strings(modes: np.ndarray, electrons: int, width: int) -> np.ndarray:
    """Return the ways to fill some modes, in the order of the integers whose bits they are."""
    chosen = np.array(list(combinations(modes[::-1], electrons)), int)[::-1]
    filled = np.zeros((len(chosen), width), np.uint8)
    np.put_along_axis(filled, chosen, 1, axis=1)
    return filled


def _from_dict(state: Mapping[Any, Any], h: Hamiltonian) -> Expansion:
    for key, value in state.items():
        if isinstance(value, bool) or not (isinstance(value, Complex) and cmath.isfinite(value)):
            raise InputError(f"the amplitude of {key!r:.80} must be a number, not {value!r:.80}")
    amplitudes = np.array(list(state.values()), complex)
    if not amplitudes.any():
        raise InputError("state needs a determinant whose amplitude is not 0")
    alpha, beta = np.swapaxes([_determinant(key, h) for key in state], 0, 1)
    seen: dict[bytes, Any] = {}
    for key, filled in zip(state, alpha | beta, strict=True):
        if (other := seen.setdefault(filled.tobytes(), key)) is not key:
            raise InputError(f"state names one determinant twice: {other!r:.80} and {key!r:.80}")
    kept = np.flatnonzero(amplitudes)
    amplitudes = amplitudes[kept] / np.abs(amplitudes).max()
    return _checked(Expansion(alpha, beta, kept, kept, amplitudes / np.linalg.norm(amplitudes)), h)


def _determinant(key: Any, h: Hamiltonian) -> np.ndarray:
    """Return a row of modes for the alpha electrons, and one for the beta electrons."""
    filled = np.zeros((2, h.num_modes), np.uint8)
    size = len(h.species[0])
    if h.spins and isinstance(key, str) and len(key) == size and set(key) <= set(_LETTERS):
        for spin, modes in enumerate(h.species):
            filled[spin, modes] = [_LETTERS[letter][spin] for letter in key]
    elif h.spins and isinstance(key, tuple) and len(key) == 2:
        for row, own, modes in zip(filled, key, h.species, strict=True):
            row[modes[_occupied(own, size, key, h)]] = 1
    elif isinstance(key, Integral) or (isinstance(key, str) and len(key) == h.num_modes):
        filled[0, _occupied(key, h.num_modes, key, h)] = 1
    else:
        raise _no_determinant(key, h)
    return filled


def _occupied(string: Any, size: int, key: Any, h: Hamiltonian) -> list[int]:
    """Read indices in rising order, or the bits of an integer or of its text."""
    if isinstance(string, str):
        digits = string.removeprefix("0b")
        is_whole = len(digits) == size or (digits and digits != string)
        string = int(digits, 2) if is_whole and set(digits) <= set("01") else None
    if isinstance(string, Integral) and 0 <= int(string) < 1 << size:
        return [place for place in range(size) if int(string) >> place & 1]
    is_list = isinstance(string, tuple | range) and all(isinstance(own, Integral) for own in string)
    if is_list and list(string) == sorted(set(string) & set(range(size))):
        return list(map(int, string))
    raise _no_determinant(key, h)


def _no_determinant(key: Any, h: Hamiltonian) -> InputError:
    forms = f"a 0 or 1 for each of the {h.num_modes} modes, with mode 0 on the right"
    if h.spins:
        forms = (
            "its alpha and its beta orbitals in rising order, as in ((0, 1), (0, 2)); one of 0, a, "
            f"b and 2 for each of the {h.num_modes // 2} orbitals; or {forms}"
        )
    return InputError(f"{key!r:.80} is no determinant of this Hamiltonian; give {forms}")


def _checked(expansion: Expansion, h: Hamiltonian) -> Expansion:
    """Refuse determinants that the qubits cannot store."""
    if h.encoding.is_open:
        raise InputError(
            "the encoding of determinants depends on whether the Hamiltonian lacks two qubits; "
            "give electrons=, or convert it with encoding='parity-full'"
        )
    for filled, _ in expansion.batches() if h.encoding.reduced else ():
        if (h.encoding.decode(h.encoding.encode(filled)) != filled).any():
            raise InputError(
                "two qubits of this Pauli sum were removed for other electrons than the state's; "
                "convert it again with electrons=(alpha, beta)"
            )
    return expansion
