"""Fermion-to-qubit encodings, as linear codes over GF(2)."""

from dataclasses import dataclass

import numpy as np

from pf_synth.support.checks import one_of

ENCODINGS = ("jordan-wigner", "bravyi-kitaev")


@dataclass(frozen=True)
class Encoding:
    """A code in which qubit j holds the parity of a run of modes that ends at mode j.

    Under Jordan-Wigner the run is mode j alone. Under Bravyi-Kitaev the runs are the nodes of a
    Fenwick tree, as in OpenFermion's `bravyi_kitaev`.

    Attributes:
        name: "jordan-wigner" or "bravyi-kitaev".
    """

    name: str = "jordan-wigner"

    def __post_init__(self) -> None:
        one_of("encoding", self.name, ENCODINGS)

    def __str__(self) -> str:
        return self.name.title()

    def matrix(self, modes: int) -> np.ndarray:
        """Return the lower-triangular matrix with qubit bits = matrix @ occupations (mod 2).

        Args:
            modes: The number of modes.
        """
        mode = np.arange(modes)
        return ((self._run_starts(modes)[:, None] <= mode) & (mode <= mode[:, None])).view(np.uint8)

    def parities(self, modes: int) -> np.ndarray:
        """Return the table whose row j marks the qubits that sum to the parity of modes below j.

        Args:
            modes: The number of modes. The table has one row more.
        """
        return self._parities_below(np.eye(modes, dtype=np.uint8))

    def encode(self, occupations: np.ndarray) -> np.ndarray:
        """Return the qubit bits that store some occupations.

        Args:
            occupations: 0 or 1 for each mode, along the last axis.
        """
        through = np.bitwise_xor.accumulate(occupations, axis=-1)
        return through ^ (through ^ occupations)[..., self._run_starts(occupations.shape[-1])]

    def decode(self, bits: np.ndarray) -> np.ndarray:
        """Return the occupations that some qubit bits store.

        Args:
            bits: 0 or 1 for each qubit, along the last axis. Wider integers are decoded bitwise.
        """
        below = self._parities_below(bits)
        return np.moveaxis(below[1:] ^ below[:-1], 0, -1)

    def _parities_below(self, bits: np.ndarray) -> np.ndarray:
        """Return, along the first axis, the parity of the modes below 0, 1, ... in `bits`."""
        modes = bits.shape[-1]
        below = np.zeros((modes + 1, *bits.shape[:-1]), dtype=bits.dtype)
        for qubit, start in enumerate(self._run_starts(modes)):
            below[qubit + 1] = below[start] ^ bits[..., qubit]
        return below

    def _run_starts(self, modes: int) -> np.ndarray:
        qubit = np.arange(modes)
        return qubit if self.name == "jordan-wigner" else qubit & (qubit + 1)


JORDAN_WIGNER = Encoding()
