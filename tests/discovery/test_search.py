import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pf_synth import error_constants, search
from pf_synth.discovery.objectives import Case, FiniteStepError, LeadingError
from pf_synth.discovery.problem import Problem
from pf_synth.discovery.rounds import local_pool, run_rounds
from pf_synth.discovery.shapes import Shape
from pf_synth.formulae import formula
from pf_synth.formulae.ensembles import sample
from pf_synth.support.errors import InputError, LimitError
from tests.formulae.dense import eigenphase_error, spectral_error
from tests.formulae.taylor import has_order

QUICK = {"order": 4, "stages": 6, "step": 1.0, "samples": 3, "rounds": 3, "width": 6, "seed": 4}
# Table 1 of H. Yoshida, Phys. Lett. A 150, 262 (1990): w3, w2, w1.
YOSHIDA = [
    (0.784513610477560, 0.235573213359357, -1.17767998417887),
    (1.43984816797678, 0.00426068187079180, -2.13228522200144),
    (1.44778256239930, -2.14403531630539, 0.00152886228424922),
]


@pytest.fixture
def pool():
    with local_pool(1) as executor:
        yield executor


@pytest.mark.parametrize(
    ("s2", "plain", "kernel"),
    [(True, [2, 4, 8, 16], [2, 3, 5, 8]), (False, [3, 9, 27, 83], [2, 5, 14, 40])],
)
def test_the_conditions_are_as_many_as_theory_says(s2, plain, kernel):
    for bare, counts in ((False, plain), (True, kernel)):
        shapes = [Shape(order, 9, s2, kernel_only=bare) for order in (4, 6, 8, 10)]
        assert [len(shape.conditions) for shape in shapes] == counts


@pytest.mark.parametrize("name", ["MO6M14", "MO8M29", "SS10s35", "YP8m8L", "PP8s13"])
def test_published_formulas_are_regular_solutions(name):
    f = formula(name)
    content = f.to_dict()
    shape = Shape(f.order, f.stages, content["form"] == "s2", f.processor_stages, f.kernel_only)
    unknowns = np.array(content["kernel"][: shape.kernel_unknowns] + content["processor"], float)
    residuals, jacobian = shape.residuals(unknowns)
    assert abs(residuals).max() < 1e-13
    assert np.linalg.matrix_rank(jacobian) == len(residuals)


def test_the_conditions_on_a_kernel_of_sweeps_are_independent():
    unknowns = np.array(formula("MO8M29").kernel[:29])
    assert np.linalg.matrix_rank(Shape(8, 29, False, kernel_only=True).residuals(unknowns)[1]) == 14


@pytest.mark.parametrize(
    "shape", [Shape(4, 6, False), Shape(4, 5, True, 3), Shape(4, 5, False, 0, True)]
)
def test_slopes_equal_finite_differences(shape):
    rng = np.random.default_rng(0)
    fragments = sample("layers", rng)
    solutions = (Problem(shape).attempt(number, [], np.inf) for number in range(50))
    point = np.array(next(filter(None, solutions)).unknowns)
    nudge = 1e-6 * rng.normal(size=len(point))
    for objective in (
        LeadingError(shape, [fragments]),
        FiniteStepError(shape, [Case(fragments, 0.4, 5, 2)]),
    ):
        change = (objective.errors(point + nudge)[0] - objective.errors(point - nudge)[0]) / 2
        predicted = nudge @ objective.slopes(point)[0]
        assert np.linalg.norm(change - predicted) < 1e-3 * np.linalg.norm(change)


def test_random_starts_find_yoshidas_three_solutions(pool):
    leaders = run_rounds(Problem(Shape(6, 7, s2=True)), rounds=1, width=400, executor=pool)
    found = sorted(leader.unknowns[:3] for leader in leaders)
    np.testing.assert_allclose(found, YOSHIDA, atol=1e-10)


@pytest.mark.parametrize("name", ["BCE4m7-sweeps", "BCE6m10"])
def test_a_processor_lifts_a_bare_kernel(name, pool):
    bare = formula(name)
    lifted = search(kernel=name, form=bare.to_dict()["form"], rounds=1, width=6, executor=pool)
    assert lifted.exact_kernel == bare.exact_kernel
    assert not has_order(bare.exact_kernel, (), bare.order, digits=24)
    assert has_order(lifted.exact_kernel, lifted.exact_processor, bare.order, digits=24)


def test_the_leading_error_reaches_that_of_the_best_published_formula(pool):
    found = search(order=4, stages=6, rounds=3, executor=pool)
    assert has_order(found.exact_kernel, (), 4, digits=29)
    ours, published = error_constants([found, "BM4M6"], dimension=16)
    assert ours.chi < 1.05 * published.chi


def test_a_kernel_has_its_order_for_eigenvalues(pool):
    found = search(order=6, stages=9, kernel_only=True, step=0.8, rounds=1, executor=pool)
    assert found.kernel_only
    assert has_order(found.exact_kernel, (), 6, digits=27, spectral=True)
    pair = sample("random", np.random.default_rng(9))
    assert eigenphase_error(found, pair, 0.8) < eigenphase_error(formula("KL6s9a"), pair, 0.8) / 10


def test_tuning_to_a_step_carries_over_to_fresh_hamiltonians(pool):
    options = {"step": 1.0, "ensemble": "brickwork", "start": "MO6M14", "rounds": 1, "width": 1}
    tuned = search(order=4, stages=14, executor=pool, **options)
    fresh = [sample("brickwork", np.random.default_rng(seed)) for seed in range(50, 54)]
    gains = [
        spectral_error(formula("MO6M14"), h, 1, 10) / spectral_error(tuned, h, 1, 10) for h in fresh
    ]
    assert np.median(gains) > 2


@pytest.fixture(scope="module")
def expected():
    with local_pool(1) as executor:
        return search(**QUICK, executor=executor)


def test_the_seed_changes_the_result():
    first, second = (search(**QUICK | {"rounds": 1, "width": 3, "seed": seed}) for seed in (4, 5))
    assert first.kernel != second.kernel


@pytest.mark.parametrize("make", [local_pool, ThreadPoolExecutor])
def test_processes_and_threads_give_the_same_result(make, expected):
    with make(2) as executor:
        assert search(**QUICK, executor=executor) == expected


def test_a_dask_cluster_gives_the_same_result(expected):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert search(**QUICK, executor=client.get_executor()) == expected


class CountingPool(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *task):
        self.submitted += 1
        return super().submit(*task)


KILLED_SEARCH = """
import logging, os, signal, sys
from pf_synth import search

class Killer(logging.Handler):
    def emit(self, record):
        if "attempt 15 of" in record.getMessage():
            os.kill(os.getpid(), signal.SIGKILL)

logging.basicConfig(level=logging.INFO, handlers=[Killer()])
search(**{options}, checkpoint=sys.argv[1])
"""


def test_a_killed_search_resumes_with_nothing_lost(tmp_path, expected):
    path = tmp_path / "search.json"
    process = subprocess.run([sys.executable, "-c", KILLED_SEARCH.format(options=QUICK), path])
    assert process.returncode == -signal.SIGKILL
    assert len(json.loads(path.read_text())["attempts"]) == 15
    with CountingPool(1) as counting:
        assert search(**QUICK, executor=counting, checkpoint=path) == expected
    assert counting.submitted == QUICK["rounds"] * QUICK["width"] - 15


def test_a_foreign_checkpoint_is_refused_and_kept(tmp_path, pool):
    path = tmp_path / "search.json"
    search(**QUICK | {"rounds": 1, "width": 2}, executor=pool, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(InputError, match="other settings"):
        search(**QUICK | {"rounds": 1, "width": 2, "seed": 5}, executor=pool, checkpoint=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({}, InputError, "give order and stages"),
        ({"order": 5, "stages": 9}, InputError, "even"),
        ({"order": 12, "stages": 99}, LimitError, "order"),
        ({"order": 6, "stages": 5}, InputError, "9 conditions"),
        ({"order": 4, "stages": 6, "ensemble": "isng"}, InputError, "Did you mean 'ising'"),
        ({"order": 4, "stages": 6, "step": 1e4}, LimitError, "too long"),
        ({"order": 4, "stages": 4, "form": "s2", "rounds": 1, "start": "BM4M6"}, InputError, "S2"),
        ({"kernel": "BM4M6", "order": 6}, InputError, "past order 4"),
    ],
)
def test_bad_options(options, error, message, pool):
    with pytest.raises(error, match=message):
        search(**options, executor=pool)
