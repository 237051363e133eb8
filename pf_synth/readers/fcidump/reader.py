"""From the header and lines of an FCIDUMP file to its Hamiltonian."""

from dataclasses import replace

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.hamiltonians.cleaning import Cleaner
from pf_synth.hamiltonians.integrals import assemble, from_spin_blocks, over_modes
from pf_synth.hamiltonians.limits import check_modes
from pf_synth.readers.fcidump.entries import parse_entries
from pf_synth.readers.fcidump.header import Header, parse_header
from pf_synth.readers.fcidump.layouts import LinesBySpin, find_layout
from pf_synth.readers.fcidump.symmetry import HERMITIAN, TOLERANCE, Filler
from pf_synth.readers.fcidump.two_body import fill_two_body
from pf_synth.support.errors import InputError


def read(text: str) -> FermionicHamiltonian:
    """Return the Hamiltonian of an FCIDUMP file, with interleaved spins."""
    header = parse_header(text)
    if header.flag("ST"):
        raise InputError(
            "ST=1 marks a similarity-transformed operator, which is not Hermitian and has no "
            "unitary evolution; write the integrals without the transformation"
        )
    layout = find_layout(header, parse_entries(text, header.end))
    modes = layout.orbitals * len(layout.one_body)
    check_modes(modes)
    remarks = [*header.remarks, *filter(None, [layout.remark])]
    constant = _core_energy(layout, remarks)
    filler = Filler(layout.orbitals)
    cleaner = Cleaner(tolerance=2 * TOLERANCE)
    one_body = [filler.fill(entries, HERMITIAN) for entries in layout.one_body]
    if all(_is_diagonal(part.indices) for part in layout.two_body.values()):
        spins = "interleaved" if len(one_body) == 2 else None
        coulomb = _coulomb(layout, filler)
        hamiltonian = assemble(constant, over_modes(one_body), coulomb, spins, cleaner)
    else:
        two_body = fill_two_body(header, layout, filler, remarks)
        hamiltonian = from_spin_blocks(constant, one_body, two_body, cleaner=cleaner)
    remarks += filler.remarks.values()
    remarks += filler.averaging_remarks()
    electrons, spin = _electrons(header, layout, remarks)
    return replace(
        hamiltonian,
        electrons=electrons,
        spin=spin,
        numbering=hamiltonian.spins,
        filling_order=_orbital_energies(layout),
        remarks=(*remarks, *hamiltonian.remarks),
    )


def _core_energy(layout: LinesBySpin, remarks: list[str]) -> complex:
    if not len(layout.core):
        remarks.append("The file has no core energy, so it was taken as 0.")
    given = layout.core[layout.core.values != 0]
    if not len(given):
        return 0.0
    given.refuse(
        given.values != given.values[0],
        f"this core energy differs from the one on line {given.lines[0]}; keep one",
    )
    return given.values[0]


def _is_diagonal(indices: np.ndarray) -> bool:
    return np.array_equal(indices[:, ::2], indices[:, 1::2])


def _coulomb(layout: LinesBySpin, filler: Filler) -> np.ndarray:
    """Return the Coulomb matrix of lines (ii|jj), without ever forming a four-index array."""
    step = len(layout.one_body)
    dtype = layout.core.values.dtype
    matrix = np.zeros((step * layout.orbitals,) * 2, dtype=dtype)
    for (s, t), entries in layout.two_body.items():
        group = HERMITIAN if entries is layout.two_body[s, s] else HERMITIAN[:1]
        block = filler.fill(entries.with_indices(entries.indices[:, ::2]), group)
        matrix[s::step, t::step], matrix[t::step, s::step] = block, block.T
    np.fill_diagonal(matrix, 0)
    return matrix


def _electrons(
    header: Header, layout: LinesBySpin, remarks: list[str]
) -> tuple[int | None, int | None]:
    """Return the electrons and alpha minus beta, as far as the header can be believed."""
    electrons, spin = header.integer("NELEC"), header.integer("MS2")
    capacity = layout.orbitals * len(layout.one_body)
    if electrons is None or not 0 < electrons <= capacity:
        stated = "no NELEC" if electrons is None else f"NELEC = {electrons}"
        remarks.append(
            f"The header has {stated}, so the number of electrons is not known; "
            "give it with electrons (--electrons)."
        )
        return None, None
    if len(layout.one_body) == 1:
        return electrons, None
    if spin is None:
        return electrons, electrons % 2
    if (electrons + spin) % 2 or abs(spin) > min(electrons, capacity - electrons):
        remarks.append(
            f"MS2 = {spin} is impossible with NELEC = {electrons}, so {electrons % 2} was used; "
            "to choose, give alpha and beta with electrons (--electrons)."
        )
        spin = electrons % 2
    return electrons, spin


def _orbital_energies(layout: LinesBySpin) -> np.ndarray | None:
    """Return the energy of each mode, unless any is missing or is the placeholder 0."""
    energies = np.zeros((layout.orbitals, len(layout.one_body)))
    for spin, entries in enumerate(layout.energies):
        energies[entries.indices[:, 0], spin] = entries.values.real
    return energies.ravel() if energies.all() else None
