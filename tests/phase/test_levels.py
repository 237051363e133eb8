"""A level that is named, or that a PySCF calculation brings, against PySCF's full CI."""

from collections import Counter

import numpy as np
import openfermion as of
import pytest
from pyscf import fci, gto, mcscf, scf
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

import pf_synth as pf
from referees.estimates import ground_estimates_only
from referees.levels import active_space, mean_field, on_qubits, roots, weight_on
from referees.models import DATA, heisenberg

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

O2, WATER = "O 0 0 0; O 0 0 1.2075", "O 0 0 0; H 0 0.76 0.59; H 0 -0.76 0.59"
MOLECULES = {
    "O2": (O2, "6-31g", 6, (4, 4), 2),
    "CH2": ("C 0 0 0; H 0 0.99 0.6; H 0 -0.99 0.6", "sto-3g", 5, (2, 2)),
    "N2": ("N 0 0 0; N 0 0 2.0", "sto-3g", 6, (3, 3)),
}
H2 = pf.load(DATA / "h2.fcidump")
QUICK = {"formula": "Strang", "splitting": "groups"}


def plan(operator, precision=0.02, **options):
    return pf.phase_estimation(operator, precision, **QUICK | options)


@pytest.mark.parametrize("level", [pf.Level(1), pf.Level(3), pf.Level(1, 2)], ids=str)
@pytest.mark.parametrize("name", MOLECULES)
def test_energies_overlaps_and_prepared_states_are_pyscfs(name, level):
    calculation = active_space(*MOLECULES[name])
    energies, vectors = roots(calculation, level.multiplicity)
    qpe = plan(calculation, level=level)
    h, size = qpe.hamiltonian, calculation.ncas
    electrons = (h.electrons + h.spin) // 2, (h.electrons - h.spin) // 2
    assert h.spin == level.multiplicity - 1
    assert qpe.level_energy == pytest.approx(energies[level.root], abs=1e-8)
    assert qpe.window.low <= qpe.level_energy <= qpe.window.high
    partners = vectors[np.abs(energies - energies[level.root]) < 1e-7]
    start = Statevector(qpe.state_circuit()).data
    weight = sum(abs(np.vdot(on_qubits(own, size, electrons), start)) ** 2 for own in partners)
    assert qpe.overlap == pytest.approx(weight, abs=1e-6) and weight > 0.1

    qpe = plan(calculation, level=level, state=vectors[level.root])
    prepared = AerSimulator().run(saved(qpe.state_circuit())).result().get_statevector().data
    wanted = on_qubits(vectors[level.root], size, electrons)
    kept = np.where(np.abs(prepared) > 1e-9, wanted, 0)
    assert abs(np.vdot(kept, prepared)) == pytest.approx(np.linalg.norm(kept), abs=1e-9)
    assert qpe.overlap == pytest.approx(np.linalg.norm(kept) ** 2, abs=1e-4)
    assert qpe.runs == 1 and qpe.total_counts == qpe.counts


def saved(circuit):
    circuit.save_statevector()
    return circuit


def water(method=mcscf.CASCI, **options):
    return method(scf.RHF(gto.M(atom=WATER, verbose=0, **options)).run(), 4, 4)


def oxygen(method=mcscf.CASCI):
    return method(mean_field(O2, "6-31g", 2), 4, (3, 3))


def with_symmetry(calculation, name):
    calculation.fcisolver.wfnsym = name
    return calculation


@pytest.mark.parametrize(
    "make",
    [
        lambda: oxygen().fix_spin_(ss=0),
        lambda: oxygen().set(fcisolver=fci.direct_spin0.FCI(oxygen().mol)),
        lambda: water().state_specific_(2),
        lambda: mcscf.CASCI(water()._scf, 4, (3, 1)).state_specific_(1),
        lambda: with_symmetry(water(symmetry=True), "A2"),
        lambda: water(mcscf.CASSCF).fix_spin_(ss=2, shift=1).state_average_([0.5, 0.5]),
    ],
)
def test_a_calculation_brings_its_level(make):
    calculation = make().run()
    energy = np.min(getattr(calculation, "e_states", calculation.e_tot))
    qpe = plan(calculation, state="ground")
    assert qpe.level_energy == pytest.approx(energy, abs=1e-6)
    assert qpe.window.low == qpe.window.high == qpe.level_energy
    named = plan(calculation, state="ground", level=qpe.level)
    assert (named.level_energy, named.counts) == (pytest.approx(qpe.level_energy), qpe.counts)


def test_so_do_a_checkpoint_a_mean_field_and_a_calculation_that_has_not_run(tmp_path):
    path = str(tmp_path / "checkpoint")
    calculation = oxygen(mcscf.CASSCF).fix_spin_(ss=0).run(chkfile=path)
    qpe = plan(pf.load(path), state="ground")
    assert qpe.level_energy == pytest.approx(calculation.e_tot, abs=1e-6)
    assert "6-31g" in qpe.assumptions["basis"]
    assert plan(oxygen().fix_spin_(ss=0), state="ground").level == pf.Level(1)
    closed = pf.as_hamiltonian(mean_field(O2, "sto-3g")).active_space(4, 6)
    assert plan(closed, state="ground").level == pf.Level(1)
    assert plan(closed, state="ground", electrons=(4, 2)).level is None
    with pytest.warns(UserWarning, match="by its symmetry"):
        pf.as_hamiltonian(with_symmetry(water(symmetry=True), "B1"))


def test_a_calculations_level_gives_way_to_a_state_of_another():
    with pytest.warns(UserWarning, match="for the state's own levels"):
        assert plan(water().run(), state="00010111").level is None


@pytest.mark.parametrize("encoding", ["bravyi-kitaev", "parity", "parity-reduced"])
@pytest.mark.parametrize("multiplicity", [1, 3])
def test_levels_in_other_encodings(encoding, multiplicity):
    calculation = water()
    energies, vectors = roots(calculation, multiplicity, (2, 2))
    mixed = 0.8 * vectors[1] + 0.6 * roots(calculation, 4 - multiplicity, (2, 2))[1][0]
    h = pf.as_hamiltonian(calculation, encoding=encoding)
    qpe = plan(h, level=pf.Level(multiplicity, 1), state=mixed)
    assert qpe.level_energy == pytest.approx(energies[1], abs=1e-8)
    assert qpe.overlap == pytest.approx(weight_on(mixed, energies, vectors, 1), abs=1e-8)


def test_roots_of_a_spin_chain_and_a_multiplet_of_a_tilted_hubbard_chain():
    chain = heisenberg(9)
    energies = np.linalg.eigvalsh(chain.to_matrix())
    qpe = plan(chain, 0.5, level=pf.Level(root=3), state="ground")
    assert qpe.level_energy == pytest.approx(energies[3], abs=1e-8)
    hubbard = of.fermi_hubbard(3, 1, 1.0, 4.0, periodic=False)
    hubbard += sum(0.3 * (mode // 2) * of.number_operator(6, mode) for mode in range(6))
    matrix = of.get_sparse_operator(hubbard)
    quartet = of.jw_sz_restrict_operator(matrix, 1.5, 3, 6).toarray()[0, 0].real
    qpe = plan(hubbard, 0.1, electrons=3, level=pf.Level(4))
    assert (qpe.level_energy, qpe.overlap) == pytest.approx((quartet, 1))


def chances_of(qpe):
    circuit = qpe.circuit()
    measured = [step.qubits[0] for step in circuit.data[-circuit.num_clbits :]]
    del circuit.data[-circuit.num_clbits :]
    circuit.save_probabilities(measured)
    return AerSimulator().run(circuit).result().data()["probabilities"]


def found_share(qpe, energy, trials=1500):
    chances = chances_of(qpe)
    draws = np.random.default_rng(0).choice(len(chances), (trials, qpe.runs), p=chances)
    found = np.array([qpe.decode(Counter(keys)) for keys in draws.tolist()])
    return np.mean(np.abs(found - energy) <= qpe.precision)


@pytest.mark.parametrize("root", [0, 1, 2])
@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_a_level_with_a_tenth_of_the_weight_is_found_as_often_as_declared(root, confidence):
    calculation = active_space("H 0 0 0; He 0 0 1.2; H 0 0 2.9", "sto-3g", 2, 2)
    energies, vectors = roots(calculation, 1)
    state = np.tensordot(np.sqrt(np.where(np.arange(3) == root, 0.1, 0.45)), vectors, 1)
    qpe = plan(calculation, 0.05, level=pf.Level(1, root), state=state, confidence=confidence)
    fewest = np.log(1 - confidence) / np.log(0.9)
    assert qpe.overlap == pytest.approx(0.1) and fewest < qpe.runs < 2.5 * fewest
    assert qpe.total_counts.t_gates == qpe.runs * qpe.counts.t_gates
    assert qpe.total_counts.qubits == qpe.counts.qubits
    assert found_share(qpe, energies[root]) >= confidence


def test_the_tail_of_a_heavy_level_just_above_does_not_mislead():
    operator = pf.as_hamiltonian(np.diag([0.0, 0.07, 1.0, 0.5]))
    qpe = pf.phase_estimation(operator, 0.05, state={"00": 0.02**0.5, "01": 0.98**0.5})
    assert found_share(qpe, 0.0) >= 0.95


def test_a_plan_with_no_level_decodes_its_runs_and_else_the_most_frequent_outcome():
    state = np.zeros(16)
    state[[3, 12]] = 0.5, 0.75**0.5
    qpe = plan(H2, 0.05, state=state)
    assert qpe.level is None and found_share(qpe, -1.13727) >= 0.95
    assert qpe.decode(dict(enumerate(chances_of(qpe)))) == pytest.approx(0.4798, abs=0.05)


def test_too_few_shots_warn():
    qpe = plan(H2, state="ground", overlap=0.3)
    with pytest.warns(UserWarning, match=f"1 of the {qpe.runs} runs"):
        qpe.decode({0: 1})


def test_any_overlap_has_a_total_beyond_simulation():
    with ground_estimates_only():
        h = pf.load(DATA / "lih.fcidump").active_space(4)
        assert plan(h, level=pf.Level(3)).total_counts is None
        plans = [plan(h, level=pf.Level(3), overlap=own) for own in (1, 0.5, 0.01, 1e-5)]
    for qpe in plans:
        assert np.log(0.05) / np.log1p(-qpe.overlap + 1e-12) <= qpe.runs <= 20 / qpe.overlap


def test_the_leak_to_another_spin_counts():
    """At this distance the singlet and the triplet are so near that the splitting mixes them."""
    calculation = active_space("H 0 0 0; H 0 0 0.9; H 0 3.0 0.1; H 0 3.1 3.4", "sto-3g", 4, 4)
    energies, vectors = roots(calculation, 1)
    qpe = plan(calculation, 0.01, level=pf.Level(1), state="ground")
    step = pf.evolve(calculation, qpe.time_step, reps=1, **QUICK)
    phases, states = np.linalg.eig(pf.unitary(step))
    weights = np.abs(np.linalg.solve(states, on_qubits(vectors[0], 4, (2, 2)))) ** 2
    errors = np.abs(np.angle(phases * np.exp(1j * qpe.time_step * energies[0]))) / qpe.time_step
    assert weights[errors > qpe.budget.trotter.value + 2e-4].sum() <= 0.01


def test_a_robust_readout_finds_a_triplet_and_an_excited_root():
    calculation = active_space("H 0 0 0; H 0 0 1.1", "sto-3g", 2, 2)
    for level in (pf.Level(3), pf.Level(1, 2)):
        qpe = pf.phase_estimation(calculation, 0.1, level=level, randomized="always")
        result = AerSimulator(seed_simulator=1).run(qpe.circuits(seed=1), shots=1).result()
        energy = roots(calculation, level.multiplicity)[0][level.root]
        assert abs(qpe.decode(result) - energy) < 0.2
        assert qpe.runs == 1 and qpe.total_counts == qpe.counts


@pytest.mark.parametrize("has_vector", [False, True])
def test_the_estimate_for_an_excited_root_covers_its_error(has_vector):
    calculation = water()
    vector = roots(calculation, 1)[1][1]
    with ground_estimates_only():
        qpe = plan(
            calculation, 2e-3, level=pf.Level(1, 1), state=vector if has_vector else "ground"
        )
    step = pf.evolve(calculation, qpe.time_step, reps=1, **QUICK)
    trotter = qpe.budget.trotter
    assert trotter.kind == "estimated"
    assert (trotter.covers == "root 1 of the singlets") == has_vector  # or else the worst level
    assert (
        0.1 * has_vector * trotter.value < pf.eigenvalue_error(step, state=vector) < trotter.value
    )


@pytest.mark.parametrize(
    ("operator", "options", "message"),
    [
        (H2, {"level": pf.Level(2)}, "no multiplicity 2: it is an odd number up to 3"),
        (H2, {"level": pf.Level(3, 1)}, "no root 1 of multiplicity 3"),
        (H2, {"level": pf.Level(3), "state": {"20": 1}}, "no run would find the lowest triplet"),
        (
            H2,
            {"level": pf.Level(3), "window": (-1.2, -1)},
            "does not hold the energy of the lowest",
        ),
        (H2, {"overlap": 0}, "overlap must be above 0"),
        (H2, {"overlap": 0.5, "state": {"20": 1, "02": 2}}, "overlap is 0.5, but"),
        (heisenberg(4), {"level": pf.Level(1)}, "a multiplicity needs"),
        (
            of.fermi_hubbard(2, 1, 1, 4, magnetic_field=0.3),
            {"level": pf.Level(1), "electrons": 2},
            "treats the two spins differently",
        ),
    ],
)
def test_refusals(operator, options, message):
    with pytest.raises(pf.InputError, match=message):
        plan(operator, **options)


def test_the_record_and_the_assumptions_name_what_a_paper_needs():
    qpe = plan(oxygen().fix_spin_(ss=0).run())
    said, record = qpe.assumptions, qpe.to_dict()
    assert "6-31g" in said["basis"] and "6 electrons in 4 orbitals" in said["active_space"]
    assert "singlet" in said["level"] and "SIAM" in said["formula"]
    assert pf.__version__ in said["version"]
    assert "(computed)" in qpe.accuracy.method and "(measured)" in qpe.accuracy.method
    assert (record["multiplicity"], record["trotter_kind"]) == (1, "measured")
    assert record["total_t_gates"] == qpe.total_counts.t_gates > record["t_gates"]
    assert {type(value) for value in record.values()} <= {int, float, str, type(None)}


def test_the_weight_of_each_spin_in_a_few_determinants_is_that_of_its_projector():
    h = pf.load(DATA / "lih.fcidump").active_space(4)
    vector = np.random.default_rng(0).normal(size=(6, 6)) * (np.arange(36).reshape(6, 6) % 5 < 2)
    vector /= np.linalg.norm(vector)
    units = np.eye(36).reshape(36, 6, 6)
    values, frame = np.linalg.eigh([fci.spin_op.contract_ss(own, 4, 4).ravel() for own in units])
    for multiplicity in (1, 3, 5):
        own = frame[:, np.isclose(values, (multiplicity**2 - 1) / 4)]
        weight = np.linalg.norm(vector.ravel() @ own) ** 2
        options = {"state": vector, "level": pf.Level(multiplicity), "overlap": 1}
        with ground_estimates_only(), pytest.raises(pf.InputError, match=f"at most {weight:.3g} "):
            plan(h, **options)


def test_beyond_simulation_an_input_that_cannot_be_the_level_is_refused():
    calculation = water()
    calculation.fcisolver.nroots = 2
    singlet, triplet = calculation.run().ci
    with ground_estimates_only():
        with pytest.warns(UserWarning, match="whose weight in .* is 0"):
            assert plan(calculation, state=triplet).level is None
        with pytest.raises(pf.InputError, match="no run would find the lowest triplet"):
            plan(calculation, state=singlet, level=pf.Level(3))
        with pytest.raises(pf.InputError, match="mostly on lower levels"):
            plan(calculation, level=pf.Level(1, 2), overlap=0.3)
        with pytest.raises(pf.InputError, match="one state cannot lie mostly on both"):
            pf.energy_gap(calculation, 0.05, levels=(pf.Level(1), pf.Level(1, 1)), state=singlet)


def test_beyond_simulation_a_root_that_counts_all_spins_is_not_given_a_multiplicity():
    calculation = water().state_specific_(1).run()
    with ground_estimates_only():
        assert plan(calculation, state=calculation.ci).level == pf.Level(root=1)


def test_a_resonance_at_the_first_step_does_not_make_a_coarse_precision_dear():
    options = {"confidence": 0.975, "formula": "Strang", "splitting": "groups"}
    molecule = scf.RHF(gto.M(atom="H 0 0 0; H 0 0 0.7", verbose=0)).run()
    costs = [plan(molecule, own, **options).total_counts.t_gates for own in (0.02, 0.005, 0.003)]
    assert costs[0] < costs[1] / 4 < costs[2] / 4
