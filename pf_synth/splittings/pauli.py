"""The splittings of a Pauli sum."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.base import species_of
from pf_synth.splittings.bonds import bond_layers
from pf_synth.splittings.colouring import costliest_outside
from pf_synth.splittings.frames import Frame
from pf_synth.splittings.free_fermions import free_fermions
from pf_synth.splittings.groups import brickwork, commuting_groups, separate_diagonal
from pf_synth.splittings.network import (
    MAX_NETWORK_QUBITS,
    MAX_NETWORK_TERMS,
    QUICK_NETWORK_TERMS,
    network,
)
from pf_synth.splittings.splitting import (
    SAME_BASIS,
    BasisChange,
    Fragment,
    NotApplicableError,
    PastLimitError,
    PauliFragment,
    Requirements,
    Splitting,
)
from pf_synth.splittings.swap_network import swap_network
from pf_synth.splittings.synthesis import group_cost
from pf_synth.splittings.terms import (
    Term,
    TermGroup,
    all_commute,
    combined,
    group_by_x_mask,
    read_terms,
)
from pf_synth.splittings.truncation import Truncation, Truncator
from pf_synth.support.errors import LimitError

MAX_SPLIT_TERMS = 2_000_000


class PauliSplitter:
    """Builds the splittings of one Pauli sum, and shares the work that they have in common."""

    def __init__(self, hamiltonian: Hamiltonian, requirements: Requirements) -> None:
        if hamiltonian.estimated_terms > MAX_SPLIT_TERMS:
            raise LimitError(
                f"Pauli splittings take at most {MAX_SPLIT_TERMS:,} terms, and this Hamiltonian "
                f"has up to {hamiltonian.estimated_terms:,}; for fermions, use the splitting 'auto'"
            )
        self._hamiltonian = hamiltonian
        self._requirements = requirements
        self._given_terms, self._constant = read_terms(hamiltonian.to_pauli())
        self.truncator = Truncator(combined(self._given_terms))
        self._truncation = self.truncator.within(requirements.tolerance)
        self._terms = self._truncation.kept

    @cached_property
    def commuting(self) -> bool:
        return all_commute(self._terms)

    @cached_property
    def two_local(self) -> bool:
        return all(term.weight <= 2 for term in self._terms)

    @cached_property
    def pairing_frame(self) -> Frame | None:
        """A frame in which fermionic terms act on two qubits at most, if they need one."""
        if frame := self._layers[0]:
            (framed,) = frame.enter([tuple(self._terms)])
            return frame if all(term.weight <= 2 for term in framed) else None
        return None

    @cached_property
    def is_lattice(self) -> bool:
        bonds = {term.support for term in self._terms if term.weight == 2}
        return self.two_local and len(bonds) <= 2 * self._hamiltonian.num_qubits

    @cached_property
    def is_large_and_led_by_fields(self) -> bool:
        """Whether a network takes long to find, and is sure to gain by halving the Z fields."""
        fields = sum(abs(t.coefficient) for t in self._terms if not t.x and t.weight == 1)
        off_diagonal = sum(abs(term.coefficient) for term in self._terms if term.x)
        return len(self._terms) > QUICK_NETWORK_TERMS and fields > off_diagonal

    def terms(self, name: str) -> Splitting:
        """Every term is a fragment, in the order given."""
        fragments = [PauliFragment([(term,)]) for term in self._given_terms]
        return self._untruncated(name, fragments)

    def given(self, name: str) -> Splitting:
        """Each operator of the user's list is a fragment, or several if it needs them."""
        operators = getattr(self._hamiltonian, "groups", None)
        if operators is None:
            raise NotApplicableError("it needs the Hamiltonian as a list of operators")
        fragments: list[Fragment] = []
        for terms in filter(None, (combined(read_terms(operator)[0]) for operator in operators)):
            fragments += self._exact_fragments(terms)
        return self._untruncated(name, fragments)

    def groups(self, name: str, *, reverse: bool = False, diagonal: str = "by cost") -> Splitting:
        """Layers of commuting terms. The costliest are outermost, unless `diagonal` says so."""
        frame, own, layers = self._layers
        if diagonal != "by cost" and not (own and layers):
            raise NotApplicableError("it needs both diagonal and off-diagonal terms")
        if diagonal == "halved":
            half = self._fragment([_halved(own)], frame)
            fragments = [half, *layers, half]
        elif diagonal == "centred":
            fragments = _costliest_outside(layers)
            fragments.insert((len(fragments) + 1) // 2, self._fragment([own], frame))
        else:
            first = [self._fragment([own], frame)] if own else []
            fragments = _costliest_outside(first + layers)
        entrance = BasisChange(frame.gates) if frame else SAME_BASIS
        basis_changes = [entrance, *[SAME_BASIS] * len(fragments)][: len(fragments)]
        ordered = fragments[::-1] if reverse else fragments
        return self._splitting(name, ordered, basis_changes)

    def bonds(self, name: str, *, reverse: bool = False) -> Splitting:
        """Layers of fused two-qubit blocks."""
        if self._requirements.linear:
            raise NotApplicableError("fused blocks take neither symbols nor a control")
        layers = self._bond_layers
        if layers is None:
            raise NotApplicableError("some terms act on more than two qubits")
        return self._splitting(name, layers[::-1] if reverse else layers)

    def network(self, name: str, *, free: bool = False, halved: bool = False) -> Splitting:
        """The diagonal terms, then a mirrored network through all others.

        If `halved`, half of the one-qubit Z terms close the sweep. Orbital energies dominate a
        molecule, and every sweep is then symmetric about them at almost no cost in gates.
        """
        qubits = self._hamiltonian.num_qubits
        if self._requirements.varying:
            raise NotApplicableError("a network needs constant coefficients")
        if len(self._terms) > MAX_NETWORK_TERMS or qubits > MAX_NETWORK_QUBITS:
            raise PastLimitError(
                f"the search takes at most {MAX_NETWORK_TERMS:,} terms on "
                f"{MAX_NETWORK_QUBITS} qubits"
            )
        truncation = self._network_truncation
        first = tuple(term for term in truncation.kept if not term.x)
        others = [term for term in truncation.kept if term.x]
        if not others:
            first, others = (), list(first)
        last: TermGroup = ()
        if halved:
            last = _halved(tuple(term for term in first if term.weight == 1))
            if not last:
                raise NotApplicableError("it needs terms of a single Z, and off-diagonal terms")
            first = tuple(combined([*first, *(term.scaled(-1) for term in last)]))
        if not others:
            return self._splitting(name, [], None, truncation)
        groups = [(term,) for term in others] if free or self.commuting else group_by_x_mask(others)
        # The plain network is the default when no error is asked, and should be built at once.
        fragments, basis_changes = network(groups, last, qubits, thorough=free or halved)
        if first:
            fragments.insert(0, self._fragment([first]))
            basis_changes.insert(0, SAME_BASIS)
        return replace(
            self._splitting(name, fragments, basis_changes, truncation), whole_excitations=not free
        )

    def swap_network(self, name: str, *, parallel: bool = False) -> Splitting:
        """Pairs of qubits or modes, as swaps on a line, or on several, make them neighbours."""
        qubits, model = self._hamiltonian.num_qubits, self._requirements.model
        row = swap_network(self._terms, qubits, model, parallel=parallel)
        return replace(self._splitting(name, *row), permuting=True, parallel=parallel)

    def free_fermions(self, name: str) -> Splitting:
        """The whole of a quadratic sum is one fragment."""
        if self._requirements.linear or self._requirements.varying:
            raise NotApplicableError("its angles need a numeric time and constant coefficients")
        h = self._hamiltonian
        frame = Frame(h.encoding, species_of(h.num_qubits, None))
        # A weak term that is quadratic costs nothing, so none is dropped without need.
        try:
            row = free_fermions(combined(self._given_terms), frame)
        except NotApplicableError:
            if not self._truncation.norm:
                raise
            return self._splitting(name, *free_fermions(self._terms, frame))
        return Splitting(name, h.num_qubits, self._constant, *row)

    def _exact_fragments(self, terms: Sequence[Term]) -> list[Fragment]:
        """Return one fragment for a sum if it has an exact circuit, and otherwise its layers."""
        diagonal, groups = separate_diagonal(terms)
        if all_commute(terms):
            return [self._fragment([diagonal, *brickwork(groups)])]
        blocks = None if self._requirements.linear else bond_layers(terms)
        if blocks and len(blocks) == 1:
            return blocks
        layers = commuting_groups(groups)
        if diagonal:
            layers.insert(0, [diagonal])
        return list(map(self._fragment, layers))

    @cached_property
    def _network_truncation(self) -> Truncation:
        """A network's cost jumps with each term, so nearby tolerances are given the same terms."""
        level = max(self.truncator.levels(self._requirements.tolerance), default=0.0)
        own = self.truncator.within(level)
        return self._truncation if self.commuting or len(own.kept) > MAX_NETWORK_TERMS else own

    @cached_property
    def _bond_layers(self) -> list[Fragment] | None:
        spread = self._requirements.spread_fields
        return bond_layers(self._terms, spread_fields=spread) if self._terms else []

    @cached_property
    def _layers(self) -> tuple[Frame | None, TermGroup, list[Fragment]]:
        """Return the frame to work in, the diagonal terms, and the layers of the other terms."""
        diagonal, groups = separate_diagonal(self._terms)
        frame = self._shortening_frame(groups)
        if frame or self._is_cheaper_whole(diagonal):
            diagonal = tuple(term for term in self._terms if not term.x)
            groups = group_by_x_mask(term for term in self._terms if term.x)
        framed = frame.enter(groups) if frame else groups
        original = dict(zip(framed, groups, strict=True))
        layers: list[Fragment] = [
            PauliFragment([original[group] for group in layer], layer, self._requirements.model)
            for layer in commuting_groups(framed)
        ]
        return frame, diagonal, layers

    def _is_cheaper_whole(self, diagonal: TermGroup) -> bool:
        """Say whether the diagonal is so dense that giving ZZ terms to bonds saves nothing."""
        if not self.two_local or len(diagonal) <= 3 * self._hamiltonian.num_qubits:
            return False
        whole = tuple(term for term in self._terms if not term.x)
        costs = [group_cost(group, self._requirements.model).cx for group in (whole, diagonal)]
        return len(whole) > len(diagonal) and costs[0] <= costs[1]

    def _shortening_frame(self, groups: Sequence[TermGroup]) -> Frame | None:
        """Return a fermionic frame that makes the terms much lighter, if there is one.

        A Pauli sum need not say that it holds interleaved spins, so that layout is always tried.
        """
        h = self._hamiltonian
        if self.two_local or self.commuting:
            return None
        spins = h.spins or ("interleaved" if h.num_qubits % 2 == 0 else None)
        frame = Frame(h.encoding, species_of(h.num_qubits, spins))
        sample = groups[:: 1 + len(groups) // 2000]
        before = sum(group[0].weight - 1 for group in sample)
        after = sum(group[0].weight - 1 for group in frame.enter(sample))
        return frame if after < 0.9 * before else None

    def _fragment(self, groups: Sequence[TermGroup], frame: Frame | None = None) -> Fragment:
        groups = [group for group in groups if group]
        framed = frame.enter(groups) if frame else None
        return PauliFragment(groups, framed, self._requirements.model)

    def _splitting(
        self,
        name: str,
        fragments: Sequence[Fragment],
        basis_changes: Sequence[BasisChange] | None = None,
        truncation: Truncation | None = None,
    ) -> Splitting:
        if basis_changes is None:
            basis_changes = [SAME_BASIS] * len(fragments)
        truncation = truncation or self._truncation
        return Splitting(
            name,
            self._hamiltonian.num_qubits,
            self._constant,
            fragments,
            basis_changes,
            truncation=truncation.norm,
            truncated=truncation.description,
            commuting=self.commuting,
        )

    def _untruncated(self, name: str, fragments: Sequence[Fragment]) -> Splitting:
        qubits = self._hamiltonian.num_qubits
        basis_changes = [SAME_BASIS] * len(fragments)
        commuting = all_commute(self._given_terms)
        return Splitting(
            name, qubits, self._constant, fragments, basis_changes, commuting=commuting
        )


def _halved(group: TermGroup) -> TermGroup:
    return tuple(term.scaled(0.5) for term in group)


def _costliest_outside(fragments: Sequence[Fragment]) -> list[Fragment]:
    return costliest_outside(
        fragments, lambda fragment: (fragment.cost.cx, fragment.cost.rotations)
    )
