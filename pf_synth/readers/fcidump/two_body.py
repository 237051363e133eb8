"""The arrays of two-electron integrals, in whichever convention the lines show."""

import numpy as np

from pf_synth.hamiltonians.limits import check_orbitals
from pf_synth.hamiltonians.tensors import SpinBlocks, is_antisymmetric, is_doubled, largest
from pf_synth.readers.fcidump.entries import Entries
from pf_synth.readers.fcidump.header import Header
from pf_synth.readers.fcidump.layouts import LinesBySpin
from pf_synth.readers.fcidump.symmetry import TOLERANCE, Filler, symmetries
from pf_synth.support.errors import InputError


def fill_two_body(
    header: Header, layout: LinesBySpin, filler: Filler, remarks: list[str]
) -> SpinBlocks:
    """Return (pq|rs) for each pair of species, and add remarks on how they were read."""
    check_orbitals(layout.orbitals)
    lines = layout.two_body
    first = lines[0, 0]
    mixed = lines.get((0, 1), first)
    has_blocks = mixed is not first
    antisymmetric = [
        (s, s) for s in (0, 1) if has_blocks and _is_antisymmetric(lines[s, s], layout.orbitals)
    ]
    # An antisymmetrised block is never eight-fold, and one without exchange shows no symmetry.
    witness = first if _has_exchange(first) and (0, 0) not in antisymmetric else mixed
    real_orbitals = not (
        any(entries.values.imag.any() for entries in lines.values())
        or any(map(header.flag, ("SYMLZ", "IGENERAL", "TREL")))
    ) and filler.has_real_orbitals(witness, same_spin=witness is first)
    if not real_orbitals:
        remarks.append("The two-electron integrals were read with four-fold symmetry, not eight.")
    blocks: SpinBlocks = {}
    for (s, t), entries in lines.items():
        if blocks and entries is first:
            blocks[s, t] = blocks[0, 0]
            continue
        eightfold = real_orbitals and (s, t) not in antisymmetric
        blocks[s, t] = filler.fill(entries, symmetries(real_orbitals=eightfold, same_spin=s == t))
    doubled = [pair for pair in antisymmetric if _is_doubled(blocks[pair], blocks[0, 1])]
    if doubled:
        remarks.append(
            "The integrals of equal spins were read as antisymmetrised, (ij|kl) - (il|kj)."
        )
    return blocks | {pair: blocks[pair] / 2 for pair in doubled}


def _has_exchange(entries: Entries) -> bool:
    i, j, k, m = entries.indices[entries.values != 0].T
    return bool(((i != j) & (k != m)).any())


def _is_antisymmetric(entries: Entries, size: int) -> bool:
    """Say whether the lines are those of an antisymmetric block; most need no filling to tell."""
    floor = TOLERANCE * largest(entries.values)
    i, j, k, m = entries.indices[np.abs(entries.values) > floor].T
    if not floor or ((i == k) | (j == m)).any():
        return False
    block = Filler(size).fill(entries, symmetries(real_orbitals=False, same_spin=True))
    return is_antisymmetric(block, TOLERANCE)


def _is_doubled(block: np.ndarray, mixed: np.ndarray) -> bool:
    """Return the verdict of `is_doubled`, which a file must leave in no doubt."""
    doubled = is_doubled(block, mixed)
    if doubled is not None:
        return doubled
    raise InputError(
        "the integrals of equal spins are antisymmetric, and those of opposite spins do not show "
        "whether they are (ij|kl) - (il|kj) or half of it; write plain integrals (ij|kl), or give "
        "the arrays to from_integrals, with (ij|kl) - (il|kj) halved"
    )
