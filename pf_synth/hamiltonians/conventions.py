"""Applying `electrons`, `encoding` and `spins` to a Hamiltonian from any source."""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

from pf_synth.hamiltonians.advice import warn
from pf_synth.hamiltonians.base import SPIN_LAYOUTS, Hamiltonian, no_such_layout
from pf_synth.hamiltonians.conservation import find_conserved
from pf_synth.hamiltonians.electrons import total_and_spin
from pf_synth.hamiltonians.encoding import Encoding
from pf_synth.hamiltonians.fermionic import FermionicHamiltonian
from pf_synth.hamiltonians.qubit import QubitHamiltonian, term_name
from pf_synth.support.checks import one_of
from pf_synth.support.errors import InputError

H = TypeVar("H", bound=Hamiltonian)


@dataclass(frozen=True)
class Conventions:
    """How the user wants fermions held. None leaves a property as the input has it."""

    electrons: int | None = None
    spin: int | None = None
    encoding: Encoding | None = None
    spins: str | None = None

    @classmethod
    def checked(cls, electrons: Any, encoding: Any, spins: Any) -> "Conventions":
        """Check the arguments as a user gave them."""
        total, spin = (None, None) if electrons is None else total_and_spin(electrons)
        if encoding is not None and not isinstance(encoding, Encoding):
            encoding = Encoding(encoding)
        if spins is not None:
            one_of("spins", spins, SPIN_LAYOUTS)
        return cls(total, spin, encoding, spins)

    def apply(self, hamiltonian: H) -> H:
        """Return `hamiltonian` in these conventions; the same object if they change nothing."""
        if self == Conventions():
            return hamiltonian
        result: Any = hamiltonian
        if isinstance(result, QubitHamiltonian):
            result = self._declare(result)
        else:
            result = self._reencode(result)
        if self.electrons is None:
            return result
        spin = self.spin
        if spin is None and self.electrons == result.electrons:
            spin = result.spin
        if spin is not None and result.spins is None:
            raise InputError(
                "this Hamiltonian does not conserve alpha and beta electrons separately; "
                "give their total with electrons= (--electrons)"
            )
        if (self.electrons, spin) == (result.electrons, result.spin):
            return result
        return replace(result, electrons=self.electrons, spin=spin)

    def _reencode(self, hamiltonian: FermionicHamiltonian) -> FermionicHamiltonian:
        if self.spins and self.spins not in (hamiltonian.spins, hamiltonian.numbering):
            hamiltonian = hamiltonian.with_spins(self.spins)
        if self.encoding not in (None, hamiltonian.encoding):
            hamiltonian = replace(hamiltonian, encoding=self.encoding)
        return hamiltonian

    def _declare(self, hamiltonian: QubitHamiltonian) -> QubitHamiltonian:
        """Record how a Pauli sum holds its fermions. The terms themselves stay as they are."""
        encoding = self.encoding or hamiltonian.encoding
        if hamiltonian.encoded and encoding != hamiltonian.encoding:
            raise InputError(
                f"this Pauli sum is already in the {hamiltonian.encoding} encoding; "
                f"give encoding={encoding.name!r} with the fermionic operator that it came from"
            )
        is_assumed = self.encoding is None and not hamiltonian.encoded
        if not hamiltonian.encoded:
            remark = f"The Pauli terms are taken to be in the {encoding} encoding already."
            hamiltonian = replace(
                hamiltonian, encoding=encoding, encoded=True, remarks=(*hamiltonian.remarks, remark)
            )
        numbering = hamiltonian.numbering
        if numbering and self.spins not in (None, numbering):
            raise InputError(
                f"this Pauli sum was made with {numbering} spins; give spins={self.spins!r} to "
                "as_hamiltonian with each fermionic operator that it came from"
            )
        if hamiltonian.spins is not None and self.spins in (None, hamiltonian.spins):
            return hamiltonian  # Each spin is known to be conserved, and so is their sum.
        rival = Encoding("bravyi-kitaev") if is_assumed else None
        conserved = find_conserved(hamiltonian.terms, encoding, rival)
        # A number that does not even fit gets that plainer message, from the Hamiltonian.
        fits = self.electrons is not None and self.electrons <= hamiltonian.num_qubits
        if fits and conserved.culprit is not None:
            raise InputError(
                f"this Hamiltonian does not conserve the number of electrons in the {encoding} "
                f"encoding: the term {term_name(hamiltonian.terms, conserved.culprit)} changes it; "
                "leave out electrons= (--electrons), as for a parity-encoded or tapered operator, "
                "or name the encoding that made the terms with encoding= (--encoding)"
            )
        layouts = [layout for layout in conserved.layouts if numbering in (None, layout)]
        if self.spins and self.spins not in (numbering, *layouts):
            raise no_such_layout(self.spins)
        if conserved.fits_rival:
            warn(
                f"these Pauli terms were taken to be in the {encoding} encoding, but they conserve "
                f"the number of electrons in the {rival} encoding too, where it means other "
                "states; name the one that made them with encoding= (--encoding) in load or "
                "as_hamiltonian"
            )
        remarks = hamiltonian.remarks
        if conserved.rounding:
            remark = (
                f"Terms that change the number of electrons cancel only to "
                f"{conserved.rounding:.1e}, which was taken as rounding in their coefficients."
            )
            remarks = tuple(dict.fromkeys([*remarks, remark]))
        spins = next((layout for layout in layouts if self.spins in (None, layout)), None)
        if (spins, remarks) == (hamiltonian.spins, hamiltonian.remarks):
            return hamiltonian
        return replace(hamiltonian, spins=spins, remarks=remarks)
