import math

import pytest
from openfermion import fermi_hubbard

import pf_synth as pf
from pf_synth.formulae import typical_eigenvalue_error

# The tables of Morales et al.: zeta, and M zeta^(1/k).
PUBLISHED = {
    "BM4M6": (2.4e-5, 0.42),
    "PPBCM6m9": (4.3e-7, 0.78),
    "YP8m8": (8.1e-10, 1.24),
    "SS10s35": (3.1e-11, 3.11),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_cost_measures(name):
    zeta, measure = PUBLISHED[name]
    assert pf.cost_measure(name, constant=zeta) == pytest.approx(measure, abs=0.005)
    assert pf.cost_measure(name) == pytest.approx(measure, rel=0.03)


@pytest.mark.parametrize(
    ("lower", "higher", "published"),
    [("BM4M6", "PPBCM6m9", 1700), ("PPBCM6m9", "YP8m8", 68_000), ("YP8m8", "SS10s35", 9.3e15)],
)
def test_thresholds_from_the_published_constants(lower, higher, published):
    constants = PUBLISHED[lower][0], PUBLISHED[higher][0]
    assert pf.threshold(lower, higher, constants=constants) == pytest.approx(published, rel=0.03)


@pytest.mark.parametrize(("time", "error", "published"), [(40, 1e-4, 8.6e9), (10, 1e-2, 2.2e7)])
def test_plane_wave_examples(time, error, published):
    model = pf.FermionicModel.plane_waves(218, 53**3, 2420)
    assert float(f"{model.difficulty(time=time, error=error):.1e}") == published


def test_both_formulas_cost_the_same_at_the_fermionic_threshold():
    model, time = pf.FermionicModel(30.0, 12.0, 8), 1e4
    error = model.difficulty(time=time, error=1) / pf.threshold("S4m2", "Y6m3a", model="fermionic")
    fourth, sixth = (model.exponentials(f, time=time, error=error) for f in ("S4m2", "Y6m3a"))
    assert fourth == pytest.approx(sixth, rel=1e-3)


def test_phase_estimation_exponentials_follow_the_closed_form():
    model, omega, precision = pf.FermionicModel(3.0, 2.0, 4), 1e-4, 1e-5
    zeta = omega * 5.0**3 * 3.0 * 2.0 * 4
    expected = math.pi * 5 * (zeta / precision) ** 0.25 / precision
    found = model.phase_estimation_exponentials("S4m2", precision=precision, constant=omega)
    assert found == pytest.approx(expected, rel=1e-4)


def test_long_steps_raise_the_threshold_of_eighth_order():
    from scipy.optimize import brentq

    found = pf.threshold("PPBCM6m9", "YP8m8", model="finite-step")
    assert found > 30 * pf.threshold("PPBCM6m9", "YP8m8")
    sixth, eighth = (
        f.stages / brentq(lambda step, f=f: typical_eigenvalue_error(f, step) - 1 / found, 0.1, 3)
        for f in map(pf.formula, ("PPBCM6m9", "YP8m8"))
    )
    assert sixth == pytest.approx(eighth, rel=0.01)


def test_the_model_of_a_hubbard_chain():
    model = pf.FermionicModel.from_hamiltonian(fermi_hubbard(6, 1, 1.0, 4.0), electrons=5)
    assert model == pf.FermionicModel(2.0, 2.0, 5)


def test_bad_input():
    with pytest.raises(ValueError, match="lower must have the lower order"):
        pf.threshold("YP8m8", "S4m2")
    with pytest.raises(ValueError, match="two numbers"):
        pf.threshold("S4m2", "YP8m8", constants=(1.0,))
    with pytest.raises(ValueError, match="do not fit"):
        pf.FermionicModel.plane_waves(100, 10, 1.0)
    with pytest.raises(ValueError, match="volume must be greater than 0"):
        pf.FermionicModel.plane_waves(2, 10, 0)
