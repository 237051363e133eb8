"""What the free parameters of a formula are spent on: its leading or its finite-step error."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import chebyshev

from pf_synth.discovery.compiled import error_slopes, running_products
from pf_synth.discovery.shapes import Shape
from pf_synth.formulae.ensembles import Fragments
from pf_synth.formulae.letters import letter_matrices
from pf_synth.formulae.series import Word, algebra
from pf_synth.formulae.steps import Sweeps, eigenphase_errors, growth
from pf_synth.support.errors import LimitError

_MAX_NODES = 256


class LeadingError:
    """The error's lowest term in the step: chi, or zeta for a kernel alone."""

    def __init__(self, shape: Shape, hamiltonians: Sequence[Fragments]) -> None:
        self.shape = shape
        words = algebra(shape.order + 1, odd_only=shape.s2)
        self.leading = words.degrees == words.degree
        columns = []
        for fragments in hamiltonians:
            basis = np.linalg.eigh(sum(fragments))[1]
            letters = basis.conj().T @ letter_matrices(fragments, words.degree, s2=shape.s2) @ basis
            products: dict[Word, np.ndarray] = {(): np.eye(len(basis))}
            for word in words.words[1:]:
                products[word] = products[word[:-1]] @ letters[word[-1]]
            terms = np.array(list(products.values()))[self.leading]
            terms = np.einsum("wii->wi", terms) if shape.kernel_only else terms
            columns.append((terms.real + terms.imag).reshape(len(terms), -1) / len(basis) ** 0.5)
        # One triangular factor gives the root mean square over all Hamiltonians at once.
        self.factor = np.linalg.qr(np.hstack(columns).T, mode="r") / len(columns) ** 0.5

    def errors(self, unknowns: np.ndarray) -> list[np.ndarray]:
        return [self.factor @ self.shape.defect(unknowns, self.shape.order + 1)[0][self.leading]]

    def slopes(self, unknowns: np.ndarray) -> list[np.ndarray]:
        jacobian = self.shape.defect(unknowns, self.shape.order + 1)[1]
        return [(self.factor @ jacobian[self.leading]).T]


class Case:
    """One Hamiltonian at one step, with its sweeps tabulated as polynomials in their weight.

    A sweep then costs one matrix product, however many fragments there are.

    Args:
        fragments: The fragments, as Hermitian matrices.
        step: The time of one repetition.
        reps: The number of repetitions whose total error counts.
        reach: The largest weight of a sweep.
    """

    def __init__(self, fragments: Fragments, step: float, reps: float, reach: float) -> None:
        self.size = len(fragments[0])
        self.reach = reach
        sweeps = Sweeps([f - np.trace(f) / self.size * np.eye(self.size) for f in fragments])
        self.phases = np.exp(-1j * step * sweeps.energies)
        turns = self.phases.conj()[:, None] * self.phases
        self.growth = growth(self.phases, reps) / self.size**0.5
        self.processor_factor = self.growth * (1 - turns)
        forward = _chebyshev_table(sweeps, step * reach)
        signs = (-1) ** np.arange(len(forward))[:, None, None]
        tables = np.array([forward, signs * forward.conj().transpose(0, 2, 1)])
        self.tables = np.ascontiguousarray(tables).reshape(2, len(forward), -1).view(float)

    def sweeps(self, polynomials: np.ndarray) -> np.ndarray:
        """Return alternating sweeps, from a row of Chebyshev polynomials for each."""
        matrices = np.empty((len(polynomials), self.tables.shape[2]))
        for direction, table in enumerate(self.tables):
            np.matmul(polynomials[direction::2, : len(table)], table, out=matrices[direction::2])
        return matrices.view(complex).reshape(-1, self.size, self.size)


class FiniteStepError:
    """The root mean square error of a whole evolution, to first order in one step's error."""

    def __init__(self, shape: Shape, cases: Sequence[Case]) -> None:
        self.shape = shape
        self.cases = cases
        self.terms = max(case.tables.shape[1] for case in cases)
        self.sweeps_per_weight = 2 if shape.s2 else 1
        self.largest_weight = cases[0].reach * self.sweeps_per_weight
        indices = [*range(shape.kernel_unknowns, shape.unknowns), *shape.kernel_indices]
        self.parameters = np.repeat(indices, self.sweeps_per_weight)
        self.derivative = np.zeros((self.terms, self.terms))
        self.derivative[:-1] = chebyshev.chebder(np.eye(self.terms))
        self.derivative /= self.largest_weight
        self.first_kernel_sweep = 2 * shape.processor_stages

    def errors(self, unknowns: np.ndarray) -> list[np.ndarray] | None:
        if np.abs(np.concatenate(self.shape.split(unknowns))).max() > self.largest_weight:
            return None
        polynomials = self._polynomials(unknowns)
        return [self._error(case, polynomials) for case in self.cases]

    def slopes(self, unknowns: np.ndarray) -> list[np.ndarray]:
        polynomials = self._polynomials(unknowns)
        derivatives = polynomials @ self.derivative
        return [self._slopes(case, polynomials, derivatives) for case in self.cases]

    def _polynomials(self, unknowns: np.ndarray) -> np.ndarray:
        weights = np.concatenate(self.shape.split(unknowns)[::-1])
        points = np.repeat(weights, self.sweeps_per_weight) / self.largest_weight
        return np.ascontiguousarray(chebyshev.chebvander(points, self.terms - 1))

    def _error(self, case: Case, polynomials: np.ndarray) -> np.ndarray:
        identity = np.eye(case.size, dtype=complex)
        products = running_products(case.sweeps(polynomials), identity)
        if self.shape.kernel_only:
            return case.growth.diagonal() * eigenphase_errors(products[-1], case.phases)[0]
        step = products[self.first_kernel_sweep].conj().T @ products[-1]
        error = case.growth * (case.phases.conj()[:, None] * step - identity)
        return (error.real + error.imag).ravel()

    def _slopes(self, case: Case, polynomials: np.ndarray, derivatives: np.ndarray) -> np.ndarray:
        sweeps = case.sweeps(polynomials)
        products = running_products(sweeps, np.eye(case.size, dtype=complex))
        if self.shape.kernel_only:
            products = running_products(sweeps, eigenphase_errors(products[-1], case.phases)[1])
        slopes = np.zeros((self.shape.unknowns, case.size**2))
        error_slopes(
            products,
            case.sweeps(derivatives),
            self.parameters,
            case.processor_factor,
            case.growth.astype(complex),
            self.first_kernel_sweep,
            slopes,
        )
        return slopes[:, :: case.size + 1] if self.shape.kernel_only else slopes


def _chebyshev_table(sweeps: Sweeps, longest: float) -> np.ndarray:
    """Return the Chebyshev coefficients of a forward sweep over times up to `longest`."""
    from scipy.fft import dct

    nodes = 32
    while nodes <= _MAX_NODES:
        times = longest * np.cos(np.pi * (np.arange(nodes) + 0.5) / nodes)
        table = dct(sweeps.forward(times), axis=0) / nodes
        table[0] /= 2
        terms = np.flatnonzero(np.abs(table).max(axis=(1, 2)) > 3e-15)[-1] + 2
        if terms < nodes:
            return table[:terms]
        nodes *= 2
    raise LimitError("the step is too long for any product formula; choose a shorter one")
