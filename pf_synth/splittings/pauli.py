"""The splittings of a Pauli sum."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.base import species_of
from pf_synth.splittings.bonds import bond_layers
from pf_synth.splittings.colouring import dearest_outside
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
    NO_LINK,
    Fragment,
    Link,
    NotApplicableError,
    PastLimitError,
    PauliFragment,
    Requirements,
    Splitting,
)
from pf_synth.splittings.swap_network import swap_network
from pf_synth.splittings.terms import (
    Piece,
    all_commute,
    combined,
    flip_pieces,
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
        self._hamiltonian, self._requirements = hamiltonian, requirements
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
        flips = sum(abs(term.coefficient) for term in self._terms if term.x)
        return len(self._terms) > QUICK_NETWORK_TERMS and fields > flips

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
            diagonal, pieces = separate_diagonal(terms)
            if all_commute(terms):
                fragments.append(self._fragment([diagonal, *brickwork(pieces)]))
            elif not self._requirements.linear and len(blocks := bond_layers(terms) or ()) == 1:
                fragments += blocks
            else:
                groups = [[diagonal]] * bool(diagonal) + commuting_groups(pieces)
                fragments += map(self._fragment, groups)
        return self._untruncated(name, fragments)

    def groups(self, name: str, *, reverse: bool = False, diagonal: str = "by cost") -> Splitting:
        """Layers of commuting terms. The dearest are outermost, unless `diagonal` says so."""
        frame, own, layers = self._layers
        if diagonal != "by cost" and not (own and layers):
            raise NotApplicableError("it needs both diagonal and off-diagonal terms")
        if diagonal == "halved":
            half = self._fragment([_halved(own)], frame)
            fragments = [half, *layers, half]
        elif diagonal == "centred":
            fragments = _dearest_outside(layers)
            fragments.insert((len(fragments) + 1) // 2, self._fragment([own], frame))
        else:
            fragments = _dearest_outside([self._fragment([own], frame)] * bool(own) + layers)
        entrance = Link(frame.gates) if frame else NO_LINK
        links = [entrance, *[NO_LINK] * len(fragments)][: len(fragments)]
        ordered = fragments[::-1] if reverse else fragments
        return self._splitting(name, ordered, links)

    def bonds(self, name: str, *, reverse: bool = False) -> Splitting:
        """Layers of fused two-qubit blocks."""
        if self._requirements.linear:
            raise NotApplicableError("fused blocks take neither symbols nor a control")
        if (layers := self._bond_layers) is None:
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
        last: Piece = ()
        if halved:
            last = _halved(tuple(term for term in first if term.weight == 1))
            if not last:
                raise NotApplicableError("it needs terms of a single Z, and off-diagonal terms")
            first = tuple(combined([*first, *(term.scaled(-1) for term in last)]))
        if not others:
            return self._splitting(name, [], None, truncation)
        groups = [(term,) for term in others] if free or self.commuting else flip_pieces(others)
        # The plain network is the default when no error is asked, and should be built at once.
        fragments, links = network(groups, last, qubits, thorough=free or halved)
        if first:
            fragments, links = [self._fragment([first]), *fragments], [NO_LINK, *links]
        return replace(self._splitting(name, fragments, links, truncation), whole_flips=not free)

    def swap_network(self, name: str) -> Splitting:
        """Pairs of qubits or modes, as swaps on a line make them neighbours."""
        row = swap_network(self._terms, self._hamiltonian.num_qubits, self._requirements.model)
        return replace(self._splitting(name, *row), permuting=True)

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
    def _layers(self) -> tuple[Frame | None, Piece, list[Fragment]]:
        """Return the frame to work in, the diagonal terms, and the layers of the other terms."""
        diagonal, pieces = separate_diagonal(self._terms)
        frame = self._shortening_frame(pieces)
        if frame:
            diagonal = tuple(term for term in self._terms if not term.x)
            pieces = flip_pieces(term for term in self._terms if term.x)
        framed = frame.enter(pieces) if frame else pieces
        original = dict(zip(framed, pieces, strict=True))
        layers: list[Fragment] = [
            PauliFragment([original[piece] for piece in group], group, self._requirements.model)
            for group in commuting_groups(framed)
        ]
        return frame, diagonal, layers

    def _shortening_frame(self, pieces: Sequence[Piece]) -> Frame | None:
        """Return a fermionic frame that makes the terms much lighter, if there is one.

        A Pauli sum need not say that it holds interleaved spins, so that layout is always tried.
        """
        h = self._hamiltonian
        if self.two_local or self.commuting:
            return None
        spins = h.spins or ("interleaved" if h.num_qubits % 2 == 0 else None)
        frame = Frame(h.encoding, species_of(h.num_qubits, spins))
        sample = pieces[:: 1 + len(pieces) // 2000]
        before, after = (sum(p[0].weight - 1 for p in ps) for ps in (sample, frame.enter(sample)))
        return frame if after < 0.9 * before else None

    def _fragment(self, pieces: Sequence[Piece], frame: Frame | None = None) -> Fragment:
        pieces = [piece for piece in pieces if piece]
        framed = frame.enter(pieces) if frame else None
        return PauliFragment(pieces, framed, self._requirements.model)

    def _splitting(
        self,
        name: str,
        fragments: Sequence[Fragment],
        links: Sequence[Link] | None = None,
        truncation: Truncation | None = None,
    ) -> Splitting:
        links = [NO_LINK] * len(fragments) if links is None else links
        qubits = self._hamiltonian.num_qubits
        _, norm, words = truncation or self._truncation
        row = name, qubits, self._constant, fragments, links, norm, self.commuting
        return Splitting(*row, truncated=words)

    def _untruncated(self, name: str, fragments: Sequence[Fragment]) -> Splitting:
        links, qubits = [NO_LINK] * len(fragments), self._hamiltonian.num_qubits
        return Splitting(
            name, qubits, self._constant, fragments, links, 0.0, all_commute(self._given_terms)
        )


def _halved(piece: Piece) -> Piece:
    return tuple(term.scaled(0.5) for term in piece)


def _dearest_outside(fragments: Sequence[Fragment]) -> list[Fragment]:
    return dearest_outside(fragments, lambda fragment: (fragment.cost.cx, fragment.cost.rotations))
