import itertools
from functools import cache
from pathlib import Path

import numpy as np
import openfermion as of
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyscf import gto, scf
from scipy.stats import ortho_group, unitary_group

from pf_synth.hamiltonians import from_integrals
from pf_synth.readers import load
from pf_synth.support.errors import InputError, LimitError
from referees.fermions import distance, ground_energy, hartree_fock_energy

EXAMPLES = Path(__file__).parents[2] / "examples" / "data"
SMALL = (
    "&FCI NORB=2,NELEC=2,MS2=0 &END\n.7 1 1 1 1\n.2 2 1 2 1\n-1 1 1 0 0\n-.5 2 2 0 0\n3 0 0 0 0\n"
)


def integrals(seed, size, group=ortho_group):
    """Repulsive integrals ((alpha, beta), (aa, ab, bb)) in two random sets of orbitals."""
    rng = np.random.default_rng(seed)
    matrices = rng.normal(size=(size**2, size, size))
    matrices += matrices.transpose(0, 2, 1)
    a, b = (u.conj().T @ matrices @ u for u in group.rvs(size, 2, random_state=rng))
    return (a[0], b[0]), [np.einsum("lpq,lrs->pqrs", *pair) for pair in ((a, a), (a, b), (b, b))]


def listing(array, keep=lambda *_: True, number=lambda v: f"{v:.17e}", maps=(0, 0), step=1):
    """Lines for the kept entries. Orbital p of pair k is written as step * p + maps[k] + 1."""
    text = ""
    for index, value in np.ndenumerate(array):
        if value and keep(*index):
            written = [step * p + maps[i // 2] + 1 for i, p in enumerate(index)]
            text += f"{number(value)} {' '.join(map(str, [*written, 0, 0][:4]))}\n"
    return text


def lower(*index):
    return all(p >= q for p, q in zip(index[::2], index[1::2], strict=True))


def eightfold(*index):
    return lower(*index) and index[:2] >= index[2:]


def fourfold(*index):
    return index >= max(index[2:] + index[:2], index[::-1], index[1::-1] + index[:1:-1])


def restricted(header, keep, group=ortho_group, **style):
    def write(seed, size):
        (h, _), (v, _, _) = integrals(seed, size, group)
        body = listing(v, keep, **style) + listing(h, lower, **style)
        return header.format(size) + body, (h, v)

    return write


def spin_blocks(seed, size):
    one, (aa, ab, bb) = integrals(seed, size)
    parts = [listing(aa, eightfold), listing(bb, eightfold), listing(ab, lower)]
    parts += [listing(h, lower) for h in one]
    return f"&FCI NORB={size},IUHF=1\n/\n" + "0.0 0 0 0 0\n".join([*parts, ""]), (one, (aa, ab, bb))


def spin_orbitals(interleaved):
    def write(seed, size):
        one, two = integrals(seed, size)
        step, beta = (2, 1) if interleaved else (1, size)
        text = f"&FCI NORB={step * size} UHF={'.TRUE.' if interleaved else 'F'}\n&END\n"
        text += listing(two[0], eightfold, step=step)
        text += listing(two[1].transpose(2, 3, 0, 1), lower, maps=(beta, 0), step=step)
        text += listing(two[2], eightfold, maps=(beta, beta), step=step)
        text += listing(one[0], lower, step=step) + listing(one[1], maps=(beta,), step=step)
        return text, (one, two)

    return write


PLAIN = " &FCI NORB= {},NELEC=2,MS2=0,\n ORBSYM=1,1,\n 1,\n &END\n"
DIALECTS = {
    "eight-fold": restricted(PLAIN, eightfold),
    "repeats": restricted("! comment\n&fci norb ={} ! NORB=9\nname='a/b'\n&end\n", lower),
    "everything listed": restricted("$FCI NORB={} $END\n", lambda *_: True),
    "fortran": restricted(PLAIN, eightfold, number=lambda v: f"{v:.17E}\t".replace("E", "D")),
    "decimal commas": restricted(PLAIN, eightfold, number=lambda v: f"{v:.17e}".replace(".", ",")),
    "complex pairs": restricted(
        PLAIN, fourfold, unitary_group, number=lambda v: f"( {v.real:.17e}, {v.imag:.17e})"
    ),
    "complex columns": restricted(
        PLAIN, fourfold, unitary_group, number=lambda v: f"{v.real:.17e} {v.imag:.17e}"
    ),
    "spin blocks": spin_blocks,
    "interleaved": spin_orbitals(True),
    "offset": spin_orbitals(False),
}


@pytest.mark.parametrize("name", DIALECTS)
@given(seed=st.integers(0, 2**32), size=st.integers(2, 3))
def test_dialects_round_trip(read, name, seed, size):
    text, arrays = DIALECTS[name](seed, size)
    expected = from_integrals(*arrays, constant=1.5).to_pauli()
    assert distance(read(text + "1.5 0 0 0 0\n"), expected) < 1e-11


def test_spinors_get_one_qubit_each(read):
    text, (h, v) = DIALECTS["complex columns"](0, 4)
    expected = of.InteractionOperator(0, h, v.transpose(0, 2, 3, 1) / 2)
    hamiltonian = read(text.replace("MS2=0", "IUHF=1"))
    assert distance(hamiltonian, of.jordan_wigner(of.get_fermion_operator(expected))) < 1e-11


@pytest.mark.parametrize("sites", [3, 4, 5])
def test_real_integrals_of_plane_waves_are_not_given_eightfold_symmetry(read, sites):
    v = np.zeros((sites,) * 4)
    for p, q, r in itertools.product(range(sites), repeat=3):
        v[p, q, r, (p - q + r) % sites] = 1 / (1 + min((p - q) % sites, (q - p) % sites))
    h = np.diag(np.arange(1.0, sites + 1))
    hamiltonian = read(PLAIN.format(sites) + listing(v, fourfold) + listing(h))
    assert distance(hamiltonian, from_integrals(h, v, notation="chemist").to_pauli()) < 1e-12
    assert "four-fold" in " ".join(hamiltonian.notes)


def test_eightfold_integrals_may_come_in_any_index_order(read):
    (h, _), (v, _, _) = integrals(0, 3)
    text = listing(v, lambda p, q, r, s: eightfold(p, q, s, r)) + listing(h)
    assert distance(read(PLAIN.format(3) + text), from_integrals(h, v).to_pauli()) < 1e-11
    full = SMALL + ".7 2 2 2 2\n.6 2 2 1 1\n"
    assert read(full.replace("2 1 2 1", "1 2 2 1")).to_pauli() == read(full).to_pauli()


def in_blocks(same, mixed, h, header="", keep=lambda *_: True):
    parts = [listing(same), listing(same), listing(mixed, keep), listing(h), listing(h), ""]
    return f"&FCI NORB={len(h)},NELEC=4,MS2=0,{header}\n&END\n" + "0.0 0 0 0 0\n".join(parts)


def downfolded(size):
    """Real integrals with four-fold symmetry only."""
    (h, _), (v, _, _) = integrals(0, size)
    change = np.random.default_rng(1).normal(size=v.shape)
    change += change.transpose(2, 3, 0, 1)
    return h, v + change + change.transpose(1, 0, 3, 2)


@cache
def with_symmetry(symmetry, size):
    """Integrals, and the Pauli sum that OpenFermion makes of them."""
    h, v = downfolded(size)
    if symmetry == 8:
        v = v + v.transpose(1, 0, 2, 3)
        v = (v + v.transpose(0, 1, 3, 2)) / 2
    one, two = of.chem.molecular_data.spinorb_from_spatial(h, v.transpose(0, 2, 3, 1))
    return h, v, of.jordan_wigner(of.get_fermion_operator(of.InteractionOperator(0, one, two / 2)))


@pytest.mark.parametrize("header", ["", "IGENERAL=1", "IUHF=1"])
@pytest.mark.parametrize("factor", [1, 0.5])
@pytest.mark.parametrize("size", [2, 4])
@pytest.mark.parametrize("symmetry", [4, 8])
def test_antisymmetrised_spin_blocks(read, symmetry, size, factor, header):
    h, v, expected = with_symmetry(symmetry, size)
    keep = lower if symmetry == 8 and "GENERAL" not in header else lambda *_: True
    hamiltonian = read(in_blocks(factor * (v - v.transpose(0, 3, 2, 1)), v, h, header, keep))
    assert distance(hamiltonian, expected) < 1e-11
    assert ("antisymmetrised" in " ".join(hamiltonian.notes)) == (factor == 1)


def test_a_downfolding_codes_file_has_its_ground_energy(shared):
    hamiltonian = load(shared / "faults" / "h3_antisymmetrised_blocks.fcidump")
    assert ground_energy(hamiltonian) == pytest.approx(-1.347385, abs=1e-6)


def test_antisymmetric_blocks_of_unknown_scale_are_refused(read):
    (h, _), (v, mixed, _) = integrals(0, 3)
    with pytest.raises(InputError, match="or half of it"):
        read(in_blocks(v - v.transpose(0, 3, 2, 1), mixed, h))


def test_the_mixed_block_shows_the_symmetry_if_equal_spins_do_not_interact(read):
    v, h = np.zeros((4,) * 4), np.diag([1.0, 2, 3, 4])
    for p, q, r in itertools.product(range(4), repeat=3):
        v[p, q, r, (p - q + r) % 4] = 1
    expected = from_integrals(h, v, notation="chemist").to_pauli()
    assert distance(read(in_blocks(0 * v, v, h)), expected) < 1e-12


def test_a_large_lattice_is_read_without_a_four_index_array(read):
    body = "".join(f"4 {i} {i} {i} {i}\n-1 {i} {i % 120 + 1} 0 0\n" for i in range(1, 121))
    hamiltonian = read("&FCI NORB=120,NELEC=120 /\n" + body)
    assert distance(hamiltonian, of.jordan_wigner(of.fermi_hubbard(120, 1, 1.0, 4.0))) < 1e-12


def test_orbital_energies_choose_the_determinant_but_are_no_terms(read):
    hamiltonian = read(SMALL + "0.5 1 0 0 0\n-0.5 2 0 0 0\n")
    assert hamiltonian.to_pauli() == read(SMALL).to_pauli()
    assert hamiltonian.hartree_fock_bits() == 0b1100
    assert read(SMALL + "0 1 0 0 0\n0 2 0 0 0\n").hartree_fock_bits() == 0b0011


def test_a_repeated_integral_is_assigned(read):
    hamiltonian = read(SMALL + "0.9 1 1 1 1\n")
    assert hamiltonian.two_body[0, 0][0, 0, 0, 0] == 0.9
    assert "Line 2 is overruled" in hamiltonian.notes[0]


def test_wrong_electron_numbers_are_noted_and_can_be_replaced(read):
    odd, none = (read(SMALL.replace("NELEC=2", f"NELEC={count}")) for count in (3, 0))
    assert (odd.electrons, odd.spin, none.electrons) == (3, 1, None)
    assert all("--electrons" in hamiltonian.notes[0] for hamiltonian in (odd, none))
    assert read(SMALL, electrons=(2, 0)).hartree_fock_bits() == 0b0101


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SMALL + "1 1 1\n", "line 7"),
        (SMALL + "nan 1 1 1 1\n", "line 7"),
        (SMALL + "1 1 0 1 0\n", "line 7.*indices"),
        (SMALL + "1 3 3 1 1\n", "line 7.*above NORB"),
        (SMALL + "4 0 0 0 0\n", "line 7.*core energy"),
        (SMALL + "1 1 2 0 0\n2 2 1 0 0\n", "line 8.*not Hermitian"),
        (SMALL + ".3 1 2 1 2\n", "line 7.*not Hermitian"),
        (SMALL + "(1,1) 2 2 2 2\n", "not Hermitian"),
        (SMALL.replace("MS2=0", "ST=1"), "not Hermitian"),
        (SMALL.replace("MS2=0", "MS2=0,IUHF=1") + "1 2 1 0 0\n", "unrestricted"),
        (SMALL.replace("NORB=2,", ""), "NORB"),
        (SMALL.replace("NELEC=2", "NELEC=two"), "NELEC"),
        (SMALL.replace("&END", ""), "never ends"),
        (SMALL[: SMALL.index("-1")], "cut short"),
    ],
    ids=lambda text: text[-24:],
)
def test_damaged_files_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("size", [101, 10**9])
def test_too_many_orbitals_are_refused(read, size):
    with pytest.raises(LimitError, match="limit"):
        read(SMALL.replace("NORB=2", f"NORB={size}"))


@pytest.mark.parametrize(
    ("name", "atoms"), [("h2", "H 0 0 0; H 0 0 0.7414"), ("lih", "Li 0 0 0; H 0 0 1.5949")]
)
def test_the_example_files_are_the_molecules_that_they_name(name, atoms):
    expected = scf.RHF(gto.M(atom=atoms, basis="sto-3g", verbose=0)).kernel()
    assert hartree_fock_energy(load(EXAMPLES / f"{name}.fcidump")) == pytest.approx(expected)
