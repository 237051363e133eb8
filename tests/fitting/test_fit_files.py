import json
from pathlib import Path

import pytest

import pf_synth as pf
from referees.models import distance, exact, tilted_ising

STORED = Path(__file__).with_name("fit_version_1.json")  # for H, with a processor
H, STEP = tilted_ising(4), 0.5


def test_a_stored_fit_serves_every_multiple_of_its_step(tmp_path):
    for reps in (1, 7):
        plan = pf.evolve(H, reps * STEP, fit=STORED)
        assert (plan.splitting, plan.reps) == ("fitted", reps)
        error = distance(plan.circuit(), exact(H, reps * STEP))
        assert plan.accuracy.value == pytest.approx(error, rel=1e-5)
        assert error < 1e-3
    plan.save_fit(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(STORED.read_text())
    assert [p.reps for p in pf.snapshots(H, [0, 1, 3], fit=STORED)] == [1, 2, 6]


def test_a_stored_fit_that_misses_the_error_loses():
    assert pf.evolve(H, 2.0, error=0.5, fit=STORED).splitting == "fitted"
    with pytest.warns(UserWarning, match="misses the error"):
        assert pf.evolve(H, 2.0, error=1e-9, fit=STORED).accuracy.value <= 1e-9


@pytest.mark.parametrize(
    ("h", "time", "message"),
    [
        (H, 0.7, "time 0.5 and its multiples"),
        (H, -0.5, "time 0.5 and its multiples"),
        (1.001 * H, 0.5, "another Hamiltonian"),
        (tilted_ising(5), 0.5, "4 qubits, not 5"),
    ],
)
def test_it_is_refused_for_anything_else(h, time, message):
    with pytest.raises(pf.InputError, match=message):
        pf.evolve(h, time, fit=STORED)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "later release"),
        ('"pf-synth-fit"', '"other"', "format"),
        ('"step": 0.5', '"step": NaN', "finite"),
        ('"step": 0.5', '"step": 0', "zero"),
        ('"kernel"', '"kernels"', '"kernel" is missing'),
        ('["X", [0]', '["X", [4]', "entry"),
        ('["ZZ", [0, 1]', '["ZZ", [1, 1]', "entry"),
        ("}]}", "", "not valid JSON"),
    ],
)
def test_a_broken_file_is_named(tmp_path, old, new, message):
    path = tmp_path / "fit.json"
    path.write_text(STORED.read_text().replace(old, new))
    with pytest.raises(pf.InputError, match=f"fit.json.*{message}"):
        pf.evolve(H, STEP, fit=path)


def test_a_formula_has_no_fit_to_save(tmp_path):
    with pytest.raises(pf.InputError, match="no fit to save"):
        pf.evolve(H, 1.0, formula="Strang").save_fit(tmp_path / "fit.json")
    assert not list(tmp_path.iterdir())
