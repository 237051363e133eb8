"""What a molecule's states make of two-body terms that its fragments lack."""

from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from pf_synth.hamiltonians.correlated import CorrelatedState
from pf_synth.hamiltonians.coupled_cluster import Interaction, overlap
from pf_synth.hamiltonians.tensors import SpinBlocks, mean_field, on_modes
from pf_synth.support import margins

_BINS = 200


class Lines(NamedTuple):
    """The squared elements from a state to others, in bins by the `gaps` between their energies."""

    strengths: np.ndarray
    gaps: np.ndarray

    @classmethod
    def binned(cls, strengths: list[np.ndarray], gaps: list[np.ndarray]) -> "Lines":
        weights, places = (np.concatenate(own, axis=None) for own in (strengths, gaps))
        totals, edges = np.histogram(np.abs(places), _BINS, weights=weights)
        return cls(totals, (edges[1:] + edges[:-1]) / 2)


class Loss:
    """R = `constant` + `one_body` + the two-electron integrals `blocks`, in a correlated `state`.

    The first two cost no gates, and make up for the third: R has no mean field in the state's
    density, and its mean in the state is `shift`. What the density has of a spin stays in R if
    both spins share their integrals, lest it break that symmetry.
    """

    def __init__(self, blocks: SpinBlocks, state: CorrelatedState, shift: float = 0.0) -> None:
        self.state, self.shift = state, shift
        h, determinant, _ = state.field
        density = state.density
        if h.restricted:
            density = on_modes([state.spin_free_density] * 2, h.species)
        field = mean_field(blocks, h.species, density)
        self.one_body = -field
        self._spin_density = state.density - density
        self._spin_field = mean_field(blocks, h.species, self._spin_density)
        interaction = Interaction(blocks, determinant)
        couplings, scattered = interaction.couplings(), interaction.scattered(state.normalised)
        # The mean in three parts, of order 0, 1 and 2 in the amplitudes.
        self._parts = np.array(
            [
                np.vdot(self._spin_density, self._spin_field).real / 2,
                2 * overlap(state.normalised, couplings),
                overlap(state.normalised, scattered),
            ]
        )
        self.constant = float(np.vdot(density, field).real / 2 - self.correlation + shift)
        # An input is made of many levels. R shifts and mixes them at no cost in energy.
        self._drift = 0.0
        if state.singles is not None:
            singles = np.concatenate(interaction.scattered_singles(state.singles), axis=None)
            self._drift = overlap(scattered, scattered) + float(np.vdot(singles, singles).real)
        doubles = {
            pair: own + state.stationary * scattered[pair] for pair, own in couplings.items()
        }
        self._scatter = max(float(np.sqrt(np.mean(np.abs(own) ** 2))) for own in blocks.values())
        self.lines = self._binned(doubles, interaction)
        sizes = sum(np.abs(own).sum() / (2 if s == t else 1) for (s, t), own in blocks.items())
        self.norm = float(abs(self.constant) + np.abs(field).sum() + sizes)

    @property
    def correlation(self) -> float:
        """The mean of the two-body terms, beyond that of their mean field."""
        return float(self._parts.sum())

    @cached_property
    def uncertainty(self) -> float:
        """By how much the true state's mean may differ from `shift`."""
        state = self.state
        share = margins.CORRELATION_DOUBT + state.doubt
        by_chance = self._scatter * np.sqrt(overlap(state.normalised, state.normalised))
        # A determinant has only the z parts of the correlations between spins.
        local_spins = np.linalg.norm(self._spin_field @ self._spin_density)
        return float(
            share * (np.abs(self._parts[1:]).sum() + by_chance) + margins.SPIN_DOUBT * local_spins
        )

    @property
    def spread(self) -> float:
        """Its standard deviation in the state."""
        return float(np.sqrt(self.lines.strengths.sum()))

    @property
    def leak(self) -> float:
        """The weight that it takes from an eigenstate."""
        strengths, gaps = self.lines
        return float(np.sum(strengths / (gaps**2 + strengths)))

    @property
    def of_energy(self) -> float:
        """How far it may move an eigenvalue besides `shift`, to second order."""
        strengths, gaps = self.lines
        repulsion = np.sum(strengths / np.sqrt(gaps**2 + strengths))
        return self.uncertainty + margins.LOSS * float(repulsion)

    def of_evolution(self, time: float) -> float:
        """Return the distance that it makes in a time. No gap is sure enough for a revival."""
        strengths, gaps = self.lines
        phases = (1 - margins.GAP_DOUBT) * gaps * time
        kept = np.cos(phases) * np.exp(-np.square(margins.GAP_DOUBT * phases) / 2)
        growth = np.where(np.abs(phases) > 1e-3, 2 * (1 - kept) / (phases**2 + 1e-300), 1.0)
        excited = margins.LOSS * np.sqrt(strengths @ growth + self._drift)
        return abs(time) * float(np.hypot(excited, abs(self.shift) + self.uncertainty))

    def _binned(self, doubles: SpinBlocks, interaction: Interaction) -> Lines:
        """Gather the single, double and triple excitations that it makes."""
        state = self.state
        species, orbitals, counts = state.field.determinant
        gaps = state.field.single_gaps
        strengths, energies = [], []
        for s, (modes, own, count) in enumerate(zip(species, orbitals, counts, strict=True)):
            field = own.conj().T @ self._spin_field[np.ix_(modes, modes)] @ own
            strengths.append(np.abs(field[count:, :count]) ** 2)
            energies.append(gaps[s])
        for s, t in product(interaction.species, repeat=2):
            strengths.append(np.abs(doubles[s, t]) ** 2 / (4 if s == t else 2))
            energies.append(np.add.outer(gaps[s], gaps[t]))
            # i goes to a, and scatters an electron or a hole that correlation has made.
            filled, empty = np.split(state.occupations[t], [counts[t]])
            electrons, holes = (interaction.part(s, t, kinds) for kinds in ("vovv", "vooo"))
            if s == t:
                electrons = (electrons - electrons.swapaxes(0, 2)) / np.sqrt(2)
                holes = (holes - holes.swapaxes(1, 3)) / np.sqrt(2)
            strengths.append(
                np.square(np.abs(electrons)).sum(axis=2) @ empty
                + np.square(np.abs(holes)).sum(axis=3) @ (1 - filled)
            )
            energies.append(gaps[s] + state.mean_gap)
        return Lines.binned(strengths, energies)
