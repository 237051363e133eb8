"""The fewest stages that meet an error, by dense algebra that shares no code with pf_synth."""

from functools import cache

import numpy as np
from scipy.sparse.csgraph import connected_components


def exponential(fragment):
    """Return a function that multiplies a matrix by exp(-i t fragment), for a real fragment."""
    if np.count_nonzero(fragment, axis=1).max() > 1:
        energies, basis = np.linalg.eigh(fragment)

        def apply(t, m):
            change = np.expm1(-1j * t * energies)[:, None] * (basis.T @ m.view(float)).view(complex)
            return m + (basis @ change.view(float)).view(complex)

        return apply
    # With one entry in a row, the fragment's square is diagonal.
    partner = np.abs(fragment).argmax(axis=1)
    entry = fragment[np.arange(len(fragment)), partner][:, None]
    size, phase = np.abs(entry), -1j * np.sign(entry)
    return lambda t, m: np.cos(t * size) * m + phase * np.sin(t * size) * m[partner]


class Block:
    """The fragments on one set of states that they never leave."""

    def __init__(self, fragments):
        self.identity = np.eye(len(fragments[0]), dtype=complex)
        centred = [f - np.trace(f) / len(f) * np.eye(len(f)) for f in fragments if f.any()]
        self.exponentials = [exponential(fragment) for fragment in centred]
        self.energies, self.basis = np.linalg.eigh(sum(centred))

    def error(self, formula, time, reps):
        @cache
        def forward(weight):
            matrix = self.identity
            for apply in self.exponentials:
                matrix = apply(weight * time / reps, matrix)
            return matrix

        def product(weights):
            matrix = self.identity
            for position, weight in enumerate(weights):
                # With real fragments, a backward sweep is the transpose of a forward one.
                matrix = (forward(weight).T if position % 2 else forward(weight)) @ matrix
            return matrix

        processor = product(formula.processor)
        repeated = np.linalg.matrix_power(product(formula.kernel), reps)
        exact = (self.basis * np.exp(-1j * time * self.energies)) @ self.basis.conj().T
        return np.linalg.norm(processor.conj().T @ repeated @ processor - exact, 2)


class Model:
    """A Hamiltonian in a fixed splitting."""

    def __init__(self, fragments):
        count, labels = connected_components(sum(map(np.abs, fragments)) > 1e-10)
        states = [np.flatnonzero(labels == n) for n in range(count)]
        self.blocks = [Block([f[np.ix_(s, s)] for f in fragments]) for s in states if len(s) > 1]
        # Most formulas fail on a block of middling size already, which is far quicker.
        self.blocks.sort(key=lambda block: (len(block.energies) < 20, len(block.energies)))

    def miss(self, formula, time, reps, error):
        """Return the first error of a block that is above `error`, or None if none is."""
        errors = (block.error(formula, time, reps) for block in self.blocks)
        return next((found for found in errors if found > error), None)

    def cheapest(self, formulas, time, error):
        """Return the fewest stages, processors included, and the formula that needs them."""
        winner, reps = formulas[0], 1
        while self.miss(winner, time, reps, error):
            reps *= 2
        budget = reps * winner.stages + 2 * winner.processor_stages
        for formula in formulas:
            overhead = 2 * formula.processor_stages
            most = (budget - 1 - overhead) // formula.stages
            if reps := self._fewest_reps(formula, time, error, most):
                budget, winner = reps * formula.stages + overhead, formula
        return budget, winner

    def _fewest_reps(self, formula, time, error, most):
        """Search downwards from `most`, one past a near miss since resonances break monotony."""
        fewest, stride = None, 1
        while most >= 1:
            reps = max(most - stride + 1, 1)
            missed = self.miss(formula, time, reps, error)
            if not missed:
                fewest, most, stride = reps, reps - 1, 2 * stride
            elif stride > 1:
                stride = 1
            elif reps > 1 and missed < 3 * error and not self.miss(formula, time, reps - 1, error):
                fewest, most = reps - 1, reps - 2
            else:
                break
        return fewest
