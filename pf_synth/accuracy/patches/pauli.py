"""Extrapolation from patches of a splitting into Pauli terms.

A patch is all basis states that a few neighbouring transitions reach from one reference state.
Errors of different places add up at worst, so a cover gives every transition to one patch and sums.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, reduce
from operator import or_
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pf_synth.accuracy import effort
from pf_synth.accuracy.metrics import Metric
from pf_synth.accuracy.patches.axes import aligned_fragments
from pf_synth.accuracy.patches.resonances import Detuning
from pf_synth.accuracy.patches.samples import (
    Cover,
    Extrapolation,
    Sample,
    Sampler,
    effective_order,
    ratio,
)
from pf_synth.accuracy.patches.transitions import TransitionTable
from pf_synth.circuits import GateSequence
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.simulation.program import MAX_WORD_QUBITS
from pf_synth.simulation.subspace import find_subspaces
from pf_synth.splittings import Splitting
from pf_synth.splittings.restriction import SubspaceRestrictor, span_of
from pf_synth.splittings.splitting import NotApplicableError
from pf_synth.splittings.terms import bits
from pf_synth.support import margins
from pf_synth.support.work import WorkBudget


class _Proxy(NamedTuple):
    """Some transitions, and how fast the other gates turn each; 0 if that makes no error."""

    qubits: sparse.csr_array
    strengths: np.ndarray
    rates: np.ndarray

    def sizes(self, order: int) -> np.ndarray:
        """Return each one's part of the mixing and of the drift, as rows.

        Errors on one qubit add in squares, and those of different qubits add up.
        """
        amplitudes = self.strengths * self.rates * self.frequencies ** (order - 2.0)
        squares = amplitudes**2 / np.diff(self.qubits.indptr)
        by_qubit = np.sqrt(squares @ self.qubits)
        mixing = squares * (self.qubits @ ratio(np.ones(1), by_qubit))
        return np.c_[mixing, self.strengths * amplitudes]

    @property
    def frequencies(self) -> np.ndarray:
        return np.hypot(self.rates, self.strengths)


class _Patch(NamedTuple):
    sample: Sample
    places: np.ndarray
    proxy: _Proxy
    generators: int
    detuning: Detuning


class PatchSampler(Sampler):
    """Covers a system with patches, the worst places first."""

    def __init__(self, metric: Metric, splitting: Splitting, budget: WorkBudget) -> None:
        h = metric.system.hamiltonian
        self._budget = budget
        if not splitting.in_pauli_terms:
            raise NotApplicableError
        self._any_filling = h.electrons is None
        fragments = aligned_fragments(splitting, turn=self._any_filling)
        self._table = table = TransitionTable(fragments, _random_states(h))
        unseen = table.strengths[~table.seen].sum()
        if self._any_filling and unseen > effort.UNSEEN_SHARE * table.strengths.sum():
            raise NotApplicableError("products of many projectors act on too few states to sample")
        self._restrictor = SubspaceRestrictor(fragments)
        rates = np.where(table.errs, table.gaps + table.contacts.sum(axis=1), 0)
        # Proxies are high powers, so energies are counted in units of the largest.
        self._unit = max(rates.max(), table.strengths.max())
        self._whole = _Proxy(table.qubits, table.strengths / self._unit, rates / self._unit)
        # Low orders feel many weak places, and high orders the few strongest.
        sizes = np.hstack([self._whole.sizes(order) for order in (1, effort.PRACTICAL_ORDER)])
        self._shares = np.where(rates > 0, ratio(sizes, sizes.sum(axis=0)).max(axis=1), 0)
        self._whole_drifts = sizes[:, -1]
        self._seedable = (self._shares > 0) & (np.diff(table.qubits.indptr) <= MAX_WORD_QUBITS)
        if not self._seedable.any():
            raise NotApplicableError
        sketch, _, _ = self._cover(0, effort.SKETCH_ENTRIES, effort.SKETCH_PATCHES)
        self.sketch = Extrapolation([sketch], "", margins.PATCHES)

    def _full(self) -> Extrapolation:
        cover, widest, missed = self._cover(0, effort.PATCH_ENTRIES, effort.MOST_PATCHES)
        # Few patches leave more to chance, so they are placed again, at other paces.
        repeats = min(effort.MOST_PATCHES // 2 // len(cover.samples), len(effort.PACES))
        others = (
            self._cover(n, effort.PATCH_ENTRIES, effort.MOST_PATCHES) for n in range(1, repeats)
        )
        covers = [cover, *(other for other, _, _ in others)]
        reach = "every distinct neighbourhood of the system"
        if missed:
            reach = f"the worst places and a random sample of the others ({1 - missed:.0%} in all)"
        method = (
            f"measured at this step on {sum(len(c.samples) for c in covers)} patches of up to "
            f"{widest} free qubits that cover {reach}, and scaled to "
            f"{self._table.qubits.shape[1]} qubits by the strengths and frequencies of the terms"
        )
        return Extrapolation(covers, method, margins.PATCHES)

    def _cover(self, number: int, entries: int, most: int) -> tuple[Cover, int, float]:
        """Return a cover, the size of its widest patch, and the share that no patch holds.

        The first half of the patches go to the worst places, and the others at random. Those
        others also stand for whatever is left over.
        """
        rng = np.random.default_rng(number)
        classes = self._table.classes
        frequencies = self._whole.frequencies
        patches: list[_Patch] = []
        owners = np.where(self._shares > 0, most, -1)  # `most` while no patch has the transition
        while len(patches) < most:
            waiting = (owners == most) & self._seedable
            if not waiting.any():
                break
            weights = np.where(waiting, self._shares, 0)
            if 2 * len(patches) < most:
                weights[classes != np.bincount(classes, weights).argmax()] = 0
            seed = rng.choice(len(weights), p=weights / weights.sum())
            # A much faster one that is accounted for would drown the error of the new ones.
            allowed = (
                waiting
                | (owners < 0)
                | (frequencies <= effort.ALIKE_FREQUENCIES * frequencies[seed])
            )
            patch = self._patch(seed, allowed, entries, effort.PACES[number])
            fastest = frequencies[patch.places].max()
            typical = patch.places[effort.ALIKE_FREQUENCIES * frequencies[patch.places] >= fastest]
            held = np.isin(classes, classes[typical])
            held[patch.places] = True
            owners[held & (owners == most)] = len(patches)
            patches.append(patch)

        @cache
        def ratios(order: int) -> np.ndarray:
            own = np.array([patch.proxy.sizes(order).sum(axis=0) for patch in patches])
            whole = np.zeros((most + 1, 2))
            np.add.at(whole, owners, self._whole.sizes(order))
            result = ratio(whole[: len(own)], own)
            if (owners == most).any():
                drawn = slice(len(own) // 2, None)
                result[drawn] += ratio(whole[most], own[drawn].sum(axis=0))
            return result

        def scales(sequence: GateSequence) -> np.ndarray:
            hidden = [[patch.detuning.hidden_factor(sequence)] for patch in patches]
            return ratios(effective_order(sequence)) * hidden

        cover = Cover([patch.sample for patch in patches], scales)
        missed = self._shares[owners == most].sum() / self._shares.sum()
        return cover, max(patch.generators for patch in patches), float(missed)

    def _patch(self, seed: int, allowed: np.ndarray, entries: int, pace: float) -> _Patch:
        """Return the largest patch round a seed whose dense matrices have so many entries."""
        table = self._table
        generators = self._grow(seed, allowed)
        self._budget.spend(effort.PATCH_WORK)
        while True:
            places = self._reached_by(generators)
            reference = table.worst_surroundings(places, free=self._any_filling)
            splitting, states = self._restrictor.restrict(generators, reference)
            groups = [group for fragment in splitting.fragments for group in fragment.groups]
            bases = find_subspaces(groups, np.array(states), len(states)) or ()
            excess = sum(len(basis) ** 2 for basis in bases) / entries
            if excess <= 1:
                break
            # One generator fewer leaves a quarter of the entries, or more.
            generators = generators[: -max(int(np.log2(excess) / 2), 1)]
        # Transitions are strengthened to make up for the neighbours that they have lost. Diagonal
        # terms lose nothing, and keep their resonances with the step where they are.
        strengths = table.strengths[places]
        inner = table.contacts[places][:, places].sum(axis=1)
        weights = self._whole_drifts[places] + np.finfo(float).tiny
        whole = table.contacts[places].sum(axis=1)
        boost = np.average(strengths + whole, weights=weights) / np.average(
            strengths + inner, weights=weights
        )
        splitting, _ = self._restrictor.restrict(generators, reference, pace * boost, pace)
        rates = np.where(table.errs[places], table.gaps[places] + boost * inner, 0)
        scale = pace / self._unit
        proxy = _Proxy(table.qubits[places], scale * boost * strengths, scale * rates)
        sample = Sample.of_fragments(splitting, inputs=np.array(states))
        detuning = table.detuning(seed, reference, reduce(or_, generators))
        return _Patch(sample, places, proxy, len(generators), detuning)

    def _grow(self, seed: int, allowed: np.ndarray) -> list[int]:
        """Return masks that each bring in most of what the earlier ones interact with."""
        masks = self._table.masks
        pulls = np.zeros(len(allowed))
        generators = [masks[seed]]
        while len(generators) < effort.MOST_GENERATORS:
            inside = self._reached_by(generators)
            qubits = reduce(or_, generators)
            pulls[inside[pulls[inside] == 0]] = effort.FADING ** len(generators)
            affinities, frozen = self._table.affinities(inside, pulls[inside])
            near = np.flatnonzero(allowed & (pulls == 0) & (affinities != 0))
            near = near[np.argsort(-affinities[near], kind="stable")]
            echelon = _echelon(generators)
            gains: dict[int, float] = defaultdict(float)
            leaders: dict[int, int] = {}
            for place in near[: effort.CANDIDATE_TRANSITIONS]:
                if (qubits | masks[place]).bit_count() <= MAX_WORD_QUBITS:
                    residual = _reduced(masks[place], echelon)
                    gains[residual] += affinities[place]
                    leaders.setdefault(residual, masks[place])
            # A qubit that nothing changes still moves the gaps, and the worst input may need that.
            frozen[np.r_[self._table.qubits.indices, list(bits(qubits))]] = 0
            if gains:
                generators.append(leaders[max(gains, key=gains.__getitem__)])
            elif frozen.any() and qubits.bit_count() < MAX_WORD_QUBITS:
                generators.append(1 << int(frozen.argmax()))
            else:
                break
        return generators

    def _reached_by(self, generators: Sequence[int]) -> np.ndarray:
        places = self._table.places
        return np.array(sorted(places[mask] for mask in span_of(generators) if mask in places))


def _echelon(generators: Sequence[int]) -> list[int]:
    rows: list[int] = []
    for generator in generators:
        rows.append(_reduced(generator, rows))
    return rows


def _reduced(mask: int, echelon: Sequence[int]) -> int:
    """Return the same mask for all that differ by a combination of the rows."""
    for row in echelon:
        if mask & row & -row:  # it has the row's lowest bit
            mask ^= row
    return mask


def _random_states(h: Hamiltonian) -> np.ndarray:
    """Return basis states that are among the inputs, as rows of bits."""
    rng = np.random.default_rng(0)
    shape = effort.SAMPLED_STATES, h.num_qubits
    if h.electrons is None:
        fillings = np.r_[0, 1, np.full(shape[0] - 2, 0.5)]
        return (rng.random(shape) < fillings[:, None]).astype(np.uint8)
    return h.encoding.random_states(h.num_modes, h.electrons, shape[0], rng)
