"""What `values` makes of Aer's results is SciPy's answer, within the error."""

import numpy as np
import openfermion as of
import pytest
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit_aer.primitives import EstimatorV2, SamplerV2
from scipy.integrate import solve_ivp

import pf_synth as pf
from referees.experiments import Case, check_experiment, device, drawn_case, spin_model

MEASURES = ["expectation", "bitstrings", "overlap"]


def planned(case, times, measure, **options):
    observables = None if measure == "bitstrings" else case.observables
    return pf.experiment(
        case.hamiltonian,
        times,
        state=case.state,
        observables=observables,
        measure=measure,
        **options,
    )


@pytest.mark.parametrize("measure", MEASURES)
def test_times_in_any_order_and_of_any_sign(measure):
    case = drawn_case("hubbard", "givens", 4, 1)
    ex = planned(case, np.array([0.5, 0, -1, 0.5]), measure, error=1e-3, device=device("line", 4))
    assert ex.times == (0.5, 0, -1, 0.5)
    check_experiment(ex, case, 1e-3)


@pytest.mark.parametrize("measure", MEASURES)
def test_the_time_zero_alone(measure):
    case = drawn_case("xyz", "circuit", 4, 2)
    check_experiment(planned(case, 0, measure, error=1e-9), case, 1e-9)


def test_sampled_counts_are_keyed_by_the_users_modes():
    case = drawn_case("impurity", "basis", 6, 3)
    ex = planned(case, 1, "bitstrings", error=1e-2, device=device("heavy hex", 6))
    (counts,) = ex.values(SamplerV2(seed=1).run(ex.pubs, shots=20_000).result())
    shares = [counts.get(f"{index:06b}", 0) / 20_000 for index in range(64)]
    assert np.abs(shares - case.truth([1], "bitstrings")[0]).sum() / 2 < 0.03


@pytest.mark.parametrize("measure", MEASURES)
def test_a_molecule_from_hartree_fock(measure):
    h = pf.load("examples/data/lih.fcidump").active_space(3, electrons=2)
    number = SparsePauliOp.from_sparse_list([("", [], 0.5), ("Z", [2], -0.5)], 6)
    case = Case(h, [of.FermionOperator("2^ 2")], "000011", h.to_pauli(), [number])
    ex = planned(
        case._replace(state="hartree-fock"), 2, measure, error=1e-3, device=device("grid", 6)
    )
    check_experiment(ex, case, 1e-3)


def test_projectors_and_given_groups():
    h = spin_model("tilted", 4, np.random.default_rng(0))
    projector = SparseObservable.from_label("I01+")
    matrix = SparsePauliOp.from_sparse_observable(projector)
    case = Case([h[:9], h[9:]], [projector], "0+10", h, [matrix])
    check_experiment(planned(case, 1, "expectation", error=1e-3), case, 1e-3)


@pytest.mark.parametrize("option", [{}, {"same_step": True}, {"extrapolate": True}])
def test_a_drive(option):
    case = drawn_case("ising", "product", 4, 5)
    drive, times = SparsePauliOp(["IIYI", "ZIII"], [0.7, 0.4]), [0, 0.5, 1.0]
    driven = case._replace(hamiltonian=[case.pauli, (drive, np.cos)])
    ex = planned(driven, times, "expectation", error=3e-3, device=device("line", 4), **option)
    still, moving, start = case.pauli.to_matrix(), drive.to_matrix(), case.start
    states = solve_ivp(
        lambda t, v: -1j * (still + np.cos(t) * moving) @ v, (0, 1), start, t_eval=times, rtol=1e-9
    ).y.T
    truth = [[np.vdot(s, own.to_matrix() @ s).real for own in case.operators] for s in states]
    assert np.abs(ex.values(EstimatorV2().run(ex.pubs).result()) - truth).max() <= 3e-3


def test_a_fit_takes_fewer_gates():
    case = drawn_case("tilted", "basis", 5, 0)
    plain, fitted = (planned(case, 2, "expectation", error=3e-3, fit=fit) for fit in (False, True))
    assert fitted.counts[0].two_qubit < plain.counts[0].two_qubit
    check_experiment(fitted, case, 3e-3)


@pytest.mark.parametrize("weights", [True, "static"])
def test_a_multi_product_formula_takes_fewer_gates(weights):
    case = drawn_case("xyz", "basis", 6, 0)
    options = {"error": 1e-3, "formula": "Strang"}
    plain = planned(case, 1, "expectation", **options)
    ex = planned(case, 1, "expectation", **options, extrapolate=weights, max_amplification=1.5)
    assert ex.counts[0].two_qubit < 0.6 * plain.counts[0].two_qubit
    assert len(ex.pubs) > 1 and 1 < ex.amplification <= 1.5
    check_experiment(ex, case, 1e-3)


@pytest.mark.parametrize("measure", ["expectation", "overlap"])
def test_standard_errors_are_the_spread_of_the_values(measure):
    case = drawn_case("xxz", "basis", 4, 1)
    ex = planned(case, [1, 2], measure, formula="Strang", reps=6, extrapolate="static")
    result = EstimatorV2().run(ex.pubs, precision=0.02).result()
    rng = np.random.default_rng(0)
    draws = [ex.values([rng.normal(0, own.data.stds) for own in result]) for _ in range(1000)]
    spread = np.std(np.real(draws), axis=0) + 1j * np.std(np.imag(draws), axis=0)
    assert ex.amplification > 1.2
    np.testing.assert_allclose(ex.standard_errors(result), spread, rtol=0.1)
