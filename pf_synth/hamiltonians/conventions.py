"""Applying `electrons`, `encoding` and `spins` to a Hamiltonian from any source."""

from dataclasses import dataclass, replace
from typing import Any

from pf_synth.hamiltonians.base import (
    SPIN_LAYOUTS,
    H,
    Hamiltonian,
    no_such_layout,
    origin_of,
    with_origin,
    with_remarks,
)
from pf_synth.hamiltonians.conservation import find_conserved
from pf_synth.hamiltonians.electrons import total_and_spin
from pf_synth.hamiltonians.encoding import JORDAN_WIGNER, Encoding, common_encoding
from pf_synth.hamiltonians.fermionic import FermionicHamiltonian
from pf_synth.hamiltonians.parity import detect_reduction, reduced_for, remove_qubits
from pf_synth.hamiltonians.qubit import QubitHamiltonian, term_name
from pf_synth.support.advice import warn
from pf_synth.support.checks import one_of
from pf_synth.support.errors import InputError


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
            encoding = Encoding.named(encoding)
        if spins is not None:
            one_of("spins", spins, SPIN_LAYOUTS)
        return cls(total, spin, encoding, spins)

    @property
    def encoding_of_modes(self) -> Encoding:
        """The encoding in which fermions are mapped, before any qubit is removed."""
        return (self.encoding or JORDAN_WIGNER).full

    def apply(self, hamiltonian: H) -> H:
        """Return `hamiltonian` in these conventions; the same object if they change nothing."""
        if self == Conventions():
            return hamiltonian
        result: Any = hamiltonian
        if self.encoding and self.encoding.reduced and has_every_mode(result):
            result = self._reduce(result)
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
        result = with_origin(result, origin_of(result).without_level())
        return replace(result, electrons=self.electrons, spin=spin)

    def _reencode(self, hamiltonian: FermionicHamiltonian) -> FermionicHamiltonian:
        if self.spins and self.spins not in (hamiltonian.spins, hamiltonian.numbering):
            before = hamiltonian
            hamiltonian = before.with_spins(self.spins)
            if before.numbering is None:
                change = f"from {before.spins} to {self.spins} spins"
                hamiltonian = with_remarks(
                    hamiltonian, f"The operator's modes were renumbered {change}."
                )
        if self.encoding and self.encoding.full != hamiltonian.encoding:
            hamiltonian = replace(hamiltonian, encoding=self.encoding.full)
        return hamiltonian

    def _reduce(self, hamiltonian: Hamiltonian) -> QubitHamiltonian:
        """Encode fermions by parity with blocked spins, and remove the two fixed qubits."""
        if self.spins == "interleaved":
            raise InputError("two qubits can be removed only with blocked spins; leave out spins=")
        whole = replace(self, encoding=self.encoding_of_modes, spins="blocked").apply(hamiltonian)
        if whole.electrons is None:
            raise InputError(
                "two qubits can be removed only for known electrons; give alpha and beta with "
                "electrons= (--electrons)"
            )
        return remove_qubits(whole, reduced_for(whole.electrons, whole.spin))

    def _encoding_of(self, hamiltonian: QubitHamiltonian) -> Encoding:
        """Return all that is known of the encoding that made a Pauli sum."""
        own = hamiltonian.encoding
        asked = self.encoding or own
        encoding = common_encoding([own, asked]) if hamiltonian.encoded else asked
        if encoding is None:
            raise InputError(
                f"this Pauli sum is already in the {own} encoding; "
                f"give encoding={asked.name!r} with the fermionic operator that it came from"
            )
        is_interleaved = (self.spins or hamiltonian.numbering) == "interleaved"
        if encoding.reduced and (hamiltonian.num_qubits % 2 or is_interleaved):
            raise InputError(
                "the parity encoding with two qubits removed has an even number of qubits and "
                "blocked spins; leave out spins= (--spins), or use encoding='parity'"
            )
        if self.electrons is None or encoding == encoding.full:
            return encoding
        if encoding.reduced is None:
            if is_interleaved:
                return encoding.full
            return detect_reduction(hamiltonian.terms, self.electrons, self.spin)
        is_same = self.spin is None and self.electrons == hamiltonian.electrons
        reduced = reduced_for(self.electrons, hamiltonian.spin if is_same else self.spin)
        if common_encoding([encoding, reduced]) is None:
            raise InputError(
                "two qubits of this Pauli sum were removed for other electrons; the alpha number "
                "and the total can only change by even numbers"
            )
        return reduced

    def _declare(self, hamiltonian: QubitHamiltonian) -> QubitHamiltonian:
        """Record how a Pauli sum holds its fermions. The terms themselves stay as they are."""
        encoding = self._encoding_of(hamiltonian)
        is_assumed = self.encoding is None and not hamiltonian.encoded
        if not hamiltonian.encoded:
            remark = f"The Pauli terms are taken to be in the {encoding} encoding already."
            hamiltonian = with_remarks(replace(hamiltonian, encoded=True), remark)
        if encoding != hamiltonian.encoding:
            numbering = "blocked" if encoding.reduced else hamiltonian.numbering
            hamiltonian = replace(hamiltonian, encoding=encoding, numbering=numbering, spins=None)
        if encoding.is_open:
            return replace(hamiltonian, numbering=hamiltonian.numbering or self.spins)
        numbering = hamiltonian.numbering
        if numbering and self.spins not in (None, numbering):
            raise InputError(
                f"this Pauli sum was made with {numbering} spins; give spins={self.spins!r} to "
                "as_hamiltonian with each fermionic operator that it came from"
            )
        if hamiltonian.spins is not None and self.spins in (None, hamiltonian.spins):
            return hamiltonian  # Each spin is known to be conserved, and so is their sum.
        return self._with_conserved_spins(hamiltonian, is_assumed)

    def _with_conserved_spins(
        self, hamiltonian: QubitHamiltonian, is_assumed: bool
    ) -> QubitHamiltonian:
        """Check what a Pauli sum conserves in its encoding, which may be only assumed."""
        encoding = hamiltonian.encoding
        numbering = hamiltonian.numbering
        alternative = Encoding("bravyi-kitaev") if is_assumed else None
        conserved = find_conserved(hamiltonian.terms, encoding, alternative)
        if encoding.reduced and "blocked" not in conserved.layouts:
            raise InputError(
                "this Hamiltonian does not conserve the number of electrons of each spin in the "
                "reduced parity encoding; give the alpha and beta electrons for which its qubits "
                "were removed with electrons= (--electrons)"
            )
        # A number that does not even fit gets that plainer message, from the Hamiltonian.
        fits = self.electrons is not None and self.electrons <= hamiltonian.num_modes
        if fits and conserved.culprit is not None:
            raise InputError(
                f"this Hamiltonian does not conserve the number of electrons in the {encoding} "
                f"encoding: the term {term_name(hamiltonian.terms, conserved.culprit)} changes it; "
                "name the encoding that made the terms with encoding= (--encoding), such as "
                "'parity', or leave out electrons= (--electrons), as for a tapered operator"
            )
        layouts = [layout for layout in conserved.layouts if numbering in (None, layout)]
        if self.spins and self.spins not in (numbering, *layouts):
            raise no_such_layout(self.spins)
        if conserved.fits_alternative:
            warn(
                f"these Pauli terms were taken to be in the {encoding} encoding, but they conserve "
                f"the number of electrons in the {alternative} encoding too, where it means other "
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


def has_every_mode(hamiltonian: Hamiltonian) -> bool:
    """Say whether a Hamiltonian is of fermions, or is known to have all of parity's qubits."""
    return not isinstance(hamiltonian, QubitHamiltonian) or hamiltonian.encoding.reduced is False
