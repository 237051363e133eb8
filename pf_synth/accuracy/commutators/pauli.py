"""Rigorous bounds on the error, from nested commutators.

See Childs, Su, Tran, Wiebe and Zhu, Phys. Rev. X 11, 011020 (2021). The norm of an operator is
bounded by the sum of the magnitudes of its Pauli coefficients.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from pf_synth.accuracy import effort
from pf_synth.accuracy.commutators.algebra import Algebra, TooLargeError
from pf_synth.accuracy.commutators.lattices import LatticeNorms
from pf_synth.accuracy.commutators.nested import MOST_FRAGMENTS, NestedCommutators
from pf_synth.accuracy.estimator import ErrorEstimator
from pf_synth.accuracy.metrics import Metric, NormMetric
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.hamiltonians.encoding import JORDAN_WIGNER
from pf_synth.simulation.system import System
from pf_synth.splittings import Splitting, Term
from pf_synth.splittings.terms import anticommutation, read_terms, to_operator
from pf_synth.support.work import WorkBudget

_SERIES = "the series of the fragments' nested commutators, with its remainder"
_OWN_EIGENSTATE = (
    "The input is an eigenstate of the step. What an eigenstate of the Hamiltonian has on the "
    "step's other eigenstates is not included."
)


def exact_accuracy(metric: Metric, sequence: GateSequence) -> Accuracy:
    """Return the error of fragments that all commute: nothing but their truncation."""
    method = "exact, but for rounding and for any dropped terms"
    accuracy = Accuracy(metric.of_dropped_terms(sequence), "bound", method)
    return metric.described(accuracy, sequence, "all")


def commutator_bound(
    metric: Metric, splitting: Splitting, budget: WorkBudget, *, thorough: bool = False
) -> "CommutatorBound | None":
    """Return the bound as an estimator, unless the metric or the splitting has none.

    A `thorough` one takes some seconds more, for the series of nested commutators.
    """
    fragments = None if splitting.drive else splitting.fragment_terms()
    if fragments is None:
        return None
    nested = nested_commutators(splitting, None) if thorough else None
    return CommutatorBound(metric, splitting, budget, fragments, nested)


def nested_commutators(splitting: Splitting, electrons: int | None) -> NestedCommutators | None:
    """Return those of a few fragments, among the states with some `electrons` if that helps."""
    if not 1 < len(splitting.fragments) <= MOST_FRAGMENTS:
        return None
    operators = splitting.fermionic_fragments
    terms = [read_terms(replace(own, encoding=JORDAN_WIGNER).to_pauli())[0] for own in operators]
    terms = terms or splitting.fragment_terms() or []
    if not (terms and all(terms)) or sum(map(len, terms)) > effort.MOST_NESTED_TERMS:
        return None
    fragments = [to_operator(own, splitting.num_qubits) for own in terms]
    return NestedCommutators(fragments, LatticeNorms.of(operators, electrons))


def _one_step(sequence: GateSequence) -> tuple[float, ...] | None:
    """Return the sweeps of a processor, a kernel and the inverse, if that is what is repeated."""
    is_plain = len(sequence.core.blocks) == 1 and not any(own.ends for own in sequence.blocks)
    return sequence.once if is_plain and math.isclose(sum(sequence.core.once), 1) else None


def has_tight_bound(sequence: GateSequence) -> bool:
    """Say whether a step is one forward sweep, or Strang's pair of sweeps."""
    return sequence.once in [(1.0, 0.0), (0.5, 0.5)]


class CommutatorBound(ErrorEstimator):
    """The steps times a bound on the error of one."""

    scope = "all"

    def __init__(
        self,
        metric: Metric,
        splitting: Splitting,
        budget: WorkBudget,
        fragments: Sequence[Sequence[Term]],
        nested: NestedCommutators | None = None,
    ) -> None:
        super().__init__(metric, splitting, budget)
        self._nested = nested
        self._terms = [term for fragment in fragments for term in fragment]
        self._starts = np.cumsum([0, *map(len, fragments)])
        self._sizes = np.abs([term.coefficient for term in self._terms])
        self._constant = cache(self._commutator_sum)

    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        order, step = sequence.state_order, abs(sequence.step)
        if has_tight_bound(sequence):
            constant, complete = self._constant(order)
            method = "nested commutators of the fragments in Pauli algebra"
            if not complete:
                method += ", the largest of them without their cancellations"
            if order == 2 and self._lattice_constant < constant:
                constant, method = self._lattice_constant, "nested commutators of V and the hopping"
            error = constant * step ** (order + 1)
        else:
            error = self._term_bound(order, step * sum(map(abs, sequence.once)))
            method = "the sizes of all nested commutators of single terms, without cancellations"
        if self._nested and (sweeps := _one_step(sequence)):
            error, method = min((error, method), (self._nested.error(sweeps, step), _SERIES))
        value = error * sequence.time / sequence.step + self.metric.of_dropped_terms(sequence)
        inputs = self.metric.covers("sector" if self.splitting.number_terms else "all")
        return Accuracy(min(value, 2.0), "bound", f"{method}, over {inputs}{self._state_remark}")

    @cached_property
    def _lattice_constant(self) -> float:
        lattice = LatticeNorms.of(self.splitting.fermionic_fragments, None)
        return lattice.strang_constant() if lattice else math.inf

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
        algebra = Algebra(self._operator)
        total = 0.0
        complete = True
        for start, end in zip(self._starts[:-1], self._starts[1:], strict=True):
            later, own = range(end, len(rates)), range(start, end)
            if not (own and later):
                continue
            try:
                first = algebra.commutator(self._operator[start:end], later)
                if order == 1:
                    total += _norm(first) / 2
                elif first is not None:
                    outer, inner = (algebra.commutator(first, among) for among in (later, own))
                    total += _norm(outer) / 12 + _norm(inner) / 24
            except TooLargeError:
                total += rough[start:end].sum()
                complete = False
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


class EnergyBound(ErrorEstimator):
    """A step within some norm of the exact one has each phase within that chord of an exact one.

    Any processor may be put round the step first, since it changes no eigenvalue.
    """

    def __init__(self, metric: Metric, norms: CommutatorBound) -> None:
        super().__init__(metric, norms.splitting, norms.budget)
        self._norms = norms
        electrons = (
            metric.system.hamiltonian.electrons if self.splitting.fermionic_fragments else None
        )
        self.scope = "all" if electrons is None else "sector"
        self._nested = nested_commutators(self.splitting, electrons)

    def _accuracy(self, sequence: GateSequence) -> Accuracy:
        assert sequence.step == sequence.time, "a kernel's energies are those of one step"
        dropped, options = self._norms.metric.of_dropped_terms(sequence), []
        if self._nested and _one_step(sequence):
            error = self._nested.error(sequence.core.once, sequence.step, of_energies=True)
            options.append((min(error + dropped, 2.0), f"{_SERIES}, under the best processor"))
        if not options or has_tight_bound(sequence):
            own = self._norms.accuracy(sequence)
            options.append((own.value, own.method))
        norm, method = min(options)
        value = 2 * math.asin(norm / 2) / sequence.time
        method += "; it holds for the step's own eigenstates"
        return Accuracy(value, "bound", method, assumptions=(_OWN_EIGENSTATE,))


def energy_bound(metric: Metric, splitting: Splitting, budget: WorkBudget) -> EnergyBound | None:
    """Return a rigorous bound on the shift of every level, unless the splitting has none."""
    norms = commutator_bound(NormMetric(System(metric.system.hamiltonian)), splitting, budget)
    return EnergyBound(metric, norms) if norms else None


def _norm(operator: SparsePauliOp | None) -> float:
    return 0.0 if operator is None else float(np.abs(operator.coeffs).sum())
