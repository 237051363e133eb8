"""Whether a Pauli sum conserves the number of electrons, and those of each spin.

The electrons in some modes are counted by the sum of (1 - Z_j) / 2 over them, where Z_j is the
string that reads mode j. Its commutator with a term is that term times Z_j, for each of those modes
that the term flips. The number is conserved if and only if all these strings cancel.

They must cancel to 1e-12 of the largest term. Those of a printed double excitation may also leave
5e-6 of their size, and four units of the file's last decimal place. Such a remainder stays in the
operator and is in its `notes`. Errors for that number of electrons do not count it, and it can add
about itself times the time. A sum that conserves the number under Jordan-Wigner is taken as that,
with a warning if another encoding fits too.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from pf_synth.hamiltonians.base import SPIN_LAYOUTS, species_of
from pf_synth.hamiltonians.encoding import Encoding

_ARITHMETIC = 1e-12  # What doubles leave of a zero, relative to the largest term.
_CUT_OFF = 1e-8  # OpenFermion and Qiskit drop smaller terms, one by one.
_SIX_DIGITS = 5e-6  # The relative error of a number that is printed with %g.
_COARSEST = 1e-4  # No unit of rounding is believed above this, relative to the largest term.
# To cancel, the terms that flip 2k modes must number 2^k, which for this many is past MAX_TERMS.
_MOST_FLIPPED_MODES = 48
_BATCH_BITS = 2**25


@dataclass(frozen=True)
class Conservation:
    """What a Pauli sum conserves.

    Attributes:
        culprit: The index of a term that changes the number of electrons, or None if none does.
        layouts: The spin layouts in which the electrons of each spin are conserved.
        rounding: The largest remainder that was put down to the rounding of printed coefficients.
        fits_alternative: Whether electrons move, and the alternative encoding conserves them too.
    """

    culprit: int | None
    layouts: tuple[str, ...] = ()
    rounding: float = 0.0
    fits_alternative: bool = False


def find_conserved(
    operator: SparsePauliOp, encoding: Encoding, alternative: Encoding | None = None
) -> Conservation:
    """Return what `operator` conserves if its qubits hold modes in `encoding`.

    An `alternative` costs little: it shares the sorted strings, and a wrong one fails early.
    """
    strings = _Strings.of(operator)
    conserved = _conserved(operator, strings, encoding)
    moves = (np.abs(strings.weights) > _ARITHMETIC * strings.scale).any()
    if alternative is None or conserved.culprit is not None or not moves:
        return conserved
    return replace(
        conserved, fits_alternative=_conserved(operator, strings, alternative).culprit is None
    )


def _conserved(operator: SparsePauliOp, strings: "_Strings", encoding: Encoding) -> Conservation:
    qubits = operator.num_qubits
    # Removed qubits can leave a mode filled where all others are 0, which turns its string's sign.
    filled = encoding.decode(np.zeros(qubits, dtype=np.uint8))
    num_modes = len(filled)
    signs = 1.0 - 2 * filled
    mode_keys = encoding.decode(strings.z_keys[:qubits]) ^ filled  # Of each mode's string.
    sizes = np.abs(strings.weights)
    noise = _ARITHMETIC * strings.scale
    unit = _unit_of_rounding(operator, strings.scale)
    # With the total conserved, each spin is if alpha is.
    counted: dict[str | None, np.ndarray] = {None: signs}
    for spins in () if qubits % 2 else SPIN_LAYOUTS:
        counted[spins] = signs * np.isin(np.arange(num_modes), species_of(num_modes, spins)[0])
    rounding = dict.fromkeys(counted, 0.0)
    for batch in strings.batches(_BATCH_BITS // max(qubits, 256)):
        flipped = _flipped_modes(operator.paulis.x[strings.terms[batch]], encoding, filled)
        counts = np.count_nonzero(flipped, axis=1)
        wide = counts > _MOST_FLIPPED_MODES
        lone = batch[wide & (sizes[batch] > noise)]
        if len(lone):
            return Conservation(int(strings.terms[lone[0]]))
        flipped[wide] = False
        row, mode = np.divmod(np.flatnonzero(flipped), num_modes)
        source = batch[row]
        _, product = np.unique(strings.keys[source] ^ mode_keys[mode], return_inverse=True)
        # The strings of a hop are equal in size, so they are rounded alike. Those of a double
        # excitation are sums of several integrals, and each is rounded in its own way.
        is_excitation = (counts[row] > 2) & (counts[row] % 2 == 0)
        slack = np.bincount(product, is_excitation * _SIX_DIGITS * sizes[source]).astype(float)
        slack[product] += is_excitation * counts[row] * unit  # Once, however many strings meet.
        for layout, modes in list(counted.items()):
            left = np.abs(np.bincount(product, strings.weights[source] * modes[mode]))
            excess = left - slack - noise
            if not (excess > 0).any():
                rounding[layout] = max(rounding[layout], left[left > noise].max(initial=0))
            elif layout is None:
                suspects = source[product == excess.argmax()]
                return Conservation(int(strings.terms[suspects[sizes[suspects].argmax()]]))
            else:
                del counted[layout], rounding[layout]
    return Conservation(None, tuple(filter(None, counted)), float(max(rounding.values())))


@dataclass(frozen=True)
class _Strings:
    """The distinct strings X^x Z^z of a sum that flip a qubit, sorted so that equal x are together.

    A string is known by a random linear hash of 64 bits, so the key of a product is the XOR of its
    factors' keys. A collision could hide a remainder only if it cancelled another one too.

    Attributes:
        terms: Where each string first appears in the sum.
        keys: The hash of each string.
        x_keys: The hash of its x alone.
        weights: Its coefficient, but for a factor i that all strings with one product share.
        z_keys: The hash of Z on each qubit.
        scale: The largest coefficient, other than the identity's.
    """

    terms: np.ndarray
    keys: np.ndarray
    x_keys: np.ndarray
    weights: np.ndarray
    z_keys: np.ndarray
    scale: float

    @classmethod
    def of(cls, operator: SparsePauliOp) -> "_Strings":
        x, z = (
            np.packbits(bits, axis=1, bitorder="little")
            for bits in (operator.paulis.x, operator.paulis.z)
        )
        of_x, of_z = np.random.default_rng(0).integers(2**64, size=(2, 8 * x.shape[1]), dtype="u8")
        x_keys = _hashed(x, of_x)
        keys, first, inverse = np.unique(
            x_keys ^ _hashed(z, of_z), return_index=True, return_inverse=True
        )
        y_count = np.bitwise_count(x & z).sum(axis=1, dtype=np.uint16)
        weights = np.bincount(inverse, np.where(y_count & 2, -1, 1) * operator.coeffs.real)
        scale = float(np.abs(weights[keys != 0]).max(initial=0))
        x_keys = x_keys[first]
        kept = np.argsort(x_keys)[np.count_nonzero(x_keys == 0) :]
        return cls(first[kept], keys[kept], x_keys[kept], weights[kept], of_z, scale)

    def batches(self, size: int) -> Iterator[np.ndarray]:
        """Yield the indices of about `size` strings at a time, never parting two with one x."""
        count = len(self.keys)
        start = 0
        while start < count:
            last = self.x_keys[min(start + size, count) - 1]
            end = int(np.searchsorted(self.x_keys, last, side="right"))
            yield np.arange(start, end)
            start = end


def _hashed(packed: np.ndarray, bit_keys: np.ndarray) -> np.ndarray:
    """Return, for each row of packed bits, the XOR of the keys of those that are set."""
    table = np.zeros((packed.shape[1], 1), dtype=bit_keys.dtype)
    for keys in bit_keys.reshape(-1, 8).T:
        table = np.hstack([table, table ^ keys[:, None]])
    hashes = np.zeros(len(packed), dtype=bit_keys.dtype)
    for of_byte, column in zip(table, np.ascontiguousarray(packed.T), strict=True):
        hashes ^= of_byte[column]
    return hashes


def _flipped_modes(x: np.ndarray, encoding: Encoding, filled: np.ndarray) -> np.ndarray:
    if encoding.name == "jordan-wigner":
        return x
    # Decoding is linear, so it can take eight terms in each byte.
    packed = np.ascontiguousarray(encoding.decode(np.packbits(x, axis=0)) ^ filled)
    return np.unpackbits(packed, axis=0, count=len(x)).view(bool)


def _unit_of_rounding(operator: SparsePauliOp, scale: float) -> float:
    """Return the last decimal place that most coefficients use, or else the usual cut-off."""
    weights = operator.coeffs.real
    for places in range(8):
        if 2 * np.count_nonzero(weights.round(places) == weights) > len(weights):
            # Numbers this short were chosen, not rounded.
            return 0.0 if places < 4 else min(10.0**-places, _COARSEST * scale)
    return min(_CUT_OFF, _COARSEST * scale)
