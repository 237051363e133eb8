"""Commutators of a diagonal interaction V and of hopping, with exact norms of one-body operators.

This follows Campbell, Quantum Sci. Technol. 7, 015007 (2022), for any diagonal interaction.
"""

from collections.abc import Sequence
from itertools import product
from typing import Self

import numpy as np
from scipy import sparse

from pf_synth.accuracy.commutators.series import bracket, nested
from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.splittings.lattices.lattice_splitting import are_alike
from pf_synth.splittings.splitting import has_hopping


class LatticeNorms:
    """For fragments of which the one at some `place` is V, with some `electrons`."""

    def __init__(
        self, fragments: Sequence[FermionicHamiltonian], place: int, electrons: int | None
    ) -> None:
        self._h = h = fragments[place]
        self._place, self._electrons = place, electrons
        self._layers = {
            index: sparse.csr_array(own.one_body)
            for index, own in enumerate(fragments)
            if index != place
        }
        self._hopping = sparse.csr_array(sum(self._layers.values()))
        levels, pairs = h.one_body.diagonal().real, np.asarray(h.coulomb)
        # V is the sum of fields[p] Z_p, and of couplings[p, q] Z_p Z_q over p < q.
        self._couplings, self._fields = pairs / 4, -levels / 2 - pairs.sum(axis=1) / 4

    @classmethod
    def of(cls, fragments: Sequence[FermionicHamiltonian], electrons: int | None) -> Self | None:
        """Return them if one fragment is V, and all others are one-body operators."""
        place = next((k for k, own in enumerate(fragments) if not has_hopping(own)), None)
        others = [own for k, own in enumerate(fragments) if k != place]
        if place is None or not others or any(np.any(own.coulomb) for own in others):
            return None
        return cls(fragments, place, electrons)

    def strang_constant(self) -> float:
        """Return W, such that Strang's step s is off by W s^3 at most, if V is first."""
        if self._place:
            return np.inf
        total = self._twice_hopping() / 12 + self._twice_interaction(self._hopping) / 24
        layers = list(self._layers.values())
        for index, layer in enumerate(layers[:-1]):
            rest = sum(layers[index + 1 :])
            first = _commutator(layer, rest)
            total += self._norm(_commutator(first, rest)) / 12
            total += self._norm(_commutator(first, layer)) / 24
        return float(total)

    def size(self, element: np.ndarray) -> tuple[float, np.ndarray]:
        """Return a bound for a Lie element of degree 3, but for a rest that is linear in V."""
        v, layers = self._place, self._layers
        count = len(layers) + 1
        weights = nested(element, count).reshape([count] * 3)
        free = sum(
            weights[a, b, c] * _commutator(layers[a], _commutator(layers[b], layers[c]))
            for a, b, c in product(layers, repeat=3)
        )
        weighted = sum((weights[v, v, j] - weights[v, j, v]) * own for j, own in layers.items())
        potential = np.eye(count)[v]
        powers = np.add.outer(np.add.outer(potential, potential), potential).ravel()
        linear, twice = (
            element * (powers == 1),
            bracket(1 - potential, bracket(1 - potential, potential)),
        )
        share = linear @ twice / (twice @ twice)
        known = (
            self._norm(free)
            + self._twice_interaction(weighted)
            + abs(share) * self._twice_hopping()
        )
        return float(known), linear - share * twice

    def _twice_hopping(self) -> float:
        """Bound [[V, T], T] by Leibniz's rule, where a commutator of a Z has rank 3 at most."""
        hopping = self._hopping
        square = hopping @ hopping
        second, fourth = square.diagonal().real, abs(square).power(2).sum(axis=1)
        once = 2 * np.sqrt(second)
        # [[n, T], T] is e (T²e)† + (T²e) e† - 2 (Te)(Te)†, for the mode's own vector e.
        twice = 2 * np.sqrt(fourth) + 2 * second
        sizes = np.abs(self._couplings)
        lone = sparse.diags_array(2 * self._fields)
        pairs = sizes.sum(axis=1) @ twice + once @ sizes @ once
        return pairs + self._norm(_commutator(_commutator(lone, hopping), hopping))

    def _twice_interaction(self, hopping: sparse.csr_array) -> float:
        """Bound [[V, T], V], in which each hop is weighted by the square of its energy."""
        h, couplings, fields = self._h, self._couplings, self._fields
        upper = sparse.triu(hopping, 1, "coo")
        gaps = np.array(
            [
                np.abs(couplings[p] - couplings[q]).sum()
                - 2 * abs(couplings[p, q])
                + abs(fields[p] - fields[q])
                for p, q in zip(*upper.coords, strict=True)
            ]
        )
        general = np.abs(upper.data) @ (2 * gaps) ** 2
        if len(h.species) < 2 or np.count_nonzero(couplings) > h.num_qubits:
            return general
        on_site = couplings[h.species]
        if not (
            on_site[0]
            and are_alike(on_site, on_site[0])
            and are_alike(fields + on_site[0], fields[0] + on_site[0])
        ):
            return general
        # In Hubbard's model the square is u² (1 - ZZ) / 2, and the ZZ only change the gauge of T.
        return min(
            general, (4 * on_site[0]) ** 2 * self._norm(sparse.csr_array(upper + upper.conj().T))
        )

    def _norm(self, matrix: sparse.csr_array) -> float:
        """Return that of the one-body operator with a Hermitian matrix whose trace is zero."""
        blocks = [matrix[modes][:, modes].toarray() for modes in self._h.species]
        levels = np.sort(
            np.concatenate(
                [np.linalg.eigvalsh(own) if own.any() else own[0] for own in blocks]
            ).real
        )
        if self._electrons is None:
            return float(np.abs(levels).sum() / 2)
        return float(max(abs(own[: self._electrons].sum()) for own in (levels, levels[::-1])))


def _commutator(a: sparse.sparray, b: sparse.sparray) -> sparse.csr_array:
    return sparse.csr_array(a @ b - b @ a)
