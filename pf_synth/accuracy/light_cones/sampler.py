"""The error of each Pauli string, from neighbourhoods of growing size round it."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from pf_synth.accuracy import effort
from pf_synth.accuracy.observable_metric import ObservableMetric, observable_simulator
from pf_synth.circuits import GateSequence
from pf_synth.simulation.neighbourhoods import Neighbourhood, SplittingCutter
from pf_synth.simulation.observable_errors import ExpectationSimulator, HeisenbergSimulator
from pf_synth.simulation.observables import Observables
from pf_synth.simulation.system import System
from pf_synth.splittings import Splitting, Term
from pf_synth.splittings.splitting import NotApplicableError
from pf_synth.splittings.terms import bits, packed
from pf_synth.support import margins
from pf_synth.support.work import WorkBudget

_SMALL, _MIDDLE, _LARGE = range(3)
_ALWAYS_TABULATED = 12  # qubits; on so few, the calls for a whole register outweigh its amplitudes
_HOPELESS = 2.0  # times the error asked; a sketch stops at the first string that has more


class _Cut(NamedTuple):
    """A neighbourhood and the splitting on it. One simulation serves all the strings in it."""

    system: System
    splitting: Splitting


class _View(NamedTuple):
    """One string in one neighbourhood. Places that the gates cannot tell apart share a view."""

    cut: _Cut
    string: Term


class LocalEstimate(NamedTuple):
    """An `error`, its safety factor included, and whether the sizes `agree` on it."""

    error: float
    agree: bool
    method: str


class LightConeSampler:
    """The neighbourhoods of a metric's strings in one splitting.

    Raises:
        NotApplicableError: If they would miss much of what acts on a string.
    """

    def __init__(self, metric: ObservableMetric, splitting: Splitting, budget: WorkBudget) -> None:
        self._metric = metric
        self._budget = budget
        self._cutter = SplittingCutter(splitting, metric.neighbourhoods)
        self._strings = metric.observables.strings
        self._signed = metric.local_input is not None
        weights = metric.observables.weights
        self._weights = weights if self._signed else abs(weights)
        self._shares = abs(weights).max(axis=0).toarray().ravel()
        self._sizes: tuple[int, ...] = (
            effort.NEIGHBOURHOODS if self._signed else effort.OPERATOR_NEIGHBOURHOODS
        )
        if metric.system.drive and self._signed:
            self._sizes = tuple(size - effort.DRIVEN_SHRINKING for size in self._sizes)
        self._view = cache(self._find_view)
        self._simulator = cache(self._make_simulator)
        self._deviations = cache(self._simulate)
        self._starts: dict[float, float] = {}
        self._coverage = min(map(self._covered, self._strings))
        if self._coverage < effort.LEAST_COVERAGE:
            raise NotApplicableError("the observed qubits have too many neighbours")
        if len(set(self._views(_MIDDLE))) > effort.MOST_NEIGHBOURHOODS:
            self._sizes = tuple(size - 2 for size in self._sizes)
            self._view.cache_clear()
        self._telling: list[int] = []

    def sketch(self, sequence: GateSequence) -> float:
        """Return the error of the strings that are worst in small neighbourhoods.

        Which those are changes from formula to formula. Of very many, only those are read that were
        the worst or typical at first sight. Far above the error asked, it is only a lower bound.
        """
        if not self._telling:
            ranked = self._ranked(self._errors(_SMALL, sequence))
            half = effort.SKETCH_NEIGHBOURHOODS // 2
            spread = ranked[half :: max(-((half - len(ranked)) // half), 1)]
            self._telling = ranked[:half] + spread
        hopeless = _HOPELESS * (self._budget.asked or math.inf)
        errors: dict[int, float] = {}
        largest = 0.0
        for level in (_SMALL, _MIDDLE):
            worst = sorted(errors, key=errors.__getitem__)[::-1][: effort.ZOOMED_NEIGHBOURHOODS]
            for index in worst or self._telling:
                errors[index] = abs(self._error(self._view(index, level), sequence))
                largest = max(largest, self._metric.observables.norm * errors[index])
                if self._shares[index] * errors[index] > hopeless:
                    return largest
        return largest

    def estimate(self, sequence: GateSequence) -> LocalEstimate:
        """Return the error of all strings at two sizes, and of the worst few at the third."""
        small, middle = self._errors(_SMALL, sequence), self._errors(_MIDDLE, sequence)
        large = middle.copy()
        worst = self._ranked(np.abs(middle) + np.abs(middle - small))
        for index in worst[: effort.ZOOMED_NEIGHBOURHOODS]:
            alike = [view == self._view(index, _MIDDLE) for view in self._views(_MIDDLE)]
            large[alike] = self._error(self._view(index, _LARGE), sequence)
        error = max(self._largest(middle), self._largest(large))
        spread = max(self._largest(large - middle), self._drift(small, middle))
        agree = spread <= margins.AGREEING_SHARE * error
        if agree:
            error += spread
        else:
            hidden = self._hidden(sequence) if self._signed else error * self._growth(sequence)
            error = max(error, self._largest(small), hidden)
        safety = margins.AGREEING_SIZES if agree else margins.DIFFERING_SIZES
        order = 4 if sequence.splitting.fitted_to else min(sequence.order, 4)
        factor = safety.factor / self._coverage**order
        if self._signed and not agree:
            factor /= self._enclosed(worst[0]) ** margins.OPEN_EDGE_POWER
        sizes = "{}, {} and {}".format(*self._sizes)
        method = (
            f"{self._metric.observables.describe()}, from neighbourhoods of {sizes} qubits at the "
            f"same step and time, which {'agree' if agree else 'differ'}"
        )
        return LocalEstimate(
            factor * error, agree, f"{method}; includes a safety factor of {factor:.2g}"
        )

    def readings(self, sequence: GateSequence, moments: int, *, fine: bool) -> np.ndarray:
        """Return `ErrorEstimator.readings`, from the small neighbourhoods or the middle ones."""
        views, found = self._views(_MIDDLE if fine else _SMALL), {}
        for cut in dict.fromkeys(view.cut for view in views):
            simulator, own = self._simulator(cut), replace(sequence, splitting=cut.splitting)
            assert isinstance(simulator, ExpectationSimulator)
            delay = self._metric.delay(own)
            self._budget.spend(simulator.work(own) + 2 * moments * simulator.work(delay))
            rows = simulator.later_deviations(own, delay, moments).T
            for string, errors in zip(self._observed[cut.system], rows, strict=True):
                found[_View(cut, string)] = errors
        return (self._weights @ np.array([found[view] for view in views])).T

    def work(self, sequence: GateSequence) -> tuple[float, float]:
        """Return what `sketch` and `estimate` cost, by the first string's neighbourhood."""
        small, middle = (
            self._simulator(self._view(0, n).cut).work(sequence) for n in (_SMALL, _MIDDLE)
        )
        return self._in_all(small, middle)

    def start_work(self, sequence: GateSequence) -> float:
        """Return what the exact evolutions of all neighbourhoods cost, which are found once."""
        if sequence.time not in self._starts:
            simulators = (self._simulator(self._view(0, n).cut) for n in (_SMALL, _MIDDLE))
            small, middle = (simulator.start_work(sequence) for simulator in simulators)
            self._starts[sequence.time] = self._in_all(small, middle)[1]
        return self._starts[sequence.time]

    def _in_all(self, small: float, middle: float) -> tuple[float, float]:
        large = middle * 2 ** (self._sizes[_LARGE] - self._sizes[_MIDDLE])
        count = len(self._middle_cuts)
        zoomed = min(effort.ZOOMED_NEIGHBOURHOODS, count)
        sketch = small * min(count, effort.SKETCH_NEIGHBOURHOODS) + middle * zoomed
        return sketch, (small + middle) * count + large * zoomed

    def _drift(self, small: np.ndarray, middle: np.ndarray) -> float:
        """Return a part of the change up to the middle size, since most strings see no larger."""
        return margins.EARLIER_CHANGE * self._largest(middle - small)

    def _hidden(self, sequence: GateSequence) -> float:
        """Return the largest error a moment later, when one that cancels by luck no longer does."""
        return float(np.abs(self.readings(sequence, effort.LATER_MOMENTS, fine=True)[1:]).max())

    def _enclosed(self, index: int) -> float:
        """Return the share of its qubits' couplings that a string's largest neighbourhood holds."""
        neighbourhoods = self._metric.neighbourhoods
        qubits = neighbourhoods.grown(self._strings[index].support, self._sizes[_LARGE])
        return neighbourhoods.coverage(qubits, len(qubits))

    def _growth(self, sequence: GateSequence) -> float:
        """Return how many times more qubits an evolved string reaches than a neighbourhood has."""
        couplings = self._metric.neighbourhoods.couplings
        strongest = max((max(own.values(), default=0.0) for own in couplings.values()), default=0.0)
        most = 0
        for index in self._telling[: effort.ZOOMED_NEIGHBOURHOODS] or [0]:
            reached = front = set(bits(self._strings[index].support))
            for _ in range(int(min(2 * strongest * abs(sequence.time), len(couplings))) + 1):
                front = {other for qubit in front for other in couplings[qubit]} - reached
                reached = reached | front
            most = max(most, len(reached))
        return max(most / self._sizes[_LARGE], 1.0)

    def _largest(self, errors: np.ndarray) -> float:
        return float(np.abs(self._weights @ errors).max())

    def _ranked(self, errors: np.ndarray) -> list[int]:
        """Return one string for each distinct view at the middle size, the worst first."""
        shares = np.abs(errors) * self._shares
        views = self._views(_MIDDLE)
        firsts: dict[_View, int] = {}
        for index in np.argsort(-shares, kind="stable").tolist():
            firsts.setdefault(views[index], index)
        return list(firsts.values())

    def _errors(self, level: int, sequence: GateSequence) -> np.ndarray:
        return np.array([self._error(view, sequence) for view in self._views(level)])

    def _error(self, view: _View, sequence: GateSequence) -> float:
        return self._deviations(view.cut, sequence)[view.string]

    def _simulate(self, cut: _Cut, sequence: GateSequence) -> dict[Term, float]:
        simulator = self._simulator(cut)
        own = replace(sequence, splitting=cut.splitting)
        self._budget.spend(simulator.work(own) + simulator.start_work(own))
        deviations = simulator.deviations(own).tolist()
        return dict(zip(self._observed[cut.system], deviations, strict=True))

    def _views(self, level: int) -> list[_View]:
        return [self._view(index, level) for index in range(len(self._strings))]

    @cached_property
    def _middle_cuts(self) -> list[_Cut]:
        return list(dict.fromkeys(view.cut for view in self._views(_MIDDLE)))

    @cached_property
    def _observed(self) -> dict[System, list[Term]]:
        """The strings that are read in each neighbourhood."""
        observed = defaultdict[System, list[Term]](list)
        for string, size in product(self._strings, self._sizes):
            near, own = self._placed(string, size)
            if own not in observed[near.system]:
                observed[near.system].append(own)
        return observed

    def _placed(self, string: Term, size: int) -> tuple[Neighbourhood, Term]:
        """Return a string's neighbourhood, and the string on its qubits."""
        neighbourhoods = self._metric.neighbourhoods
        # For the worst input each string takes dense products of its own, so sharing saves little.
        find = neighbourhoods.shared if self._signed else neighbourhoods.around
        near = find(string.support, size)
        return near, Term(packed(string.x, near.qubits), packed(string.z, near.qubits), 1.0)

    def _find_view(self, index: int, level: int) -> _View:
        near, own = self._placed(self._strings[index], self._sizes[level])
        return _View(_Cut(near.system, self._cutter.cut(near)), own)

    def _make_simulator(self, cut: _Cut) -> ExpectationSimulator | HeisenbergSimulator:
        system, splitting = cut
        observables = Observables.of_strings(self._observed[system])
        if self._signed and splitting.num_qubits > _ALWAYS_TABULATED and not self._is_confined:
            return ExpectationSimulator(system, system.sectors(splitting, work=0), observables)
        before = system.tabulated
        simulator = observable_simulator(system, splitting, observables)
        self._budget.spend(system.tabulated - before)
        return simulator

    @cached_property
    def _is_confined(self) -> bool:
        """Whether symmetries keep the input from most states, so that tables of the rest pay."""
        system, splitting = self._view(0, _SMALL).cut
        states = sum(sector.space.dimension for sector in system.sectors(splitting))
        return 2 * states < 2**splitting.num_qubits

    def _covered(self, string: Term) -> float:
        near = self._metric.neighbourhoods
        near.grown(string.support, self._sizes[_SMALL] - 2)  # refuses a string that is too wide
        qubits = near.grown(string.support, self._sizes[_MIDDLE])
        largest = near.grown(string.support, self._sizes[_LARGE])
        coverage = near.coverage(qubits, max(string.weight, len(qubits) // 5))
        return min(coverage, near.pace(qubits, largest))
