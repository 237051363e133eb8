"""The splitting "compressed" with the other options, on small molecules with uneven integrals."""

import numpy as np
import pytest

import pf_synth as pf
from tests.combinations import estimations, evolutions
from tests.combinations.test_combinations import DRAWS, planned
from tests.combinations.uneven import Model, pick

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def draw_molecule(rng, orbitals):
    vectors = rng.normal(size=(4, orbitals, orbitals)) * 0.3 ** np.arange(1, 5)[:, None, None]
    vectors = vectors + vectors.mT
    one_body = np.diag(np.sort(rng.uniform(-1, 1, orbitals))) + vectors[1]
    options = pick(rng, [{}, {"spins": "blocked"}, {"encoding": "bravyi-kitaev"}])
    two_body = np.tensordot(vectors, vectors, (0, 0))
    h = pf.from_integrals(one_body, two_body, constant=0.7, notation="chemist", **options)
    modes = np.arange(4**orbitals)[:, None] >> np.arange(2 * orbitals) & 1
    numbers = np.zeros(len(modes), int)
    numbers[h.encoding.encode(modes.astype(np.uint8)) @ 2 ** np.arange(2 * orbitals)] = modes.sum(1)
    return Model(h, h.to_pauli().to_matrix(), ["compressed"], numbers, True)


@pytest.fixture
def molecules(monkeypatch):
    for module, sizes in ((evolutions, [2, 2, 3]), (estimations, [2])):
        monkeypatch.setattr(module, "draw_splitting", lambda *_: "compressed")
        monkeypatch.setattr(
            module, "draw_model", lambda rng, _, sizes=sizes: draw_molecule(rng, pick(rng, sizes))
        )


@pytest.mark.parametrize("seed", range(DRAWS // 10 or 16))
def test_evolve(seed, molecules):
    draw = evolutions.draw_evolution(seed)
    draw.options.pop("fit", None)
    if evolution := planned(evolutions, draw):
        evolutions.check_evolution(seed, draw, evolution)


@pytest.mark.parametrize("seed", range(DRAWS // 30 or 6))
def test_phase_estimation(seed, molecules):
    draw = estimations.draw_estimation(seed)
    if qpe := planned(estimations, draw):
        estimations.check_estimation(seed, draw, qpe)
