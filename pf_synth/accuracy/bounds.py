"""Rigorous bounds on the error, from nested commutators.

See Childs, Su, Tran, Wiebe and Zhu, Phys. Rev. X 11, 011020 (2021). The norm of an operator is
bounded by the sum of the magnitudes of its Pauli coefficients.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from pf_synth.accuracy import effort
from pf_synth.accuracy.gauges import STATE_NOT_USED, Gauge
from pf_synth.accuracy.lattice_bound import strang_constant
from pf_synth.accuracy.metrics import Metric, NormMetric
from pf_synth.accuracy.work import WorkBudget
from pf_synth.circuits import Accuracy, Evolution, GateSequence
from pf_synth.circuits.evolution import check_plain, numeric_sequence
from pf_synth.simulation.system import System
from pf_synth.splittings import Splitting, Term
from pf_synth.splittings.lattices import LatticeSplitting
from pf_synth.splittings.terms import anticommutation, to_operator
from pf_synth.support.errors import InputError

# Work is counted in comparisons and products of strings, at some 50 million to the second.
_MOST_WORK_AT_ONCE, _CALL_WORK, _QUBITS_PER_UNIT = 4e7, 3e4, 8
_OWN_EIGENSTATE = (
    "The input is an eigenstate of the step. What an eigenstate of the Hamiltonian has on the "
    "step's other eigenstates is not included."
)


def error_bound(evolution: Evolution) -> Accuracy:
    """Return a rigorous bound on the spectral norm of circuit - exp(-iHt), at any size.

    For LieTrotter and Strang, the commutators of the fragments are worked out in Pauli algebra.
    Other formulas get a bound from the sizes of the terms alone, which is often too large by many
    orders of magnitude. The rounding of angles and weights is not included. The bound holds for
    the inputs in its `covers`: all states, unless the splitting relies on the number of electrons.

    Args:
        evolution: An evolution with a numeric time.

    Raises:
        ValueError: If the time is symbolic, or the splitting is a double factorisation.
    """
    check_plain(evolution, "error_bound")
    sequence, metric = numeric_sequence(evolution), NormMetric(System(evolution.hamiltonian))
    if not sequence.time or sequence.splitting.exact:
        return exact_accuracy(metric, sequence)
    if sequence.splitting.fitted_to:
        raise InputError("a fitted circuit has no commutator bound; its assess() gives its error")
    if not (gauge := bound_gauge(metric, sequence.splitting, WorkBudget(math.inf))):
        raise InputError(
            f"the splitting {evolution.splitting!r} has no commutator bound, because its fragments "
            "are dense in Pauli terms; use a splitting such as 'groups'"
        )
    return gauge.accuracy(sequence)


def exact_accuracy(metric: Metric, sequence: GateSequence) -> Accuracy:
    """Return the error of fragments that all commute: nothing but their truncation."""
    method = "exact, but for rounding and for any dropped terms"
    accuracy = Accuracy(metric.of_dropped_terms(sequence), "bound", method)
    return metric.described(accuracy, sequence, "all")


def bound_gauge(metric: Metric, splitting: Splitting, budget: WorkBudget) -> "BoundGauge | None":
    """Return the bound as a gauge, unless the metric or the splitting has none."""
    if not metric.bounded or splitting.drive or (fragments := splitting.fragment_terms()) is None:
        return None
    return BoundGauge(metric, splitting, budget, fragments)


def has_tight_bound(sequence: GateSequence) -> bool:
    """Say whether a step is one forward sweep, or Strang's pair of sweeps."""
    return sequence.once in [(1.0, 0.0), (0.5, 0.5)]


class BoundGauge(Gauge):
    """The steps times a bound on the error of one."""

    scope = "all"

    def __init__(
        self,
        metric: Metric,
        splitting: Splitting,
        budget: WorkBudget,
        fragments: Sequence[Sequence[Term]],
    ) -> None:
        super().__init__(metric, splitting, budget)
        self._terms = [term for fragment in fragments for term in fragment]
        self._starts = np.cumsum([0, *map(len, fragments)])
        self._sizes = np.abs([term.coefficient for term in self._terms])
        self._constant = cache(self._commutator_sum)

    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        order, step = sequence.state_order, abs(sequence.step)
        if has_tight_bound(sequence):
            constant, complete = self._constant(order)
            method = "nested commutators of the fragments in Pauli algebra"
            method += "" if complete else ", the largest of them without their cancellations"
            if order == 2 and self._lattice_constant < constant:
                constant, method = self._lattice_constant, "nested commutators of V and the hopping"
            error = constant * step ** (order + 1)
        else:
            error = self._term_bound(order, step * sum(map(abs, sequence.once)))
            method = "the sizes of all nested commutators of single terms, without cancellations"
        value = error * sequence.time / sequence.step + self.metric.of_dropped_terms(sequence)
        inputs = self.metric.covers("sector" if self.splitting.number_terms else "all")
        remark = STATE_NOT_USED * self.metric.has_state
        return Accuracy(min(value, 2.0), "bound", f"{method}, over {inputs}{remark}")

    @cached_property
    def _lattice_constant(self) -> float:
        splitting = self.splitting
        return strang_constant(splitting) if isinstance(splitting, LatticeSplitting) else math.inf

    def _term_bound(self, order: int, span: float) -> float:
        """Bound Taylor's remainder at the order p, by span^(p+1) / (p+1)! sum |C|.

        The span is the sum of the magnitudes of a step's times, and C runs over the nested
        commutators of p + 1 terms. A term that joins j others must anticommute with one of them,
        so all such terms add up to j times the largest rate at most.
        """
        fastest = float(self._rates.max(initial=0))
        growth = (2 * span * fastest) ** (order - 1) if span * fastest < 1e5 else math.inf
        return 2 * span**2 * float(self._sizes @ self._rates) * growth / (order + 1)

    def _commutator_sum(self, order: int) -> tuple[float, bool]:
        """Return the factor of step^(order + 1), and whether all of it was worked out."""
        rates = self._rates
        rough = self._sizes * rates * (1 if order == 1 else (rates + rates.max(initial=0)) / 2)
        algebra, total, complete = _Algebra(self._operator), 0.0, True
        for start, end in zip(self._starts[:-1], self._starts[1:], strict=True):
            later, own = range(end, len(rates)), range(start, end)
            try:
                first = (
                    algebra.commutator(self._operator[start:end], later) if own and later else None
                )
                if order == 1:
                    total += _norm(first) / 2
                elif first is not None:
                    outer, inner = (algebra.commutator(first, among) for among in (later, own))
                    total += _norm(outer) / 12 + _norm(inner) / 24
            except _TooLargeError:
                total, complete = total + rough[start:end].sum(), False
        return float(total), complete

    @cached_property
    def _operator(self) -> SparsePauliOp:
        return to_operator(self._terms, self.splitting.num_qubits)

    @cached_property
    def _rates(self) -> np.ndarray:
        """For each term, a bound on the sum of the sizes of those that anticommute with it."""
        if (pairs := anticommutation(self._terms)) is not None:
            return pairs @ self._sizes
        x, z = (sparse.csr_array(t) for t in (self._operator.paulis.x, self._operator.paulis.z))
        return np.minimum(x @ (self._sizes @ z) + z @ (self._sizes @ x), self._sizes.sum())


class _EnergyBoundGauge(Gauge):
    """A step within some norm of the exact one has each phase within that chord of an exact one."""

    scope = "all"

    def __init__(self, metric: Metric, norms: BoundGauge) -> None:
        super().__init__(metric, norms.splitting, norms.budget)
        self._norms = norms

    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        norm = self._norms.accuracy(sequence)
        method = f"{norm.method}; it holds for the step's own eigenstates"
        value = 2 * math.asin(norm.value / 2) / sequence.time
        return Accuracy(value, "bound", method, assumptions=(_OWN_EIGENSTATE,))


def energy_bounds(
    metric: Metric, splittings: Iterable[Splitting], budget: WorkBudget
) -> Iterator[Gauge]:
    """Yield a rigorous bound on the shift of every level, for each splitting that has one."""
    norms = NormMetric(System(metric.system.hamiltonian))
    gauges = (bound_gauge(norms, own, budget) for own in splittings if not own.tail)
    return (_EnergyBoundGauge(metric, gauge) for gauge in gauges if gauge)


class _TooLargeError(Exception):
    """A commutator would take more work than is left."""


class _Algebra:
    """Commutators with runs of an operator's terms, within a budget of work."""

    def __init__(self, operator: SparsePauliOp) -> None:
        self._operator, self._left = operator, effort.MOST_ALGEBRA_WORK
        self._dual = sparse.csr_array(
            np.hstack([operator.paulis.z, operator.paulis.x]).T, dtype=np.uint8
        )

    def commutator(self, left: SparsePauliOp, among: range) -> SparsePauliOp | None:
        """Return the commutator with the sum of the terms `among`, or None if it has no terms."""
        self._spend(_CALL_WORK)
        strings = sparse.csr_array(np.hstack([left.paulis.x, left.paulis.z]), dtype=np.uint8)
        self._spend((strings @ np.diff(self._dual.indptr).astype(float)).sum() / _QUBITS_PER_UNIT)
        overlaps = (strings @ self._dual).tocoo()  # bytes that overflow keep their parity
        chosen = (
            (overlaps.data & 1 == 1) & (among.start <= overlaps.col) & (overlaps.col < among.stop)
        )
        rows, columns = overlaps.row[chosen], overlaps.col[chosen]
        if not len(rows):
            return None
        self._spend(len(rows) * (10 + left.num_qubits / _QUBITS_PER_UNIT))
        products = left.paulis[rows].dot(self._operator.paulis[columns])
        values = 2 * left.coeffs[rows] * self._operator.coeffs[columns]
        return SparsePauliOp(products, values).simplify(atol=0, rtol=0)

    def _spend(self, work: float) -> None:
        if work > min(self._left, _MOST_WORK_AT_ONCE):
            raise _TooLargeError
        self._left -= work


def _norm(operator: SparsePauliOp | None) -> float:
    return 0.0 if operator is None else float(np.abs(operator.coeffs).sum())
