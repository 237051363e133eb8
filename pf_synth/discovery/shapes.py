"""The unknowns of a search, and the order conditions on them."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from pf_synth.discovery.compiled import normal_form_with_slopes, series_with_slopes
from pf_synth.discovery.lyndon import lyndon_words, spectral_witnesses
from pf_synth.formulae.series import algebra
from pf_synth.formulae.weights import one_step


@dataclass(frozen=True)
class Shape:
    """A family of formulas: half of a symmetric kernel is unknown, and all of the processor.

    Attributes:
        order: The order to reach.
        stages: The kernel's length.
        s2: Whether the weights are those of S2 stages, rather than of sweeps.
        processor_stages: The processor's length.
        kernel_only: Whether only the eigenvalues need the order.
        fixed_kernel: The kernel's weights, if they are given instead of unknown.
    """

    order: int
    stages: int
    s2: bool
    processor_stages: int = 0
    kernel_only: bool = False
    fixed_kernel: tuple[Decimal, ...] = ()

    @cached_property
    def kernel_indices(self) -> np.ndarray:
        """The unknown behind each weight of the kernel, or -1 if there is none."""
        positions = np.arange(self.stages * (1 if self.s2 else 2))
        if self.fixed_kernel:
            return np.full_like(positions, -1)
        return np.minimum(positions, positions[::-1])

    @cached_property
    def kernel_unknowns(self) -> int:
        return int(self.kernel_indices.max()) + 1

    @cached_property
    def unknowns(self) -> int:
        return self.kernel_unknowns + self.processor_stages * (1 if self.s2 else 2)

    @cached_property
    def conditions(self) -> np.ndarray:
        """The indices of the words whose coefficients must vanish, none implied by the others."""
        words = algebra(self.degree, odd_only=self.s2)
        spectral, basis = lyndon_words(words)
        # Symmetry settles every even degree of a kernel.
        spectral = [i for i in spectral if words.degrees[i] % 2 and not self.fixed_kernel]
        if self.kernel_only:
            return spectral_witnesses(words, spectral)
        basis = [i for i in basis if words.degrees[i] % 2 or self.processor_stages]
        return np.array(sorted(spectral + basis), dtype=int)

    @property
    def degree(self) -> int:
        """The highest degree of a condition."""
        return self.order if self.processor_stages else self.order - 1

    def split(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the weights of the kernel and of the processor."""
        fixed = np.array(self.fixed_kernel, dtype=unknowns.dtype)
        kernel = fixed if self.fixed_kernel else unknowns[self.kernel_indices]
        return kernel, unknowns[self.kernel_unknowns :]

    def defect(self, unknowns: np.ndarray, degree: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the coefficient of every word in the defect, and its Jacobian."""
        words = algebra(degree, odd_only=self.s2)
        offset, matrix = self._step_map
        series, slopes = series_with_slopes(
            offset + matrix @ unknowns,
            words.degrees,
            np.array([np.ones(len(words.words)), words.backward_signs]) / words.divisors,
            words.cuts,
        )
        slopes = matrix.T @ slopes
        if self.kernel_only:
            series, slopes = normal_form_with_slopes(
                series, slopes, words.degrees, words.cuts, words.rotations
            )
        return words.defect(series), slopes.T

    def residuals(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the order conditions and their Jacobian."""
        defect, jacobian = self.defect(unknowns, self.degree)
        return defect[self.conditions], jacobian[self.conditions]

    def exact_residuals(self, unknowns: np.ndarray) -> np.ndarray:
        """Return the order conditions, in the precision of the current decimal context."""
        words = algebra(self.degree, odd_only=self.s2)
        series = words.compose(one_step(*self.split(unknowns)))
        defect = words.spectral_defect(series) if self.kernel_only else words.defect(series)
        return defect[self.conditions]

    @cached_property
    def _step_map(self) -> tuple[np.ndarray, np.ndarray]:
        """The affine map from the unknowns to the weights of one whole step."""
        points = np.eye(self.unknowns + 1)[:, 1:]
        steps = np.array([one_step(*self.split(point)) for point in points])
        return steps[0], np.ascontiguousarray((steps[1:] - steps[0]).T)
