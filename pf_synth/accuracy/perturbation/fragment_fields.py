"""What each fragment of a molecule does near a determinant, by Wick's theorem.

It is a one-body field, and it couples the determinant to double excitations.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from pf_synth.hamiltonians.correlation import MeanField
from pf_synth.hamiltonians.determinants import Determinant
from pf_synth.splittings import Splitting, Term
from pf_synth.splittings.frames import Frame
from pf_synth.splittings.splitting import DiagonalPart
from pf_synth.splittings.terms import bit_table
from pf_synth.support.compiling import compiled

# X^a Y^b Z^c over the Pauli matrix that it is a multiple of, as a power of i, at 4a + 2b + c.
_QUARTERS = np.array([0, 0, 0, 1, 0, 3, 1, 1], np.uint8)
_PAIRINGS = list(zip(combinations(range(4), 2), (1, -1, 1, 1, -1, 1), strict=True))


class Action(NamedTuple):
    """What fragments do, with one row for each.

    Attributes:
        fields: A matrix for each species, in the determinant's orbitals.
        couplings: To each excitation.
        bindings: What each excitation's particles and holes add to its gap. A double
            factorisation needs it, since its fragments hold all of the exchange.
    """

    fields: np.ndarray
    couplings: np.ndarray
    bindings: np.ndarray


def action_of(
    splitting: Splitting, field: MeanField, excitations: np.ndarray, most: int, merged: bool
) -> Action:
    """Return the action of about `most` runs of fragments, in the order of a sweep.

    Args:
        splitting: Into Pauli terms, or into fragments that are diagonal in orbitals of their own.
        field: The determinant.
        excitations: Rows (a, i, b, j) of its orbitals, numbered one species after the other.
        most: Weak neighbours are merged until about so many are left.
        merged: Whether all but the first and the last fragment of a factorisation make one run.
    """
    determinant, h = field.determinant, field.h
    if not splitting.in_pauli_terms:
        parts = [own.diagonal_form for own in splitting.fragments if own.diagonal_form]
        found = [action_of_part(part, determinant, excitations) for part in parts]
        fields, couplings, bindings = map(np.array, zip(*found, strict=True))
        strengths = np.linalg.norm(couplings, axis=1)
        starts = runs_of(np.where(strengths > 0, strengths, strengths.sum()), most)
        starts = [0, 1, len(parts) - 1] if merged else starts
        return Action(*(np.add.reduceat(own, starts) for own in (fields, couplings, bindings)))
    frame = Frame(h.encoding, [np.arange(h.num_qubits)])
    fragments = frame.enter([sum(fragment.groups, ()) for fragment in splitting.fragments])
    strengths = np.array([np.linalg.norm([term.coefficient for term in f]) for f in fragments])
    edges = [*runs_of(strengths, most), len(fragments)]
    runs = [[term for f in fragments[a:b] for term in f] for a, b in pairwise(edges)]
    fields, couplings = map(np.array, zip(*_of_terms(runs, determinant, excitations), strict=True))
    return Action(fields, couplings, np.zeros(couplings.shape))


def runs_of(strengths: np.ndarray, most: int) -> list[int]:
    """Return where runs start. None of several fragments holds more than its share of strength."""
    share = np.minimum(strengths, 4 * strengths.sum() / most).sum() / most
    starts = []
    held = np.inf
    for index, strength in enumerate(strengths):
        held += strength
        if held > share:
            starts.append(index)
            held = strength
    return starts


def action_of_part(
    part: DiagonalPart, determinant: Determinant, excitations: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    species, size = determinant.species, len(determinant.species[0])
    orbitals = np.zeros((len(part.levels),) * 2, np.result_type(*part.bases, *determinant.orbitals))
    by_species = zip(species, part.bases, determinant.orbitals, strict=True)
    for k, (modes, basis, own) in enumerate(by_species):
        orbitals[modes[: basis.shape[1]], k * size : (k + 1) * size] = basis.conj().T @ own
    field = np.diag(part.levels)
    couplings = np.zeros(len(excitations))
    bindings = np.zeros(len(excitations))
    if part.pairs is not None:
        filled = orbitals[:, _filled(determinant)]
        density = filled @ filled.conj().T
        field = field + np.diag(part.pairs @ density.diagonal()) - part.pairs * density
        a, i, b, j = (orbitals[:, column] for column in excitations.T)

        def element(p: np.ndarray, q: np.ndarray, r: np.ndarray, s: np.ndarray) -> np.ndarray:
            direct = p.conj() * q * (part.pairs @ (r.conj() * s))
            return np.sum(direct - p.conj() * s * (part.pairs @ (r.conj() * q)), axis=0)

        couplings = element(a, i, b, j)
        for (p, first), (q, second) in combinations(((a, 1), (i, -1), (b, 1), (j, -1)), 2):
            bindings += first * second * element(p, p, q, q).real
    return _by_species(orbitals.conj().T @ field @ orbitals, len(species)), couplings, bindings


def _of_terms(
    runs: Sequence[Sequence[Term]], determinant: Determinant, excitations: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    species, size = determinant.species, len(determinant.species[0])
    width = size * len(species)
    # Majorana operator m is the sum over orbitals k of lowering[m, k] c_k, and of its adjoint.
    halves = np.zeros((width, 2, width), complex)
    for k, (modes, own) in enumerate(zip(species, determinant.orbitals, strict=True)):
        halves[modes, :, k * size : (k + 1) * size] = np.stack([own, -1j * own], axis=1)
    lowering = halves.reshape(2 * width, width)
    exciting = np.where(_filled(determinant), lowering, lowering.conj())
    contractions = exciting.conj() @ exciting.T
    columns = np.ascontiguousarray(exciting[:, excitations[:, [0, 2, 3, 1]]].transpose(1, 0, 2))
    for terms in runs:
        (pairs, weights), (quartets, strengths) = _as_majoranas(terms, width)
        quadratic = np.zeros_like(contractions)
        np.add.at(quadratic, (*pairs.T,), weights)
        for (kept, sign), (contracted, _) in zip(_PAIRINGS, _PAIRINGS[::-1], strict=True):
            means = contractions[*quartets[:, contracted].T]
            np.add.at(quadratic, (*quartets[:, kept].T,), sign * strengths * means)
        couplings = np.zeros(len(excitations), complex)
        _add_determinants(quartets, strengths, columns, couplings)
        field = lowering.conj().T @ (quadratic - quadratic.T) @ lowering
        yield _by_species(field, len(species)), couplings


def _as_majoranas(terms: Sequence[Term], width: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the rising indices and the weights of the products of two, and then of four."""
    x, z = bit_table([t.x for t in terms], width), bit_table([t.z for t in terms], width)
    strings = np.bitwise_xor.accumulate(x[:, ::-1], axis=1)[:, ::-1] ^ x
    second = z ^ strings
    quarters = _QUARTERS[4 * (x ^ second) + 2 * second + strings].sum(axis=1) % 4
    weights = np.array([1, -1j, -1, 1j])[quarters] * [term.coefficient for term in terms]
    held = np.stack([x ^ second, second], axis=2).reshape(-1, 2 * width)
    for degree in (2, 4):
        rows = held.sum(axis=1) == degree
        yield np.nonzero(held[rows])[1].reshape(-1, degree).copy(), weights[rows]


@compiled
def _add_determinants(
    quartets: np.ndarray, strengths: np.ndarray, columns: np.ndarray, sums: np.ndarray
) -> None:
    for k in range(len(sums)):
        u = columns[k]
        for term in range(len(strengths)):
            p, q, r, s = quartets[term, 0], quartets[term, 1], quartets[term, 2], quartets[term, 3]
            if u[p, 0] == 0 and u[p, 1] == 0 and u[p, 2] == 0 and u[p, 3] == 0:
                continue
            total = 0j
            for m, n, v, w in (
                (p, q, r, s), (r, p, q, s), (p, s, q, r), (q, r, p, s), (s, q, p, r), (r, s, p, q)
            ):  # fmt: skip
                left = u[m, 0] * u[n, 1] - u[n, 0] * u[m, 1]
                total += left * (u[v, 2] * u[w, 3] - u[w, 2] * u[v, 3])
            sums[k] += strengths[term] * total


def _filled(determinant: Determinant) -> np.ndarray:
    return (np.arange(len(determinant.species[0])) < np.c_[list(determinant.counts)]).ravel()


def _by_species(matrix: np.ndarray, species: int) -> np.ndarray:
    size = len(matrix) // species
    return np.einsum("spsq->spq", matrix.reshape(species, size, species, size))
