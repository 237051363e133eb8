"""The splittings by name, and those that `auto` considers."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.hamiltonians.observable import ProjectorHamiltonian
from pf_synth.hamiltonians.qubit import merge_repeats
from pf_synth.hamiltonians.unmapping import as_fermions
from pf_synth.hamiltonians.varying import VaryingHamiltonian
from pf_synth.splittings.compressed.factorization import obstacle
from pf_synth.splittings.diagonal import double_factorized, split_operator
from pf_synth.splittings.drive import Drive
from pf_synth.splittings.lattices import fourier, has_paths, plaquettes, tiles
from pf_synth.splittings.pauli import PauliSplitter
from pf_synth.splittings.projectors import projector_layers
from pf_synth.splittings.splitting import (
    SAME_BASIS,
    NotApplicableError,
    PauliFragment,
    Requirements,
    Splitting,
)
from pf_synth.support.checks import one_of
from pf_synth.support.errors import InputError
from pf_synth.support.threads import side_by_side

MOST_AUTO_PAULI_TERMS = 400_000
_PLAQUETTE_SPLITTINGS = ("plaquettes", "plaquettes-centred")
LATTICE_SPLITTINGS = (*_PLAQUETTE_SPLITTINGS, "tiles", "fourier")
_KEEPING_ALL = ("terms", "given", "projectors", "split-operator", *LATTICE_SPLITTINGS)
_FACTORIZED = ("double-factorized", "compressed")
_THINNED = 3  # levels; the chance in a network's cost is less than what so many of them save
_MOST_WAVES = 1024  # modes; on more, the Fourier transform has millions of gates to count
_MOST_TERMS_PER_GATE = 2  # of a sweep through whole projectors; a Pauli term takes a gate at least

_log = logging.getLogger(__name__)


class Splitter:
    """Builds the splittings of one Hamiltonian."""

    def __init__(self, hamiltonian: Hamiltonian, requirements: Requirements) -> None:
        self.hamiltonian = hamiltonian
        self.requirements = requirements
        self._drive = None
        self._attempts: dict[str, Splitting | None] = {}
        if isinstance(hamiltonian, VaryingHamiltonian):
            linear = requirements.linear or hamiltonian.profiles.symbolic
            self.hamiltonian = hamiltonian.envelope[0]
            self._drive = Drive.of(hamiltonian)
            self.requirements = replace(requirements, linear=linear, tolerance=0.0, varying=True)

    def split(self, name: str) -> Splitting:
        """Return one splitting.

        Args:
            name: A key of `SPLITTINGS`.

        Raises:
            NotApplicableError: If it does not suit the Hamiltonian.
        """
        try:
            splitting = SPLITTINGS[one_of("splitting", name, SPLITTINGS)](self, name)
            return _driven(splitting, self._drive) if self._drive else splitting
        except NotApplicableError as error:
            raise type(error)(
                f"the splitting {name!r} does not suit this Hamiltonian: {error}. "
                "The splitting 'auto' always works"
            ) from None

    def candidates(self, name: str, *, compared: bool = True) -> list[Splitting]:
        """Return the splittings to choose from.

        Args:
            name: One splitting, or "auto" for all that may turn out cheapest.
            compared: Whether their errors will be compared. If not, variants that differ only in
                error are left out, and so are those that buy a short sweep with a larger error.
        """
        if name == "fitted":
            raise InputError("a fitted circuit is no splitting to ask for; give fit= instead")
        if one_of("splitting", name, ["auto", *SPLITTINGS]) != "auto":
            return [self.split(name)]
        names = list(self._promising(compared))
        # Networks take long, in compiled code.
        found = side_by_side(self.attempt, names, worthwhile=compared)
        return [splitting for splitting in found if splitting]

    def attempt(self, name: str) -> Splitting | None:
        """Return one splitting, or None if it does not suit the Hamiltonian. Each is built once."""
        if name not in self._attempts:
            _log.info("Splitting the Hamiltonian: %s", name)
            try:
                self._attempts[name] = self.split(name)
            except NotApplicableError:
                self._attempts[name] = None
        return self._attempts[name]

    def thinned(self, like: Splitting) -> Iterator[Splitting]:
        """Yield a splitting again with more of its weakest terms dropped, within the tolerance."""
        if self._drive or like.name in _KEEPING_ALL:
            return
        tolerances = [self.requirements.tolerance]
        if like.name not in _FACTORIZED:
            tolerances = self.pauli.truncator.levels(tolerances[0])[-_THINNED:]
            tolerances = [
                own for own in tolerances if self.pauli.truncator.within(own).norm > like.truncation
            ]
        for tolerance in tolerances:
            thinner = Splitter(self.hamiltonian, replace(self.requirements, tolerance=tolerance))
            yield from filter(None, [thinner.attempt(like.name)])

    def closed_form(self) -> Splitting | None:
        """Return the splitting of free fermions, if "auto" should compare it with formulas."""
        h = self.hamiltonian
        if self._drive or not self.is_expandable or getattr(h, "groups", None) is not None:
            return None
        return self.attempt("free-fermions")

    def as_lattice(self) -> "Splitter":
        """Return the splitter of a Pauli sum as fermions, if a lattice's splitting then suits."""
        fermions = as_fermions(self.hamiltonian)
        if fermions is self.hamiltonian:
            return self
        splitter = Splitter(fermions, self.requirements)
        return splitter if any(map(splitter.attempt, splitter.lattice_names)) else self

    @property
    def lattice_names(self) -> tuple[str, ...]:
        """The splittings of fermions on a lattice that "auto" tries."""
        h = self.hamiltonian
        if self._drive or not isinstance(h, FermionicHamiltonian) or h.coulomb is None:
            return ()
        names: tuple[str, ...] = _PLAQUETTE_SPLITTINGS
        if self.requirements.model.t_per_rotation and has_paths(self.attempt("tiles")):
            names += ("tiles",)  # a path saves rotations, but no two-qubit gates
        return (*names, "fourier") if h.num_qubits <= _MOST_WAVES else names

    @property
    def is_expandable(self) -> bool:
        """Whether the Hamiltonian has few enough Pauli terms to look at them."""
        return self.hamiltonian.estimated_terms <= MOST_AUTO_PAULI_TERMS

    def _promising(self, compared: bool) -> Iterator[str]:
        h = self.hamiltonian
        if isinstance(h, ProjectorHamiltonian):
            yield "projectors"
            if not self._is_worth_expanding():
                return
        if getattr(h, "groups", None) is not None and not self._drive:
            yield "given"
            return
        if isinstance(h, FermionicHamiltonian):
            yield "split-operator" if h.two_body is None else "double-factorized"
            yield from self.lattice_names if compared else ()
            if not self.is_expandable:
                return
        ordered = not self.pauli.commuting
        compared = compared and ordered
        if self.pauli.two_local:
            yield from ("bonds", "bonds-reversed") if ordered else ("bonds",)
        yield "groups"
        # The order changes the count too: a symmetric formula runs the first layer once more.
        if ordered:
            yield from ("groups-reversed", "groups-centred")
        if compared:
            yield "groups-halved"
        # On a lattice a network saves no gates, and turns its layers into a staircase.
        if not self.pauli.is_lattice:
            if not (compared and self.pauli.is_large_and_led_by_fields):
                yield from ("network", "free-network") if compared else ("network",)
            if compared:
                yield from ("network-halved", "free-network-halved")

    def _is_worth_expanding(self) -> bool:
        """Say whether the projectors make so few Pauli terms that these could be cheaper."""
        if not self.is_expandable:
            return False
        gates = sum(f.cost.cx + f.cost.rotations for f in self.projectors.fragments)
        terms = merge_repeats(self.hamiltonian.to_pauli()).coeffs.nonzero()[0]
        return len(terms) <= _MOST_TERMS_PER_GATE * gates

    def uncompressed(self, name: str) -> Splitting:
        """Return what a compression tends to as its loss vanishes: every Cholesky vector."""
        if reason := obstacle(self.hamiltonian):
            raise NotApplicableError(reason)
        return double_factorized(name, *self.fermionic)

    @cached_property
    def projectors(self) -> Splitting:
        return projector_layers("projectors", self.hamiltonian, self.requirements)

    @cached_property
    def pauli(self) -> PauliSplitter:
        return PauliSplitter(self.hamiltonian, self.requirements)

    @property
    def fermionic(self) -> tuple[FermionicHamiltonian, Requirements]:
        if not isinstance(self.hamiltonian, FermionicHamiltonian):
            raise NotApplicableError(
                "it needs a number-conserving fermionic operator with at most two-body terms"
            )
        return self.hamiltonian, self.requirements


def _driven(splitting: Splitting, drive: Drive) -> Splitting:
    """Return a splitting of the envelope, made to vary."""
    splitting = replace(splitting, drive=drive, constant=drive.average(splitting.constant))
    # Commuting terms need only their averages, which symbols do not give exactly.
    if not drive.profiles.timed or (splitting.commuting and not drive.profiles.symbolic):
        return splitting
    missing = max(2 - len(splitting.fragments), 0)  # the clock needs a fragment on each side
    return replace(
        splitting,
        fragments=[*[PauliFragment([])] * missing, *splitting.fragments],
        basis_changes=[*[SAME_BASIS] * missing, *splitting.basis_changes],
        commuting=False,
    )


def split_like(splitting: Splitting, hamiltonian: Hamiltonian) -> Splitting:
    """Return the same kind of splitting of another Hamiltonian, such as an active space."""
    return Splitter(hamiltonian, Requirements()).split(splitting.name)


SPLITTINGS: dict[str, Callable[[Splitter, str], Splitting]] = {
    "terms": lambda s, name: s.pauli.terms(name),
    "given": lambda s, name: s.pauli.given(name),
    "groups": lambda s, name: s.pauli.groups(name),
    "groups-reversed": lambda s, name: s.pauli.groups(name, reverse=True),
    "groups-centred": lambda s, name: s.pauli.groups(name, diagonal="centred"),
    "groups-halved": lambda s, name: s.pauli.groups(name, diagonal="halved"),
    "bonds": lambda s, name: s.pauli.bonds(name),
    "bonds-reversed": lambda s, name: s.pauli.bonds(name, reverse=True),
    "network": lambda s, name: s.pauli.network(name),
    "network-halved": lambda s, name: s.pauli.network(name, halved=True),
    "free-network": lambda s, name: s.pauli.network(name, free=True),
    "free-network-halved": lambda s, name: s.pauli.network(name, free=True, halved=True),
    "swap-network": lambda s, name: s.pauli.swap_network(name),
    "parallel-swap-networks": lambda s, name: s.pauli.swap_network(name, parallel=True),
    "free-fermions": lambda s, name: s.pauli.free_fermions(name),
    "projectors": lambda s, name: s.projectors,
    "split-operator": lambda s, name: split_operator(name, *s.fermionic),
    "plaquettes": lambda s, name: plaquettes(name, *s.fermionic),
    "plaquettes-centred": lambda s, name: plaquettes(name, *s.fermionic, centred=True),
    "tiles": lambda s, name: tiles(name, *s.fermionic),
    "fourier": lambda s, name: fourier(name, *s.fermionic),
    "double-factorized": lambda s, name: double_factorized(name, *s.fermionic),
    "compressed": lambda s, name: s.uncompressed(name),
}
