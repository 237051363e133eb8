"""Drawn experiments: each is refused by name, or its values, errors and counts are true."""

import os

import numpy as np
import pytest

import pf_synth as pf
from referees import experiments

DRAWS = int(os.environ.get("PF_SYNTH_DRAWS", "0"))
OPTIONS = (
    {"error": 1e-2},
    {"error": 2e-3},
    {"error": 1e-2, "same_step": True},
    {"error": 1e-2, "extrapolate": True},
    {"error": 1e-2, "extrapolate": "static", "formula": "Strang"},
    {"error": 1e-2, "minimize": "depth"},
    {"formula": "PPBCM4m6", "reps": 2},
    {"formula": "LieTrotter", "reps": 4, "same_step": True},
    {"max_two_qubit": 400},
)


@pytest.mark.parametrize("seed", range(DRAWS // 3 or 30))
def test_experiment(seed):
    rng = np.random.default_rng(seed)
    models = experiments.FERMIONS + experiments.SPINS
    model, size = models[seed % len(models)], rng.choice([4, 6] + [8] * bool(DRAWS)).item()
    case = experiments.drawn_case(model, rng.choice(experiments.STATES), size, seed)
    measure, options = ("expectation", "bitstrings", "overlap")[seed % 3], rng.choice(OPTIONS)
    try:
        ex = pf.experiment(
            case.hamiltonian,
            [0.4, 0.8],
            state=case.state,
            observables=None if measure == "bitstrings" else case.observables,
            device=experiments.device(rng.choice(experiments.DEVICES), size),
            measure=measure,
            **options,
        )
    except pf.InputError as refusal:
        assert any(name in str(refusal) for name in options.keys() - {"error"}), refusal
    else:
        experiments.check_experiment(ex, case, options.get("error", np.inf))
