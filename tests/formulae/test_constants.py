import math

import numpy as np
import pytest
from flint import acb, acb_mat, ctx

from pf_synth import error_constants, fermionic_constants
from pf_synth.formulae import Formula, formula, stored_constants
from pf_synth.formulae.ensembles import random_pair
from pf_synth.support.errors import InputError, LimitError
from tests.formulae.dense import eigenphase_error, evolution

STEP = math.exp(-2.5)


@pytest.mark.parametrize("name", ["LieTrotter", "Strang", "S4m1", "MO6M14", "Y8m10b", "S10m2"])
def test_constants_equal_those_of_200_bit_matrices(name):
    f = formula(name)
    with ctx.workprec(200):
        pair = random_pair(np.random.default_rng(3), 4)
        a, b = (acb_mat(matrix.tolist()) * acb(0, -STEP) for matrix in pair)
        exact, step = (a + b).exp(), (0 * a).exp()
        for position, weight in enumerate(f.exact_kernel):
            for fragment in (a, b)[:: (-1) ** position]:
                step = ((fragment * acb(str(weight))).exp() * step).mid()
        chi = np.linalg.norm(np.array((step - exact).tolist(), dtype=complex), 2)
        ours, true = (m.eig(algorithm="approx") for m in (step, exact))
        zeta = max(min(float(abs(x - y)) for y in true) for x in ours)
    (measured,) = error_constants(name, dimension=4, samples=1, seed=3)
    scale = STEP ** (f.order + 1)
    assert (measured.chi, measured.zeta) == pytest.approx((chi / scale, zeta / scale), 0.01, 0)


def test_the_basis_constant_is_the_turn_of_the_eigenvectors():
    f, pair = formula("PPBCM4m6"), random_pair(np.random.default_rng(3), 4)
    overlaps = np.linalg.eigh(sum(pair))[1].conj().T @ np.linalg.eig(evolution(f, pair, STEP))[1]
    overlaps = overlaps[:, abs(overlaps).argmax(axis=1)]
    turn = np.linalg.norm(overlaps / overlaps.diagonal() - np.eye(4), 2)
    (measured,) = error_constants(f, dimension=4, samples=1, seed=3)
    assert measured.mu == pytest.approx(turn / STEP**4, rel=0.02)


def test_the_papers_best_formulas_have_its_constants():
    paper = {"BM4M6": (1.6e-4, 2.4e-5), "PPBCM6m9": (5e-6, 4.3e-7), "YP8m8": (5.3e-8, 8.1e-10)}
    for measured in error_constants(paper):
        expected = paper[measured.formula.name]
        assert (measured.chi, measured.zeta) == pytest.approx(expected, 0.25, 0)
        assert stored_constants(measured.formula) == pytest.approx(
            (measured.chi, measured.zeta), 0.01, 0
        )


def test_a_bare_kernel_has_zeta_alone():
    bare, processed = error_constants(
        [Formula(formula("YP8m8").exact_kernel), "YP8m8"], dimension=8
    )
    assert bare.chi is None
    assert bare.zeta == pytest.approx(processed.zeta, 0.01, 0)


def test_omega_follows_its_definition_on_openfermions_matrices():
    import openfermion as of

    tau, nu = (
        np.triu(m) + np.triu(m, 1).T for m in np.random.default_rng(1).uniform(-1, 1, (2, 4, 4))
    )
    kinetic, potential = of.FermionOperator(), of.FermionOperator()
    for p, q in np.ndindex(4, 4):
        kinetic += of.FermionOperator(f"{p}^ {q}", tau[p, q])
        potential += of.FermionOperator(f"{p}^ {p} {q}^ {q}", nu[p, q])
    fragments = [
        of.jw_number_restrict_operator(of.get_sparse_operator(part), 2, 4).toarray()
        for part in (kinetic, potential)
    ]
    a, b = abs(tau).sum(axis=1).max(), np.sort(abs(nu))[:, 2:].sum(axis=1).max()
    zeta = eigenphase_error(formula("S4m1"), fragments, 0.02) / 0.02**5
    omega = zeta / ((a + b) ** 3 * a * b * 2)
    assert fermionic_constants("S4m1", orbitals=4, samples=1, seed=1) == pytest.approx(
        [omega], 0.02
    )


def test_limits():
    with pytest.raises(LimitError, match="dimension"):
        error_constants("Strang", dimension=10**6)
    with pytest.raises(LimitError, match="S14m2"):
        error_constants("S14m2")
    with pytest.raises(InputError, match="samples"):
        fermionic_constants("Strang", samples=0)
