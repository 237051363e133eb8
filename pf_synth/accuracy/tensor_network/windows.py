"""A cheap guide to the error from one input: state vectors of overlapping runs of sites."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pf_synth.accuracy.patches.samples import Sample
from pf_synth.circuits import GateSequence
from pf_synth.simulation.matrix_product import MatrixProductState
from pf_synth.simulation.network_evolution import placed
from pf_synth.simulation.observable_errors import ExpectationSimulator
from pf_synth.simulation.observables import Observables
from pf_synth.simulation.states import State
from pf_synth.splittings import Splitting, Term, TermGroup
from pf_synth.splittings.one_qubit import MATRICES
from pf_synth.splittings.splitting import NotApplicableError, from_groups
from pf_synth.splittings.terms import bits, combined

_SITES, _STRIDE = 10, 5  # of a window, whose vector then takes well under a millisecond
_LEAST_COVERAGE = 0.8  # of the transitions' strength; so much must lie within some window
_CALL_WORK = 1e6  # Python's overhead for one sequence in one window
_DIGITS = 12  # to which windows must agree to be simulated as one


class _Deviation(NamedTuple):
    """A window's error: in `phase`, in the norm that is `orthogonal`, and in its `strings`."""

    phase: float
    orthogonal: float
    strings: np.ndarray


class _Window:
    """Fragments on a few sites, with their input and the strings that are read there."""

    def __init__(self, splitting: Splitting, vector: np.ndarray, strings: Sequence[Term]) -> None:
        basis = np.flatnonzero(vector)
        system = Sample.of_fragments(splitting, inputs=State(basis, vector[basis])).system
        self._splitting, self._sectors = splitting, system.sectors(splitting)
        self._simulator = ExpectationSimulator(
            system, self._sectors, Observables.of_strings(strings)
        )

    def deviation(self, sequence: GateSequence) -> _Deviation:
        ours, exact, strings = self._simulator.outcome(replace(sequence, splitting=self._splitting))
        overlap = np.vdot(exact, ours)
        orthogonal = np.linalg.norm(ours - overlap * exact)
        return _Deviation(float(np.angle(overlap)), float(orthogonal), strings)

    def work(self, sequence: GateSequence) -> float:
        return _CALL_WORK + sequence.sweeps * sum(s.space.sweep_work for s in self._sectors)

    def start_work(self, time: float) -> float:
        return sum(s.exact.column_work(time, s.space.dimension) for s in self._sectors)


class Windows:
    """One splitting, cut into windows of a row of sites.

    A Z outside a window takes its mean value in the input, so long-range diagonal terms remain as
    fields. Each window stands for its share of the transitions. Errors of phase add up, and the
    others add in quadrature.

    Raises:
        NotApplicableError: If many transitions are too wide for a window.
    """

    def __init__(
        self,
        splitting: Splitting,
        sites: Mapping[int, int],
        state: MatrixProductState,
        observables: Observables | None,
    ) -> None:
        self._state, self._observables = state, observables
        self._fragments = [
            [tuple(placed(term, sites) for term in group) for group in fragment.groups]
            for fragment in splitting.termwise.fragments
        ]
        size = min(_SITES, len(sites))
        starts = [*range(0, len(sites) - size, _STRIDE), len(sites) - size]
        self._runs = [range(start, start + size) for start in starts]
        self._shares = self._find_shares()
        self._strings = [placed(own, sites) for own in observables.strings] if observables else []
        self._means = [state.expectation({site: MATRICES["Z"]}) for site in range(len(sites))]

    def error(self, sequence: GateSequence) -> float:
        """Return the error of the observables, or else that of the state."""
        distinct = {window: window.deviation(sequence) for window in self._distinct}
        found = [(index, distinct[window]) for index, window in self._windows.items()]
        if self._observables and self._homes is not None:
            errors = np.zeros(len(self._strings))
            for index, own in found:
                errors[self._homes == index] = own.strings
            return float(np.abs(self._observables.weights @ errors).max())
        phase = sum(self._shares[index] * own.phase for index, own in found)
        weight = sum(self._shares[index] * own.orthogonal**2 for index, own in found)
        factor = 2 * self._observables.norm if self._observables else 1.0
        return factor * min(math.hypot(phase, math.sqrt(weight)), 2.0)

    def work(self, sequence: GateSequence) -> float:
        return sum(window.work(sequence) for window in self._distinct)

    def start_work(self, time: float) -> float:
        """Return what the exact evolutions cost, which are found once."""
        return sum(window.start_work(time) for window in self._distinct)

    def _find_shares(self) -> list[float]:
        """Return the part of each window's error that no other window stands for."""
        strengths = defaultdict[int, float](float)
        for groups in self._fragments:
            for term in (term for group in groups for term in group if term.x):
                strengths[term.x] += abs(term.coefficient)
        inside = [[x for x in strengths if not x & ~_mask(run)] for run in self._runs]
        holders = Counter(x for masks in inside for x in masks)
        covered, total = sum(strengths[x] for x in holders), sum(strengths.values())
        if not covered or covered < _LEAST_COVERAGE * total:
            raise NotApplicableError("its transitions are too wide for windows")
        own = [sum(strengths[x] / holders[x] for x in masks) for masks in inside]
        whole = [sum(strengths[x] for x in masks) for masks in inside]
        return [total / covered * part / (all_ or 1) for part, all_ in zip(own, whole, strict=True)]

    @cached_property
    def _homes(self) -> np.ndarray | None:
        """The window in whose middle each string lies, unless one is too wide for all."""
        homes = []
        for string in self._strings:
            first, last = min(bits(string.support)), max(bits(string.support))
            rooms = [min(first - run[0], run[-1] - last) for run in self._runs]
            if max(rooms) < 0:
                return None
            homes.append(rooms.index(max(rooms)))
        return np.array(homes, int)

    @cached_property
    def _windows(self) -> dict[int, _Window]:
        """Those with several fragments, by their place. Equal ones are one object."""
        known: dict[Hashable, _Window] = {}
        windows = {}
        for index, run in enumerate(self._runs):
            cut = [[self._cut(group, run) for group in groups] for groups in self._fragments]
            if sum(map(any, cut)) < 2:
                continue
            homed = [] if self._homes is None else np.flatnonzero(self._homes == index).tolist()
            strings = [_shifted(self._strings[place], run) for place in homed]
            vector = self._state.part(run)
            key = _rounded(cut), tuple(strings), tuple(vector.round(_DIGITS).tolist())
            if key not in known:
                known[key] = _Window(from_groups(cut, len(run)), vector, strings)
            windows[index] = known[key]
        return windows

    @cached_property
    def _distinct(self) -> list[_Window]:
        return list(dict.fromkeys(self._windows.values()))

    def _cut(self, group: TermGroup, run: range) -> TermGroup:
        inside, terms = _mask(run), []
        for term in group:
            if term.support & inside and not term.x & ~inside:
                mean = math.prod(self._means[site] for site in bits(term.z & ~inside))
                terms.append(_shifted(term, run).scaled(mean))
        return tuple(combined(terms))


def _rounded(fragments: Sequence[Sequence[TermGroup]]) -> Hashable:
    return tuple(
        tuple((x, z, round(value, _DIGITS)) for group in groups for x, z, value in group)
        for groups in fragments
    )


def _mask(run: range) -> int:
    return (1 << run.stop) - (1 << run.start)


def _shifted(term: Term, run: range) -> Term:
    x, z = ((mask & _mask(run)) >> run.start for mask in (term.x, term.z))
    return Term(x, z, term.coefficient)
