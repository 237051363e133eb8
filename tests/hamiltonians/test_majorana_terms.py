"""OpenFermion's Majorana and Ising operators, against its own transforms."""

from itertools import combinations

import numpy as np
import openfermion as of
import pytest

import pf_synth as pf
from pf_synth.hamiltonians import FermionicHamiltonian
from referees.fermions import distance, molecule

TRANSFORMS = {
    "jordan-wigner": of.jordan_wigner,
    "bravyi-kitaev": of.bravyi_kitaev,
    "parity": lambda op: of.binary_code_transform(of.get_fermion_operator(op), of.parity_code(3)),
}


@pytest.mark.parametrize("encoding", TRANSFORMS)
@pytest.mark.parametrize("lengths", [(0, 2, 4), (1, 3, 5, 6)])
def test_any_products(encoding, lengths):
    rng = np.random.default_rng(0)
    terms = {
        term: rng.normal() * 1j ** (length // 2)
        for length in lengths
        for term in combinations(range(6), length)
    }
    operator = of.MajoranaOperator.from_dict(terms)
    h = pf.as_hamiltonian(operator, encoding=encoding)
    assert distance(h, TRANSFORMS[encoding](operator)) < 1e-12


def test_a_molecule_keeps_its_structure():
    integrals = molecule("H2_sto-3g_singlet_0.7414").get_molecular_hamiltonian()
    h = pf.as_hamiltonian(of.get_majorana_operator(integrals), electrons=2)
    assert isinstance(h, FermionicHamiltonian)
    assert distance(h, of.jordan_wigner(integrals)) < 1e-12


def test_an_ising_operator():
    operator = of.IsingOperator("Z0 Z3", 0.5) + of.IsingOperator("Z1", -2) + of.IsingOperator("")
    assert distance(pf.as_hamiltonian(operator), operator) == 0


@pytest.mark.parametrize(
    ("operator", "message"),
    [
        (of.MajoranaOperator((0, 1)), "not Hermitian"),
        (of.MajoranaOperator((0, 2)), "not Hermitian"),
        (of.MajoranaOperator(), "empty"),
        (of.MajoranaOperator((-1,)), "negative"),
        (of.MajoranaOperator((10**6,)), "limit"),
    ],
)
def test_refusals(operator, message):
    with pytest.raises(pf.InputError, match=message):
        pf.as_hamiltonian(operator)
