import json
from pathlib import Path

import pytest

import pf_synth as pf
from referees.models import DATA
from tests.compressed.molecules import hydrogens, true_error

VERSION_1 = Path(__file__).with_name("factorization_version_1.json")
H2 = pf.load(DATA / "h2.fcidump")
LOOSE = {"error": 3e-2, "state": "hartree-fock"}


def test_a_saved_factorisation_gives_the_same_plans(tmp_path):
    h, path = hydrogens(3, 1), tmp_path / "h3.json"
    plan = pf.evolve(h, 1.0, splitting="compressed", **LOOSE)
    plan.save_factorization(path)
    assert pf.evolve(h, 1.0, factorization=path, **LOOSE).circuit() == plan.circuit()
    given = pf.evolve(h, 1.0, formula=plan.formula, reps=plan.reps, factorization=path)
    assert given.circuit() == plan.circuit()
    qpe = pf.phase_estimation(h, 5e-3, splitting="compressed")
    qpe.save_factorization(path)
    again = pf.phase_estimation(h, 5e-3, factorization=path)
    assert (again.time_step, again.counts) == (qpe.time_step, qpe.counts)
    with pytest.warns(UserWarning, match="evolves states wrongly"):
        pf.evolve(h, 1.0, formula="Strang", factorization=path)
    with pytest.warns(UserWarning, match="fitted further"):
        assert (
            true_error(pf.evolve(h, 1.0, error=1e-3, state="hartree-fock", factorization=path))
            < 1e-3
        )


@pytest.mark.filterwarnings("error::UserWarning")
def test_version_1_opens_and_only_for_its_integrals():
    assert true_error(pf.evolve(H2, 1.0, factorization=VERSION_1, **LOOSE)) < 3e-2
    for other in (hydrogens(2), hydrogens(3, 1), H2.localized()):
        with pytest.raises(pf.InputError, match="other integrals"):
            pf.evolve(other, 1.0, factorization=VERSION_1, **LOOSE)
        with pytest.raises(pf.InputError, match="other integrals"):
            pf.phase_estimation(other, 1e-2, factorization=VERSION_1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "later release"),
        ({"format": "pf-synth-fit"}, "pf-synth-factorization"),
        ({"sweep": "0.1"}, '"sweep" must be a number'),
        ({"fingerprint": [1.0]}, "fingerprint"),
        ({"orbitals": [[[1, 0], [0]]]}, '"orbitals" must be a list of matrices'),
        ({"orbitals": [[[1, 1], [0, 1]]], "couplings": [[[1, 0], [0, 1]]]}, "orthogonal"),
        ({"orbitals": [[[1, 0], [0, 1]]], "couplings": [[[1, 2], [0, 1]]]}, "symmetric"),
        ({"couplings": [[[float("nan")] * 2] * 2]}, '"couplings" must be'),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(change, message, tmp_path):
    (path := tmp_path / "bad.json").write_text(
        json.dumps(json.loads(VERSION_1.read_text()) | change)
    )
    with pytest.raises(pf.InputError, match=message):
        pf.evolve(H2, 1.0, factorization=path, **LOOSE)


@pytest.mark.parametrize("option", [{"splitting": "groups"}, {"randomized": True}, {"fit": True}])
def test_other_options_are_refused_by_name(option):
    with pytest.raises(pf.InputError, match="factorization"):
        pf.evolve(H2, 1.0, factorization=VERSION_1, **LOOSE, **option)
