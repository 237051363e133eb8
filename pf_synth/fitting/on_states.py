"""The residuals of a small lattice: what a step does to a few random states."""

import math

import numpy as np
from scipy import sparse

from pf_synth.fitting import fit_tuning as tuning
from pf_synth.fitting.brickwork import Brickwork
from pf_synth.fitting.descent import Linearised
from pf_synth.fitting.rotation_table import RotationTable
from pf_synth.fitting.rotations import Rotations
from pf_synth.support.threads import side_by_side

_CALL_WORK = 1e7  # Python's overhead for one iteration


class StateResiduals:
    """The states run through half of the circuit, less their exact images run back to there."""

    def __init__(self, brickwork: Brickwork, exact: Rotations, seed: int) -> None:
        self._brickwork = brickwork
        qubits = brickwork.lattice.num_qubits
        self._table = RotationTable(np.concatenate([brickwork.paulis, exact.paulis]), qubits)
        size = 1 << qubits
        count = min(math.ceil(tuning.RESIDUALS_PER_ANGLE * brickwork.size / (2 * size)), size)
        noise = np.random.default_rng(seed).normal(size=(size, count, 2)).view(complex)[..., 0]
        inputs = np.linalg.qr(noise)[0] / np.sqrt(count)
        self._inputs = np.ascontiguousarray(np.stack([inputs.real, inputs.imag], axis=1))
        self._outputs = self._table.run(self._inputs, exact)
        total = len(brickwork.slots)
        self._middle = total // 2
        order = np.r_[: self._middle, total - 1 : self._middle - 1 : -1]
        places = brickwork.slots[order], np.arange(total)
        self._sharing = sparse.csr_array((brickwork.signs[order], places))

    @property
    def work(self) -> float:
        """What one linearisation costs, in amplitude updates."""
        return _CALL_WORK + self._inputs.size * len(self._brickwork.slots) ** 2 / 4

    def at(self, angles: np.ndarray) -> np.ndarray:
        first, last = self._brickwork.rotations(angles).halves(self._middle)
        return (self._table.run(self._inputs, first) - self._table.run(self._outputs, last)).ravel()

    def linearised(self, angles: np.ndarray) -> Linearised:
        first, last = self._brickwork.rotations(angles).halves(self._middle)
        rows = np.empty((len(self._brickwork.slots), *self._inputs.shape))
        ahead, back = np.split(rows, [self._middle])
        halves = (self._inputs, first, ahead), (self._outputs, last, back)
        side_by_side(lambda half: self._table.differentiate(*half), halves, worthwhile=True)
        rows = self._sharing @ rows.reshape(len(rows), -1)
        gram = rows @ rows.T
        band = np.zeros(gram.shape, order="F")
        for column in range(len(gram)):
            band[: len(gram) - column, column] = gram[column, column:]
        return Linearised(band, rows.__matmul__)
