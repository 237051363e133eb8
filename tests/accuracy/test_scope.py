"""An error holds for what it says that it covers, where two features meet."""

import numpy as np
import openfermion as of
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparseObservable, SparsePauliOp, Statevector
from scipy.linalg import expm

import pf_synth as pf
from referees import free_fermions
from referees.estimates import estimate, estimates_only
from referees.models import distance, exact, gate_matrix, heisenberg, ising, tilted_ising, xxz

ENERGIES = [0.3, -0.5, 0.1, 0.7]
SQUARE = of.fermi_hubbard(2, 2, 1.0, 4.0)


def ring(levels, spins=1):
    """Return free electrons on a ring, and the matrix for one of them."""
    hopping = -np.roll(np.eye(len(levels)), 1, axis=0)
    matrix = hopping + hopping.T + np.diag(levels)
    whole = np.kron(matrix, np.eye(spins))
    terms = (of.FermionOperator(f"{p}^ {q}", whole[p, q]) for p, q in np.argwhere(whole))
    return sum(terms, of.FermionOperator()), matrix


def step_matrix(matrix, formula, step):
    """One kernel on one electron, with the site energies as the first fragment."""
    parts = np.diag(matrix.diagonal()), matrix - np.diag(matrix.diagonal())
    product = np.eye(len(matrix))
    for index, weight in enumerate(formula):
        for part in parts[:: -1 if index % 2 else 1]:
            product = expm(-1j * weight * step * part) @ product
    return product


def free_error(evolution, matrix):
    """The spectral norm over all fillings, from the phases of one electron."""
    formula, step = evolution.formula, evolution.time / evolution.reps
    kernel, processor = (
        step_matrix(matrix, own, step) for own in (formula.kernel, formula.processor)
    )
    ours = processor.conj().T @ np.linalg.matrix_power(kernel, evolution.reps) @ processor
    phases = np.angle(np.linalg.eigvals(expm(1j * evolution.time * matrix) @ ours))
    return max(phases.clip(min=0).sum(), -phases.clip(max=0).sum())


@pytest.mark.parametrize("splitting", ["fourier", "plaquettes", "plaquettes-centred"])
@pytest.mark.parametrize(("formula", "reps"), [("LieTrotter", 5), ("Strang", 5), ("S4m2", 1)])
def test_a_bound_sees_the_site_energies_where_the_gates_have_them(splitting, formula, reps):
    ev = pf.evolve(ring(ENERGIES, 2)[0], 1.0, formula=formula, reps=reps, splitting=splitting)
    true = distance(ev.circuit(), exact(ev.hamiltonian.to_pauli(), 1.0))
    assert 1e-6 < true <= pf.error_bound(ev).value
    if (splitting, formula) == ("fourier", "Strang"):
        assert pf.error_bound(ev).value < 4 * true


def test_so_does_a_bound_on_energies():
    operator, matrix = ring(2 * ENERGIES, 2)
    qpe = pf.phase_estimation(operator, 0.1, bound=True, splitting="fourier")
    step = step_matrix(matrix, qpe.formula.kernel, qpe.time_step)
    shifts = np.sort(-np.angle(np.linalg.eigvals(step))) / qpe.time_step - np.linalg.eigvalsh(
        matrix
    )
    assert 1e-3 < np.abs(shifts).sum() <= qpe.budget.trotter.value


@pytest.mark.parametrize("levels", [4 * ENERGIES, [0.0] * 10 + [1.5] + [0.0] * 5])
@pytest.mark.parametrize("formula", [None, "Strang", "S4m2"])
def test_so_does_an_estimate(levels, formula):
    operator, matrix = ring(levels, 2)
    ev = pf.evolve(operator, 1.0, error=1e-3, formula=formula, splitting="fourier")
    assert 0.01 * ev.accuracy.value < 2 * free_error(ev, matrix) <= ev.accuracy.value


def test_a_bound_names_the_electrons_that_it_relies_on():
    ev = pf.evolve(SQUARE, 1.0, electrons=4, formula="Strang", reps=8, splitting="plaquettes")
    bound, unitary = pf.error_bound(ev), exact(ev.hamiltonian.to_pauli(), 1.0)
    assert bound.covers == "states of 4 electrons"
    assert "all states" not in bound.method
    assert [(own.charge, "4 electrons" in own.terms) for own in bound.dropped] == [(0, True)]
    defect = gate_matrix(ev.circuit()) - unitary
    sector = np.bitwise_count(np.arange(256)) == 4
    assert np.linalg.norm(defect[:, sector], 2) <= bound.value < 1 < np.linalg.norm(defect, 2)
    other = Statevector.from_label("00000111")
    true = np.linalg.norm(defect @ other.data)
    assert ev.assess(state=other).value == pytest.approx(true)
    with estimates_only():
        assert ev.assess(state=other).value >= true


def test_a_state_with_another_number_of_electrons_is_not_judged_by_that_number():
    h, state = xxz(np.random.default_rng(0).uniform(-1, 1, 30)), "01" * 15
    options = {"formula": "Strang", "splitting": "groups"}
    with estimates_only(), pytest.warns(UserWarning, match="electrons has no effect"):
        ev = pf.evolve(h, 1.0, error=1e-3, electrons=1, state=state, **options)
    alone = pf.evolve(h, 1.0, reps=ev.reps, **options)
    assert ev.accuracy.covers == "all states"
    assert 0.4 * ev.accuracy.value < free_fermions.spectral_error(alone, axes="XYZ") <= 1e-3


@pytest.mark.parametrize("wrapped", [False, True])
@pytest.mark.parametrize("spoil", ["reset", "initialize", "measure"])
def test_a_state_that_is_a_mixture_is_refused(spoil, wrapped):
    state = QuantumCircuit(4, 1)
    state.h(0)
    state.cx(0, 1)
    getattr(state, spoil)(*{"reset": [0], "initialize": ["+", 0], "measure": [0, 0]}[spoil])
    if wrapped:
        state, inner = QuantumCircuit(4, 1), state
        state.append(inner.to_instruction(), range(4), [0])
    for observables in (None, SparsePauliOp("IIZI")):
        with pytest.raises(pf.InputError, match="one pure state"):
            pf.evolve(heisenberg(4), 1.0, error=1e-2, state=state, observables=observables)
    with pytest.raises(pf.InputError, match="one pure state"):
        pf.phase_estimation(heisenberg(4), 0.1, state=state)


def test_fresh_qubits_may_be_reset_or_initialised():
    state = QuantumCircuit(3)
    state.reset(2)
    state.initialize([0.6, 0, 0, 0.8j], [0, 1])
    ev = pf.evolve(tilted_ising(3), 1.0, error=1e-2, state=state)
    start = np.array([0.6, 0, 0, 0.8j, 0, 0, 0, 0])
    true = np.linalg.norm((gate_matrix(ev.circuit()) - exact(tilted_ising(3), 1.0)) @ start)
    assert (ev.accuracy.covers, ev.accuracy.value) == ("the given state", pytest.approx(true))


def test_terms_with_orthogonal_projectors_are_simulated_as_their_gates_run():
    h = SparseObservable.from_list([("0+I", 0.9), ("10I", -1.1), ("IXZ", 0.7), ("IIX", 0.4)])
    ev = pf.evolve(h, 1.0, formula="Strang", reps=3, splitting="projectors")
    assert np.allclose(pf.unitary(ev), gate_matrix(ev.circuit()))


@pytest.mark.parametrize("reps", [10**9, 10**12])
@pytest.mark.parametrize("measure", [pf.eigenvalue_error, pf.spectral_error])
def test_the_rounding_floor_is_named(measure, reps):
    with pytest.warns(UserWarning, match="rounding floor"):
        measure(pf.evolve(ising(4), 1.0, formula="Strang", reps=reps))


def test_a_billion_repetitions_are_a_matrix_power():
    ev = pf.evolve(tilted_ising(4), 1.0, formula="Strang", reps=10**9)
    assert pf.simulate(ev, "0000").data == pytest.approx(
        exact(tilted_ising(4), 1.0)[:, 0], abs=1e-5
    )
    with pytest.raises(pf.LimitError, match="fewer repetitions"):
        pf.simulate(pf.evolve(tilted_ising(16), 1.0, formula="Strang", reps=10**9), "0" * 16)


@pytest.mark.parametrize("splitting", ["split-operator", "groups", "plaquettes", "fourier"])
def test_an_estimate_does_not_depend_on_the_unit_of_energy(splitting):
    h = of.fermi_hubbard(4, 4, 1.0, 4.0)
    options = {"formula": "S4m2", "reps": 6, "splitting": splitting, "electrons": 16}
    first, *others = (
        estimate(pf.evolve(h * unit, 1 / unit, **options)).value for unit in (1.0, 1e6, 3e-5)
    )
    assert others == pytest.approx([first] * 2, rel=1e-3)


def test_dropped_terms_are_charged_to_observables_too():
    n, stray = 40, 2e-6
    h = tilted_ising(n) + SparsePauliOp.from_sparse_list([("XYZ", [19, 20, 21], stray)], n)
    middle = SparsePauliOp.from_sparse_list([("Z", [20], 3.0)], n)
    options = {"formula": "Strang", "splitting": "bonds", "state": "0" * n}
    accuracy = pf.evolve(h, 0.5, error=1e-2, observables=middle, **options).accuracy
    assert accuracy.covers == "the given observables, from the given state"
    assert accuracy.dropped[0].charge == pytest.approx(2 * 3.0 * stray * 0.5)
    assert any("Only the given observables" in own for own in accuracy.assumptions)
