"""Extrapolation from patches of a splitting into Pauli terms.

A patch is all basis states that a few flips reach from one reference state. It keeps the flips
that stay inside and every diagonal term, with the other qubits frozen. Terms then commute exactly
as they did, whatever the geometry or the fermionic encoding, and fragments keep their order.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import cycle
from operator import or_

import numpy as np

from pf_synth.formulae import formula
from pf_synth.hamiltonians import Hamiltonian, QubitHamiltonian
from pf_synth.planning.estimates.samples import PACES, Extrapolation, Sample
from pf_synth.planning.estimates.survey import Survey
from pf_synth.simulation.blocks import MAX_BLOCK_QUBITS, Block, BlockExact, find_blocks
from pf_synth.simulation.problem import Problem, Sector
from pf_synth.simulation.program import Program, tabulate
from pf_synth.splittings import Piece, Splitting, Term
from pf_synth.splittings.splitting import NO_LINK, PauliFragment
from pf_synth.splittings.terms import bit_table, bits, combined, flip_pieces, to_operator

SAFETY = 1.6
SPREAD = (0.15, 1.2)

_SKETCHES = 4
# Where the flips differ, patches are added until measuring them all takes this much work.
_MOST_WORK, _TYPICAL_FORMULA = 4.5e8, "BM6M10"
_MOST_ENTRIES, _MOST_SKETCH_ENTRIES = 28_000, 2_000  # of a patch's dense blocks
_MOST_GENERATORS = 10
_STATES = 96
_ORDER = 6  # at which flips are weighed for sampling
_CANDIDATES = 400
_FADING = 0.8  # of a flip's pull on later ones, which keeps the first near the centre


def extrapolate_patches(h: Hamiltonian, splitting: Splitting) -> Extrapolation | None:
    """Return the extrapolation, or None if no patch that has an error can be simulated."""
    survey = Survey(splitting, _random_states(h))
    samples: list[Sample] = []
    sketches: list[Sample] = []
    dimensions = []
    variety = len(np.unique(np.log(survey.amplitudes(_ORDER) + 1e-300).round(1)))
    for pace, generators in zip(cycle(PACES), _regions(survey)):
        cuts = [_Cut(splitting, survey, generators[:1])]
        while len(cuts) < len(generators) and cuts[-1].entries * 2 <= _MOST_ENTRIES:
            cuts.append(_Cut(splitting, survey, generators[: len(cuts) + 1]))
        for found, most in ((samples, _MOST_ENTRIES), (sketches, _MOST_SKETCH_ENTRIES)):
            found.append([cut for cut in cuts if cut.entries <= most][-1].sample(pace))
        dimensions.append(sum(cut.entries <= _MOST_ENTRIES for cut in cuts))
        work = sum(sample.work(formula(_TYPICAL_FORMULA)) for sample in samples)
        if len(samples) >= len(PACES) and (len(samples) >= variety or work > _MOST_WORK):
            break
    if not samples:
        return None
    method = (
        f"measured at this step on {len(samples)} patches of up to {max(dimensions)} free qubits, "
        f"and scaled to {h.num_qubits} qubits by the strengths and frequencies of the terms"
    )
    return Extrapolation(survey.size, samples, sketches[:_SKETCHES], method, SAFETY, SPREAD)


def _random_states(h: Hamiltonian) -> np.ndarray:
    """Return basis states that are among the inputs, as rows of bits."""
    rng = np.random.default_rng(0)
    if h.electrons is None:
        fillings = np.r_[0, 1, np.full(_STATES - 2, 0.5)]
        return (rng.random((_STATES, h.num_qubits)) < fillings[:, None]).astype(np.uint8)
    filled = np.tile(np.arange(h.num_qubits) < h.electrons, (_STATES, 1)).astype(np.uint8)
    return h.encoding.encode(rng.permuted(filled, axis=1))


def _regions(survey: Survey) -> Iterator[list[int]]:
    """Yield the generators of patches, placed at random where the error is, without overlap."""
    rng = np.random.default_rng(0)
    weights = survey.strengths * survey.amplitudes(_ORDER) * (survey.widths <= MAX_BLOCK_QUBITS)
    while weights.any():
        generators, inside = _grow(survey, rng.choice(len(weights), p=weights / weights.sum()))
        weights[inside] = 0
        yield generators


def _grow(survey: Survey, seed: int) -> tuple[list[int], np.ndarray]:
    """Add the flips that bring in most of what the patch interacts with, one at a time.

    Returns:
        Their masks, and which flips lie in the span of the first few.
    """
    masks = survey.masks
    residuals, pulls = np.array(masks, dtype=object), np.zeros(len(masks))
    generators: list[int] = []
    while True:
        generators.append(masks[seed])
        residual = residuals[seed]
        residuals[(residuals & (residual & -residual)) != 0] ^= residual
        inside = residuals == 0
        pulls[inside & (pulls == 0)] = _FADING ** len(generators)
        affinities, qubits = survey.affinities(pulls) * ~inside, reduce(or_, generators)
        gains: dict[int, float] = defaultdict(float)
        leaders: dict[int, int] = {}
        for flip in np.argsort(-affinities, kind="stable")[:_CANDIDATES].tolist():
            if affinities[flip] and (qubits | masks[flip]).bit_count() <= MAX_BLOCK_QUBITS:
                gains[residuals[flip]] += affinities[flip]
                leaders.setdefault(residuals[flip], flip)
        if len(generators) == _MOST_GENERATORS or not gains:
            return generators, pulls >= _FADING ** min(len(generators), 7)
        seed = leaders[max(gains, key=gains.__getitem__)]


class _Cut:
    """A splitting restricted to the span of some flips."""

    def __init__(self, splitting: Splitting, survey: Survey, generators: Sequence[int]) -> None:
        self._name, self._survey = splitting.name, survey
        span = [0]
        for generator in generators:
            span += [mask ^ generator for mask in span]
        self._mask, spanned = reduce(or_, generators), set(span)
        self._qubits = list(bits(self._mask))
        self._flips = [flip for flip, mask in enumerate(survey.masks) if mask in spanned]
        # A norm is reached on the worst input, so the surroundings are frozen at wide gaps.
        stress = survey.strengths[self._flips] ** 2 @ survey.gaps[self._flips] ** 2
        self._reference = sum(1 << int(q) for q in np.flatnonzero(survey.states[stress.argmax()]))
        self._basis = np.sort([self._packed(self._reference ^ mask) for mask in span])
        self._fragments = [
            pieces
            for fragment in splitting.fragments
            if (pieces := [kept for p in fragment.pieces if (kept := self._restrict(p, spanned))])
        ]
        self._blocks = self._find_blocks()
        self.entries = sum(len(block) ** 2 for block in self._blocks)

    def sample(self, pace: float) -> Sample:
        """Return the patch, sped up until its flips oscillate as fast as in the whole system."""
        qubits = len(self._qubits)
        states = bit_table(
            np.random.default_rng(0).permutation(self._basis)[:_STATES].tolist(), qubits
        )
        own = Survey(self._scaled(1.0), states)
        whole, flips = self._survey, self._flips
        speeds = [
            _mean_frequency(whole.strengths[flips], whole.rates[flips]),
            _mean_frequency(own.strengths, own.rates),
        ]
        splitting = self._scaled(pace * (speeds[0] / speeds[1] if all(speeds) else 1.0))
        return Sample(_Patch(splitting, self._blocks), splitting, Survey(splitting, states).size)

    def _packed(self, mask: int) -> int:
        return sum((mask >> qubit & 1) << place for place, qubit in enumerate(self._qubits))

    def _restrict(self, piece: Piece, span: set[int]) -> Piece:
        mask, frozen = self._mask, self._reference & ~self._mask
        kept = [
            Term(self._packed(x), self._packed(z), value * (-1) ** (z & frozen).bit_count())
            for x, z, value in piece
            if (x | z) & mask and x in span
        ]
        return tuple(combined(kept)) if kept else ()

    def _find_blocks(self) -> list[np.ndarray]:
        pieces = [piece for fragment in self._fragments for piece in fragment]
        blocks = find_blocks(pieces, self._basis, len(self._basis))
        assert blocks is not None
        return blocks

    def _scaled(self, factor: float) -> Splitting:
        fragments = [
            PauliFragment([tuple(term.scaled(factor) for term in piece) for piece in pieces])
            for pieces in self._fragments
        ]
        return Splitting(self._name, len(self._qubits), 0.0, fragments, [NO_LINK] * len(fragments))


def _mean_frequency(strengths: np.ndarray, rates: np.ndarray) -> float:
    if not rates.any():
        return 0.0
    weights, frequencies = strengths**2 * (rates > 0), np.hypot(rates, strengths)
    return math.pow(np.average(frequencies ** (_ORDER - 1), weights=weights), 1 / (_ORDER - 1))


class _Patch(Problem):
    """The sum of a splitting's fragments, with all states of some blocks as its inputs."""

    def __init__(self, splitting: Splitting, blocks: Sequence[np.ndarray]) -> None:
        terms = combined(t for f in splitting.fragments for piece in f.pieces for t in piece)
        super().__init__(QubitHamiltonian(terms=to_operator(terms, splitting.num_qubits)))
        self._table, self._blocks = tabulate(flip_pieces(terms)), blocks

    def sectors(self, splitting: Splitting, *, limit: int = 0) -> list[Sector]:
        program = Program(splitting)
        return [
            Sector(Block(program, b), BlockExact(self._table, b), np.arange(len(b)), None)
            for b in self._blocks
        ]
