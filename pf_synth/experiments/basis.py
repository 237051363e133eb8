"""The basis that an experiment runs in: a Clifford circuit away from the user's, and never run."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from pf_synth.experiments.eigenstates import keeps_vacuum
from pf_synth.hamiltonians import Hamiltonian, QubitHamiltonian
from pf_synth.hamiltonians.encoding import JORDAN_WIGNER
from pf_synth.hamiltonians.observable import ProjectorHamiltonian
from pf_synth.hamiltonians.reordering import to_blocked_jordan_wigner
from pf_synth.hamiltonians.unmapping import as_fermions
from pf_synth.hamiltonians.varying import VaryingHamiltonian
from pf_synth.hardware.bricks import moved
from pf_synth.splittings import Gate, Term
from pf_synth.splittings.cliffords import conjugate
from pf_synth.splittings.mode_orders import banded_order, line_order, parallel_order
from pf_synth.splittings.swap_network import MAX_SWAP_QUBITS, is_on_two_modes
from pf_synth.splittings.terms import bits, combined, packed, read_terms, to_operator

_MOST_TERMS = 20_000
_SPARSE_TERMS = 30  # for each mode; with more, as in a molecule, no order has short strings
_SHORTER_STRINGS = 0.9  # of their given weight, for another order to be worth its signs
_ONTO_ZERO = ("x", "h", "h x", "sx", "sxdg")  # from the other five states along an axis


@dataclass(frozen=True, eq=False)
class Basis:
    """Some Clifford `gates`, and then the fermionic mode `order[k]` on the qubit k."""

    gates: Sequence[Gate] = ()
    order: Sequence[int] = ()

    @property
    def is_given(self) -> bool:
        return not self.gates and list(self.order) == sorted(self.order)

    def term(self, term: Term) -> Term:
        """Return one of the user's terms in this basis."""
        term = conjugate(term, self.gates)
        if not self.order:
            return term
        x, z, coefficient = conjugate(term, self._signs(bits(term.x)))
        return Term(packed(x, self.order), packed(z, self.order), coefficient)

    def hamiltonian(self, h: Hamiltonian) -> Hamiltonian:
        if self.is_given:
            return h
        if isinstance(h, VaryingHamiltonian):
            components = tuple(map(self._operator, h.components))
            return replace(h, components=components, encoding=JORDAN_WIGNER, spins=None)
        groups = getattr(h, "groups", None)
        mapped = QubitHamiltonian(
            terms=self._operator(h.to_pauli()),
            groups=groups and tuple(map(self._operator, groups)),
            electrons=h.electrons if self.order else None,
            encoded=bool(self.order),
        )
        return as_fermions(mapped) if self.order else mapped

    def preparation(self, gates: Sequence[Gate]) -> list[Gate]:
        """Return gates that prepare the same state in this basis."""
        if self.is_given:
            return list(gates)
        whole = _with_known_bits([*gates, *self.gates, *self._signs(self.order)])
        return moved(whole, self._places) if self.order else whole

    def _operator(self, operator: SparsePauliOp) -> SparsePauliOp:
        terms, constant = read_terms(operator)
        identity = [Term(0, 0, constant)] if constant else []
        return to_operator([*identity, *map(self.term, terms)], operator.num_qubits)

    def _signs(self, modes: Iterable[int]) -> list[Gate]:
        """Return a CZ for each pair of modes that pass each other, if one is among `modes`."""
        pairs = {(min(a, b), max(a, b)) for a in modes for b in self._passed[a]}
        return [Gate("cz", pair) for pair in sorted(pairs)]

    @cached_property
    def _places(self) -> list[int]:
        return np.argsort(self.order).tolist()

    @cached_property
    def _passed(self) -> list[list[int]]:
        places = list(enumerate(self._places))
        return [[b for b, other in places if (a < b) != (own < other)] for a, own in places]


def swap_network_bases(h: Hamiltonian) -> list[Basis]:
    """Return orders of modes from which swap networks are short, if the terms suit those."""
    decoding, terms = _as_jordan_wigner(h)
    if not terms or not all(map(is_on_two_modes, terms)):
        return []
    orders = line_order(terms, h.num_qubits), parallel_order(terms, h.num_qubits)
    return [Basis(decoding, order) for order in dict.fromkeys(map(tuple, filter(None, orders)))]


def short_string_basis(h: Hamiltonian) -> Basis:
    """Return an order of modes whose strings are clearly shorter, or else the given one."""
    decoding, terms = _as_jordan_wigner(h)
    if not 0 < len(terms) <= _SPARSE_TERMS * h.num_qubits:
        return Basis()
    basis, given = Basis(decoding, banded_order(terms, h.num_qubits)), _terms(h)
    before, after = (sum(term.weight for term in own) for own in (given, map(basis.term, given)))
    return basis if after < _SHORTER_STRINGS * before else Basis()


def vacuum_basis(h: Hamiltonian) -> Basis | None:
    """Return a basis in which all zeros is an eigenstate, if a state along some axis is one."""
    terms = _terms(h)
    if keeps_vacuum(terms):
        return None
    for names in _ONTO_ZERO:
        basis = Basis([Gate(name, (q,)) for q in range(h.num_qubits) for name in names.split()])
        if keeps_vacuum(map(basis.term, terms)):
            return basis
    return None


def _terms(h: Hamiltonian) -> list[Term]:
    """Return the Pauli terms, or none if the Hamiltonian should stay as it is."""
    if isinstance(h, ProjectorHamiltonian) or h.estimated_terms > _MOST_TERMS:
        return []
    constant = h.envelope[0] if isinstance(h, VaryingHamiltonian) else h
    return combined(read_terms(constant.to_pauli())[0])


def _as_jordan_wigner(h: Hamiltonian) -> tuple[list[Gate], list[Term]]:
    """Return the gates that lead to that encoding, and its terms unless no order can matter."""
    is_whole = h.encoding == h.encoding.full and h.num_qubits <= MAX_SWAP_QUBITS
    if not is_whole or isinstance(h, ProjectorHamiltonian) or getattr(h, "groups", None):
        return [], []
    gates = [Gate(*own) for own in to_blocked_jordan_wigner(h.encoding, [np.arange(h.num_qubits)])]
    terms = [conjugate(term, gates) for term in _terms(h)]
    is_chain = all(term.weight <= 2 for term in terms) and not all(map(is_on_two_modes, terms))
    return gates, [] if is_chain or not any(term.x for term in terms) else terms


def _with_known_bits(gates: Iterable[Gate]) -> list[Gate]:
    """Leave out the controls that are sure to be 0 or 1. A basis state keeps only X gates."""
    result, ones, unknown = list[Gate](), set[int](), set[int]()
    for gate in (own for whole in gates for own in _if_controlled(whole, ones, unknown)):
        if gate.name == "x":
            ones.symmetric_difference_update(gate.qubits)
        elif gate.name != "z":
            unknown.update(gate.qubits)
        elif unknown.isdisjoint(gate.qubits):
            continue
        result.append(gate)
    touched = [gate for gate in result if not unknown.isdisjoint(gate.qubits)]
    return [Gate("x", (qubit,)) for qubit in sorted(ones - unknown)] + touched


def _if_controlled(gate: Gate, ones: set[int], unknown: set[int]) -> Iterator[Gate]:
    for control, target in {"cx": [gate.qubits], "cz": [gate.qubits, gate.qubits[::-1]]}.get(
        gate.name, ()
    ):
        if control not in unknown:
            yield from [Gate(gate.name[1], (target,))] if control in ones else ()
            return
    yield gate
