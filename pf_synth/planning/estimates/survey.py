"""How strongly each part of a Pauli sum couples basis states, and how fast it oscillates.

A *flip* is the sum of all terms that share an X mask. Diagonal terms commute with each other, so
every error involves some flip, and a sum over flips is a proxy for the error.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from pf_synth.formulae import Formula
from pf_synth.planning.estimates.samples import Size, effective_order
from pf_synth.splittings import Splitting, Term
from pf_synth.splittings.terms import bit_table

_MOST_COMPARISONS = 2e7
_CANCELLED = 1e-9


class Survey:
    """The flips of a splitting into Pauli terms.

    Args:
        splitting: The splitting.
        states: Basis states on which energy gaps are sampled, as rows of bits.

    Attributes:
        masks: The X mask of each flip.
        strengths: The root mean square of each flip's matrix elements.
        gaps: For each flip and state, half the change in diagonal energy that the flip makes.
        rates: How fast the rest of the Hamiltonian turns each flip; 0 if that makes no error.
    """

    def __init__(self, splitting: Splitting, states: np.ndarray) -> None:
        terms, homes = _terms_and_homes(splitting)
        self.states = states
        self._x = sparse.csr_array(bit_table([t.x for t in terms], splitting.num_qubits))
        self._z = sparse.csr_array(bit_table([t.z for t in terms], splitting.num_qubits))
        self._values = np.array([term.coefficient for term in terms])
        self.masks = sorted({term.x for term in terms} - {0})
        places = {mask: place for place, mask in enumerate([0, *self.masks])}
        flip_of = np.array([places[term.x] for term in terms], dtype=int) - 1
        diagonal, others = np.flatnonzero(flip_of < 0), np.flatnonzero(flip_of >= 0)
        self._members = sparse.csr_array(
            (np.ones(len(others)), (flip_of[others], others)), shape=(len(self.masks), len(terms))
        )
        self._qubits = sparse.csr_array(bit_table(self.masks, splitting.num_qubits))
        self.strengths = np.sqrt(self._members @ self._values**2)

        signed = self._values[:, None] * (1.0 - 2 * ((self._z @ states.T) & 1))
        self._detuning = _odd(self._qubits @ self._z[diagonal].T).astype(float)
        self._detuners, self._detuner_qubits = np.abs(self._values[diagonal]), self._z[diagonal]
        self.gaps = np.abs(self._detuning @ signed[diagonal]) * self._acts(terms, signed)
        self._contacts = self._find_contacts(others)
        self.rates = self.gaps.max(axis=1) + self._contacts.sum(axis=1)
        self.rates *= self._errs(others, homes)

    def amplitudes(self, order: int) -> np.ndarray:
        """Return a figure for each flip's share of the error operator of a formula."""
        return self.strengths * self.rates * np.hypot(self.rates, self.strengths) ** (order - 2.0)

    def size(self, formula: Formula, _step: float) -> Size:
        """The proxy. Errors on one qubit add in squares, and those of different qubits add up."""
        amplitudes = self.amplitudes(effective_order(formula))
        by_qubit = self._qubits.T @ (amplitudes**2 / self.widths)
        return Size(float(np.sqrt(by_qubit).sum()), float(self.strengths @ amplitudes))

    @cached_property
    def widths(self) -> np.ndarray:
        """How many qubits each flip changes."""
        return np.diff(self._qubits.indptr)

    def affinities(self, weights: np.ndarray) -> np.ndarray:
        """Return how strongly each flip interacts with a weighted set of flips.

        They interact directly, through a diagonal term that detunes both, or by changing a qubit
        that would otherwise be frozen in such a term.
        """
        detuners = self._detuners * (self._detuning.T @ weights).clip(max=1)
        frozen = self._qubits.T @ weights == 0
        thawing = self._qubits @ (frozen * (self._detuner_qubits.T @ detuners))
        return self.strengths * (self._detuning @ detuners + self._contacts @ weights + thawing)

    def _acts(self, terms: Sequence[Term], signed: np.ndarray) -> np.ndarray:
        """Say on which states a flip's terms do not cancel, as a hop's do on two full modes."""
        turns = np.array([(term.x & term.z).bit_count() % 4 for term in terms], dtype=int)
        elements = self._members.multiply(1j**turns).tocsr() @ signed
        return np.abs(elements) > _CANCELLED * self.strengths[:, None]

    def _find_contacts(self, others: np.ndarray) -> sparse.csr_array:
        """Return the strength with which each flip acts on a typical term of each."""
        strongest = others[np.argsort(-np.abs(self._values[others]), kind="stable")]
        columns = strongest[np.cumsum(self._comparisons[strongest]) <= _MOST_COMPARISONS]
        shares = self._members.multiply(self._values**2).tocsr()
        pairs = self._anticommuting(columns)
        contacts = shares @ pairs @ shares[:, columns].T
        return sparse.csr_array(sparse.diags_array(self.strengths**-2) @ contacts).sqrt()

    def _errs(self, others: np.ndarray, homes: np.ndarray) -> np.ndarray:
        """Say which flips do not commute with another fragment; all, if that is dear to find."""
        if self._comparisons[others].sum() > _MOST_COMPARISONS:
            return np.ones(len(self.masks))
        rows, columns = self._anticommuting(others).nonzero()
        crossing = others[columns][(homes[rows] != homes[others[columns]]) | (homes[rows] < 0)]
        return self._members @ np.bincount(crossing, minlength=len(homes)) > 0

    @cached_property
    def _comparisons(self) -> np.ndarray:
        """What it costs to compare each term with all others."""
        x, z = self._x.sum(axis=0, dtype=float), self._z.sum(axis=0, dtype=float)
        return self._x @ z + self._z @ x

    def _anticommuting(self, columns: np.ndarray) -> sparse.csr_array:
        return _odd(self._x @ self._z[columns].T + self._z @ self._x[columns].T)


def _odd(counts: sparse.csr_array) -> sparse.csr_array:
    """Return the parities of counts. Bytes that have overflowed keep theirs."""
    counts = sparse.csr_array(counts)
    counts.data &= 1
    counts.eliminate_zeros()
    return counts


def _terms_and_homes(splitting: Splitting) -> tuple[list[Term], np.ndarray]:
    """Return the distinct terms in a fixed order, and the fragment of each; -1 for several."""
    sums: dict[tuple[int, int], float] = {}
    homes: dict[tuple[int, int], int] = {}
    for index, fragment in enumerate(splitting.fragments):
        for piece in fragment.pieces:
            for x, z, coefficient in piece:
                sums[x, z] = sums.get((x, z), 0.0) + coefficient
                homes[x, z] = index if homes.get((x, z), index) == index else -1
    keys = sorted(key for key, value in sums.items() if value)
    return [Term(*key, sums[key]) for key in keys], np.array([homes[k] for k in keys], dtype=int)
