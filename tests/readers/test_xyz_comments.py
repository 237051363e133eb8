"""What an xyz file says beside its atoms: units, charge, spin and columns."""

import pytest
from pyscf import gto, scf

from pf_synth.support.errors import InputError
from tests.readers.test_geometries import hartree_fock_energy

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

H2_ENERGY = -1.116714  # At 1.4 bohr in STO-3G, as in Szabo and Ostlund's textbook.
ANGSTROM = 0.7408481


def h2(comment, distance=1.4, count="2"):
    return f"{count}\n{comment}\nH 0 0 0\nH 0 0 {distance}\n"


def energy(read, text, **options):
    return pytest.approx(hartree_fock_energy(read(text, basis="sto-3g", **options)), abs=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        *map(h2, ["units: a.u.", "unit bohr", "Units = AU", "units au", 'length_unit="Bohr"']),
        *map(h2, ["H2 in atomic units", "H2 (a.u.)", "bohr", "a.u.", "coordinates are in a0"]),
        h2("E = -1.1167 a.u., geometry in a.u."),
        h2("energy=-1.1167 units=bohr"),
        h2("# Step: 0 positions{atomic_unit} cell{angstrom}"),
        *map(h2, ["atomic units", "units of bohr", "coordinates/bohr", "energy -1.1 (bohr)"]),
        h2("from a textbook, in bohr"),
        h2("units_bohr"),
        h2("", count="2 a.u."),
        h2("R = 1.4 bohr", count="2 bohr"),
        "# units: bohr\n" + h2("hydrogen"),
        "# units: bohr\nH 0 0 0\nH 0 0 1.4",
        h2("units: nm", ANGSTROM / 10),
        h2("in pm", ANGSTROM * 100),
    ],
)
def test_a_stated_unit_is_used(read, text):
    assert energy(read, text) == H2_ENERGY


@pytest.mark.parametrize(
    "comment",
    [
        *["units: Angstrom", "in Å", "units: A", "units: eV", "R = 0.74 Å"],
        *["E = -1.1167 a.u.", "Energy (a.u.): -1.1167", "energy_unit=au", "E(RHF)=-1.1 au"],
        *["-1.1167 a.u.", "dipole: 0.0 a.u.", "gnorm: 1e-4 Eh/bohr", "energies in atomic units"],
        *["H2 on Au", "Au", "H2 (Au surface)", "in a box at 3 pm", "one unit of a chain"],
        *["RHF/6-31+G* E=-1.1", "charge=0 S=0", "i = 1, time = 0.5, E = -1.1"],
        *["Geometry Au surface", "from anu.edu.au", "geometry (PM)", "H2 in atomic detail"],
        "converted from bohr, units: angstrom",
    ],
)
def test_other_comments_leave_angstrom(read, comment):
    assert energy(read, h2(comment, ANGSTROM)) == H2_ENERGY


@pytest.mark.parametrize(
    "comment",
    [
        *["R = 1.4 bohr", "R = 1.4 a.u.", "converted from bohr", "originally in bohr"],
        *["E = -1.1167, units: a.u.", "units: bohr (angstrom)", "units: furlong", "not in a.u."],
    ],
)
def test_a_doubtful_unit_gets_a_message(read, comment):
    with pytest.raises(InputError, match=r"line 2.*in doubt.*bohr or angstrom"):
        read(h2(comment), basis="sto-3g")
    assert energy(read, h2(comment, count="2 bohr")) == H2_ENERGY


def test_the_first_frames_unit_is_not_dropped_for_the_others(read):
    with pytest.raises(InputError, match="only the first frame"):
        read(h2("units: bohr") + h2("second"), basis="sto-3g", key=1)


@pytest.mark.parametrize(
    ("comment", "charge", "spin"),
    [
        ("triplet", 0, 2),
        ("H2, Triplet state from a scan", 0, 2),
        ("h2_triplet", 0, 2),
        ("cation", 1, 1),
        ("doublet radical anion", -1, 1),
        ("neutral singlet", 0, 0),
    ],
)
def test_words_give_the_charge_and_spin(read, comment, charge, spin):
    h = read(h2(comment, 0.9), basis="6-31g")
    molecule = gto.M(atom="H 0 0 0; H 0 0 0.9", basis="6-31g", charge=charge, spin=spin, verbose=0)
    assert hartree_fock_energy(h) == pytest.approx(scf.RHF(molecule).kernel(), abs=1e-7)
    assert any("was read as" in note for note in h.notes)


@pytest.mark.parametrize(
    ("comment", "name"),
    [
        *((text, "spin") for text in ("singlet-triplet gap", "not the triplet", "S=1", "uhf=2")),
        *((text, "charge") for text in ("H2+", "geometry from the cation", "charge=0.5")),
        ("triplet multiplicity=1", "spin"),
    ],
)
def test_words_that_are_not_used_warn(read, comment, name):
    with pytest.warns(UserWarning, match=f"did not set the {name}.*--{name}"):
        h = read(h2(comment), basis="sto-3g")
    assert (h.electrons, h.spin) == (2, 0)
    assert any("not taken from the comment" in note for note in h.notes)


@pytest.mark.parametrize(
    ("comment", "electrons", "spin"),
    [
        ('{"charge": 1, "multiplicity": 2}', 1, 1),
        ("charge 1-", 3, 1),
        ("charge: 1+, relaxed", 1, 1),
        ("the multiplicity is 3", 2, 2),
    ],
)
def test_numbers_give_the_charge_and_spin(read, comment, electrons, spin):
    h = read(h2(comment, 0.9), basis="6-31g")
    assert (h.electrons, h.spin) == (electrons, spin)


def test_an_argument_overrules_a_word(read):
    assert energy(read, h2("triplet cation", ANGSTROM), spin=0, charge=0) == H2_ENERGY


BOX = 'Lattice="9 0 0 0 9 0 0 0 9" Properties=species:S:1:pos:R:3'


@pytest.mark.parametrize(
    ("comment", "row"),
    [
        ('Properties="species:S:1:pos:R:3:forces:R:3" energy=-1.1', "H 0 0 {} 0.1 0 0"),
        ("Properties=Z:I:1:pos:R:3", "1 0 0 {}"),
        ("Properties=id:I:1:species:S:1:charge:R:1:pos:R:3", "7 H 0.1 0 0 {}"),
        ("Properties=species:S:1:mass:R:1:pos:R:3", "H 1.008 0 0 {}"),
        ("Properties=pos:R:3:species:S:1", "0.0 0.0 {} H"),
        (f'{BOX} pbc="False False False"', "H 0 0 {}"),
        (f"{BOX} pbc=[F, F, F]", "H 0 0 {}"),
    ],
)
def test_frames_of_an_extended_file(read, comment, row):
    text = "".join(f"2\n{comment}\n{row.format(0)}\n{row.format(z)}\n" for z in (ANGSTROM, 2))
    assert energy(read, text, key=0) == H2_ENERGY
    assert energy(read, text, key=1) != H2_ENERGY


def test_frames_of_numbered_atoms_are_not_called_a_cube_file(read):
    frame = "4\nProperties=Z:I:1:pos:R:3\n" + "".join(f"1 0.0 0.0 {z}.0\n" for z in range(4))
    with pytest.raises(InputError, match="2 operators; choose one"):
        read(frame * 2, basis="sto-3g")
