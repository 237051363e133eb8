"""Operations on two-electron integrals (pq|rs) in chemists' notation."""

from collections.abc import Callable, Sequence

import numpy as np

SpinBlocks = dict[tuple[int, int], np.ndarray]
SPIN_PAIRS = ((0, 0), (0, 1), (1, 1))
# How closely, in norm, one spin's block must follow the mixed one. The two readings differ by half.
_RESEMBLANCE = 0.2


def antisymmetrized(block: np.ndarray) -> np.ndarray:
    """Return (pq|rs) - (ps|rq), which is all that electrons of one spin feel."""
    return block - block.transpose(0, 3, 2, 1)


def is_antisymmetric(block: np.ndarray, tolerance: float) -> bool:
    """Say whether (pq|rs) = -(ps|rq) throughout, which a repulsion's own integrals never have."""
    floor = tolerance * largest(block)
    if not floor or largest(np.einsum("pqrq->pqr", block)) > floor:  # Spares a copy of most arrays.
        return False
    return largest(block + block.transpose(0, 3, 2, 1)) <= 2 * floor


def is_doubled(block: np.ndarray, mixed: np.ndarray) -> bool | None:
    """Say whether an antisymmetric block is (pq|rs) - (ps|rq), and not the half that acts.

    The answer is None if the block of opposite spins, `mixed`, does not show it.
    """
    whole = antisymmetrized(mixed)
    for factor in (1, 2):
        if np.linalg.norm(factor * block - whole) <= _RESEMBLANCE * np.linalg.norm(whole):
            return factor == 1
    return None


def largest(array: np.ndarray) -> float:
    """Return the largest magnitude in `array`, or 0 if it is empty."""
    if np.iscomplexobj(array):
        array = np.abs(array)
    return float(max(array.max(initial=0), -array.min(initial=0)))


def map_blocks(function: Callable[[np.ndarray], np.ndarray], blocks: SpinBlocks) -> SpinBlocks:
    """Apply `function` once to each distinct array, so that shared arrays stay shared."""
    distinct = {id(block): block for block in blocks.values()}
    results = {identity: function(block) for identity, block in distinct.items()}
    return {pair: results[id(block)] for pair, block in blocks.items()}


def rotated(
    block: np.ndarray, p: np.ndarray, q: np.ndarray, r: np.ndarray, s: np.ndarray
) -> np.ndarray:
    """Return (pq|rs) for the orbitals in the columns of four matrices."""
    for orbitals in (p.conj(), q, r.conj(), s):
        block = np.tensordot(block, orbitals, (0, 0))
    return block


def on_modes(
    matrices: Sequence[np.ndarray] | np.ndarray, species: Sequence[np.ndarray]
) -> np.ndarray:
    """Return the matrix over modes that has one given block for each species."""
    result = np.zeros((sum(map(len, species)),) * 2, np.result_type(float, *matrices))
    for modes, matrix in zip(species, matrices, strict=True):
        result[np.ix_(modes, modes)] = matrix
    return result


def pair_energies(blocks: SpinBlocks, species: Sequence[np.ndarray]) -> np.ndarray:
    """Return the matrix over modes whose entries multiply n_p n_q: Coulomb minus exchange."""
    modes = sum(map(len, species))
    energies = np.zeros((modes, modes))
    for (s, t), block in blocks.items():
        pairs = np.einsum("ppqq->pq", block).real
        if s == t:
            pairs = pairs - np.einsum("pqqp->pq", block).real
        energies[np.ix_(species[s], species[t])] = pairs
        energies[np.ix_(species[t], species[s])] = pairs.T
    return energies


def mean_field(
    blocks: SpinBlocks, species: Sequence[np.ndarray], density: np.ndarray
) -> np.ndarray:
    """Return the Coulomb and exchange potential over modes, where density[p, q] is <a+_q a_p>."""
    field = np.zeros(density.shape, np.result_type(density, *blocks.values()))
    for (s, t), block in blocks.items():
        left, right = (np.ix_(species[k], species[k]) for k in (s, t))
        field[left] += np.tensordot(block, density[right].T)
        if s == t:
            field[left] -= np.einsum("pcdq,cd->pq", block, density[left])
        else:
            field[right] += np.tensordot(density[left].T, block)
    return (field + field.conj().T) / 2


def is_diagonal(blocks: SpinBlocks) -> bool:
    """Say whether `pair_energies` is the whole interaction."""
    for (s, t), block in sorted(blocks.items(), key=lambda item: item[0][0] == item[0][1]):
        felt = antisymmetrized(block) if s == t else block
        diagonal = np.count_nonzero(np.einsum("ppqq->pq", felt))
        if np.count_nonzero(felt) > diagonal * (2 if s == t else 1):
            return False
    return True
