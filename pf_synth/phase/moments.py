"""What is known of energies without a simulation: bounds, and a state's mean and variance."""

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.hamiltonians.tensors import antisymmetrized, mean_field, rotated
from pf_synth.phase.inputs import Input
from pf_synth.splittings.registry import MOST_AUTO_PAULI_TERMS
from pf_synth.splittings.terms import read_terms

_MOST_DIAGONALISED_QUBITS = 9  # in a tenth of a second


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


def energy_moments(h: Hamiltonian, given: Input) -> tuple[float, float] | None:
    """Return the mean energy and at least the variance, if the state is simple enough."""
    if isinstance(h, FermionicHamiltonian) and given.density is not None:
        return _determinant_moments(h, given.density)
    if given.state is None or len(given.state.basis) != 1:
        return None
    if h.estimated_terms > MOST_AUTO_PAULI_TERMS:
        return None
    terms, constant = read_terms(h.to_pauli())
    bits = int(given.state.basis[0])
    image = {0: complex(constant)}  # of the state under H, by X mask
    for x, z, coefficient in terms:
        phase = 1j ** (((x & z).bit_count() + 2 * (z & bits).bit_count()) % 4)
        image[x] = image.get(x, 0) + phase * coefficient
    return image.pop(0).real, sum(abs(amplitude) ** 2 for amplitude in image.values())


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
