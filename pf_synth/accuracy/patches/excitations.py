"""A molecule's excitations as independent two-level systems: proxies from the integrals alone."""

import math
from collections.abc import Iterator

import numpy as np

from pf_synth.accuracy.patches.samples import Size, effective_order
from pf_synth.circuits import GateSequence
from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.hamiltonians.tensors import antisymmetrized, mean_field

_BINS_PER_OCTAVE, _OCTAVES = 16, 12  # a bin is narrower than the gaps are known


class Excitations:
    """The squared couplings of a molecule's single and double excitations, by their energy."""

    def __init__(self, h: FermionicHamiltonian) -> None:
        self._modes = h.num_qubits
        top = 2 * float(np.ptp(h.orbital_energies())) + _softening(h)
        sums = np.zeros((2, _OCTAVES * _BINS_PER_OCTAVE + 1))
        for squares, gaps in _couplings(h):
            gaps = np.hypot(gaps, _softening(h))[squares > 0]
            bins = (_BINS_PER_OCTAVE * np.log2(top / gaps)).clip(0, sums.shape[1] - 1).astype(int)
            for row, weights in zip(sums, (1, gaps), strict=True):
                row += np.bincount(bins, squares[squares > 0] * weights, len(row))
        self._squares, moments = sums[:, sums[0] > 0]
        self._gaps = moments / self._squares

    def size(self, sequence: GateSequence) -> Size:
        """The proxy: perturbation theory in the couplings."""
        order = effective_order(sequence)
        mixing = math.sqrt(self._modes * self._squares @ self._gaps ** (2.0 * order - 2))
        return Size(mixing, float(self._squares @ self._gaps ** (order - 1.0)))


def _softening(h: FermionicHamiltonian) -> float:
    """Return a floor for gaps: the interaction turns even an excitation that costs no energy."""
    assert h.two_body is not None
    return (
        max(float(np.abs(np.einsum("pppp->p", b)).mean()) for b in h.two_body.values()) / 2 or 1.0
    )


def _couplings(h: FermionicHamiltonian) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield squared couplings, times the chance that they act, and their gaps."""
    assert h.two_body is not None
    energies = h.orbital_energies()
    full = np.full(h.num_qubits, h.occupations.mean())
    chances = np.outer(1 - full, full)
    gaps = np.subtract.outer(energies, energies)
    fock = h.one_body + mean_field(h.two_body, h.species, np.diag(h.occupations))
    np.fill_diagonal(chances, 0)
    yield np.abs(fock) ** 2 * chances, gaps
    for (s, t), block in h.two_body.items():
        left, right = (np.ix_(h.species[k], h.species[k]) for k in (s, t))
        block = antisymmetrized(block) / 2 if s == t else block
        for row, chance, gap in zip(block, chances[left], gaps[left], strict=True):
            yield (
                np.abs(row) ** 2 * np.multiply.outer(chance, chances[right]),
                np.add.outer(gap, gaps[right]),
            )
