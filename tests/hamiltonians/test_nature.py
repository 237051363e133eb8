"""Qiskit Nature's objects, against its own mappers."""

import copy

import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp
from qiskit_nature.second_q.circuit.library import HartreeFock
from qiskit_nature.second_q.drivers import PySCFDriver
from qiskit_nature.second_q.hamiltonians import ElectronicEnergy, FermiHubbardModel
from qiskit_nature.second_q.hamiltonians.lattices import LineLattice
from qiskit_nature.second_q.mappers import JordanWignerMapper
from qiskit_nature.second_q.operators import FermionicOp
from qiskit_nature.second_q.operators.symmetric_two_body import S1Integrals, S4Integrals, fold
from qiskit_nature.second_q.problems import ElectronicBasis

import pf_synth as pf
from pf_synth.hamiltonians import FermionicHamiltonian
from pf_synth.simulation.observables import Observables
from referees.fermions import distance, hartree_fock_energy
from tests.hamiltonians.nature_problems import NAMES, constant, problem

MAPPER = JordanWignerMapper()
CUT_OFF = 1e-7  # Qiskit Nature drops the terms below 1e-8, one by one.


def mapped(operator, shift=0.0):
    terms = MAPPER.map(operator)
    return terms + SparsePauliOp("I" * terms.num_qubits, shift)


@pytest.mark.parametrize("name", NAMES)
def test_a_problem_has_its_operator_constants_and_determinant(name):
    source = problem(name)
    h = pf.as_hamiltonian(source)
    assert distance(h, mapped(source.hamiltonian.second_q_op(), constant(name))) < CUT_OFF
    assert hartree_fock_energy(h) == pytest.approx(source.reference_energy, abs=1e-8)
    circuit = HartreeFock(source.num_spatial_orbitals, source.num_particles, MAPPER)
    assert h.hartree_fock_state().equiv(type(h.hartree_fock_state())(circuit))
    assert (h.spins, h.restricted) == ("blocked", "unrestricted" not in name)
    assert all(key in " ".join(h.notes) for key in source.hamiltonian.constants)


def test_an_energy_and_its_operator_differ_by_the_constants():
    energy = problem("LiH active").hamiltonian
    whole, bare = pf.as_hamiltonian(energy), pf.as_hamiltonian(energy.second_q_op())
    assert whole.electrons is None
    assert whole.constant - bare.constant == pytest.approx(constant("LiH active"))
    assert isinstance(bare, FermionicHamiltonian)
    assert bare.spins == "blocked"
    assert distance(bare, mapped(energy.second_q_op())) < CUT_OFF
    assert "No constant was added" in " ".join(bare.notes)


def test_the_occupations_of_a_problem_choose_the_determinant():
    excited = copy.copy(problem("H2"))
    excited.orbital_occupations = np.array([0.0, 1.0])
    assert pf.as_hamiltonian(excited).hartree_fock_bits() == 0b0110
    assert pf.as_hamiltonian(excited, spins="interleaved").hartree_fock_bits() == 0b0110
    assert pf.as_hamiltonian(problem("H2"), spins="interleaved").hartree_fock_bits() == 0b0011


def _symmetric(rng, *, exchanged):
    array = rng.normal(size=(2,) * 4)
    array = array + array.transpose(1, 0, 2, 3)
    array = array + array.transpose(0, 1, 3, 2)
    return array + array.transpose(2, 3, 0, 1) if exchanged else array


def _pairs(array):
    rows, columns = np.tril_indices(2)
    return S4Integrals(array[rows, columns][:, rows, columns])


@pytest.mark.parametrize("form", [np.asarray, S1Integrals, _pairs, fold])
@pytest.mark.parametrize("blocks", [2, 3, 5])
def test_integrals_in_every_form(form, blocks):
    rng = np.random.default_rng(1)
    alpha, beta = (matrix + matrix.T for matrix in rng.normal(size=(2, 2, 2)))
    aa, bb, ba = (form(_symmetric(rng, exchanged=same)) for same in (True, True, False))
    energy = ElectronicEnergy.from_raw_integrals(*[alpha, aa, beta, bb, ba][:blocks])
    h = pf.as_hamiltonian(energy)
    assert distance(h, mapped(energy.second_q_op())) < 1e-12
    assert ("count as zero" in " ".join(h.notes)) == (blocks == 3)


def test_small_integrals_are_kept():
    one_body = np.array([[1, 1e-11], [1e-11, 2]])
    h = pf.as_hamiltonian(ElectronicEnergy.from_raw_integrals(one_body, None))
    assert h.one_body[0, 1] == 1e-11


def test_a_lattice_model_keeps_its_interleaved_spins():
    operator = FermiHubbardModel(LineLattice(3), onsite_interaction=4.0).second_q_op()
    h = pf.as_hamiltonian(operator, electrons=(2, 1))
    assert h.spins == "interleaved"
    assert "renumbered" not in " ".join(h.notes)
    assert distance(h, mapped(operator)) < 1e-12


def test_pairing_and_idle_modes():
    operator = FermionicOp({"+_0 +_2": 0.5j, "-_2 -_0": -0.5j, "": 1.0}, num_spin_orbitals=5)
    h = pf.as_hamiltonian(operator)
    assert h.num_qubits == 5
    assert distance(h, mapped(operator)) < 1e-12


@pytest.mark.filterwarnings("error")
def test_an_observable_is_in_the_problems_layout():
    number = FermionicOp({"+_1 -_1": 1.0})
    seen = Observables.read(number, pf.as_hamiltonian(problem("H2")))
    assert [(string.x, string.z) for string in seen.strings] == [(0, 0b10)]
    with pytest.warns(UserWarning, match="spins are interleaved"):
        Observables.read(number, pf.as_hamiltonian(problem("H2"), spins="interleaved"))


def test_refusals():
    driver = PySCFDriver()
    driver.run_pyscf()
    with pytest.raises(pf.InputError, match="atomic orbitals"):
        pf.as_hamiltonian(driver.to_problem(basis=ElectronicBasis.AO))
    with pytest.raises(pf.InputError, match="assign_parameters"):
        pf.as_hamiltonian(FermionicOp({"+_0 -_0": Parameter("a")}))
    with pytest.raises(pf.InputError, match="not Hermitian"):
        pf.as_hamiltonian(FermionicOp({"+_0 -_1": 1.0}))
