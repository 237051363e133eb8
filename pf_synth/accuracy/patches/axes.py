"""Turning the axes so that an estimate does not depend on which of them a model calls Z."""

import numpy as np

from pf_synth.simulation.program import MAX_WORD_QUBITS
from pf_synth.splittings import Splitting, TermGroup
from pf_synth.splittings.terms import cycled, group_by_x_mask, support


def aligned_fragments(splitting: Splitting, *, turn: bool) -> list[list[TermGroup]]:
    """Return the groups of each fragment. If they may `turn`, the most telling axis becomes Z.

    That is the axis round which the couplings are symmetric, since fields along it cancel, or
    else the heaviest, since patches keep diagonal terms whole.
    """
    fragments = [list(fragment.groups) for fragment in splitting.fragments]
    terms = [term for groups in fragments for group in groups for term in group]
    if not turn or any(term.x.bit_count() > MAX_WORD_QUBITS for term in terms):
        return fragments
    weights = np.zeros((2, 3))  # of fields and of couplings, on Z, Y and X
    for x, z, value in terms:
        letters = (z & ~x).bit_count(), (x & z).bit_count(), (x & ~z).bit_count()
        weights[1 if sum(letters) > 1 else 0] += np.multiply(abs(value), letters)
    first, second = np.roll(weights[1], 1), np.roll(weights[1], 2)
    symmetric = np.isclose(first, second, rtol=0.1, atol=0) & (first > 0)
    totals = weights.sum(axis=0)
    scores = np.where(symmetric, totals + totals.sum(), totals)
    scores[0] *= 1 + 1e-9  # Z wins a tie
    turns = int(scores.argmax())
    if not turns:
        return fragments
    return [[part for group in groups for part in _turned(group, turns)] for groups in fragments]


def _turned(group: TermGroup, turns: int) -> list[TermGroup]:
    terms = tuple(cycled(term, turns) for term in group)
    return [terms] if support(terms).bit_count() <= 2 else group_by_x_mask(terms)
