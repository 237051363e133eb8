"""The parity encoding, with all qubits and with two removed."""

from functools import cache
from itertools import product

import numpy as np
import openfermion as of
import pytest
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit_aer import AerSimulator
from qiskit_nature.second_q.circuit.library import HartreeFock
from qiskit_nature.second_q.mappers import ParityMapper
from qiskit_nature.second_q.operators import FermionicOp
from scipy.linalg import expm

import pf_synth as pf
from pf_synth.simulation.observables import Observables
from pf_synth.simulation.system import System
from referees.fermions import distance, ground_energy, hartree_fock_energy
from tests.hamiltonians.nature_problems import NAMES, constant, problem

BOTH = pytest.mark.parametrize("reduced", [False, True], ids=["full", "reduced"])


def mapper(name, reduced):
    return ParityMapper(problem(name).num_particles if reduced else None)


@cache
def mapped(name, reduced):
    return mapper(name, reduced).map(problem(name).hamiltonian.second_q_op())


def declared(name, reduced):
    electrons = problem(name).num_particles
    encoding = "parity-full" if (name, reduced) == ("H2", False) else "parity"
    return pf.as_hamiltonian(mapped(name, reduced), encoding=encoding, electrons=electrons)


def with_the_electrons(name, reduced):
    """The basis states in which Qiskit Nature's own operator counts the problem's electrons."""
    number = problem(name).properties.particle_number.second_q_ops()["ParticleNumber"]
    counts = mapper(name, reduced).map(number).to_matrix().diagonal().real
    return np.flatnonzero(counts.round() == sum(problem(name).num_particles))


@BOTH
@pytest.mark.parametrize("name", NAMES)
def test_a_mapped_operator_gets_its_determinant_and_its_sector(name, reduced):
    source, h = problem(name), declared(name, reduced)
    assert h.encoding.reduced == reduced
    circuit = HartreeFock(source.num_spatial_orbitals, source.num_particles, mapper(name, reduced))
    assert h.hartree_fock_state() == Statevector(circuit) == Statevector(h.hartree_fock_circuit())
    assert hartree_fock_energy(h) + constant(name) == pytest.approx(source.reference_energy)
    sector, system = with_the_electrons(name, reduced), System(h)
    assert np.array_equal(system.seeds, sector)
    assert system.num_inputs == len(sector)
    drawn = h.encoding.random_states(h.num_modes, h.electrons, 40, np.random.default_rng(0))
    assert np.isin(drawn @ 2 ** np.arange(h.num_qubits), sector).all()


@BOTH
@pytest.mark.parametrize("name", NAMES)
def test_fermions_are_mapped_as_by_qiskit_nature(name, reduced):
    h = pf.as_hamiltonian(problem(name), encoding="parity-reduced" if reduced else "parity")
    expected = mapped(name, reduced) + SparsePauliOp("I" * h.num_qubits, constant(name))
    assert distance(h, expected) < 1e-7
    assert h.hartree_fock_bits() == declared(name, reduced).hartree_fock_bits()


@pytest.mark.parametrize("pairing", [0, 0.3])
def test_fermions_are_mapped_as_by_openfermion(pairing):
    operator = of.fermi_hubbard(3, 1, 1.0, 4.0) + of.FermionOperator("0^ 3^", pairing)
    operator += of.hermitian_conjugated(operator)
    expected = of.binary_code_transform(operator, of.parity_code(6))
    assert distance(pf.as_hamiltonian(operator, encoding="parity"), expected) < 1e-12


def test_openfermions_interleaved_terms_get_their_electrons():
    operator = of.fermi_hubbard(3, 1, 1.0, 4.0)
    terms = of.binary_code_transform(operator, of.parity_code(6))
    h = pf.as_hamiltonian(terms, encoding="parity", electrons=(2, 1))
    assert (h.spins, h.encoding.reduced) == ("interleaved", False)
    assert h.occupations[::2].sum() == 2


@pytest.mark.parametrize(
    ("splitting", "model"),
    [
        ("double-factorized", "H3"),
        ("groups", "H3"),
        ("split-operator", of.fermi_hubbard(3, 1, 1.0, 4.0)),
        ("plaquettes", of.fermi_hubbard(2, 2, 1.0, 4.0, spinless=True)),
        ("fourier", of.fermi_hubbard(4, 1, 1.0, 4.0, spinless=True)),
        ("free-fermions", of.fermi_hubbard(3, 1, 1.0, 0.0)),
    ],
    ids=lambda value: value if isinstance(value, str) else "sites",
)
def test_fermionic_splittings_meet_the_error(splitting, model):
    source = problem(model) if isinstance(model, str) else model
    h = pf.as_hamiltonian(source, encoding="parity")
    evolution = pf.evolve(h, 0.3, error=1e-2, formula="Strang", splitting=splitting)
    gap = Operator(evolution.circuit()).data - expm(-0.3j * h.to_pauli().to_matrix())
    assert np.linalg.norm(gap[:, System(h).seeds], 2) < 1e-2


@BOTH
def test_errors_hold_for_the_electrons_and_for_the_determinant(reduced):
    h, options = declared("H3", reduced), {"formula": "Strang", "splitting": "groups"}
    exact = expm(-1j * h.to_pauli().to_matrix())
    for state, columns in [
        (None, with_the_electrons("H3", reduced)),
        ("hartree-fock", [h.hartree_fock_bits()]),
    ]:
        evolution = pf.evolve(h, 1.0, error=1e-2, state=state, **options)
        error = np.linalg.norm((Operator(evolution.circuit()).data - exact)[:, columns], 2)
        assert error == pytest.approx(evolution.accuracy.value, rel=1e-3)
        assert error < 1e-2


def test_a_file_and_electrons_that_come_later(tmp_path):
    path = tmp_path / "h3.txt"
    path.write_text("".join(f"{c.real} {label}\n" for label, c in mapped("H3", True).to_list()))
    bits = declared("H3", True).hartree_fock_bits()
    assert pf.load(path, encoding="parity", electrons=3).hartree_fock_bits() == bits
    later = pf.as_hamiltonian(pf.load(path, encoding="parity"), electrons=(2, 1))
    assert later.hartree_fock_bits() == bits
    assert "4 qubits hold 6 modes" in " ".join(later.notes)


def test_a_list_and_a_drive():
    terms, electrons = mapped("H4 triplet", True), (3, 1)
    parts = [terms[~terms.paulis.x.any(axis=1)], terms[terms.paulis.x.any(axis=1)]]
    h = pf.as_hamiltonian(parts, encoding="parity", electrons=electrons)
    assert h.hartree_fock_bits() == declared("H4 triplet", True).hartree_fock_bits()
    driven = pf.evolve([h, (parts[0], np.sin)], 0.1, formula="Strang", reps=1, splitting="groups")
    assert driven.hamiltonian.encoding == h.encoding
    fermions = [problem("H3").hamiltonian.second_q_op(), FermionicOp({"+_0 -_0": 0.5})]
    h = pf.as_hamiltonian(fermions, encoding="parity-reduced", electrons=(2, 1))
    assert len(h.groups) == 2
    assert distance(h, mapper("H3", True).map(fermions[0] + fermions[1])) < 1e-7


@BOTH
def test_a_fermionic_observable_is_encoded_like_the_hamiltonian(reduced):
    number = FermionicOp({"+_2 -_2": 1.0, "+_5 -_5": 0.3}, num_spin_orbitals=6)
    expected = mapper("H3", reduced).map(number)
    ours, theirs = (Observables.read(o, declared("H3", reduced)) for o in (number, expected))
    assert dict(zip(ours.strings, ours.weights.data, strict=True)) == pytest.approx(
        dict(zip(theirs.strings, theirs.weights.data, strict=True))
    )


def test_hydrogen_on_four_qubits_fits_both_forms():
    with pytest.warns(UserWarning, match="were taken as 4; say which"):
        h = pf.as_hamiltonian(mapped("H2", False), encoding="parity", electrons=2)
    assert h.hartree_fock_bits() == declared("H2", False).hartree_fock_bits()


@BOTH
def test_phase_estimation_reads_the_ground_energy(reduced):
    h = declared("H2", reduced)
    estimation = pf.phase_estimation(h, 0.01, formula="Strang", splitting="groups")
    counts = AerSimulator(seed_simulator=0).run(estimation.circuit()).result().get_counts()
    expected = ground_energy(pf.as_hamiltonian(problem("H2"))) - constant("H2")
    assert estimation.energy(max(counts, key=counts.get)) == pytest.approx(expected, abs=0.01)


def test_a_diagonal_operator_must_say_which_form_it_has():
    diagonal = SparsePauliOp(["ZIII", "IZZI"], [1.0, 0.5])
    with pytest.raises(pf.InputError, match="encoding='parity-full' or 'parity-reduced'"):
        pf.as_hamiltonian(diagonal, encoding="parity", electrons=2)
    for name, modes in [("parity-full", 4), ("parity-reduced", 6)]:
        assert pf.as_hamiltonian(diagonal, encoding=name, electrons=2).num_modes == modes


@pytest.mark.parametrize(("electrons", "encoding"), list(product([4, (2, 1)], ["", "-reduced"])))
def test_other_electrons_than_the_mappers_are_refused(electrons, encoding):
    with pytest.raises(pf.InputError, match=r"does not conserve the number.*alpha and beta"):
        pf.as_hamiltonian(
            mapped("H4 triplet", True), encoding="parity" + encoding, electrons=electrons
        )


def test_refusals():
    with pytest.raises(pf.InputError, match="removed for other electrons"):
        pf.as_hamiltonian(declared("H2", True), electrons=(2, 0))
    with pytest.raises(pf.InputError, match="only for known electrons"):
        pf.as_hamiltonian(problem("H2").hamiltonian, encoding="parity-reduced")
    with pytest.raises(pf.InputError, match="blocked spins"):
        pf.as_hamiltonian(problem("H2"), encoding="parity-reduced", spins="interleaved")
    with pytest.raises(pf.InputError, match="localised orbitals"):
        pf.as_hamiltonian(pf.as_hamiltonian(problem("H2")).localized(), encoding="parity-reduced")
    with pytest.raises(pf.InputError, match="lacks two qubits"):
        undecided = pf.as_hamiltonian(mapped("H2", True), encoding="parity")
        Observables.read(FermionicOp({"+_0 -_0": 1.0}), undecided)
