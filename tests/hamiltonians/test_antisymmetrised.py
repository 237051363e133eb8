"""Arrays that hold (pq|rs) - (ps|rq) for equal spins."""

import numpy as np
import pytest
from pyscf import ao2mo, fci, gto, scf

import pf_synth as pf
from referees.fermions import ground_energy

FROM_CHEMIST = {"chemist": (0, 1, 2, 3), "physicist": (0, 2, 1, 3), "openfermion": (0, 2, 3, 1)}


@pytest.fixture(scope="module")
def h4():
    mol = gto.M(atom="H 0 0 0; H 0 0 .9; H 0 .8 1.5; H .3 0 2.6", basis="sto-3g", verbose=0)
    field = scf.RHF(mol).run()
    h = field.mo_coeff.T @ field.get_hcore() @ field.mo_coeff
    g = ao2mo.restore(1, ao2mo.full(mol, field.mo_coeff), 4)
    return h, g, g - g.transpose(0, 3, 2, 1), fci.FCI(field).kernel()[0] - mol.energy_nuc()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("notation", [None, *FROM_CHEMIST])
def test_whole_blocks_are_refused_and_halved_ones_give_the_fci_energy(h4, notation):
    h, g, whole, energy = h4

    def convert(*blocks):
        blocks = [block.transpose(FROM_CHEMIST[notation or "chemist"]) for block in blocks]
        return pf.from_integrals((h, h), blocks, notation=notation, electrons=(2, 2))

    for blocks in ((whole, g, whole), (g, g, whole)):
        with pytest.raises(pf.InputError, match=r"antisymmetrised.*halve"):
            convert(*blocks)
    assert ground_energy(convert(whole / 2, g, whole / 2)) == pytest.approx(energy)


@pytest.mark.parametrize("notation", ["physicist", "openfermion"])
def test_the_mixed_block_shows_an_unstated_notation(h4, notation):
    h, g, whole, _ = h4
    with pytest.raises(pf.InputError, match="notation"):
        pf.from_integrals(h, [b.transpose(FROM_CHEMIST[notation]) for b in (whole, g, whole)])


def test_blocks_of_unknown_scale_are_used_as_given_with_a_warning(h4):
    h, g, whole, energy = h4
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    mixed = np.einsum("pqrs,rk,sl->pqkl", g, turn, turn)
    beta = np.einsum("pqrs,pi,qj,rk,sl->ijkl", whole, *[turn] * 4)
    with pytest.warns(UserWarning, match="not yet halved"):
        hamiltonian = pf.from_integrals(
            (h, turn.T @ h @ turn), (whole / 2, mixed, beta / 2), electrons=(2, 2)
        )
    assert ground_energy(hamiltonian) == pytest.approx(energy)


def test_one_antisymmetrised_array_for_all_spins_warns(h4):
    h, _, whole, _ = h4
    with pytest.warns(UserWarning, match="opposite spins too"):
        pf.from_integrals(h, whole)
