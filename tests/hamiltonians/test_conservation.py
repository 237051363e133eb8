"""An electron number needs an operator that conserves it."""

import numpy as np
import openfermion as of
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

import pf_synth as pf
from pf_synth.hamiltonians import QubitHamiltonian, conservation
from referees.fermions import molecule

ENCODINGS = ["jordan-wigner", "bravyi-kitaev"]
PARITY_H2 = SparsePauliOp(
    ["II", "IZ", "ZI", "ZZ", "XX"], [-1.0524, 0.3979, -0.3979, -0.0113, 0.1809]
)
HYDROGEN = "H2_sto-3g_singlet_0.7414"
REFUSED = "does not conserve the number of electrons"


def chain(qubits, *extra):
    bonds = [(pair, [i, i + 1], 0.5) for i in range(qubits - 1) for pair in ("XX", "YY", "ZZ")]
    return SparsePauliOp.from_sparse_list([*bonds, *extra], qubits)


def lithium_hydride(encoding):
    return pf.as_hamiltonian(molecule("H1-Li1_sto-3g_singlet_1.45"), encoding=encoding).to_pauli()


def test_parity_encoded_hydrogen_is_refused_as_jordan_wigner_on_every_route(tmp_path):
    path = tmp_path / "h2.txt"
    path.write_text("".join(f"{weight.real} {label}\n" for label, weight in PARITY_H2.to_list()))
    for route in (
        lambda: pf.as_hamiltonian(PARITY_H2, electrons=2),
        lambda: pf.as_hamiltonian(PARITY_H2, electrons=(1, 1)),
        lambda: pf.as_hamiltonian(pf.as_hamiltonian(PARITY_H2), electrons=2),
        lambda: pf.load(path, electrons=2),
        lambda: pf.evolve(PARITY_H2, 2, error=1e-3, electrons=2),
        lambda: pf.phase_estimation(PARITY_H2, 1e-2, electrons=2),
    ):
        with pytest.raises(pf.InputError, match=f"{REFUSED} in the Jordan-Wigner.*X0 X1"):
            route()


def test_a_hamiltonian_that_is_built_directly_is_not_checked():
    assert pf.as_hamiltonian(QubitHamiltonian(terms=PARITY_H2, electrons=2)).electrons == 2


@pytest.mark.parametrize("encoding", ENCODINGS)
@given(
    terms=st.lists(
        st.tuples(
            st.lists(st.tuples(st.integers(0, 5), st.integers(0, 1)), min_size=2, max_size=4),
            st.sampled_from([0.5, 2j, 1 - 1j]),
            st.booleans(),
        ),
        min_size=1,
        max_size=2,
    )
)
def test_the_verdict_is_that_of_openfermions_commutator(encoding, terms):
    operator = of.FermionOperator("5^ 5", 0.3)
    for factors, weight, balanced in terms:
        if balanced:
            factors = [(mode, i % 2) for i, (mode, _) in enumerate(factors[: len(factors) & 6])]
        operator += of.FermionOperator(tuple(factors), weight)
    operator += of.hermitian_conjugated(operator)

    def conserves(modes):
        number = sum((of.number_operator(6, mode) for mode in modes), of.FermionOperator())
        return not of.normal_ordered(of.commutator(operator, number)).terms

    mapped = getattr(of, encoding.replace("-", "_"))(operator)
    if not conserves(range(6)):
        for source in (mapped, operator):
            with pytest.raises(pf.InputError, match=REFUSED):
                pf.as_hamiltonian(source, electrons=2, encoding=encoding)
        return
    alphas = {"interleaved": [0, 2, 4], "blocked": [0, 1, 2]}
    hamiltonian = pf.as_hamiltonian(mapped, electrons=2, encoding=encoding)
    assert hamiltonian.conserved_layouts() == [name for name in alphas if conserves(alphas[name])]


def rare_flip(controls):
    """X on qubit 0, where all the next qubits are 1."""
    flip = SparsePauliOp("X")
    for _ in range(controls):
        flip = SparsePauliOp(["I", "Z"], [0.5, -0.5]).tensor(flip)
    return flip


@pytest.mark.parametrize(
    "operator",
    [
        pytest.param(chain(6, ("X", [3], 1e-10)), id="tiny field"),
        pytest.param(chain(6, ("XX", [2, 3], 1e-10)), id="tiny anisotropy"),
        pytest.param(chain(6, ("XXXX", [0, 1, 2, 3], 1e-10)), id="tiny four-body term"),
        pytest.param(chain(6, ("X", [3], 1e-6), ("", [], 1e9)), id="large constant"),
        pytest.param(chain(6, ("X", [3], 1.0)) * 1e-22, id="joules"),
        pytest.param(chain(15) + rare_flip(14), id="one state in 16,384"),
        pytest.param(chain(3000, ("Y", [2999], 1e-6)), id="3,000 qubits"),
        pytest.param(chain(100, ("X" * 100, range(100), 1e-6)), id="wide term"),
    ],
)
def test_small_and_rare_violations_are_found(operator):
    with pytest.raises(pf.InputError, match=REFUSED):
        pf.as_hamiltonian(operator, electrons=2)


@pytest.mark.parametrize(
    "operator",
    [
        chain(3000),
        chain(6, ("X", [3], 1e-16)),
        SparsePauliOp(["X" * 60, "Z" * 60, "X" * 60], [1, 1, -1]),
        SparsePauliOp("ZZ", 0),
        [SparsePauliOp("XX"), SparsePauliOp("YY")],
    ],
    ids=["3,000 qubits", "noise", "repeats that cancel", "zero", "a list whose sum conserves"],
)
def test_conserving_operators_are_accepted_without_a_note(operator):
    hamiltonian = pf.as_hamiltonian(operator, electrons=1)
    assert hamiltonian.electrons == 1
    assert "rounding" not in " ".join(hamiltonian.notes)


@pytest.mark.parametrize("batch_bits", [2**25, 2**10])
@pytest.mark.parametrize(("made", "other"), [ENCODINGS, ENCODINGS[::-1]])
def test_a_molecule_conserves_electrons_only_in_its_own_encoding(
    monkeypatch, made, other, batch_bits
):
    monkeypatch.setattr(conservation, "_BATCH_BITS", batch_bits)
    pauli = lithium_hydride(made)
    assert pf.as_hamiltonian(pauli, electrons=(2, 2), encoding=made).spins == "interleaved"
    with pytest.raises(pf.InputError, match=REFUSED):
        pf.as_hamiltonian(pauli, electrons=4, encoding=other)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("style", [".5f", ".8f", ".6g"])
def test_printed_coefficients_are_accepted_with_a_note(encoding, style):
    factors = np.random.default_rng(0).normal(size=(4, 6, 6)) / 10
    factors += factors.transpose(0, 2, 1)
    two_body = np.einsum("lpq,lrs->pqrs", factors, factors)
    pauli = pf.from_integrals(factors[0], two_body, encoding=encoding).to_pauli()
    printed = SparsePauliOp(pauli.paulis, [float(format(c, style)) for c in pauli.coeffs.real])
    hamiltonian = pf.as_hamiltonian(printed, electrons=(2, 2), encoding=encoding)
    assert "taken as rounding" in " ".join(hamiltonian.notes)
    sizes = np.abs(printed.coeffs) * (hamiltonian.encoding.decode(printed.paulis.x).sum(1) == 4)
    printed.coeffs[sizes.argmax()] += 1e-4
    with pytest.raises(pf.InputError, match=REFUSED):
        pf.as_hamiltonian(printed, electrons=4, encoding=encoding)


def test_a_tiny_spin_flip_leaves_only_the_total():
    hubbard = of.jordan_wigner(of.fermi_hubbard(3, 1, 1.0, 4.0))
    hubbard.terms |= {((0, axis), (1, axis)): 1e-10 for axis in "XY"}
    assert pf.as_hamiltonian(hubbard, electrons=2).spins is None
    with pytest.raises(pf.InputError, match="separately"):
        pf.as_hamiltonian(hubbard, electrons=(1, 1))


def test_ragged_electrons_are_a_wrong_type():
    with pytest.raises(TypeError, match="electrons"):
        pf.as_hamiltonian(chain(2), electrons=(1, (1, 0)))


def hydrogen(mapping):
    return mapping(of.get_fermion_operator(molecule(HYDROGEN).get_molecular_hamiltonian()))


def test_terms_that_fit_both_encodings_warn_unless_one_is_named(recwarn):
    operator = hydrogen(of.bravyi_kitaev)
    matrix = of.get_sparse_operator(operator, 4)
    for mapping in (of.jordan_wigner, of.bravyi_kitaev):
        number = of.get_sparse_operator(mapping(of.number_operator(4)), 4)
        assert abs(matrix @ number - number @ matrix).max() < 1e-12
    recwarn.clear()
    for encoding in ENCODINGS:
        pf.as_hamiltonian(pf.as_hamiltonian(operator, encoding=encoding), electrons=2)
    assert not recwarn
    with pytest.warns(UserWarning, match="Bravyi-Kitaev.*encoding="):
        pf.as_hamiltonian(operator, electrons=2)


def test_ordinary_and_diagonal_operators_do_not_warn(recwarn):
    operators = [
        hydrogen(of.jordan_wigner),
        lithium_hydride("jordan-wigner"),
        *(of.jordan_wigner(of.fermi_hubbard(sites, 1, 1.0, 4.0)) for sites in (2, 3, 4)),
        *map(chain, range(2, 9)),
        SparsePauliOp(["ZZI", "IIZ"]),
        SparsePauliOp(["ZZI", "IXX", "IXX", "XII"], [1, 1, -1, 1e-16]),
    ]
    recwarn.clear()
    for operator in operators:
        pf.as_hamiltonian(operator, electrons=2)
    assert not recwarn
