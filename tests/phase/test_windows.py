import re

import numpy as np
import pytest
from openfermion import fermi_hubbard
from qiskit.quantum_info import SparsePauliOp

import pf_synth as pf
from pf_synth.phase.inputs import read_input
from pf_synth.phase.moments import energy_moments
from pf_synth.phase.windows import CHEBYSHEV_TAIL, derive_window
from pf_synth.simulation.spectrum import state_spectrum
from pf_synth.simulation.system import System
from referees.models import DATA, heisenberg, ising


def true_moments(h, given):
    vector = given.state.on(np.arange(2**h.num_qubits))[:, 0]
    image = h.to_pauli().to_matrix(sparse=True) @ vector
    mean = np.vdot(vector, image).real
    return mean, np.vdot(image, image).real - mean**2


@pytest.mark.parametrize(
    "state", ["hartree-fock", "00100111", {"2a00": 0.8, "a200": -0.5, "aab0": 0.3j}]
)
@pytest.mark.parametrize("encoding", ["jordan-wigner", "bravyi-kitaev"])
def test_moments_of_a_determinant(state, encoding):
    h = pf.load(DATA / "lih.fcidump", encoding=encoding, electrons=(2, 1)).active_space(
        [0, 1, 2, 5]
    )
    given = read_input(state, h)
    assert energy_moments(h, given)[:2] == pytest.approx(true_moments(h, given), abs=1e-10)


@pytest.mark.parametrize("encoding", ["jordan-wigner", "bravyi-kitaev"])
def test_free_fermions_fill_the_lowest_orbitals(encoding):
    free, interacting = (
        pf.as_hamiltonian(fermi_hubbard(4, 1, 1, u, periodic=False), electrons=3, encoding=encoding)
        for u in (0, 3)
    )
    band = -2 * np.cos(np.pi * np.array([1, 1, 2]) / 5)
    assert true_moments(free, read_input(None, free)) == pytest.approx((band.sum(), 0), abs=1e-10)
    given = read_input(None, interacting)
    (mean, bound), (true_mean, variance) = (
        f(interacting, given)[:2] for f in (energy_moments, true_moments)
    )
    assert mean == pytest.approx(true_mean)
    assert variance <= bound <= 2.01 * variance


@pytest.mark.parametrize("simulated", [True, False])
@pytest.mark.parametrize("operator", [heisenberg(6), ising(10) + SparsePauliOp("I" * 9 + "Z", 0.3)])
def test_the_weight_outside_a_window_is_as_stated(operator, simulated):
    h = pf.as_hamiltonian(operator)
    given = read_input("01" * (h.num_qubits // 2), h)
    window = derive_window(h, given, state_spectrum(System(h, given.state)) if simulated else None)
    energies, states = np.linalg.eigh(operator.to_matrix().real)
    outside = (energies < window.low - 1e-9) | (energies > window.high + 1e-9)
    assert (states[given.state.basis[0], outside] ** 2).sum() <= window.aliasing + 1e-9
    assert window.aliasing <= CHEBYSHEV_TAIL


def test_a_narrow_window_saves_qubits_and_warns():
    h = pf.load(DATA / "h2.fcidump")
    with pytest.warns(UserWarning, match="aliased"):
        narrow = pf.phase_estimation(h, 1e-3, window=(-1.2, -1.1), formula="S4m2")
    derived = pf.phase_estimation(h, 1e-3, formula="S4m2")
    assert narrow.window.aliasing == pytest.approx(0.0127, abs=1e-4)
    assert narrow.counts.qubits < derived.counts.qubits
    assert derived.period > derived.window.high - derived.window.low > 1.6


def test_a_warning_points_at_the_caller():
    operator = SparsePauliOp(["X", "Z"], [1.0, 0.3])
    with pytest.warns(UserWarning, match="outside the window") as caught:
        pf.phase_estimation(operator, 0.1, state="0", window=(-2, 0), formula="Strang")
    assert caught[0].filename == __file__


@pytest.mark.parametrize("width", [None, 4, 16, 200])
@pytest.mark.parametrize("confidence", ["rms", 0.95])
def test_a_ground_energy_at_the_edge_of_what_is_known_keeps_the_precision(width, confidence):
    h, precision = fermi_hubbard(4, 4, 1.0, 4.0), 0.08
    window = width and (-13.6 - width * precision / 2, -13.6 + width * precision / 2)
    options = {"state": "ground", "confidence": confidence, "window": window, "bound": True}
    qpe = pf.phase_estimation(h, precision, electrons=16, **options)
    assert width or f"within {8 * precision:.3g}." in " ".join(qpe.accuracy.assumptions)
    points = int(
        re.search(r"clock has ([\d,]+) points", qpe.assumptions["readout"])[1].replace(",", "")
    )
    outcomes, clock = 2 << (points - 1).bit_length(), np.arange(points)
    # The guess is 0, and the Trotter error may move the level further out.
    for offset in np.linspace(0.9, 1, 7) * (width or 16) / 2 * precision:
        shifted = offset + qpe.budget.trotter.value
        signal = np.sin(np.pi * (clock + 0.5) / points) * np.exp(
            2j * np.pi * clock * shifted / qpe.period
        )
        chances = np.abs(np.fft.fft(signal, outcomes)) ** 2
        chances /= chances.sum()
        misses = np.abs(np.fft.fftfreq(outcomes) * qpe.period - offset)
        if confidence == "rms":
            assert np.sqrt(chances @ misses**2) <= precision
        else:
            assert chances[misses <= precision].sum() >= confidence
