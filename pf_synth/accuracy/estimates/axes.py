"""Turning the axes so that an estimate does not depend on which of them a model calls Z."""

import numpy as np

from pf_synth.simulation.program import MAX_WORD_QUBITS
from pf_synth.splittings import Piece, Splitting
from pf_synth.splittings.terms import cycled, flip_pieces, support


def aligned_fragments(splitting: Splitting, *, turn: bool) -> list[list[Piece]]:
    """Return the pieces of each fragment. If they may `turn`, the most telling axis becomes Z.

    That is the axis round which the couplings are symmetric, since fields along it cancel, or
    else the heaviest, since patches keep diagonal terms whole.
    """
    fragments = [list(fragment.pieces) for fragment in splitting.fragments]
    terms = [term for pieces in fragments for piece in pieces for term in piece]
    if not turn or any(term.x.bit_count() > MAX_WORD_QUBITS for term in terms):
        return fragments
    weights = np.zeros((2, 3))  # of fields and of couplings, on Z, Y and X
    for x, z, value in terms:
        letters = (z & ~x).bit_count(), (x & z).bit_count(), (x & ~z).bit_count()
        weights[int(sum(letters) > 1)] += np.multiply(abs(value), letters)
    first, second = np.roll(weights[1], 1), np.roll(weights[1], 2)
    symmetric = np.isclose(first, second, rtol=0.1, atol=0) & (first > 0)
    totals = weights.sum(axis=0)
    turns = int(np.argmax((totals + symmetric * totals.sum()) * (1 + 1e-9, 1, 1)))
    if not turns:
        return fragments
    return [[part for piece in pieces for part in _turned(piece, turns)] for pieces in fragments]


def _turned(piece: Piece, turns: int) -> list[Piece]:
    terms = tuple(cycled(term, turns) for term in piece)
    return [terms] if support(terms).bit_count() <= 2 else flip_pieces(terms)
