"""What is known of energies without a simulation: bounds, and a state's mean and variance."""

from typing import NamedTuple

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.hamiltonians.tensors import antisymmetrized, mean_field, rotated
from pf_synth.phase.inputs import Input
from pf_synth.simulation.selection import stratified
from pf_synth.simulation.states import State, occupations
from pf_synth.simulation.subspace import elements_from
from pf_synth.simulation.system import System
from pf_synth.splittings.registry import MOST_AUTO_PAULI_TERMS

_MOST_DIAGONALISED_QUBITS = 9  # in a tenth of a second
_MOST_WORK, _SLOWER = 1e8, 10  # terms times basis states, which take longer past 62 qubits
_SAMPLED_DETERMINANTS = 12


def spectral_bounds(h: Hamiltonian) -> tuple[float, float]:
    """Return an interval that holds every eigenvalue."""
    if isinstance(h, FermionicHamiltonian) and h.estimated_terms > MOST_AUTO_PAULI_TERMS:
        interaction = [h.coulomb] if h.two_body is None else h.two_body.values()
        reach = sum(float(np.abs(array).sum()) for array in (h.one_body, *interaction))
        return h.constant - reach, h.constant + reach
    operator = h.to_pauli()
    if h.num_qubits <= _MOST_DIAGONALISED_QUBITS:
        energies = np.linalg.eigvalsh(operator.to_matrix())
        return float(energies[0]), float(energies[-1])
    identity = ~(operator.paulis.x | operator.paulis.z).any(axis=1)
    constant = operator.coeffs[identity].real.sum()
    reach = np.abs(operator.coeffs[~identity]).sum()
    return float(constant - reach), float(constant + reach)


class Moments(NamedTuple):
    """A state's `mean` energy and at least its `variance`. Unless `is_exact`, as estimates."""

    mean: float
    variance: float
    is_exact: bool = True


def energy_moments(h: Hamiltonian, given: Input) -> Moments | None:
    """Return them if the state is a determinant, or a sum of a few basis states."""
    if isinstance(h, FermionicHamiltonian) and given.density is not None:
        return Moments(*_determinant_moments(h, given.density))
    state = given.state
    if state is None or given.assumed or not (given.determinants or len(state.basis) == 1):
        return None
    work = h.estimated_terms * len(state.basis) * (1 if state.basis.dtype != object else _SLOWER)
    if h.estimated_terms <= MOST_AUTO_PAULI_TERMS and work <= _MOST_WORK:
        return _applied_moments(System(h), state)
    return _incoherent_moments(h, state) if isinstance(h, FermionicHamiltonian) else None


def _applied_moments(system: System, state: State) -> Moments:
    """Apply the Hamiltonian to the state."""
    parts = [(state.basis, np.zeros(len(state.basis)))]
    for _, places, partners, values in elements_from(state.basis, system.transitions):
        parts.append((partners, values * state.amplitudes[places]))
    partners, values = map(np.concatenate, zip(*parts, strict=True))
    basis, owners = np.unique(partners, return_inverse=True)
    image = np.bincount(owners, values.real) + 1j * np.bincount(owners, values.imag)
    vector = state.on(basis)[:, 0]
    mean = float(np.vdot(vector, image).real)
    return Moments(mean + system.constant, _squared(image - mean * vector))


def _incoherent_moments(h: FermionicHamiltonian, state: State) -> Moments:
    """Mix a fair sample of the determinants. In a low state, interference only narrows them."""
    weights = np.abs(state.amplitudes) ** 2
    places, stands = stratified(weights, _SAMPLED_DETERMINANTS)
    filled = occupations(state.basis[places], h).astype(float)
    means, variances = np.transpose([_determinant_moments(h, np.diag(own)) for own in filled])
    mean = np.average(means, weights=weights[places] * stands)
    variance = np.average(variances + (means - mean) ** 2, weights=weights[places] * stands)
    return Moments(float(mean), float(variance), len(weights) == 1)


def _determinant_moments(h: FermionicHamiltonian, density: np.ndarray) -> tuple[float, float]:
    """Use Wick's theorem: H reaches only single and double excitations of a determinant."""
    holes = np.eye(len(density)) - density
    if h.coulomb is not None:
        field = np.diag(h.coulomb @ density.diagonal().real) - h.coulomb * density
        # The direct term twice over: exchange, which costs the fourth power, is no larger.
        folded = h.coulomb @ (density * holes.T)
        doubles = float(np.sum(folded * folded.T).real)
    else:
        assert h.two_body is not None
        field = mean_field(h.two_body, h.species, density)
        doubles = 0.0
        sides = []  # each species' empty orbitals, and its filled ones
        for modes in h.species:
            numbers, orbitals = np.linalg.eigh(density[np.ix_(modes, modes)])
            sides.append((orbitals[:, numbers < 0.5], orbitals[:, numbers > 0.5]))
        for (s, t), block in h.two_body.items():
            pairs = rotated(block, *sides[s], *sides[t])
            doubles += _squared(antisymmetrized(pairs)) / 4 if s == t else _squared(pairs)
    mean = h.constant + float(np.sum((h.one_body + field / 2) * density.T).real)
    return mean, _squared(holes @ (h.one_body + field) @ density) + max(doubles, 0.0)


def _squared(array: np.ndarray) -> float:
    return float(np.vdot(array, array).real)
