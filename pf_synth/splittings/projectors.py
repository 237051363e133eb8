"""The splitting that takes each product of projectors whole, as a multi-controlled rotation.

Each projector would double a term's Pauli strings. Here the term is one rotation with a control for
each. For n of them that takes about 16n - 24 CX beside a Pauli, and 4n² - 12n + 10 with none.
Simulation, bounds and `electrons` need the expansion, so a large system with more than four
projectors in a term gets a loose bound.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

from qiskit.quantum_info import SparseObservable

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.observable import observables_of
from pf_synth.splittings.colouring import costliest_outside
from pf_synth.splittings.costs import CostModel
from pf_synth.splittings.gates import Cost, Gate, cost_of
from pf_synth.splittings.groups import brickwork, separate_diagonal
from pf_synth.splittings.pauli import MAX_SPLIT_TERMS
from pf_synth.splittings.projector_terms import ProjectorTerm
from pf_synth.splittings.splitting import (
    SAME_BASIS,
    Fragment,
    LinearFragment,
    PauliFragment,
    Requirements,
    Splitting,
    from_groups,
)
from pf_synth.splittings.terms import Term, TermGroup, all_commute, combined, group_by_x_mask
from pf_synth.support.errors import LimitError

_MOST_COMPARED_TERMS = 3000  # every pair may have to be compared


class ProjectorFragment(LinearFragment):
    """Commuting terms, with or without projectors, less their constants."""

    def __init__(self, terms: Sequence[ProjectorTerm], model: CostModel) -> None:
        self.projector_terms = terms
        self._projected = [term for term in terms if term.projected]
        plain = [Term(t.x, t.z, t.coefficient) for t in terms if not t.projected]
        diagonal, others = separate_diagonal(plain)
        groups = [group for group in (diagonal, *brickwork(others)) if group]
        self._plain = PauliFragment(groups, model=model)

    @property
    def groups(self) -> Sequence[TermGroup]:
        return [group for run in self.runs for group in run]

    @cached_property
    def runs(self) -> list[list[TermGroup]]:
        """Sums that commute, each of groups that commute.

        Terms with orthogonal projectors commute although their Pauli terms may not.
        """
        if sum(1 << term.projected.bit_count() for term in self.projector_terms) > MAX_SPLIT_TERMS:
            raise LimitError(
                f"simulation needs the projectors as Pauli terms, and they make more than the "
                f"limit of {MAX_SPLIT_TERMS:,}; the circuit and its counts do not need them"
            )
        sums = [list(term.paulis()) for term in self._projected]
        whole = [pauli for own in sums for pauli in own]
        if all_commute(whole):
            sums = [whole]
        first, *others = (group_by_x_mask(combined(own)) for own in sums)
        return [[*self._plain.groups, *first], *others]

    @cached_property
    def cost(self) -> Cost:
        return cost_of(self.template)

    @cached_property
    def fixed_rotations(self) -> int:
        return self.cost.rotations - sum(gate.turns for gate in self.template)

    @cached_property
    def template(self) -> Sequence[Gate]:
        return [*self._plain.template, *(gate for t in self._projected for gate in t.gates())]

    def rescaled(self, factor: Callable[[Term], Any]) -> Fragment:
        assert not self._projected  # terms that vary are read as Pauli terms
        return self._plain.rescaled(factor)

    def rotations(self, time: Any) -> Iterator[Any]:
        yield from self._plain.rotations(time)
        for term in self._projected:
            yield term._replace(coefficient=term.coefficient * time)
            if term.constant:
                yield Term(0, 0, -term.constant * time)


class _ProjectorSplitting(Splitting):
    @cached_property
    def termwise(self) -> Splitting:
        layers = [own.runs for own in self.fragments if isinstance(own, ProjectorFragment)]
        if all(len(runs) == 1 for runs in layers):
            return self
        return from_groups([run for runs in layers for run in runs], self.num_qubits)


def projector_layers(name: str, hamiltonian: Hamiltonian, requirements: Requirements) -> Splitting:
    """Return layers of commuting terms. The operators of a list keep their order.

    Args:
        name: The splitting's name.
        hamiltonian: Any Hamiltonian.
        requirements: What the splitting must respect. No term is dropped, whatever they allow.
    """
    operators = list(map(_read, observables_of(hamiltonian)))
    constant = sum(term.constant for terms in operators for term in terms)
    operators = [[term for term in terms if term.support] for terms in operators]
    fragments = [
        ProjectorFragment(layer, requirements.model)
        for terms in operators
        for layer in _layers(terms)
    ]
    commuting = len(fragments) <= 1
    if len(operators) == 1:
        fragments = costliest_outside(fragments, lambda fragment: fragment.cost.cx)
    else:
        commuting = len(_layers([term for terms in operators for term in terms])) <= 1
    basis_changes = [SAME_BASIS] * len(fragments)
    return _ProjectorSplitting(
        name, hamiltonian.num_qubits, constant, fragments, basis_changes, commuting=commuting
    )


def _read(observable: SparseObservable) -> list[ProjectorTerm]:
    """Add up repeated terms, and leave out those that cancel exactly."""
    sums: dict[ProjectorTerm, float] = {}
    for label, qubits, weight in observable.to_sparse_list():
        unit = ProjectorTerm.from_label(label, qubits, 1.0)
        sums[unit] = sums.get(unit, 0.0) + weight.real
    return [unit._replace(coefficient=weight) for unit, weight in sums.items() if weight]


def _layers(terms: list[ProjectorTerm]) -> list[list[ProjectorTerm]]:
    """Put each term in the first layer that it commutes with."""
    if terms and not any(term.x for term in terms):
        return [terms]
    if len(terms) > _MOST_COMPARED_TERMS:
        return [[term] for term in terms]
    layers: list[list[ProjectorTerm]] = []
    for term in terms:
        for layer in layers:
            if all(map(term.commutes, layer)):
                layer.append(term)
                break
        else:
            layers.append([term])
    return layers
