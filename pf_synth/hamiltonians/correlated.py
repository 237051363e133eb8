"""A molecule's state as a determinant with double excitations."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg import block_diag

from pf_synth.hamiltonians.correlation import MeanField, relaxed
from pf_synth.hamiltonians.coupled_cluster import Amplitudes, mirrored, overlap, solve
from pf_synth.hamiltonians.determinants import hartree_fock
from pf_synth.hamiltonians.fermionic import FermionicHamiltonian
from pf_synth.hamiltonians.tensors import on_modes

_MEAN_SHARE = 0.6  # of an evolution's time, at which its amplitudes have their root mean square


@dataclass(frozen=True, eq=False)
class CorrelatedState:
    """The determinant of a `field`, with the `amplitudes` of its double excitations.

    Attributes:
        unsettled: The share by which the amplitudes miss the equations of coupled cluster.
        singles: An evolution's single excitations, if its determinant is not self-consistent.
    """

    field: MeanField
    amplitudes: Amplitudes
    unsettled: float = 0.0
    singles: list[np.ndarray] | None = None

    @classmethod
    def during(cls, h: FermionicHamiltonian, time: float) -> Self:
        """Return a typical state of an evolution from Hartree-Fock, each excitation on its own."""
        field, time = MeanField.of(h, hartree_fock(h)), _MEAN_SHARE * abs(time)
        doubles = {
            (s, t): _excited(couplings, gaps, time) for s, t, couplings, gaps in field.doubles()
        }
        by_species = zip(field.fock, field.determinant.counts, field.single_gaps, strict=True)
        singles = [_excited(fock[n:, :n], gaps, time) for fock, n, gaps in by_species]
        return cls(field, mirrored(doubles), singles=singles)

    @property
    def stationary(self) -> bool:
        """Whether it stands for an eigenstate, and not for those of an evolution."""
        return self.singles is None

    @cached_property
    def occupations(self) -> np.ndarray:
        """Of the determinant's orbitals, on the axes (species, orbital)."""
        return np.einsum("spp->sp", self._densities).real

    @cached_property
    def density(self) -> np.ndarray:
        """The matrix of <a+_q a_p> over modes p and q."""
        species, orbitals, _ = self.field.determinant
        pairs = zip(orbitals, self._densities, strict=True)
        density = on_modes([own @ matrix @ own.conj().T for own, matrix in pairs], species)
        return density if np.iscomplexobj(self.field.fock) else density.real

    @property
    def spin_free_density(self) -> np.ndarray:
        """The mean of the species' densities, over orbitals."""
        return np.mean([self.density[np.ix_(own, own)] for own in self.field.h.species], axis=0)

    @cached_property
    def normalised(self) -> Amplitudes:
        """Amplitudes t / (1 + t²), which are exact for one pair of electrons in two orbitals."""
        factors = [
            np.outer(1 - own[count:], own[:count]).clip(min=0) ** 0.25
            for own, count in zip(self.occupations, self.field.determinant.counts, strict=True)
        ]
        return {
            (s, t): own * np.multiply.outer(factors[s], factors[t])
            for (s, t), own in self.amplitudes.items()
        }

    @cached_property
    def doubt(self) -> float:
        """About the share of its correlation that is wrong since it is far from the determinant."""
        largest = max(float(np.abs(own).max(initial=0)) for own in self.normalised.values())
        return min(largest + self.unsettled, 1.0)

    @cached_property
    def mean_gap(self) -> float:
        """That of an eigenstate's double excitations, by their weights. In an evolution it is 0."""
        gaps, own = self.field.single_gaps, self.normalised
        weighted = {(s, t): own[s, t] * np.add.outer(gaps[s], gaps[t]) for s, t in own}
        return overlap(own, weighted) / (overlap(own, own) or 1) if self.stationary else 0.0

    @cached_property
    def wide_gap(self) -> float:
        """That of the double excitations from which a corrected interaction's error comes."""
        gaps, own = self.field.single_gaps, self.normalised
        squared = {(s, t): own[s, t] * np.add.outer(gaps[s], gaps[t]) ** 2 for s, t in own}
        return float((overlap(squared, squared) / (overlap(own, own) or 1)) ** 0.25)

    @cached_property
    def _densities(self) -> np.ndarray:
        """In the determinant's orbitals. Their occupations stay between 0 and 1."""
        found, species = [], range(len(self.field.fock))
        for s in species:
            own = [self.amplitudes[s, t] / np.sqrt(2 if s == t else 1) for t in species]
            holes = np.sum([np.tensordot(a.conj(), a, ((0, 2, 3), (0, 2, 3))) for a in own], axis=0)
            particles = np.sum(
                [np.tensordot(a, a.conj(), ((1, 2, 3), (1, 2, 3))) for a in own], axis=0
            )
            if self.singles is not None:
                holes = holes + self.singles[s].conj().T @ self.singles[s]
                particles = particles + self.singles[s] @ self.singles[s].conj().T
            filled, empty = (np.linalg.inv(np.eye(len(m)) + m) for m in (holes, particles))
            found.append(block_diag(filled, np.eye(len(empty)) - empty))
        return np.array(found)


def _excited(couplings: np.ndarray, gaps: np.ndarray, time: float) -> np.ndarray:
    """Return two-level systems' amplitudes. From an eighth of its period on, each has its mean."""
    rate = np.hypot(gaps / 2, np.abs(couplings))
    times = np.minimum(time, np.pi / 4 / (rate + 1e-300))
    sine = times * np.sinc(rate * times / np.pi)
    return np.asarray(-1j * couplings * sine / (np.cos(rate * times) + 0.5j * gaps * sine))


_ground_states = WeakKeyDictionary[FermionicHamiltonian, tuple]()


def ground_state(h: FermionicHamiltonian) -> CorrelatedState:
    """Return coupled cluster on the relaxed determinant. It is solved once for a molecule."""
    if h not in _ground_states:
        field = MeanField.of(h, relaxed(h, hartree_fock(h)))
        # Nothing that is kept may refer to the molecule, or that would never be freed.
        _ground_states[h] = field[1:], *solve(field)
    field, amplitudes, unsettled = _ground_states[h]
    return CorrelatedState(MeanField(h, *field), amplitudes, unsettled)
