"""How strongly each part of a splitting couples basis states, and how fast the gates turn it.

A transition is all terms that share an X mask. Diagonal terms commute with each other, so every
error involves some transition: those are the places that an estimate must account for. Terms stay
in their fragments here, since gates can detune a transition by fields that cancel in the sum.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from pf_synth.accuracy import effort
from pf_synth.accuracy.patches.likeness import classes_of
from pf_synth.accuracy.patches.resonances import Detuning
from pf_synth.splittings import TermGroup
from pf_synth.splittings.terms import bit_table, parities, sparse_bit_table

_CANCELLED = 1e-9  # what rounding leaves of terms that cancel
_KEPT_BITS = 32


class TransitionTable:
    """The transitions of some fragments, with gaps sampled on `states`, which are rows of bits.

    Energies are in units of the largest coefficient, but for those of `detuning`.

    Attributes:
        masks: The X mask of each transition.
        qubits: The same, as a sparse table.
        strengths: The root mean square of each transition's matrix elements.
        gaps: Half the largest change of diagonal energy that each meets in the course of a sweep.
        seen: Whether each acts on any of the states.
        contacts: The strength with which transition j acts on a typical term of transition i.
        errs: Whether each has a gate that fails to commute with another fragment.
        classes: Equal numbers for transitions whose fragments and surroundings are alike.
    """

    def __init__(self, fragments: Sequence[Sequence[TermGroup]], states: np.ndarray) -> None:
        groups = [(home, group) for home, fragment in enumerate(fragments) for group in fragment]
        terms = [term for _, group in groups for term in group]
        owners = np.repeat(np.arange(len(groups)), [len(group) for _, group in groups])
        self._homes = np.array([home for home, _ in groups])[owners]
        self._states = states
        self._x = sparse_bit_table([term.x for term in terms], states.shape[1])
        self._z = sparse_bit_table([term.z for term in terms], states.shape[1])
        self._unit, self._values = _in_own_unit(np.array([term.coefficient for term in terms]))
        self._turns = np.array([(term.x & term.z).bit_count() % 4 for term in terms])
        self.masks = sorted({term.x for term in terms} - {0})
        self.qubits = sparse_bit_table(self.masks, states.shape[1])
        self.places = {mask: place for place, mask in enumerate(self.masks)}
        place_of = np.array([self.places.get(term.x, -1) for term in terms])
        self._diagonal = np.flatnonzero(place_of < 0)
        others = np.flatnonzero(place_of >= 0)
        self._members = sparse.csr_array(
            (np.ones(len(others)), (place_of[others], others)), shape=(len(self.masks), len(terms))
        )
        # A string that several fragments share counts with its whole size.
        numbers: dict[tuple[int, int], int] = {}
        strings = np.array([numbers.setdefault(term[:2], len(numbers)) for term in terms])
        squares = np.abs(self._values) * np.bincount(strings, np.abs(self._values))[strings]
        self.strengths = np.sqrt(self._members @ squares)
        self._detuning = parities(self.qubits @ self._z[self._diagonal].T).astype(float)
        gaps, acts = self._sample_gaps()
        self.gaps = np.where(acts, gaps, 0).max(axis=1)
        self.seen = acts.any(axis=1)
        self._stresses = np.where(acts, np.hypot(gaps, self.strengths[:, None]) ** 2, 0)
        self.contacts = self._find_contacts(others, squares)
        self.errs = np.ones(len(self.masks), bool)
        self.classes = np.arange(len(self.masks))
        if self._comparisons.sum() <= effort.MOST_COMPARISONS:
            pairs = self._anticommuting(np.arange(len(terms))).tocoo()
            crossing = pairs.row[self._homes[pairs.row] != self._homes[pairs.col]]
            self.errs = self._members @ np.isin(owners, owners[crossing]) > 0
            self.classes = classes_of(self._members, self._values, self._homes, pairs)

    def affinities(self, inside: np.ndarray, pulls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return how strongly each transition, and each frozen qubit, acts on those `inside`.

        A transition does so directly, through a diagonal term that detunes both, or by changing a
        qubit that would otherwise be frozen in such a term.
        """
        felt = _sum_of_rows(self._detuning, inside, pulls).clip(max=1)
        detuners = np.flatnonzero(felt)
        felt = felt[detuners] * np.abs(self._values[self._diagonal[detuners]])
        frozen = _sum_of_rows(self._z, self._diagonal[detuners], felt)
        frozen[_sum_of_rows(self.qubits, inside, pulls) != 0] = 0
        indirect = _sum_of_rows(self._detuned, detuners, felt) + self.qubits @ frozen
        direct = _sum_of_rows(self.contacts, inside, pulls * self.strengths[inside])
        return self.strengths * indirect + direct, frozen

    def worst_surroundings(self, inside: np.ndarray, *, free: bool) -> int:
        """Return a basis state in which some transitions have wide gaps, as a worst input has.

        It is one of the sampled states, improved qubit by qubit if the inputs are `free`.
        """
        squares = self.strengths[inside] ** 2
        state = self._states[(squares @ self._stresses[inside]).argmax()].copy()
        parts, qubits, z = self._detuners(inside, state)
        is_frozen = _sum_of_rows(self.qubits, inside, np.ones(len(inside)))[qubits] == 0
        frozen, z = qubits[is_frozen], z[:, is_frozen]
        for _ in range(len(frozen) if free else 0):
            gaps = parts.sum(axis=1)
            stresses = squares @ (gaps[:, None] - 2 * parts @ z) ** 2
            if stresses.max() <= (1 + _CANCELLED) * (squares @ gaps**2):
                break
            state[frozen[stresses.argmax()]] ^= 1
            parts *= 1 - 2 * z[:, stresses.argmax()]
        return sum(1 << qubit for qubit in np.flatnonzero(state).tolist())

    def detuning(self, place: int, reference: int, free: int) -> Detuning:
        """Return how a transition is detuned in a basis state, by `free` qubits and by others."""
        state, held = bit_table([reference, free], self._states.shape[1])
        alone = np.array([place])
        (parts,), qubits, z = self._detuners(alone, state)
        changes = np.zeros(len(state))
        changes[qubits] = 2 * np.abs(parts @ z)
        changes[_block(self.qubits, alone)[0]] = 0
        blur = self.strengths[place] + _block(self.contacts, alone)[1].sum()
        sizes = abs(parts.sum()), changes @ held, changes @ (1 - held), blur
        return Detuning(*(self._unit * own for own in sizes))

    def _detuners(self, inside: np.ndarray, state: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return what diagonal terms add to some gaps in a state, their qubits, and their Zs."""
        columns, detuning = _block(self._detuning, inside)
        terms = self._diagonal[columns]
        qubits, z = _block(self._z, terms)
        return detuning * self._values[terms] * (1 - 2 * (z @ state[qubits] % 2)), qubits, z

    def _sample_gaps(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each transition's gap on each state, and whether it acts there.

        The detunings before, in and after its fragments add by size: they do not cancel.
        """
        signed = self._values[:, None] * (1.0 - 2 * (self._z @ self._states.T & 1))
        homes, starts = self._homes[self._members.indices], self._members.indptr[:-1]
        first, last = np.minimum.reduceat(homes, starts), np.maximum.reduceat(homes, starts)
        pairs = self._detuning.tocoo()
        rows, detuners = pairs.coords
        theirs = self._homes[self._diagonal[detuners]]
        before, after = theirs < first[rows], theirs > last[rows]
        between = ~before & ~after & (first < last)[rows]
        gaps = sum(
            np.abs(
                sparse.csr_array((side[side], (rows[side], detuners[side])), shape=pairs.shape)
                @ signed[self._diagonal]
            )
            for side in (before, after, ~(before | after | between))
        )
        sizes = np.abs(self._values[self._diagonal[detuners[between]]])
        split = np.bincount(rows[between], sizes, len(self.masks))[:, None]
        # A hop's terms cancel on two full modes, unless a detuning comes between them.
        elements = self._members.multiply(1j**self._turns).tocsr() @ signed
        acts = (np.abs(elements) > _CANCELLED * self.strengths[:, None]) | (split > 0)
        return gaps + split, acts

    def _find_contacts(self, others: np.ndarray, squares: np.ndarray) -> sparse.csr_array:
        strongest = others[np.argsort(-squares[others], kind="stable")]
        columns = strongest[np.cumsum(self._comparisons[strongest]) <= effort.MOST_COMPARISONS]
        shares = self._members.multiply(squares).tocsr()
        contacts = shares @ self._anticommuting(columns) @ shares[:, columns].T
        return sparse.csr_array(sparse.diags_array(self.strengths**-2) @ contacts).sqrt()

    @cached_property
    def _detuned(self) -> sparse.csr_array:
        return self._detuning.T.tocsr()

    @cached_property
    def _comparisons(self) -> np.ndarray:
        """What it costs to compare each term with all others."""
        x, z = self._x.sum(axis=0, dtype=float), self._z.sum(axis=0, dtype=float)
        return self._x @ z + self._z @ x

    def _anticommuting(self, columns: np.ndarray) -> sparse.csr_array:
        return parities(self._x @ self._z[columns].T + self._z @ self._x[columns].T)


def _entries(matrix: sparse.csr_array, rows: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the rows, columns and values of `matrix[rows]`, which SciPy takes long to build."""
    starts = matrix.indptr[rows]
    counts = matrix.indptr[rows + 1] - starts
    owners = np.arange(len(rows)).repeat(counts)
    entries = np.arange(len(owners)) + (starts + counts - counts.cumsum())[owners]
    return owners, matrix.indices[entries], matrix.data[entries]


def _sum_of_rows(matrix: sparse.csr_array, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return `weights @ matrix[rows]`."""
    owners, columns, values = _entries(matrix, rows)
    return np.bincount(columns, weights[owners] * values, matrix.shape[1])


def _block(matrix: sparse.csr_array, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the columns in which some rows have entries, and the dense block of those."""
    owners, columns, values = _entries(matrix, rows)
    columns, places = np.unique(columns, return_inverse=True)
    block = np.zeros((len(rows), len(columns)))
    block[owners, places] = values
    return columns, block


def _in_own_unit(values: np.ndarray) -> tuple[float, np.ndarray]:
    """Drop the last bits too, which would choose among equal places differently in each unit."""
    unit = float(np.abs(values).max(initial=0)) or 1.0
    mantissas, exponents = np.frexp(values / unit)
    return unit, np.ldexp(np.round(mantissas * 2.0**_KEPT_BITS), exponents - _KEPT_BITS)
