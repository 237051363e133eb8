"""Extrapolation from patches of a splitting into Pauli terms.

A patch is all basis states that a few neighbouring flips reach from one reference state.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import or_

import numpy as np

from pf_synth.formulae import formula
from pf_synth.hamiltonians import Hamiltonian, QubitHamiltonian
from pf_synth.planning.estimates.restriction import Restriction, operator_of, span_of
from pf_synth.planning.estimates.samples import PACES, Extrapolation, Sample
from pf_synth.planning.estimates.survey import Survey
from pf_synth.simulation.blocks import MAX_BLOCK_QUBITS, Block, BlockExact, find_blocks
from pf_synth.simulation.problem import Problem, Sector
from pf_synth.simulation.program import Program, tabulate
from pf_synth.splittings import Splitting
from pf_synth.splittings.terms import bit_table, flip_pieces, read_terms

SAFETY, LEAK = 1.6, 0.25
SPREAD = (0.2, 1.5)

_SKETCHES = 4
# Where the flips differ, patches are added until measuring them all takes this much work.
_MOST_WORK, _TYPICAL_FORMULA = 4.5e8, "BM6M10"
_ENTRIES, _LATER_ENTRIES, _SKETCH_ENTRIES = 28_000, 7_500, 2_000  # of a patch's dense blocks
_LARGE_PATCHES = 10
_COVERED = 1e-3
_MOST_GENERATORS = 10
_STATES = 96
_SAMPLING_ORDER, _MATCHING_ORDER = 4, 6  # at which flips are weighed
_CANDIDATES = 400
_FADING = 0.8  # of a flip's pull on later ones, which keeps the first near the centre


def extrapolate_patches(h: Hamiltonian, splitting: Splitting) -> Extrapolation | None:
    """Return the extrapolation, or None if no patch that has an error can be simulated."""
    survey = Survey(splitting, _random_states(h))
    samples: list[Sample] = []
    sketches: list[Sample] = []
    widest = 0
    for cuts, pace, share in _cover(splitting, survey):
        samples.append(cuts[-1].sample(pace, share))
        widest = max(widest, len(cuts))
        if len(sketches) < _SKETCHES:
            small = [cut for cut in cuts if cut.entries <= _SKETCH_ENTRIES]
            sketches.append(small[-1].sample(pace, 1.0))
        work = sum(sample.work(formula(_TYPICAL_FORMULA)) for sample in samples)
        if len(samples) >= len(PACES) and work > _MOST_WORK:
            break
    if not samples:
        return None
    method = (
        f"measured at this step on {len(samples)} patches of up to {widest} free qubits, "
        f"and scaled to {h.num_qubits} qubits by the strengths and frequencies of the terms"
    )
    return Extrapolation(survey.size, samples, sketches, method, SAFETY, SPREAD, LEAK)


def _cover(splitting: Splitting, survey: Survey) -> Iterator[tuple[list["_Cut"], float, float]]:
    """Yield patches, as nested cuts, each with its pace and the share of it that is new.

    They are placed at random where the proxy is not covered yet. If all flips are much alike, a
    few patches do, and may overlap. Otherwise each patch stands for itself: they tile the
    system, and run at its true pace.
    """
    weights = survey.strengths * survey.amplitudes(_SAMPLING_ORDER)
    weights *= survey.widths <= MAX_BLOCK_QUBITS
    variety = len(np.unique(np.log(weights[weights > 0]).round(1)))
    alike = variety <= len(PACES)
    rng, uncovered = np.random.default_rng(0), weights.copy()
    for count in range(max(variety, len(PACES))):
        if uncovered.sum() <= _COVERED * weights.sum():
            return
        seed = rng.choice(len(weights), p=uncovered / uncovered.sum())
        most = _ENTRIES if count < _LARGE_PATCHES else _LATER_ENTRIES
        allowed, pace = (uncovered > 0) | alike, PACES[count] if alike else 1.0
        cuts = _nested_cuts(splitting, survey, _grow(survey, seed, allowed), most)
        flips = cuts[-1].flips
        yield cuts, pace, uncovered[flips].sum() / weights[flips].sum()
        uncovered[flips] = 0


def _random_states(h: Hamiltonian) -> np.ndarray:
    """Return basis states that are among the inputs, as rows of bits."""
    rng = np.random.default_rng(0)
    if h.electrons is None:
        fillings = np.r_[0, 1, np.full(_STATES - 2, 0.5)]
        return (rng.random((_STATES, h.num_qubits)) < fillings[:, None]).astype(np.uint8)
    filled = np.tile(np.arange(h.num_qubits) < h.electrons, (_STATES, 1)).astype(np.uint8)
    return h.encoding.encode(rng.permuted(filled, axis=1))


def _nested_cuts(
    splitting: Splitting, survey: Survey, generators: list[int], most: int
) -> list["_Cut"]:
    """Return the cuts of the first one, two and more generators, as far as they are affordable."""
    cuts = [_Cut(splitting, survey, generators[:1])]
    while len(cuts) < len(generators) and 2 * cuts[-1].entries <= most:
        cuts.append(_Cut(splitting, survey, generators[: len(cuts) + 1]))
    return [cut for cut in cuts if cut.entries <= most]


def _grow(survey: Survey, seed: int, allowed: np.ndarray) -> list[int]:
    """Return the masks of flips that each bring in most of what the earlier ones interact with."""
    masks = survey.masks
    residuals, pulls = np.array(masks, dtype=object), np.zeros(len(masks))
    generators: list[int] = []
    while True:
        generators.append(masks[seed])
        residual = residuals[seed]
        residuals[(residuals & (residual & -residual)) != 0] ^= residual
        inside = residuals == 0
        pulls[inside & (pulls == 0)] = _FADING ** len(generators)
        affinities, qubits = survey.affinities(pulls) * (allowed & ~inside), reduce(or_, generators)
        gains: dict[int, float] = defaultdict(float)
        leaders: dict[int, int] = {}
        for flip in np.argsort(-affinities, kind="stable")[:_CANDIDATES].tolist():
            if affinities[flip] and (qubits | masks[flip]).bit_count() <= MAX_BLOCK_QUBITS:
                gains[residuals[flip]] += affinities[flip]
                leaders.setdefault(residuals[flip], flip)
        if len(generators) == _MOST_GENERATORS or not gains:
            return generators
        seed = leaders[max(gains, key=gains.__getitem__)]


class _Cut:
    """The patch of some generators, and the flips that it holds."""

    def __init__(self, splitting: Splitting, survey: Survey, generators: Sequence[int]) -> None:
        span = span_of(generators)
        self._survey = survey
        self.flips = np.flatnonzero([mask in span for mask in survey.masks])
        # A norm is reached on the worst input, so the surroundings are frozen at wide gaps.
        stress = survey.strengths[self.flips] ** 2 @ survey.gaps[self.flips] ** 2
        reference = sum(1 << int(q) for q in np.flatnonzero(survey.states[stress.argmax()]))
        self._restriction = Restriction(splitting, generators, reference)
        self._basis = np.sort([self._restriction.packed(reference ^ mask) for mask in span])
        pieces = [piece for fragment in self._restriction.fragments for piece in fragment]
        self._blocks = find_blocks(pieces, self._basis, len(span)) or [self._basis]
        self.entries = sum(len(block) ** 2 for block in self._blocks)

    def sample(self, pace: float, share: float) -> Sample:
        """Return the patch, sped up until its flips oscillate as fast as in the whole system."""
        plain = self._restriction.splitting(1.0)
        chosen = np.random.default_rng(0).permutation(self._basis)[:_STATES]
        states = bit_table(chosen.tolist(), plain.num_qubits)
        own, whole = Survey(plain, states), self._survey
        wanted = _mean_frequency(whole.strengths[self.flips], whole.rates[self.flips])
        found = _mean_frequency(own.strengths, own.rates)
        splitting = self._restriction.splitting(pace * (wanted / found if wanted and found else 1))
        proxy = Survey(splitting, states).size
        return Sample(_Patch(splitting, self._blocks), splitting, proxy, share)


def _mean_frequency(strengths: np.ndarray, rates: np.ndarray) -> float:
    if not rates.any():
        return 0.0
    power = _MATCHING_ORDER - 1
    weights, frequencies = strengths**2 * (rates > 0), np.hypot(rates, strengths)
    return math.pow(np.average(frequencies**power, weights=weights), 1 / power)


class _Patch(Problem):
    """The sum of a splitting's fragments, with all states of some blocks as its inputs."""

    def __init__(self, splitting: Splitting, blocks: Sequence[np.ndarray]) -> None:
        super().__init__(QubitHamiltonian(terms=operator_of(splitting)))
        terms, _ = read_terms(self.hamiltonian.to_pauli())
        self._table, self._blocks = tabulate(flip_pieces(terms)), blocks

    def sectors(self, splitting: Splitting, *, limit: int = 0) -> list[Sector]:
        program = Program(splitting)
        return [
            Sector(Block(program, b), BlockExact(self._table, b), np.arange(len(b)), None)
            for b in self._blocks
        ]
