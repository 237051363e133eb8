"""Results that do not belong, files, plots, and arguments that are refused."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.primitives import StatevectorEstimator, StatevectorSampler
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap

import pf_synth as pf
from referees.experiments import device, drawn_case

CASE = drawn_case("hubbard", "basis", 4, 0)


def planned(times=(0.5, 1), measure="expectation", **options):
    observables = None if measure == "bitstrings" else CASE.observables
    given = {"state": CASE.state, "observables": observables, "formula": "Strang", "reps": 4}
    return pf.experiment(CASE.hamiltonian, times, measure=measure, **given | options)


def run(ex):
    primitive = StatevectorSampler(seed=0) if ex.measure == "bitstrings" else StatevectorEstimator()
    return primitive.run(ex.pubs).result()


def test_results_that_do_not_belong():
    ex = planned()
    result = run(ex)
    wrong = {
        "another job": run(planned((0.5, 1.01))),
        "is for 1 pubs": [result[0]],
        "keep the order": [result[1], result[0]],
        "on an Estimator": run(planned(measure="bitstrings")),
        "of the shape": [np.zeros(3), np.zeros(3)],
    }
    for message, own in wrong.items():
        with pytest.raises(ValueError, match=message):
            ex.values(own)
    with pytest.raises(TypeError, match=r"job\.result"):
        ex.values(StatevectorEstimator().run(ex.pubs))


def test_results_of_several_jobs():
    ex = planned()
    jobs = [StatevectorEstimator().run([pub]).result() for pub in ex.pubs]
    for results in (jobs, [job[0] for job in jobs], [job[0].data for job in jobs]):
        np.testing.assert_array_equal(ex.values(results), ex.values(run(ex)))
    with pytest.raises(ValueError, match="no standard errors"):
        ex.standard_errors([job[0].data.evs for job in jobs])


def test_names_outlast_a_pickle():
    ex = pickle.loads(
        pickle.dumps(planned(observables=dict(zip("abcd", CASE.observables, strict=True))))
    )
    assert [own.get_text() for own in ex.plot(run(ex)).axes[0].get_legend().texts] == list("abcd")


def test_what_has_no_effect_warns():
    with pytest.warns(UserWarning, match="electrons has no effect"):
        planned(electrons=3, state="0011")
    with pytest.warns(UserWarning, match="Estimators drop"):
        planned(observables=SparsePauliOp("ZIII", 1e-9))


@pytest.mark.parametrize(
    "options",
    [{"extrapolate": "static"}, {"measure": "overlap"}, {"measure": "bitstrings"}],
    ids=str,
)
def test_a_file_holds_it_all(options, tmp_path):
    ex = planned(device=device("ecr", 4), **options)
    ex.save(tmp_path / "run.json")
    loaded, result = pf.Experiment.load(tmp_path / "run.json"), run(ex)
    np.testing.assert_equal(loaded.values(result), ex.values(result))
    np.testing.assert_equal(ex.values(run(loaded)), ex.values(result))
    for name in ("times", "formulas", "reps", "counts", "accuracy", "noise", "amplification"):
        assert getattr(loaded, name) == getattr(ex, name)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version"),
        ({"format": "other"}, "pf-synth-experiment"),
        ({"pubs": []}, "damaged"),
        ({"columns": [99]}, "damaged"),
        ({"offsets": ["1"] * 4}, "damaged"),
    ],
)
def test_a_damaged_file(change, message, tmp_path):
    path = tmp_path / "run.json"
    planned().save(path)
    path.write_text(json.dumps(json.loads(Path(path).read_text()) | change))
    with pytest.raises(ValueError, match=message):
        pf.Experiment.load(path)


@pytest.mark.parametrize(("measure", "lines"), [("expectation", 4), ("overlap", 10)])
def test_a_plot_has_the_values(measure, lines):
    ex = planned(measure=measure)
    result = run(ex)
    (axes,) = ex.plot(result, labels=["$", "b", "c", "d"]).axes
    assert len(axes.get_legend().get_texts()) == lines
    np.testing.assert_allclose(
        axes.lines[0].get_ydata().astype(float), ex.values(result)[:, 0].real
    )


def test_a_plot_of_bit_strings_and_of_many_observables():
    ex = planned(measure="bitstrings")
    assert ex.plot(run(ex)).axes[0].get_ylabel() == "Frequency"
    ex = planned(observables=CASE.observables * 3)
    assert ex.plot(run(ex)).axes[0].get_ylabel() == "Observable"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": []}, "times is empty"),
        ({"times": [1, np.nan]}, "each of times"),
        ({"times": range(1001)}, "limit is 1,000"),
        ({"measure": "samples"}, "measure"),
        ({"observables": None}, "give the observables"),
        ({"observables": SparsePauliOp("IIII")}, "identity"),
        ({"measure": "bitstrings", "observables": CASE.observables}, "takes no observables"),
        ({"formula": None, "reps": None}, "give the error"),
        ({"extrapolate": "dynamic"}, "extrapolate"),
        ({"extrapolate": True, "max_amplification": 0.5}, "at least 1"),
        ({"extrapolate": True, "same_step": True}, "same_step does not work with extrapolate"),
        ({"same_step": True, "reps": 3}, "multiple of 2"),
        ({"measure": "overlap", "device": CouplingMap.from_line(4)}, "one of them for the control"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        planned(**options)


def test_free_parameters_are_refused():
    h = SparsePauliOp(["XX", "ZI"], [Parameter("a"), 1])
    with pytest.raises(ValueError, match="bind"):
        pf.experiment(h, 1, measure="bitstrings", formula="Strang")
