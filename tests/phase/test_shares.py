"""A weaker share of the precision, the confidence or the window fails here."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import pf_synth as pf
from pf_synth.phase import shares
from pf_synth.phase.coherent.resolution import half_width
from referees import models


def test_the_chances_of_failure_add_up_to_no_more_than_was_asked():
    qpe = pf.phase_estimation(SparsePauliOp("Z"), 0.05, confidence=0.9)
    size = 2 ** (qpe.counts.qubits - 2)
    times = np.arange(size)
    window = np.sin(np.pi * (times + 0.5) / size)
    tails = []
    for phase in np.linspace(0, 0.5 / size, 101):
        chances = abs(np.fft.fft(window * np.exp(2j * np.pi * phase * times), 2 * size)) ** 2
        missed = qpe.period * abs(np.fft.fftfreq(2 * size) - phase) > qpe.budget.resolution
        tails.append(chances[missed].sum() / chances.sum())
    spoilt = qpe.counts.rotations * qpe.budget.rotation_error
    assert 0.04 < max(tails) <= 0.1 * shares.TAIL_SHARE
    assert 0.1 * (shares.TAIL_SHARE + shares.LEAK_SHARE) + spoilt == pytest.approx(0.1)


def test_a_root_mean_square_allows_for_outcomes_that_wrap_round():
    qpe = pf.phase_estimation(SparsePauliOp("Z"), 1e-3, confidence="rms")
    size = 2 ** (qpe.counts.qubits - 2)
    k = np.arange(size)
    window = np.sin(np.pi * (k + 0.5) / size) * np.exp(2j * np.pi * k / qpe.period)
    chances = abs(np.fft.fft(window, 2 * size)) ** 2
    errors = np.array([qpe.energy(key) for key in range(2 * size)]) - 1
    assert 1.01 < qpe.budget.resolution / np.sqrt(chances @ errors**2 / chances.sum()) < 1.04


@pytest.mark.parametrize("precision", [1e-2, 1e-4, 1e-6])
def test_synthesis_gets_its_share_of_the_precision(precision):
    budget = pf.phase_estimation(models.ising(2), precision, formula="Strang").budget
    assert budget.trotter.value + budget.resolution <= 0.96 * precision


def test_a_peak_at_the_edge_of_the_window_does_not_wrap():
    qpe = pf.phase_estimation(SparsePauliOp("Z"), 1e-2)
    assert qpe.period >= qpe.window.high - qpe.window.low + 0.999 * 8e-2


def test_a_window_from_moments_leaves_out_one_per_cent_at_most():
    operator = models.ising(400)
    qpe = pf.phase_estimation(operator, 1.0, state="01" * 200, bound=True, splitting="groups")
    deviation = np.linalg.norm(operator.coeffs[operator.paulis.x.any(axis=1)])
    assert (qpe.window.high - qpe.window.low) / 2 == pytest.approx(10 * deviation)


@pytest.mark.parametrize("points", [34 << 3, 50 << 5, 62 << 6, 64 << 6])
def test_large_registers_keep_their_tails(points):
    outcomes, failure = 2 << (points - 1).bit_length(), 7.5e-5
    times = np.arange(points)
    window = np.sin(np.pi * (times + 0.5) / points)
    for phase in np.linspace(0, 1 / outcomes, 41):
        chances = np.abs(np.fft.fft(window * np.exp(2j * np.pi * phase * times), outcomes)) ** 2
        bins = points * np.abs(np.fft.fftfreq(outcomes) - phase)
        assert chances[bins > half_width(points, failure)].sum() <= failure * chances.sum()
