"""Recognising free fermions: an order of the qubits, and for each the axis of the string."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import rustworkx as rx

from pf_synth.splittings.splitting import NotApplicableError, PastLimitError
from pf_synth.splittings.terms import Term, bits

MOST_CHAIN_QUBITS = 500  # the global phase takes a time that grows as their fourth power
_ROUNDING = 4e-15  # the share of a coupling that may stick out of the plane, after a few products
_AXES = dict(zip("XYZ", np.eye(3), strict=True))
_NOT_FREE = "it is not quadratic under Jordan-Wigner, in any axes"


class Chain(NamedTuple):
    """Coupled qubits in a row. Each has two Majorana operators, the string times x and times y.

    Attributes:
        qubits: In the order of the string.
        tilts: For each, the angles of the RZ and then the RX that take its string's axis to Y. Its
            x and y are then Z and X.
        generator: The antisymmetric A for which exp(At) turns the operators as the evolution does.
    """

    qubits: list[int]
    tilts: np.ndarray
    generator: np.ndarray


def find_chains(terms: Sequence[Term]) -> list[Chain]:
    """Return the chains that the terms add up to, or raise `NotApplicableError`."""
    rows = list(_rows(terms))
    if max(map(len, rows), default=0) > MOST_CHAIN_QUBITS:
        raise PastLimitError(f"it takes at most {MOST_CHAIN_QUBITS} coupled qubits")
    homes = {qubit: index for index, row in enumerate(rows) for qubit in row}
    groups: list[list[Term]] = [[] for _ in rows]
    for term in terms:
        groups[homes[term.support.bit_length() - 1]].append(term)
    return [_chain(row, group) for row, group in zip(rows, groups, strict=True)]


def _rows(terms: Sequence[Term]) -> Iterator[list[int]]:
    """Yield each set of coupled qubits: along its bonds if they make a path, else as numbered."""
    ends = {((s & -s).bit_length() - 1, s.bit_length() - 1) for s in (t.support for t in terms)}
    long = {term.support for term in terms if term.weight > 2}
    if any((s + (s & -s)) & s for s in long):
        raise NotApplicableError(_NOT_FREE)  # a string has a gap
    ends |= {(qubit, qubit + 1) for mask in long for qubit in bits(mask & mask >> 1)}
    graph = rx.PyGraph(multigraph=False)
    graph.extend_from_edge_list([(a, b) for a, b in ends if a != b])
    yield from ([a] for a, b in sorted(ends) if a == b and not graph.degree(a))
    for row in map(sorted, rx.connected_components(graph)):
        tips = [qubit for qubit in row if graph.degree(qubit) == 1]
        if len(row) > 1:
            is_path = tips and all(graph.degree(qubit) <= 2 for qubit in row)
            yield [tips[0], *(b for _, b in rx.dfs_edges(graph, tips[0]))] if is_path else row


def _chain(qubits: list[int], terms: Sequence[Term]) -> Chain:
    places = {qubit: place for place, qubit in enumerate(qubits)}
    fields = np.zeros((len(qubits), 3))
    letters: dict[int, str] = {}
    couplings: dict[tuple[int, int], np.ndarray] = defaultdict(lambda: np.zeros((3, 3)))
    for term in terms:
        (a, first), *rest = sorted((places[q], term.axis(q)) for q in bits(term.support))
        if not rest:
            fields[a] += term.coefficient * _AXES[first]
            continue
        *inner, (b, last) = rest
        if b - a != len(rest) or any(letters.setdefault(q, axis) != axis for q, axis in inner):
            raise NotApplicableError(_NOT_FREE)
        couplings[a, b] += term.coefficient * np.outer(_AXES[first], _AXES[last])
    across: list[list[np.ndarray]] = [[] for _ in qubits]
    for (a, b), matrix in couplings.items():
        across[a].append(matrix.T)
        across[b].append(matrix)
    axes = [
        _AXES[letters[q]] if q in letters else _axis(fields[q], across[q]) for q in places.values()
    ]
    tilts = np.array([(np.arctan2(x, y), -np.arctan2(z, np.hypot(x, y))) for x, y, z in axes])
    frames = np.array([_frame(*tilt) for tilt in tilts])
    lower = np.zeros((2 * len(qubits),) * 2)
    for a, field in enumerate(np.einsum("qij,qj->qi", frames, fields)):
        _check_rounding(field[:2], field)
        lower[2 * a + 1, 2 * a] = field[2]
    for (a, b), matrix in couplings.items():
        own = frames[a] @ matrix @ frames[b].T
        _check_rounding(np.r_[own[2], own[:, 2]], own)
        lower[2 * b : 2 * b + 2, 2 * a : 2 * a + 2] = np.c_[-own[1, :2], own[0, :2]]
    return Chain(qubits, tilts, 2 * (lower - lower.T))


def _axis(field: np.ndarray, across: Sequence[np.ndarray]) -> np.ndarray:
    """Return the direction of a qubit's field, or else one that none of its couplings has."""
    return field if field.any() else np.linalg.svd(np.concatenate(across))[2][-1]


def _frame(about_z: float, about_x: float) -> np.ndarray:
    """Return the rows x, y and z."""
    (c, s), (cos, sin) = ((np.cos(angle), np.sin(angle)) for angle in (about_z, about_x))
    return np.array([[sin * s, sin * c, cos], [c, -s, 0], [cos * s, cos * c, -sin]])


def _check_rounding(part: np.ndarray, whole: np.ndarray) -> None:
    if np.abs(part).max() > _ROUNDING * np.linalg.norm(whole):
        raise NotApplicableError(_NOT_FREE)
