"""Where a Hamiltonian can be cut into a deterministic part of large terms and a sampled tail.

A molecule is written in Majorana normal order, that is, about half filling. Each integral (pq|rs)
then gives Pauli terms on its own modes only: (pq|rs) / 4 for opposite spins, and
((pq|rs) - (ps|rq)) / 4 for equal spins with p < r and q < s. So moving an integral to the tail
moves no one-body weight, and every cut can be priced without a Pauli sum.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian, QubitHamiltonian
from pf_synth.hamiltonians.limits import HERMITIAN_TOLERANCE
from pf_synth.hamiltonians.tensors import (
    SpinBlocks,
    antisymmetrized,
    largest,
    map_blocks,
    mean_field,
)
from pf_synth.splittings.tail import MOST_LISTED_TERMS, Tail
from pf_synth.splittings.terms import (
    Term,
    combined,
    read_terms,
    separable_groups,
    to_operator,
)

_CUTS_PER_OCTAVE, _OCTAVES = 4, 40  # costs are flat near the best cut; the rest is rounding noise
_SAMPLED_TERMS = 20_000  # for a mean weight that is good to 0.3%


class CutTable(NamedTuple):
    """For each of some rising `cuts`: the Pauli terms on both sides, and the tail's one-norm."""

    cuts: np.ndarray
    deterministic_terms: np.ndarray
    tail_terms: np.ndarray
    one_norms: np.ndarray


class _Moves(NamedTuple):
    """What the deterministic part loses and the tail gains as the cut passes each of `sizes`."""

    sizes: np.ndarray
    deterministic_terms: np.ndarray
    tail_terms: np.ndarray
    one_norms: np.ndarray


class Cutter(ABC):
    """The cuts of one Hamiltonian, whose `largest` term has that size."""

    largest: float

    @staticmethod
    def of(h: Hamiltonian) -> "Cutter":
        if isinstance(h, FermionicHamiltonian):
            blocks = _real_integrals(h)
            if blocks:
                return _IntegralCutter(h, blocks)
        return _PauliCutter(h)

    def table(self, cut: float | None = None) -> CutTable:
        """Return the table for one cut, or for a range that ends with every term in the tail."""
        octaves = np.arange(-_OCTAVES, 0.5, 1 / _CUTS_PER_OCTAVE)
        # The shift keeps cuts away from round coefficients.
        cuts = self.largest * 2 ** (octaves + 0.01) if cut is None else np.array([cut])
        sums = np.zeros((3, len(cuts) + 1))
        for sizes, *changes in self._moves():
            passed = np.searchsorted(cuts, sizes, side="right")
            sums += [np.bincount(passed, change, len(cuts) + 1) for change in changes]
        lost, terms, norms = sums.cumsum(axis=1)
        kept = lost[-1] - lost[:-1]
        return CutTable(cuts, kept.astype(int), terms[:-1].astype(int), norms[:-1])

    def divide(self, cut: float, spread: float = 0.0) -> tuple[Hamiltonian, Tail]:
        """Return the deterministic part, which holds the constant, and the tail.

        Args:
            cut: The least size of a deterministic term.
            spread: A molecule's deterministic terms whose sizes are this close become equal, so
                that they can share rotations. The tail takes the differences.
        """
        deterministic, rest = self._sides(cut, spread)
        table = Cutter.of(rest).table(np.inf) if spread else self.table(cut)
        tail = Tail(cut, int(table.tail_terms[0]), float(table.one_norms[0]), 0.0, rest)
        if tail.terms:
            tail = replace(tail, weight=self._weight(tail))
        return deterministic, tail

    @abstractmethod
    def _moves(self) -> Iterator[_Moves]: ...

    @abstractmethod
    def _sides(self, cut: float, spread: float) -> tuple[Hamiltonian, Hamiltonian]: ...

    def _weight(self, tail: Tail) -> float:
        terms = (term for group in tail.groups for term in group)
        return sum(abs(term.coefficient) * term.weight for term in terms) / tail.one_norm


class _PauliCutter(Cutter):
    """Keeps the terms of each transition together, so that both sides conserve what H does."""

    def __init__(self, h: Hamiltonian) -> None:
        terms, self._constant = read_terms(h.to_pauli())
        self._h = h
        self._groups = separable_groups(combined(terms))
        self._sizes = np.array([max(abs(t.coefficient) for t in p) for p in self._groups])
        self.largest = largest(self._sizes)

    def _moves(self) -> Iterator[_Moves]:
        terms = np.array(list(map(len, self._groups)))
        norms = np.array([sum(abs(t.coefficient) for t in group) for group in self._groups])
        yield _Moves(self._sizes, terms, terms, norms)

    def _sides(self, cut: float, spread: float) -> tuple[Hamiltonian, Hamiltonian]:
        large = [Term(0, 0, self._constant)]
        small = list[Term]()
        for group, size in zip(self._groups, self._sizes, strict=True):
            (small if size < cut else large).extend(group)
        return self._operator(large), self._operator(small)

    def _operator(self, terms: list[Term]) -> Hamiltonian:
        h = self._h
        operator = to_operator(terms, h.num_qubits)
        return QubitHamiltonian(terms=operator, encoding=h.encoding, spins=h.spins)


class _IntegralCutter(Cutter):
    """Cuts on the size of each integral, so that both sides are molecules too."""

    def __init__(self, h: FermionicHamiltonian, blocks: SpinBlocks) -> None:
        self._h = h
        self._blocks = blocks
        field = self._field(blocks)
        self._one_body = h.one_body.real + field
        self._constant = h.constant + _mean_energy(h.one_body.real, field)
        self.largest = max(largest(self._one_body) / 2, *(largest(b) / 4 for b in blocks.values()))

    def _moves(self) -> Iterator[_Moves]:
        yield _single(self._one_body / 2)
        for (s, t), block in self._blocks.items():
            if s != t:
                yield _single(block / 4)
                continue
            direct, exchange = (side / 4 for side in _direct_and_exchange(block))
            sizes = np.abs(direct), np.abs(exchange)
            small, large = np.minimum(*sizes), np.maximum(*sizes)
            whole = np.abs(direct - exchange)
            has_small, has_large, has_whole = np.sign(small), np.sign(large), np.sign(whole)
            # Between its two integrals, a term is on both sides.
            yield _Moves(small, has_whole - has_large, has_small, small)
            yield _Moves(large, has_large, has_whole - has_small, whole - small)

    def _sides(self, cut: float, spread: float) -> tuple[Hamiltonian, Hamiltonian]:
        large = map_blocks(lambda block: 4 * _kept(block / 4, cut, spread), self._blocks)
        large_of = {id(self._blocks[pair]): block for pair, block in large.items()}
        small = map_blocks(lambda block: block - large_of[id(block)], self._blocks)
        hopping = 2 * _kept(self._one_body / 2, cut, spread)
        deterministic = self._molecule(self._constant, hopping, large)
        return deterministic, self._molecule(0.0, self._one_body - hopping, small)

    def _molecule(self, constant: float, centred: np.ndarray, blocks: SpinBlocks) -> Hamiltonian:
        """Return the operator that has these parts about half filling."""
        field = self._field(blocks)
        one_body = centred - field
        constant -= _mean_energy(one_body, field)
        return replace(self._h, constant=constant, one_body=one_body, two_body=blocks)

    def _weight(self, tail: Tail) -> float:
        if tail.terms <= MOST_LISTED_TERMS:
            return super()._weight(tail)
        h = self._h
        x_masks = h.encoding.matrix(h.num_qubits).T
        parities = h.encoding.parities(h.num_qubits)
        rng = np.random.default_rng(0)
        total = 0.0
        for sizes, axes in self._tail_sizes(tail):
            norm = sizes.sum()
            if not norm:
                continue
            drawn = rng.choice(sizes.size, _SAMPLED_TERMS, p=sizes.ravel() / norm)
            modes = list(map(np.take, axes, np.unravel_index(drawn, sizes.shape)))
            # The two kinds of Majorana operator alternate, and differ by the mode's own Z.
            x = np.bitwise_xor.reduce([x_masks[own] for own in modes])
            z = np.bitwise_xor.reduce([parities[own + k % 2] for k, own in enumerate(modes)])
            total += norm * (x | z).sum(axis=1).mean()
        return float(total) / tail.one_norm

    def _tail_sizes(self, tail: Tail) -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
        """Yield arrays of the coefficients' sizes, and the modes along each of their axes."""
        h = tail.operator
        species = self._h.species
        assert isinstance(h, FermionicHamiltonian) and h.two_body
        yield np.abs(h.one_body + self._field(h.two_body)) / 2, [np.arange(h.num_qubits)] * 2
        for (s, t), block in h.two_body.items():
            # Equal spins meet each term four times over.
            felt = antisymmetrized(block) / 4 if s == t else block
            yield np.abs(felt) / 4, [species[s], species[s], species[t], species[t]]

    def _field(self, blocks: SpinBlocks) -> np.ndarray:
        return mean_field(blocks, self._h.species, np.eye(self._h.num_qubits) / 2)


def _kept(coefficients: np.ndarray, cut: float, spread: float) -> np.ndarray:
    """Return those that reach the cut, each at the median of a run of sizes within `spread`."""
    large = np.abs(coefficients) >= cut
    kept = np.where(large, coefficients, 0.0)
    if spread:
        own = np.abs(kept[large])
        sizes = np.sort(own)
        starts = [0]
        while starts[-1] < len(sizes):
            starts.append(int(np.searchsorted(sizes, sizes[starts[-1]] + spread, "right")))
        medians = sizes[[(first + end) // 2 for first, end in pairwise(starts)]]
        runs = np.searchsorted(sizes[starts[:-1]], own, "right") - 1
        kept[large] = np.copysign(medians[runs], kept[large])
    return kept


def _mean_energy(one_body: np.ndarray, field: np.ndarray) -> float:
    return float(np.trace(one_body + field / 2)) / 2


def _single(coefficients: np.ndarray) -> _Moves:
    sizes = np.abs(coefficients[coefficients != 0])
    return _Moves(sizes, np.ones_like(sizes), np.ones_like(sizes), sizes)


def _direct_and_exchange(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    low, high = np.triu_indices(len(block), 1)
    p, r = low[:, None], high[:, None]
    return block[p, low, r, high].ravel(), block[p, high, r, low].ravel()


def _real_integrals(h: FermionicHamiltonian) -> SpinBlocks | None:
    """Return the integrals, exactly symmetric, if they are those of real orbitals."""
    blocks = h.two_body or {}
    if not blocks or any(np.iscomplexobj(array) for array in (h.one_body, *blocks.values())):
        return None
    for block in {id(block): block for block in blocks.values()}.values():
        if largest(block - block.swapaxes(0, 1)) > HERMITIAN_TOLERANCE * largest(block):
            return None
    equal_spins = {id(block) for (s, t), block in blocks.items() if s == t}

    def symmetric(block: np.ndarray) -> np.ndarray:
        symmetries = [(1, 0, 2, 3), (0, 1, 3, 2)]
        if id(block) in equal_spins:
            symmetries.append((2, 3, 0, 1))
        for axes in symmetries:
            block = (block + block.transpose(axes)) / 2
        return block

    return map_blocks(symmetric, blocks)
