"""What spares a Hadamard test most controls: a known eigenstate, or a Pauli that negates H."""

from collections import defaultdict
from collections.abc import Iterable

from pf_synth.splittings import Splitting, Term

_ROUNDING = 1e-14  # of the terms that should cancel


def keeps_vacuum(terms: Iterable[Term]) -> bool:
    """Say whether the state of all zeros is an eigenstate of a sum."""
    amplitudes, sizes = defaultdict[int, complex](complex), defaultdict[int, float](float)
    for x, z, coefficient in terms:
        amplitudes[x] += coefficient * 1j ** ((x & z).bit_count() % 4)
        sizes[x] += abs(coefficient)
    return all(abs(amplitudes[x]) <= _ROUNDING * sizes[x] for x in amplitudes if x)


def vacuum_energy(splitting: Splitting) -> float | None:
    """Return the fragments' energy in the state of all zeros, if each of them keeps that state."""
    fragments = [[term for group in own.groups for term in group] for own in splitting.fragments]
    changes = (group for change in splitting.basis_changes for group in change.groups)
    if not (all(map(keeps_vacuum, fragments)) and all(map(keeps_vacuum, changes))):
        return None
    return sum(term.coefficient for terms in fragments for term in terms if not term.x)


def anticommuting_pauli(splitting: Splitting) -> Term | None:
    """Return a string that anticommutes with every term, by elimination over GF(2)."""
    if not splitting.in_pauli_terms:
        return None
    size, echelon = splitting.num_qubits, dict[int, int]()
    for term in (term for terms in splitting.fragment_terms() or () for term in terms):
        row = (term.z << size | term.x) << 1 | 1  # the lowest bit is the right-hand side
        while row.bit_length() in echelon:
            row ^= echelon[row.bit_length()]
        if row == 1:
            return None
        if row:
            echelon[row.bit_length()] = row
    solution = 1
    for length in sorted(echelon):
        solution |= (echelon[length] & solution).bit_count() % 2 << length - 1
    x, z = divmod(solution >> 1, 1 << size)
    return Term(x, z, 1.0)
