"""A molecule's worst input, by extrapolation from its active spaces.

The error at practical steps comes from the widest gaps, between core orbitals and high virtual
ones, which an active space round the Fermi level lacks. So the spaces are placed where
perturbation theory expects the error.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from pf_synth.accuracy import effort
from pf_synth.accuracy.metrics import Metric
from pf_synth.accuracy.patches.excitations import Excitations
from pf_synth.accuracy.patches.growth import grown
from pf_synth.accuracy.patches.samples import Cover, Extrapolation, Sample, Sampler, Size, ratio
from pf_synth.circuits import GateSequence
from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.hamiltonians.determinants import is_localized
from pf_synth.hamiltonians.encoding import JORDAN_WIGNER
from pf_synth.hamiltonians.tensors import antisymmetrized, map_blocks, pair_energies
from pf_synth.simulation.system import System
from pf_synth.splittings import Splitting
from pf_synth.splittings.registry import split_like
from pf_synth.splittings.restriction import SubspaceRestrictor
from pf_synth.splittings.splitting import NotApplicableError
from pf_synth.support import margins
from pf_synth.support.work import WorkBudget


class ActiveSpaceSampler(Sampler):
    """Takes active spaces that join core and high orbitals, and scales by perturbation theory."""

    def __init__(self, metric: Metric, splitting: Splitting, budget: WorkBudget) -> None:
        h = metric.system.hamiltonian
        if not isinstance(h, FermionicHamiltonian) or h.two_body is None:
            raise NotApplicableError
        if is_localized(h):  # its samples are of basis states
            h = replace(h, former_orbitals=None, filling_order=None)
        if h.electrons is None or not 2 <= h.electrons <= h.num_qubits - 2:
            h = replace(h, electrons=h.num_qubits // 2, spin=None)
        self._h = h
        self._safety = metric.molecular_safety
        self._splitting = splitting
        self._budget = budget
        self._whole = Excitations(h)
        self._restrictor = None
        if splitting.in_pauli_terms and h.encoding == JORDAN_WIGNER:
            # The order of the fragments matters, and a new splitting would choose another.
            self._restrictor = SubspaceRestrictor([own.groups for own in splitting.fragments])
        self.sketch = self._extrapolation(effort.SKETCH_MODES)

    def _full(self) -> Extrapolation:
        # Pauli splittings need more orbitals to show how excitations fail to commute.
        pauli = self._splitting.in_pauli_terms
        return self._extrapolation(effort.SAMPLE_MODES) if pauli else self.sketch

    def _extrapolation(self, modes: int) -> Extrapolation:
        taken = []
        for pace, (orbitals, heaviest) in zip(effort.PACES, _spaces(self._h, modes), strict=False):
            self._budget.spend(effort.PATCH_WORK)
            with suppress(NotApplicableError):
                taken.append(self._sample(orbitals, heaviest, pace))
        if not taken:
            raise NotApplicableError
        samples, proxies = zip(*taken, strict=True)

        def scales(sequence: GateSequence) -> np.ndarray:
            sampled = np.sum([proxy(sequence) for proxy in proxies], axis=0)
            return ratio(np.array(self._whole.size(sequence)), sampled)

        method = (
            f"measured at this step on {len(samples)} active spaces of "
            f"{samples[0].splitting.num_qubits} qubits that join core and high orbitals, and "
            f"scaled to {self._h.num_qubits} qubits by perturbation theory, for the worst input"
        )
        return Extrapolation([Cover(samples, scales)], method, self._safety)

    def _sample(
        self, orbitals: list[int], heaviest: list[int], pace: float
    ) -> tuple[Sample, Callable[[GateSequence], Size]]:
        h = self._h
        part = h.active_space(orbitals)
        if part.two_body is None:
            raise NotApplicableError("these orbitals have no excitations")
        # The worst input also rearranges the frozen electrons, which widens the gaps.
        own_gap = _widest_gap(part, [orbitals.index(orbital) for orbital in heaviest])
        widening = _widest_gap(h, heaviest) / own_gap if own_gap else 1.0
        stretch = np.clip(widening, 1, margins.MOST_GAP_STRETCH)
        excitations = Excitations(_scaled(part, pace))

        def proxy(sequence: GateSequence) -> Size:
            mixing, drift = excitations.size(sequence)
            return Size(stretch * mixing, stretch**2 * drift)

        speed = pace * stretch
        if self._restrictor:
            modes = [1 << mode for species in h.species for mode in species[orbitals].tolist()]
            split, _ = self._restrictor.restrict(modes, h.hartree_fock_bits(), speed, speed)
            return Sample.of_fragments(split, electrons=part.electrons), proxy
        small = _scaled(part, speed)
        return Sample(System(small), split_like(self._splitting, small)), proxy


def _scaled(h: FermionicHamiltonian, factor: float) -> FermionicHamiltonian:
    assert h.two_body is not None
    two_body = map_blocks(lambda block: factor * block, h.two_body)
    return replace(h, constant=0.0, one_body=factor * h.one_body, two_body=two_body)


def _widest_gap(h: FermionicHamiltonian, excitation: list[int]) -> float:
    """Return the most energy that a double excitation (a, i, b, j) takes, in any determinant."""
    assert h.two_body is not None and h.electrons is not None
    (a, i), (b, j) = h.species[0][excitation[:2]], h.species[-1][excitation[2:]]
    levels = h.one_body.diagonal().real
    pairs = pair_energies(h.two_body, h.species)
    gap = levels[[a, b]].sum() + pairs[a, b] - levels[[i, j]].sum() - pairs[i, j]
    others = np.sort(np.delete(pairs[a] + pairs[b] - pairs[i] - pairs[j], [a, b, i, j]))
    return float(max(abs(gap + ends[: h.electrons - 2].sum()) for ends in (others, others[::-1])))


def _spaces(h: FermionicHamiltonian, modes: int) -> Iterator[tuple[list[int], list[int]]]:
    """Yield sets of orbitals, each with the heavy double excitation that it was grown from."""
    assert h.two_body is not None
    first, last = h.species[0], h.species[-1]
    block = h.two_body[0, len(h.species) - 1]
    block = antisymmetrized(block) if len(h.species) == 1 else block
    full = h.occupations.astype(bool)
    energies = h.orbital_energies()
    a, i, b, j = np.ix_(
        *(np.flatnonzero(held) for m in (first, last) for held in (~full[m], full[m]))
    )
    squares = np.abs(block[a, i, b, j]) ** 2
    gaps = np.abs(energies[first[a]] - energies[first[i]] + energies[last[b]] - energies[last[j]])
    members = np.stack(np.broadcast_arrays(a, i, b, j), axis=-1)[squares > 0]
    squares, gaps = squares[squares > 0], gaps[squares > 0]
    freshness = np.ones(len(first))
    for power in effort.GAP_POWERS if len(squares) else ():
        weights = squares * gaps**power * freshness[members].prod(axis=1)
        heaviest = members[weights.argmax()].tolist()
        gains = partial(_completed, members, weights, len(first))
        chosen = sorted(grown(set(heaviest), modes // len(h.species), gains))
        freshness[chosen] *= effort.USED_WEIGHT
        yield chosen, heaviest


def _completed(
    members: np.ndarray, weights: np.ndarray, orbitals: int, held: list[int]
) -> np.ndarray:
    """Return, for each orbital, the weight of the excitations that lack no other."""
    inside = np.isin(np.arange(orbitals), held)
    missing = np.where(inside[members], -1, members)
    newcomer = missing.max(axis=1)
    alone = ((missing == newcomer[:, None]) | (missing < 0)).all(axis=1) & (newcomer >= 0)
    return np.bincount(newcomer[alone], weights[alone], orbitals)
