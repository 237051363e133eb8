"""The ways in which FCIDUMP files tell the two spins apart."""

from dataclasses import dataclass

import numpy as np

from pf_synth.hamiltonians.base import species_of
from pf_synth.hamiltonians.limits import MAX_MODES, MAX_ORBITALS
from pf_synth.hamiltonians.tensors import SPIN_PAIRS
from pf_synth.readers.fcidump.entries import Entries
from pf_synth.readers.fcidump.header import Header
from pf_synth.support.errors import InputError, LimitError


@dataclass(frozen=True)
class LinesBySpin:
    """The lines of a file by spin, with orbitals counted from 0.

    Attributes:
        orbitals: The number of orbitals of each species.
        one_body: The lines of each species.
        two_body: The lines of each pair of species; one shared object if they are restricted.
        energies: The orbital energies of each species.
        core: The lines that give the core energy.
        remark: How the file was understood, if it is not the usual restricted kind.
    """

    orbitals: int
    one_body: list[Entries]
    two_body: dict[tuple[int, int], Entries]
    energies: list[Entries]
    core: Entries
    remark: str | None = None


def find_layout(header: Header, entries: Entries) -> LinesBySpin:
    """Return the lines sorted by spin, in the layout that the header and the indices point to."""
    size = header.integer("NORB")
    if size is None or size < 1:
        raise InputError("the FCIDUMP header needs NORB, a positive number of orbitals")
    if size > MAX_MODES:  # Too many, whether NORB turns out to count orbitals or spin orbitals.
        raise LimitError(
            f"NORB is {size:,}, and the limit is {MAX_ORBITALS} orbitals, or {MAX_MODES // 2:,} "
            f"({MAX_MODES:,} spin orbitals) with a diagonal interaction; use a smaller model"
        )
    core, energies, one, two = map(entries.of_rank, (0, 1, 2, 4))
    if not len(one) and not len(core):
        raise InputError(
            "it has neither one-electron integrals nor a core energy, so it seems to be cut short"
        )
    unrestricted = header.flag("UHF") or header.flag("IUHF")
    beyond = entries.indices.max(axis=1) > size
    if beyond.any():
        if entries.indices.max() <= 2 * size:
            for spins in ("blocked", "interleaved")[:: -1 if unrestricted else 1]:
                layout = _spin_orbitals(entries, 2 * size, spins)
                if layout and all(map(len, [*layout.one_body, layout.two_body[0, 1]])):
                    return layout
        entries.refuse(beyond, f"an index is above NORB = {size}; correct the header or the line")
    if len(core) > 1 and (unrestricted or len(core) >= 5):
        return _spin_blocks(entries, size)
    if not unrestricted and not header.flag("TREL"):
        return LinesBySpin(size, [one] * 2, dict.fromkeys(SPIN_PAIRS, two), [energies] * 2, core)
    is_complex = np.iscomplexobj(entries.values)
    if not header.flag("TREL") and (header.flag("UHF") or not is_complex) and size % 2 == 0:
        for spins in ("interleaved", "blocked"):
            if layout := _spin_orbitals(entries, size, spins):
                return layout
    if not (is_complex or header.flag("TREL") or header.integer("MS2") is None):
        raise InputError(
            "the header says that the integrals are unrestricted, but they have no spin blocks "
            "or spin orbitals; remove UHF and IUHF if they are restricted, or add TREL=.TRUE. if "
            "NORB counts spinors"
        )
    remark = f"NORB = {size} was read as a number of spinors, with one qubit each."
    return LinesBySpin(size, [one], {(0, 0): two}, [energies], core, remark)


def _spin_blocks(entries: Entries, size: int) -> LinesBySpin:
    """Read Molpro's five blocks, each of which is closed by a line of zeros."""
    rank = np.count_nonzero(entries.indices, axis=1)
    block = np.cumsum(rank == 0) - (rank == 0)
    expected = np.select([block < 3, block < 5], [4, 2], 0)
    entries.refuse(
        ((rank > 1) & (rank != expected)) | ((rank == 0) & (block < 4) & (entries.values != 0)),
        "unrestricted integrals must come in the blocks (aa|aa), (bb|bb), (aa|bb), h alpha and "
        "h beta, each closed by '0.0 0 0 0 0', and this line does not fit",
    )
    if np.count_nonzero(rank == 0) < 5:
        raise InputError("it ends before its five spin blocks do, so it seems to be cut short")
    same, other, mixed = (entries[block == index].of_rank(4) for index in range(3))
    core = entries[block >= 4].of_rank(0)
    return LinesBySpin(
        size,
        [entries[block == index].of_rank(2) for index in (3, 4)],
        {(0, 0): same, (0, 1): mixed, (1, 1): other},
        [],
        core,
        "The integrals were read as unrestricted, in spin blocks.",
    )


def _spin_orbitals(entries: Entries, modes: int, spins: str) -> LinesBySpin | None:
    """Read indices as spin orbitals in the layout `spins`, unless an integral then flips a spin."""
    spin, orbital = np.divmod(np.argsort(np.concatenate(species_of(modes, spins))), modes // 2)
    energies, one, two = map(entries[entries.values != 0].of_rank, (1, 2, 4))
    if any(
        (spin[part.indices[:, ::2]] != spin[part.indices[:, 1::2]]).any() for part in (one, two)
    ):
        return None
    beta_first = spin[two.indices[:, :1]] > spin[two.indices[:, 2:3]]
    two = two.with_indices(np.where(beta_first, two.indices[:, [2, 3, 0, 1]], two.indices))

    def select(part: Entries, first: int, last: int) -> Entries:
        part = part[(spin[part.indices[:, 0]] == first) & (spin[part.indices[:, -1]] == last)]
        return part.with_indices(orbital[part.indices])

    return LinesBySpin(
        modes // 2,
        [select(one, s, s) for s in (0, 1)],
        {pair: select(two, *pair) for pair in SPIN_PAIRS},
        [select(energies, s, s) for s in (0, 1)],
        entries.of_rank(0),
        f"The integrals were read as unrestricted, over {modes} {spins} spin orbitals.",
    )
