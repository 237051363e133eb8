"""A matrix product state that knows how much its truncations have changed it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, pairwise

import numpy as np
from scipy.linalg import lapack, svd

from pf_synth.simulation.diagonal_operator import DiagonalOperator
from pf_synth.support.errors import LimitError

# The work of a decomposition: its overhead, that of a block, and over a block's entries.
SPLIT_WORK, _BLOCK_WORK, _ENTRY_WORK = 2.5e5, 6e4, 300
_MOST_ROWS = 2048
_LEAST_GRAM_WEIGHT = 1e-15  # a Gram matrix resolves no smaller ones
_SWAP = np.eye(4)[[0, 2, 1, 3]]


class MatrixProductState:
    """A row of tensors with the axes left bond, qubit and right bond, in mixed canonical form.

    Attributes:
        centre: The site to whose left and right the tensors are orthonormal.
        cutoff: The weight that one truncation may discard.
        discarded: The weight that all of them have.
        loss: The sum of the norms that they have discarded, which bounds their error.
        work: What the decompositions have taken.
    """

    def __init__(self, vectors: Iterable[np.ndarray], cutoff: float = 0.0) -> None:
        self.tensors = [np.array(vector, complex).reshape(1, 2, 1) for vector in vectors]
        self.centre, self.cutoff = 0, cutoff
        self.discarded = self.loss = self.work = 0.0

    def apply(self, sites: Sequence[int], matrix: np.ndarray) -> None:
        """Apply a unitary to adjacent sites, or to any two, in rising order. The first is high."""
        first, last = sites[0], sites[-1]
        if first == last:
            self.tensors[first] = matrix @ self.tensors[first]
            return
        between = range(first + len(sites) - 1, last)
        for site in reversed(between):
            self._apply_to_run(range(site, site + 2), _SWAP)
        self._apply_to_run(range(first, first + len(sites)), matrix)
        for site in between:
            self._apply_to_run(range(site, site + 2), _SWAP)

    def apply_diagonal(self, operator: DiagonalOperator, time: float) -> None:
        """Apply exp(-i time D), by giving every state of a bond one of the operator's labels.

        Only the labels that have weight in this state take room.
        """
        sites = operator.sites
        self._move_to(sites[0])
        before = [len(self.tensors[site]) for site in sites]
        labels = np.zeros(before[0], int)
        for site, energies, following in zip(
            sites, operator.energies, operator.labels, strict=True
        ):
            self.tensors[site] = self.tensors[site] * np.exp(-1j * time * energies[labels, :, None])
            if site < sites[-1]:
                labels = self._step_right(self.cutoff, following[labels].ravel())
        if any(len(self.tensors[site]) > old for site, old in zip(sites, before, strict=True)):
            while self.centre > sites[0]:
                self._step_left(self.cutoff)

    def expectation(self, factors: Mapping[int, np.ndarray]) -> float:
        """Return the expectation value of a product of Hermitian matrices on some sites."""
        self._move_to(min(factors))
        overlap = np.eye(len(self.tensors[self.centre]))
        for site in range(min(factors), max(factors) + 1):
            tensor = self.tensors[site]
            image = _joined(overlap, factors[site] @ tensor if site in factors else tensor)
            overlap = _rows(tensor).conj().T @ _rows(image)
        return float(overlap.trace().real / np.linalg.norm(self.tensors[self.centre]) ** 2)

    def distance(self, other: "MatrixProductState", phase: complex = 1.0) -> float:
        """Return the norm of this state less `phase` times another.

        Both are carried in one orthonormal basis, since an overlap would lose half the digits.
        """
        ours, theirs = np.ones((1, 1)), np.full((1, 1), phase)
        for own, others in zip(self.tensors, other.tensors, strict=True):
            both = np.hstack([_rows(_joined(ours, own)), _rows(_joined(theirs, others))])
            ours, theirs = np.hsplit(np.linalg.qr(both, mode="r"), [own.shape[2]])
        return float(np.linalg.norm(ours - theirs))

    def part(self, sites: range) -> np.ndarray:
        """Return the likeliest vector of some sites, with the first as the low bit."""
        self._move_to(sites[0])
        centre = self.tensors[sites[0]]
        vector = centre[np.linalg.norm(centre, axis=(1, 2)).argmax()]
        for site in sites[1:]:
            vector = _rows(_joined(vector, self.tensors[site]).swapaxes(0, 1))
        vector = vector[:, np.linalg.norm(vector, axis=0).argmax()]
        return vector / np.linalg.norm(vector)

    def _apply_to_run(self, sites: range, matrix: np.ndarray) -> None:
        """Apply a unitary, and leave the centre at the far end from where it came."""
        first, last = sites[0], sites[-1]
        rightwards = self.centre <= first
        self._move_to(min(max(self.centre, first), last))
        block, left = self.tensors[first], len(self.tensors[first])
        for site in sites[1:]:
            block = _joined(_rows(block), self.tensors[site])
        block = matrix @ block.reshape(left, len(matrix), -1)
        if rightwards:
            for site in sites[:-1]:
                basis, block, _ = self._split(block.reshape(2 * len(block), -1), self.cutoff)
                self.tensors[site] = basis.reshape(-1, 2, len(block))
        else:
            for site in sites[:0:-1]:
                columns = block.reshape(-1, 2 * block.shape[-1]).T
                basis, rest, _ = self._split(columns, self.cutoff)
                self.tensors[site], block = basis.T.reshape(len(rest), 2, -1), rest.T
        self.centre = last if rightwards else first
        self.tensors[self.centre] = block.reshape(len(block) if rightwards else left, 2, -1)

    def _move_to(self, site: int) -> None:
        while self.centre < site:
            self._step_right(None)
        while self.centre > site:
            self._step_left(None)

    def _step_right(self, cutoff: float | None, labels: np.ndarray | None = None) -> np.ndarray:
        site = self.centre
        basis, rest, labels = self._split(_rows(self.tensors[site]), cutoff, labels)
        self.tensors[site] = basis.reshape(-1, 2, len(rest))
        self.tensors[site + 1] = _joined(rest, self.tensors[site + 1])
        self.centre += 1
        return labels

    def _step_left(self, cutoff: float | None) -> None:
        site = self.centre
        tensor, before = self.tensors[site], self.tensors[site - 1]
        basis, rest, _ = self._split(tensor.reshape(len(tensor), -1).T, cutoff)
        self.tensors[site] = basis.T.reshape(len(rest), 2, -1)
        self.tensors[site - 1] = (_rows(before) @ rest.T).reshape(len(before), 2, -1)
        self.centre -= 1

    def _split(
        self, matrix: np.ndarray, cutoff: float | None, labels: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return orthonormal columns, the matrix in their basis, and the label of each.

        No column mixes rows of different labels. With no cutoff, nothing is discarded.
        """
        if len(matrix) > _MOST_ROWS:
            raise LimitError("the state is too entangled for a matrix product state")
        blocks = _blocks(matrix, labels)
        bases = [_column_basis(matrix[rows], cutoff) for rows in blocks]
        widths = [own.shape[1] for own in bases]
        basis = np.zeros((len(matrix), sum(widths)), complex)
        rest = np.empty((sum(widths), matrix.shape[1]), complex)
        for rows, own, end in zip(blocks, bases, accumulate(widths), strict=True):
            columns = slice(end - own.shape[1], end)
            basis[rows, columns] = own
            rest[columns] = own.conj().T @ matrix[rows]
            self.work += _BLOCK_WORK + own.size * (_ENTRY_WORK + 2 * len(own))
        self.work += SPLIT_WORK + basis.size * matrix.shape[1]
        kept = np.arange(len(rest)) if cutoff is None else self._heavy_rows(rest, cutoff)
        if labels is None:
            return basis[:, kept], rest[kept], kept
        own_labels = np.repeat([labels[rows[0]] for rows in blocks], widths)
        return basis[:, kept], rest[kept], own_labels[kept]

    def _heavy_rows(self, matrix: np.ndarray, cutoff: float) -> np.ndarray:
        """Return the rows to keep, and charge for the others."""
        weights = np.vecdot(matrix, matrix).real
        order = weights.argsort()
        lightest = weights[order[:-1]].cumsum()
        dropped = lightest.searchsorted(cutoff, "right")
        if dropped:
            self.discarded += float(lightest[dropped - 1])
            self.loss += math.sqrt(lightest[dropped - 1])
        return order[dropped:]


def _rows(tensor: np.ndarray) -> np.ndarray:
    return tensor.reshape(-1, tensor.shape[-1])


def _joined(matrix: np.ndarray, tensor: np.ndarray) -> np.ndarray:
    return (matrix @ tensor.reshape(len(tensor), -1)).reshape(len(matrix), 2, -1)


def _blocks(matrix: np.ndarray, labels: np.ndarray | None) -> list[np.ndarray]:
    """Return the sets of rows that share a label and are connected through their columns.

    A conserved charge or parity makes such blocks, and decomposing each alone keeps them apart.
    """
    filled, width = matrix != 0, matrix.shape[1]
    if labels is None and filled.all():
        return [np.arange(len(matrix))]
    rows = filled.any(axis=1).nonzero()[0]
    filled = filled[rows]
    keys = filled.argmax(axis=1)
    while True:
        columns = np.where(filled, keys[:, None], width).min(axis=0)
        if not (filled & (keys[:, None] != columns)).any():
            break
        keys = np.where(filled, columns, width).min(axis=1)
    if labels is not None:
        keys = keys + width * labels[rows]
    order = keys.argsort(kind="stable")
    rows, keys = rows[order], keys[order]
    starts = ((keys[1:] != keys[:-1]).nonzero()[0] + 1).tolist()
    return [rows[start:end] for start, end in pairwise([0, *starts, len(rows)])]


def _column_basis(block: np.ndarray, cutoff: float | None) -> np.ndarray:
    """Return an orthonormal basis of the columns: the left singular vectors, if some may go."""
    if len(block) == 1:
        return np.ones((1, 1))
    if cutoff is not None and cutoff >= _LEAST_GRAM_WEIGHT and len(block) <= 2 * block.shape[1]:
        _, vectors, failed = lapack.zheevd(block @ block.conj().T)
        if not failed:
            return vectors
    block = block[:, block.any(axis=0)]
    if cutoff is None:
        reflectors, scales, *_ = lapack.zgeqrf(block)
        return lapack.zungqr(reflectors[:, : len(scales)], scales)[0]
    vectors, *_, failed = lapack.zgesdd(block, full_matrices=False)
    return svd(block, full_matrices=False, lapack_driver="gesvd")[0] if failed else vectors
