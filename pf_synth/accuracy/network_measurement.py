"""A circuit's error from one input, as the difference of two matrix product states."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from pf_synth.accuracy import effort
from pf_synth.accuracy.exclusions import is_excluded
from pf_synth.accuracy.metrics import Metric, NormMetric
from pf_synth.accuracy.observable_metric import ObservableMetric
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.circuits.compiler import Compiler
from pf_synth.formulae import formula
from pf_synth.hardware import Brick
from pf_synth.simulation.matrix_product import MatrixProductState
from pf_synth.simulation.network_evolution import (
    FragmentOperations,
    Operation,
    arrange,
    brick_operations,
    converged_run,
    expectations,
    input_bricks,
    run,
)
from pf_synth.splittings import Splitting
from pf_synth.splittings.terms import bits
from pf_synth.support.errors import LimitError

_log = logging.getLogger(__name__)

_DENSE_DIAGONAL = 4  # terms for each qubit
_INPUT_SHARE = 0.05  # of the work of a run; an input that takes more leaves no room to evolve
# A reference is confirmed by one with so many times the sweeps, which has a third of its error at
# most. With their truncations, the two may differ by so many times the error allowed to each.
_FINER, _AGREEMENT = 1.33, 4

# The error expected of a sequence: roughly, if it is above a limit; infinity, if out of reach.
Estimate = Callable[[GateSequence, float], float]


class _Outcome(NamedTuple):
    """The final state, or the strings' expectation values, and how far off they may be."""

    result: MatrixProductState | np.ndarray
    doubt: float
    sequence: GateSequence


class TensorNetwork:
    """Measures one metric on a matrix product state, fragment by fragment.

    The reference is a sequence of high order with finer steps. It is kept for each time.
    """

    simulated = "all qubits"

    def __init__(self, metric: NormMetric) -> None:
        assert metric.preparation is not None
        self._metric, self._preparation = metric, metric.preparation
        self._observables = metric.observables if isinstance(metric, ObservableMetric) else None
        self._references: dict[float, _Outcome | None] = {}  # None if it is out of reach

    @classmethod
    def of(cls, metric: Metric) -> "TensorNetwork":
        """Return the one that all estimators of a metric share."""
        assert isinstance(metric, NormMetric)
        if cls not in metric.shared:
            metric.shared[cls] = cls(metric)
        return metric.shared[cls]

    def measure(
        self, sequence: GateSequence, allowed: float, splitting: Splitting, estimate: Estimate
    ) -> Accuracy | None:
        """Return a sequence's error, or None if that takes too much work.

        Args:
            sequence: What is measured.
            allowed: About how much a truncation, or the reference's own error, may add.
            splitting: On which the reference runs.
            estimate: Gives the error of a sequence on that splitting.
        """
        if is_excluded(TensorNetwork):
            return None
        if self._references.get(sequence.time, True) is None:
            return None
        _log.info("Measuring by a matrix product state")
        try:
            ours = self._combined(sequence, allowed)
            exact = self._reference(sequence, allowed, splitting, estimate)
        except LimitError:
            return None
        doubt = ours.doubt + exact.doubt
        # The circuit is compared with the reference's terms, so only what those lack is charged.
        error = self._difference(ours, exact) + doubt
        error += self._metric.of_dropped_terms(exact.sequence)
        subject = self._observables.describe() if self._observables else "distance of states"
        method = (
            f"{subject} by a matrix product state of {self.simulated}, on the given state; "
            f"includes {doubt:.2g} for its truncation and its finer reference steps"
        )
        return self._metric.described(Accuracy(error, "measured", method), sequence, "state")

    def forget(self, time: float) -> None:
        """Drop the reference of a time, whose error was underrated."""
        del self._references[time]

    def reaches(self, sequence: GateSequence, root_weight: float, most_work: float) -> bool:
        """Say whether a sequence runs within some work, at a given truncation."""
        try:
            run(*self._from_input(*self._operations(sequence)), root_weight, most_work)
        except LimitError:
            return False
        return True

    @cached_property
    def sites(self) -> dict[int, int]:
        """The place of each qubit in the row, which keeps the terms short."""
        system = self._metric.system
        size, terms = system.hamiltonian.num_qubits, list(chain.from_iterable(system.groups))
        transitions = [term for term in terms if term.x and term.weight > 1]
        # A dense diagonal is long in every order, and would hide which one suits the transitions.
        if transitions and sum(not term.x for term in terms) > _DENSE_DIAGONAL * size:
            terms = transitions
        return arrange(range(size), [list(bits(term.support)) for term in terms])

    @cached_property
    def fragments(self) -> FragmentOperations:
        return FragmentOperations(self.sites)

    @cached_property
    def input(self) -> MatrixProductState:
        """The given state. Reading it may raise `LimitError`."""
        most_work = _INPUT_SHARE * effort.MATRIX_PRODUCT_WORK
        return run(*self._from_input(self.sites, []), effort.LEAST_DOUBT, most_work)

    @cached_property
    def _input_gates(self) -> tuple[dict[int, np.ndarray], list[Brick]]:
        return input_bricks(self._preparation)

    def _operations(self, sequence: GateSequence) -> tuple[dict[int, int], list[Operation]]:
        return self.sites, self.fragments(sequence)

    def _from_input(
        self, sites: dict[int, int], operations: Sequence[Operation]
    ) -> tuple[list[np.ndarray], list[Operation]]:
        """Return a product state, and the input's gates followed by some operations."""
        vectors, bricks = self._input_gates
        return [vectors[qubit] for qubit in sites], [*brick_operations(bricks, sites), *operations]

    def _combined(self, sequence: GateSequence, allowed: float) -> _Outcome:
        """Return the outcome of one circuit, or the weighted one of a multi-product formula."""
        weights, members = zip(*sequence.members, strict=True)
        outcomes = [self._outcome(member, allowed) for member in members]
        if len(outcomes) == 1:
            return outcomes[0]
        results, doubts, _ = zip(*outcomes, strict=True)
        return _Outcome(np.dot(weights, results), float(np.abs(weights) @ doubts), sequence)

    def _outcome(self, sequence: GateSequence, allowed: float) -> _Outcome:
        sites, operations = self._operations(sequence)
        factor = self._metric.norm_factor
        state, error = converged_run(
            *self._from_input(sites, operations), allowed / factor, effort.MATRIX_PRODUCT_WORK
        )
        doubt = factor * error
        if self._observables is None:
            return _Outcome(state, doubt, sequence)
        return _Outcome(expectations(state, self._observables.strings, sites), doubt, sequence)

    def _reference(
        self, sequence: GateSequence, allowed: float, splitting: Splitting, estimate: Estimate
    ) -> _Outcome:
        """Return the outcome of the shortest other sequence whose own error is `allowed`."""
        time = sequence.time
        if known := self._references.get(time):
            lacks_more = known.sequence.splitting.truncation > splitting.truncation
            is_other = known.sequence.blocks != sequence.blocks
            if known.doubt <= 4 * allowed and is_other and not lacks_more:
                return known
        self._references[time] = None
        found = self._confirmed(self._candidates(sequence, allowed, splitting, estimate), allowed)
        if found is None:
            raise LimitError("no reference is fine enough")
        self._references[time] = found
        return found

    def _candidates(
        self, sequence: GateSequence, allowed: float, splitting: Splitting, estimate: Estimate
    ) -> Iterator[_Outcome]:
        """Yield ever finer references, each with an estimated error that is `allowed`."""
        options = [
            GateSequence.from_formula(splitting, formula(name), sequence.time, reps)
            for name in effort.REFERENCE_FORMULAS
            for reps in effort.REFERENCE_REPS
        ]
        fewest_sweeps = 0.0
        for fine in sorted(options, key=lambda option: option.sweeps):
            if fine.sweeps < fewest_sweeps or fine.blocks == sequence.blocks:
                continue
            own_error = estimate(fine, allowed)
            if own_error == math.inf:
                return
            if own_error <= allowed:
                found = self._outcome(fine, allowed)
                yield found._replace(doubt=found.doubt + own_error)
                fewest_sweeps = _FINER * fine.sweeps

    def _confirmed(self, candidates: Iterator[_Outcome], allowed: float) -> _Outcome | None:
        """Return the first that agrees with the one before. Windows miss distant couplings."""
        for coarse, fine in pairwise(candidates):
            difference = self._difference(coarse, fine)
            if difference <= _AGREEMENT * allowed:
                return fine._replace(doubt=max(fine.doubt, difference))
        return None

    def _difference(self, ours: _Outcome, exact: _Outcome) -> float:
        if self._observables:
            assert isinstance(ours.result, np.ndarray) and isinstance(exact.result, np.ndarray)
            return float(np.abs(self._observables.weights @ (ours.result - exact.result)).max())
        assert isinstance(ours.result, MatrixProductState)
        assert isinstance(exact.result, MatrixProductState)
        shift = exact.sequence.splitting.constant - ours.sequence.splitting.constant
        return ours.result.distance(exact.result, np.exp(-1j * shift * ours.sequence.time))


class LightConeNetwork(TensorNetwork):
    """Runs only the gates that the observables see, which may be fitted or driven as well."""

    simulated = "the light cone"

    def _operations(self, sequence: GateSequence) -> tuple[dict[int, int], list[Operation]]:
        assert isinstance(self._metric, ObservableMetric)
        parts = Compiler(ends=self._metric.ends).parts(sequence)
        if sum(len(bricks) * times for bricks, times in parts) > effort.MOST_BRICKS:
            raise LimitError("the gates are too many for a matrix product state")
        bricks = [brick for bricks, times in parts for brick in list(bricks) * times]
        touched = [brick.qubits for brick in (*self._input_gates[1], *bricks)]
        qubits = set(self._metric.observables.letters).union(*touched)
        sites = arrange(qubits, touched)
        return sites, brick_operations(bricks, sites)

    def _confirmed(self, candidates: Iterator[_Outcome], allowed: float) -> _Outcome | None:
        """Return the first. Neighbourhoods follow the couplings, so their estimate will do."""
        return next(candidates, None)
