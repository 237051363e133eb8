from itertools import product

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from pf_synth.fitting.rotation_table import RotationTable
from pf_synth.fitting.rotations import Rotations

LETTERS = "IXZY"
PAULIS = [(q, q, letter, 0) for q in range(3) for letter in (1, 2, 3)]
PAULIS += [(*pair, *own) for pair in ((0, 1), (2, 0)) for own in product((1, 2, 3), repeat=2)]


def matrix_of(a, b, first, second):
    term = (LETTERS[first] + LETTERS[second], [a, b], 1) if second else (LETTERS[first], [a], 1)
    return SparsePauliOp.from_sparse_list([term], 3).to_matrix()


@pytest.mark.parametrize("columns", [1, 5, 40])
def test_states_and_derivatives_are_those_of_the_matrices(columns):
    rng = np.random.default_rng(0)
    rotations = Rotations(rng.permutation(2 * PAULIS), rng.normal(size=2 * len(PAULIS)))
    start = rng.normal(size=(8, 2, columns))
    true = [start[:, 0] + 1j * start[:, 1]]  # the state, and then its derivatives
    for row, angle in zip(*rotations, strict=True):
        generator = -1j * matrix_of(*row)
        true = list((np.cos(angle) * np.eye(8) + np.sin(angle) * generator) @ true)
        true.append(generator @ true[0])
    table, found = RotationTable(rotations.paulis, 3), np.empty((len(true), *start.shape))
    found[0] = table.run(start, rotations)
    table.differentiate(start, rotations, found[1:])
    np.testing.assert_allclose(found[:, :, 0] + 1j * found[:, :, 1], true, atol=1e-13)
