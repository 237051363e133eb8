"""The ways in which a function of time may be written."""

from functools import partial

import numpy as np
import pytest
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.integrate import solve_ivp

import pf_synth as pf

BOND, FIELD = SparsePauliOp("ZZ"), SparsePauliOp(["XI", "IX"])


def pulse(t, args):
    return np.cos(args["w"] * t)


@pytest.mark.parametrize(
    "function",
    [
        lambda t, args: np.cos(t),
        lambda t, _: np.cos(t),
        lambda t, args=None: np.cos(t),
        lambda t, **_: np.cos(t),
        partial(pulse, args={"w": 1}),
        np.cos,
    ],
)
def test_a_drive_follows_the_schroedinger_equation(function):
    def slope(t, state):
        return -1j * (BOND + np.cos(t) * FIELD).to_matrix() @ state

    true = solve_ivp(slope, (0, 1), np.eye(4, dtype=complex)[0], rtol=1e-9, atol=1e-9).y[:, -1]
    circuit = pf.evolve([BOND, [FIELD, function]], 1, formula="S4m2", reps=20).circuit()
    assert np.linalg.norm(Operator(circuit).data[:, 0] - true) < 1e-4


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (pulse, r"reads args\['w'\].*lambda t: f\(t, \{'w'"),
        (lambda t, args: args.get("w", 1) * t, r"reads args\['w'\]"),
        (lambda t, w: w * t, r"takes \(t, w\)"),
        (lambda t, *, w: w * t, r"takes \(t, \*, w\)"),
        (lambda: 1, r"takes \(\)"),
    ],
)
def test_a_drive_that_needs_more_than_the_time_says_so(function, message):
    with pytest.raises(pf.InputError, match=message):
        pf.evolve([BOND, (FIELD, function)], 1, error=1e-3)
