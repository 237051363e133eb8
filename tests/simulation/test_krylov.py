import numpy as np
import pytest

from pf_synth.simulation.krylov import arnoldi, largest_singular_value


def random_matrix(rows, columns):
    return np.random.default_rng(0).normal(size=(rows, 2 * columns)).view(complex)


@pytest.mark.parametrize("width", [1, 3])
def test_every_space_is_orthonormal_and_projects_the_operator(width):
    matrix = random_matrix(60, 60)
    for basis, projected, residual in arnoldi(matrix.__matmul__, random_matrix(60, width), 20):
        images = matrix @ basis
        np.testing.assert_allclose(basis.conj().T @ basis, np.eye(len(projected)), atol=1e-12)
        np.testing.assert_allclose(basis.conj().T @ images, projected, atol=1e-11)
        assert residual == pytest.approx(np.linalg.norm(images - basis @ projected), abs=1e-10)


def test_lanczos_finds_the_levels_of_the_start_and_then_stops():
    levels, start = np.array([[-1.0], [0.5], [0.5], [2.0], [7.0]]), np.c_[[1, 1, 1, 1, 0]] / 2
    *_, space = arnoldi(levels.__mul__, start, 5)
    energies, vectors = space.ritz_pairs()
    assert energies == pytest.approx([-1, 0.5, 2])
    assert vectors[0] ** 2 == pytest.approx([0.25, 0.5, 0.25])


def test_the_norm_survives_a_low_rank():
    vector = np.random.default_rng(0).normal(size=(300, 1))
    norm = largest_singular_value(lambda block: vector @ (vector.T @ block), 300, 4, 1e-3)
    assert norm == pytest.approx(np.linalg.norm(vector))
