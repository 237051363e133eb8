"""Hamiltonians from sums of products of ladder operators, with their structure recognised."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from pf_synth.hamiltonians.base import SPIN_LAYOUTS, Hamiltonian, species_of
from pf_synth.hamiltonians.cleaning import Cleaner, as_numbers
from pf_synth.hamiltonians.conventions import Conventions
from pf_synth.hamiltonians.encoding import Encoding
from pf_synth.hamiltonians.integrals import assemble
from pf_synth.hamiltonians.limits import (
    MAX_LADDER_OPERATORS,
    MAX_MODES,
    MAX_ORBITALS,
    check_pauli_size,
    check_qubits,
)
from pf_synth.hamiltonians.mapping import Products, add_equal_rows, map_to_pauli
from pf_synth.hamiltonians.qubit import from_pauli_sum
from pf_synth.hamiltonians.tensors import SPIN_PAIRS, SpinBlocks
from pf_synth.support.errors import InputError, LimitError

# A product of (mode, 1 for creation or 0 for annihilation), as in OpenFermion.
Ladders = tuple[tuple[int, int], ...]

_ONE_BODY = (True, False)
_TWO_BODY = (True, True, False, False)


def from_ladder_terms(
    terms: Iterable[tuple[Ladders, complex]],
    conventions: Conventions,
    modes: int = 1,
    *,
    numbering: str | None = None,
) -> Hamiltonian:
    """Return the Hamiltonian of weighted products in any order, on at least `modes` modes.

    If the spin of each mode is known, `numbering` is their layout, and no other is looked for.
    """
    batches: dict[tuple[bool, ...], tuple[list, list]] = defaultdict(lambda: ([], []))
    for term, weight in terms:
        if len(term) > MAX_LADDER_OPERATORS:
            raise LimitError(
                f"a term has {len(term)} ladder operators and the limit is "
                f"{MAX_LADDER_OPERATORS}; map the operator to qubits first"
            )
        indices, weights = batches[tuple(bool(creates) for _, creates in term)]
        indices.append([mode for mode, _ in term])
        weights.append(weight)
        modes = max([modes - 1, *indices[-1]]) + 1
    if not batches:
        raise InputError("the operator is empty; give at least one term")
    check_qubits(modes)
    if any(mode < 0 for indices, _ in batches.values() for row in indices for mode in row):
        raise InputError("the operator acts on a negative mode; number them from 0")
    products = [
        Products(creates, np.array(indices, dtype=np.intp), as_numbers("the operator", weights))
        for creates, (indices, weights) in batches.items()
    ]
    return from_products(products, modes, conventions, numbering=numbering)


def from_products(
    products: list[Products], modes: int, conventions: Conventions, *, numbering: str | None = None
) -> Hamiltonian:
    """Return a `FermionicHamiltonian` if the products fit one, and otherwise their Pauli sum."""
    if structured := with_structure(products, modes, conventions, numbering):
        return replace(structured, numbering=numbering)
    check_pauli_size(sum(len(weights) << len(creates) for creates, _, weights in products), modes)
    encoding = conventions.encoding_of_modes
    pauli = from_encoded(map_to_pauli(products, modes, encoding), encoding)
    return replace(pauli, numbering=numbering)


def with_structure(
    products: list[Products], modes: int, conventions: Conventions, numbering: str | None = None
) -> Hamiltonian | None:
    """Return the `FermionicHamiltonian` of some products, if they fit one."""
    # Longer products can reduce to two-body ones, but ordering them takes factorial time.
    if modes > MAX_MODES or any(len(batch.creates) > 8 for batch in products):
        return None
    ordered = _normal_ordered(products)
    if not set(ordered) <= {(), _ONE_BODY, _TWO_BODY}:
        return None
    return _structured(ordered, modes, conventions.spins, numbering)


def from_encoded(terms: SparsePauliOp, encoding: Encoding) -> Hamiltonian:
    """Return the Hamiltonian of Pauli terms that `encoding` made from fermions."""
    return replace(from_pauli_sum(terms), encoding=encoding, encoded=True)


def _find_layout(products: list[Products], modes: int, layouts: list[str]) -> str | None:
    """Return the first layout in which every product conserves each spin, if there is one."""
    if modes % 2:
        return None
    for layout in layouts:
        is_beta = np.isin(np.arange(modes), species_of(modes, layout)[1])
        if not any(
            (is_beta[rows] @ np.where(creates, 1, -1)).any() for creates, rows, _ in products
        ):
            return layout
    return None


def _structured(
    ordered: dict[tuple[bool, ...], Products],
    modes: int,
    preferred: str | None,
    numbering: str | None,
) -> Hamiltonian | None:
    """Return the Hamiltonian of normal-ordered products, unless its integrals would not fit."""
    constant, hopping, pairs = (
        ordered.get(creates, Products(creates, np.empty((0, len(creates)), int), np.empty(0)))
        for creates in ((), _ONE_BODY, _TWO_BODY)
    )
    layouts = [numbering] if numbering else sorted(SPIN_LAYOUTS, key=lambda name: name != preferred)
    spins = _find_layout([hopping, pairs], modes, layouts)
    species = species_of(modes, spins)
    interaction: SpinBlocks | np.ndarray
    if np.array_equal(pairs.modes[:, :2], pairs.modes[:, 2:]):
        upper = np.zeros((modes, modes), dtype=pairs.weights.dtype)
        upper[pairs.modes[:, 0], pairs.modes[:, 1]] = -pairs.weights
        interaction = upper + upper.T
    elif len(species[0]) <= MAX_ORBITALS:
        interaction = _integrals(pairs, species)
    else:
        return None
    one_body = np.zeros((modes, modes), dtype=hopping.weights.dtype)
    one_body[tuple(hopping.modes.T)] = hopping.weights
    return assemble(constant.weights.sum(), one_body, interaction, spins, Cleaner())


def _integrals(pairs: Products, species: tuple[np.ndarray, ...]) -> SpinBlocks:
    """Return chemists' integrals for distinct products a+ a+ a a that conserve each species."""
    size = len(species[0])
    spin, orbital = np.divmod(np.argsort(np.concatenate(species)), size)
    keys = SPIN_PAIRS if len(species) == 2 else SPIN_PAIRS[:1]
    blocks = {key: np.zeros((size,) * 4, dtype=pairs.weights.dtype) for key in keys}
    a, b, c, d = pairs.modes.T
    # The four ways to write each product as a+_p a+_r a_s a_q.
    for p, r, s, q, sign in ((a, b, c, d, 1), (b, a, c, d, -1), (a, b, d, c, -1), (b, a, d, c, 1)):
        for (left, right), block in blocks.items():
            fits = (spin[p] == left) & (spin[q] == left) & (spin[r] == right)
            where = tuple(orbital[index[fits]] for index in (p, q, r, s))
            block[where] = sign * pairs.weights[fits] / (2 if left == right else 1)
    return blocks


def _normal_ordered(products: Iterable[Products]) -> dict[tuple[bool, ...], Products]:
    """Return distinct products with creation on the left and modes rising within each kind."""
    collected = defaultdict(list)
    for batch in products:
        for part in _creation_first(batch):
            collected[part.creates].append(part)
    ordered = {}
    for creates, parts in collected.items():
        rows = np.concatenate([part.modes for part in parts])
        weights = np.concatenate([part.weights for part in parts])
        merged = _merged(Products(creates, rows, weights))
        if len(merged.weights):
            ordered[creates] = merged
    return ordered


def _creation_first(batch: Products) -> Iterator[Products]:
    """Move creation operators to the left, by a_p a+_q = delta_pq - a+_q a_p."""
    creates, rows, weights = batch
    if not len(weights):
        return
    for i in range(len(creates) - 1):
        if creates[i + 1] and not creates[i]:
            same = rows[:, i] == rows[:, i + 1]
            shorter = np.delete(rows[same], [i, i + 1], axis=1)
            yield from _creation_first(
                Products(creates[:i] + creates[i + 2 :], shorter, weights[same])
            )
            order = [*range(i), i + 1, i, *range(i + 2, len(creates))]
            yield from _creation_first(
                Products(tuple(creates[j] for j in order), rows[:, order], -weights)
            )
            return
    yield batch


def _merged(batch: Products) -> Products:
    """Sort the creation and the annihilation operators of each product, and add equal products."""
    creates, rows, weights = batch
    for i, j in zip(*np.triu_indices(len(creates), 1), strict=True):
        if creates[i] == creates[j]:
            weights = weights * np.sign(rows[:, j] - rows[:, i])
    rows = np.hstack([np.sort(part, axis=1) for part in np.hsplit(rows, [sum(creates)])])
    return Products(creates, *add_equal_rows(rows, weights))
