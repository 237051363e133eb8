"""Rotations of a few qubits' state vectors."""

import numpy as np

from pf_synth.fitting.rotations import Rotations, distinct_paulis, words_of
from pf_synth.simulation import kernels
from pf_synth.simulation.program import tabulate
from pf_synth.simulation.subspace import pair_rows
from pf_synth.simulation.tables import pair_table


class RotationTable:
    """Runs any rotations about some `paulis`, on states held as `kernels.run_tables` holds them."""

    def __init__(self, paulis: np.ndarray, num_qubits: int) -> None:
        paulis, _ = distinct_paulis(paulis)
        self._words = words_of(paulis)
        groups = [(term,) for term in Rotations(paulis, np.ones(len(paulis))).terms()]
        rows = pair_rows(np.arange(1 << num_qubits), tabulate(groups, np.int64))
        self._table = pair_table(*rows, len(groups))

    def run(self, states: np.ndarray, rotations: Rotations) -> np.ndarray:
        states = states.copy()
        kernels.run_tables(states, self._shapes(rotations), rotations.angles, 1, self._table, None)
        return states

    def differentiate(self, states: np.ndarray, rotations: Rotations, out: np.ndarray) -> None:
        """Fill each row of `out` with the derivative of `run` by one angle."""
        shapes = self._shapes(rotations)
        kernels.differentiate(states.copy(), shapes, rotations.angles, self._table, out)

    def _shapes(self, rotations: Rotations) -> np.ndarray:
        return self._words.searchsorted(words_of(rotations.paulis))
